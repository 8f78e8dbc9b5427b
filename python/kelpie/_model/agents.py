"""The agents that a step sees: `me`, `other`, and the members of a total."""

import math
from typing import Any, NoReturn

from . import graph
from .advice import suggestion
from .declarations import Parts, Species, free_name
from .graph import Node, Varies, node
from .in_place import Change
from .mistakes import Mistake
from .values import Number, Vector, axes_of, condition_of, number_of


class Seen:
    """An agent whose columns can be read. Its other attributes start with _, unlike properties."""

    _parts: Parts
    _dimensions: int
    _columns: list[Node]
    _others: dict[str, Any]

    def __init__(self, op: str, parts: Parts, dimensions: int, species: Species) -> None:
        count = 2 * dimensions + len(parts.columns)
        others: dict[str, Any] = {"species": species}
        others["id"] = Number(node("id" if op == "own" else f"{op}_id"))
        if op == "other":
            others["distance"] = Number(graph.DISTANCE)
        vars(self).update(
            _parts=parts,
            _dimensions=dimensions,
            _columns=[node(op, value=column) for column in range(count)],
            _others=others,
            _vectors=["offset" if op == "other" else "position", "velocity"],
        )

    def _span(self, name: str) -> slice:
        if name in self._vectors:
            first = self._vectors.index(name) * self._dimensions
            return slice(first, first + self._dimensions)
        if name in self._parts.properties:
            span = self._parts.span(name)
            return slice(2 * self._dimensions + span.start, 2 * self._dimensions + span.stop)
        if name in self._others:
            raise Mistake(f"an agent's {name} cannot be assigned")
        if name in self._parts.parameters or name in self._parts.tables:
            raise Mistake(f"{name} is a parameter, the same for all agents; write self.{name}")
        if name == "position":
            raise Mistake("a neighbour has an offset from me; write me.position + other.offset")
        if name in ("x", "y", "z", "vx", "vy", "vz"):
            vector = self._vectors[len(name) - 1]
            raise Mistake(f"this agent has no {name}; write .{vector}.{name[-1]}")
        if name in ("offset", "distance"):
            raise Mistake(f"{name} is from me to a neighbour; read it inside world.sum")
        known = [*self._vectors, *self._others, *self._parts.properties]
        declare = (
            f"declare {free_name(name)} = kp.Property() in the class, or use one of "
            + ", ".join(known)
        )
        raise Mistake(f"this agent has no {name}; {suggestion(name, known, declare)}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._others:
            return self._others[name]
        found = self._columns[self._span(name)]
        return Number(found[0]) if len(found) == 1 else Vector(found)

    def __setattr__(self, name: str, value: Any) -> None:
        raise Mistake("an agent changes only itself; assign to me, by what it sums over the others")

    def _assigned(self, name: str, value: Any) -> list[Node]:
        """The columns with that one changed."""
        span, columns = self._span(name), list(self._columns)
        axes = span.stop - span.start
        columns[span] = axes_of(value, axes) if axes > 1 else [number_of(value)]
        require_of_one_agent(*columns[span])
        return columns


class Me(Seen):
    def __init__(self, parts: Parts, dimensions: int, species: Species) -> None:
        super().__init__("own", parts, dimensions, species)
        # Changes to its vectors that were made under other names, and have yet to be assigned.
        vars(self).update(_gathering=[], _unassigned={})

    def __getattr__(self, name: str) -> Any:
        found = super().__getattr__(name)
        if not isinstance(found, Vector) or self._gathering:
            return found
        self._require_assigned(name)

        def note(change: Change) -> None:
            if tuple(self._columns[self._span(name)]) == found.axes:
                self._unassigned.setdefault(name, change)

        return Vector(found.axes, on_change=note)

    def _require_assigned(self, *names: str) -> None:
        """Without names, all."""
        for name in names or list(self._unassigned):
            if name in self._unassigned:
                raise self._unassigned[name].lost(f"me.{name}")

    def __setattr__(self, name: str, value: Any) -> None:
        if self._gathering:
            refuse_inside_a_sum()
        self._columns[:] = self._assigned(name, value)
        self._unassigned.pop(name, None)


_LEAST = -3.4028234e38


def filtered_score(score: Node, test: Node) -> Node:
    """Only those that fail the test have -inf."""
    never = graph.constant(-math.inf)
    passing = node("where", node("equal", score, never), graph.constant(_LEAST), score)
    return node("where", test, passing, never)


class Chosen(Seen):
    """The winner among the `bests` of some species, as `other` is inside a sum."""

    _winners: list[tuple[Node, Number]]  # Each best, and whether it is the one.

    def __init__(
        self, parts: Parts, dimensions: int, bests: dict[Species, Node], is_filtered: bool = False
    ) -> None:
        """Where it `is_filtered`, scores are as `filtered_score` gives them."""
        super().__init__("other", parts, dimensions, next(iter(bests)))

        def values_of(best: Node) -> list[Node]:
            names = ["score", "distance2", *range(len(self._columns))]
            # The id that breaks ties is a node of its own, since a measure may use that one.
            ids = [node("chosen_id", best, value=use) for use in ("ties", None)]
            return [ids[0], *(node("chosen", best, value=n) for n in names), ids[1]]

        first, *others = bests.values()
        found, values = Number(node("found", first)), values_of(first)
        winners = [(first, found)]
        for best in others:
            own = values_of(best)
            (id, score), (rival_id, rival) = (map(Number, pair[:2]) for pair in (own, values))
            beats = ~(score <= rival) | ((score == rival) & (id < rival_id))
            wins = Number(node("found", best)) & (~found | (beats & (rival == rival)))
            values = [node("where", condition_of(wins), *p) for p in zip(own, values, strict=True)]
            found |= Number(node("found", best))
            winners = [*((one, is_it & ~wins) for one, is_it in winners), (best, wins)]
        if is_filtered:
            score = Number(values[1])
            found &= score != -math.inf
            values[1] = node("where", (score == _LEAST).node, graph.constant(-math.inf), values[1])
            values = [node("where", found.node, one, graph.ZERO) for one in values]
        vars(self).update(_winners=[(one, is_it & found) for one, is_it in winners])
        self._columns[:] = values[3:-1]
        self._others.update(found=found, id=Number(values[-1]), score=Number(values[1]))
        self._others["distance"] = Number(node("sqrt", values[2]))
        if others:
            del self._others["species"]

    def __getattr__(self, name: str) -> Any:
        if name == "species" and name not in self._others:
            raise Mistake("this best is of several species; name one, as in of=self.flock")
        if name in ("found", "score") and name in self._parts.properties:
            raise Mistake(f"a best has a {name} of its own; give the property another name")
        return super().__getattr__(name)


def refuse_inside_a_sum() -> NoReturn:
    raise Mistake(
        "the function of a sum only returns its term, and cannot hold another sum or change "
        "anything; do that in step, before or after"
    )


def require_of_one_agent(*nodes: Node) -> None:
    if any(one.varies & (Varies.BY_PAIR | Varies.BY_MEMBER) for one in nodes):
        raise Mistake("another agent's values last only inside their sum; return them from it")
