"""All that a step can ask of its surroundings."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

from . import functions, graph
from .advice import suggestion
from .agents import Chosen, Me, Seen, refuse_inside_a_sum, require_of_one_agent
from .declarations import Field, Model, Parts, Species
from .graph import Node, Varies, node
from .mistakes import Mistake, here
from .values import Number, Vector, as_traced, axes_of, condition_of, number_of

Term = Callable[[Any], Any]


@dataclass
class Step:
    """What one species does."""

    columns: list[Node] = field(default_factory=list)
    deaths: list[Node] = field(default_factory=list)
    births: list[tuple[int, Node, list[Node]]] = field(default_factory=list)
    deposits: list[tuple[int, Node, tuple[Node, ...]]] = field(default_factory=list)
    endings: list[tuple[Node, Node]] = field(default_factory=list)  # Whether it ends, and fails.
    places: dict[Node, str] = field(default_factory=dict)  # Of each search and wall.

    def roots(self) -> list[Node]:
        effects = [(first, *rest) for _, first, rest in [*self.births, *self.deposits]]
        effects += self.endings
        return [*self.columns, *self.deaths, *(one for effect in effects for one in effect)]

    @functools.cached_property
    def nodes(self) -> list[Node]:
        return graph.ordered(self.roots())

    @functools.cached_property
    def searches(self) -> list[Node]:
        return [one for one in self.nodes if one.op in graph.SEARCHES]

    @property
    def has_effects(self) -> bool:
        return bool(self.births or self.deaths or self.deposits or self.endings)


class Wall(NamedTuple):
    offset: Vector
    distance: Number


def _total_of(species: int, term: Node) -> Node:
    sees_world = any(
        one.op in ("field", "in_wall", "wall", "slide") for one in graph.ordered([term])
    )
    if sees_world or term.varies & (Varies.BY_AGENT | Varies.BY_PAIR):
        raise Mistake(
            "a total is the same for all agents, so its term may use only its own argument, "
            "parameters and other totals; world.sum(term) can use anything"
        )
    return node("total", term, value=species)


class World:
    def __init__(self, parts: Parts, dimensions: int, me: Me, step: Step) -> None:
        self.dimensions = dimensions
        self.size = Vector(node("parameter", value=("space.size", d)) for d in range(dimensions))
        self.steps = Number(node("steps"))
        self._wraps = [
            Number(node("parameter", value=("space.periodic", d))) > 0 for d in range(dimensions)
        ]
        self._parts, self._me, self._step = parts, me, step
        self._species = [Model.flock, *parts.species.values()]
        self._purposes = 0
        self._spare_words: dict[bool, list[Node]] = {False: [], True: []}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        known = [other for other in dir(self) if not other.startswith("_")]
        advice = suggestion(name, known, "it has " + ", ".join(known))
        raise Mistake(f"the world has no {name}; {advice}")

    def sum(self, term: Term, within: Any = None, nearest: Any = None, of: Any = None) -> Any:
        """Adds `term(other)` over the other agents, as they were before the step."""
        searches = self._searches(within, nearest, of)
        return self._gathered(
            term, "other", list(searches), lambda s, one: graph.summed(searches[s], one)
        )

    def count(self, within: Any = None, nearest: Any = None, of: Any = None) -> Any:
        return self.sum(lambda _: 1, within, nearest, of)

    def mean(self, term: Term, within: Any = None, nearest: Any = None, of: Any = None) -> Any:
        """It is 0 where there are none."""
        count = functions.maximum(self.count(within, nearest, of), 1)
        return self.sum(term, within, nearest, of) / count

    def max(self, term: Term, within: Any = None, nearest: Any = None, of: Any = None) -> Any:
        """It is -inf where there are none. Of vectors, it is taken on each axis."""
        return self._extreme(1, term, within, nearest, of)

    def min(self, term: Term, within: Any = None, nearest: Any = None, of: Any = None) -> Any:
        """It is inf where there are none."""
        return self._extreme(-1, term, within, nearest, of)

    def best(self, score: Term, within: Any = None, nearest: Any = None, of: Any = None) -> Any:
        """The other agent with the highest score, or in a tie the lower id."""
        (chosen, *more), is_vector = self._bests(1, score, within, nearest, of)
        if is_vector or more:
            raise Mistake("a score is one number; return kp.length(...) or one axis")
        return chosen

    def total(self, term: Term, of: Any = None) -> Any:
        """Adds `term(agent)` over all agents, this one too, once for the whole flock."""
        return self._gathered(term, "member", self._numbers_of(of), _total_of)

    def centre(self, of: Any = None) -> Any:
        """The mean position. Where an axis wraps, it is of the images near the circular mean."""
        numbers = self._numbers_of(of)

        def total(term: Any) -> Any:
            return sum(Number(_total_of(species, number_of(term))) for species in numbers)

        position = Seen("member", self._parts, self.dimensions, Model.flock).position
        anchor = []
        for x, size, wraps in zip(position, self.size, self._wraps, strict=True):
            way = functions.where(wraps, functions.direction(x * (math.tau / size)), 0)
            anchor.append(functions.atan2(total(way.y), total(way.x)) * (size / math.tau))
        arms = self.wrap(position - functions.vector(anchor))
        mean = functions.vector(*map(total, arms)) / functions.maximum(total(1), 1)
        return self.wrap(functions.vector(anchor) + mean)

    def wrap(self, offset: Any) -> Any:
        """The shortest of an offset's periodic images, or a position's image in the box."""
        axes = zip(Vector(axes_of(offset, self.dimensions)), self.size, self._wraps, strict=True)
        return functions.vector(
            [
                x - functions.where(wraps, size * functions.floor(x / size + 0.5), 0)
                for x, size, wraps in axes
            ]
        )

    def wall(self, position: Any, fence: int | None = None) -> Wall:
        """The nearest point of all fences and spheres, or of one fence, counted from 1."""
        if fence is not None and not (isinstance(fence, Integral) and 0 < fence < 2**31):
            raise Mistake("fence is a plain whole number, which counts obstacles.fences from 1")
        found = node("wall", *axes_of(position, self.dimensions), value=int(fence or 0))
        self._step.places.setdefault(found, here())
        offset = Vector(node("wall_offset", found, value=d) for d in range(self.dimensions))
        return Wall(offset, Number(node("wall_distance", found)))

    def slide(self, position: Any, move: Any) -> Vector:
        """Where a move ends if it may not cross a fence or enter a sphere."""
        axes = (*axes_of(position, self.dimensions), *axes_of(move, self.dimensions))
        return functions.split(node("slide", *axes), self.dimensions)

    def finish(self, condition: Any, success: Any = True) -> None:
        """Ends the run after this step, if the condition holds for any agent."""
        holds = condition_of(condition)
        fails = node("and", holds, node("not", condition_of(success)))
        self._require_effect_of(holds, fails)
        self._step.endings.append((holds, fails))

    def uniform(self, low: Any = 0, high: Any = 1) -> Any:
        """From `low` up to `high`, with a draw for each axis, and in a sum for each neighbour."""
        ends = [as_traced(low), as_traced(high)]
        if axes := next((len(end) for end in ends if isinstance(end, Vector)), 0):
            each = [
                axes_of(e, axes) if isinstance(e, Vector) else [number_of(e)] * axes for e in ends
            ]
            return as_traced(
                [self.uniform(Number(a), Number(b)) for a, b in zip(*each, strict=True)]
            )
        spare = self._spare_words[bool(self._me._gathering)]
        if not spare:
            draw = self._draw()
            spare.extend(node("uniform", draw, value=word) for word in range(4))
        return low + (high - low) * Number(spare.pop(0))

    def normal(self) -> Vector:
        """A standard normal on each axis."""
        return functions.split(node("normal", self._draw()), self.dimensions)

    def field(self, field: Field, position: Any) -> Number:
        axes = axes_of(position, self.dimensions)
        return Number(node("field", *axes, value=self._number_of_field(field)))

    def in_wall(self, position: Any) -> Number:
        if not self._parts.fields:
            raise Mistake("walls are cells of the fields' grid; declare a kp.Field()")
        return Number(node("in_wall", *axes_of(position, self.dimensions)))

    def add_to_field(self, field: Field, position: Any, amount: Any) -> None:
        axes, added = axes_of(position, self.dimensions), number_of(amount)
        self._require_effect_of(added, *axes)
        self._step.deposits.append((self._number_of_field(field), added, axes))

    def die(self, condition: Any) -> None:
        holds = condition_of(condition)
        self._require_effect_of(holds)
        self._step.deaths.append(holds)

    def give_birth(self, condition: Any, /, species: Any = None, **changes: Any) -> None:
        """The child is a copy of `me` as it is now, but for the changes."""
        holds = condition_of(condition)
        self._require_effect_of(holds)
        child = Me(self._parts, self.dimensions, self._me.species)
        child._columns[:] = self._me._columns
        for name, value in changes.items():
            setattr(child, name, value)
        numbers = self._numbers_of(species or self._me.species)
        if len(numbers) != 1:
            raise Mistake("a child is of one species")
        self._step.births.append((numbers[0], holds, child._columns))

    def _extreme(self, sign: int, term: Term, *search: Any) -> Any:
        bests, is_vector = self._bests(sign, term, *search)
        scores = [one._others for one in bests]
        axes = [
            functions.where(s["found"], sign * s["score"] + 0.0, -sign * math.inf) for s in scores
        ]
        return functions.vector(axes) if is_vector else axes[0]

    def _bests(
        self, sign: int, score: Term, within: Any, nearest: Any, of: Any
    ) -> tuple[list[Chosen], bool]:
        """One for each axis of the score, and whether that is a vector."""
        searches = self._searches(within, nearest, of)
        by_axis: dict[int, dict[Species, Node]] = {}
        for number, search in searches.items():
            if within is None and nearest is None:
                self._step.places.setdefault(
                    search := node("everyone", graph.INFINITY, value=number), here()
                )
            value, nodes = self._term_of(score, "other", number)
            for axis, one in enumerate(nodes):
                signed = one if sign > 0 else node("negate", one)
                by_axis.setdefault(axis, {})[self._species[number]] = node("best", search, signed)
        chosen = [Chosen(self._parts, self.dimensions, bests) for bests in by_axis.values()]
        return chosen, isinstance(value, Vector)

    def _require_effect_of(self, *nodes: Node) -> None:
        if self._me._gathering:
            refuse_inside_a_sum()
        require_of_one_agent(*nodes)

    def _draw(self) -> Node:
        own = node("draw", value=self._purposes)
        self._purposes += 1
        return node("pair_draw", own, value=own.value) if self._me._gathering else own

    def _number_of_field(self, field: Field) -> int:
        for number, known in enumerate(self._parts.fields.values()):
            if known is field:
                return number
        raise Mistake("name a field first, as self.scent for scent = kp.Field()")

    def _numbers_of(self, species: Any) -> list[int]:
        chosen = species if isinstance(species, tuple | list) else [species]
        if species is None:
            chosen = self._species
        if not chosen or not all(isinstance(s, Species) and s in self._species for s in chosen):
            raise Mistake("name a species: self.flock, or self.wolves for wolves = kp.Species()")
        return sorted({self._species.index(one) for one in chosen})

    def _searches(self, within: Any, nearest: Any, of: Any) -> dict[int, Node]:
        limits = [graph.INFINITY if within is None else number_of(within)]
        limits += [] if nearest is None else [number_of(nearest)]
        if any(limit.varies for limit in limits):
            raise Mistake(
                "within and nearest are the same for all agents and steps; give the largest, and "
                "leave others out with kp.where(other.distance < ..., term, 0)"
            )
        numbers = self._numbers_of(of)
        if nearest is not None and len(numbers) > 1:
            raise Mistake("the nearest are of one species; name it, as in of=self.flock")
        op = "within" if nearest is None else "nearest"
        searches = {number: node(op, *limits, value=number) for number in numbers}
        for search in searches.values():
            others = (other for other in self._step.places if other.op == op == "nearest")
            if any(other is not search for other in others):
                raise Mistake(
                    "a species has one set of nearest; give each such sum the same nearest, "
                    "within and of"
                )
            self._step.places.setdefault(search, here())
        return searches

    @contextmanager
    def _gathering(self) -> Iterator[None]:
        if self._me._gathering:
            refuse_inside_a_sum()
        self._me._gathering.append(True)
        try:
            yield
        finally:
            self._me._gathering.clear()

    def _term_of(self, term: Term, op: str, species: int) -> tuple[Any, tuple[Node, ...]]:
        if not callable(term):
            raise Mistake("give a function of the other agent, as in lambda other: other.velocity")
        with self._gathering():
            value = as_traced(term(Seen(op, self._parts, self.dimensions, self._species[species])))
        nodes = value.axes if isinstance(value, Vector) else (number_of(value),)
        if op == "other" and any(Varies.BY_MEMBER in one.varies for one in nodes):
            require_of_one_agent(*nodes)
        return value, nodes

    def _gathered(
        self, term: Term, op: str, species: list[int], gather: Callable[[int, Node], Node]
    ) -> Any:
        result: Any = 0
        for number in species:
            value, nodes = self._term_of(term, op, number)
            sums = [one if one is graph.ZERO else gather(number, one) for one in nodes]
            result = result + (Vector(sums) if isinstance(value, Vector) else Number(sums[0]))
        return result
