"""All that a step can ask of its surroundings."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, NamedTuple

from . import functions, graph
from .advice import suggestion
from .agents import Chosen, Me, Seen, filtered_score, refuse_inside_a_sum, require_of_one_agent
from .declarations import Field, Model, Parts, Species
from .graph import ALWAYS, ZERO, Node, Varies, node
from .mistakes import Mistake, users_line
from .searches import Among, Search, Searcher, Term, limit_of
from .step import Step, placed, remarks
from .values import Number, Vector, as_traced, axes_of, condition_of, number_of

_AMONG = ("within", "nearest", "of", "where", "by", "voronoi", "most")


class Claim(NamedTuple):
    won: Number


class Wall(NamedTuple):
    offset: Vector
    distance: Number


def _total_of(species: int, term: Node, phase: int) -> Node:
    nodes = graph.ordered([term])
    sees_world = any(one.op in ("field", "slope", "in_wall", "wall", "slide") for one in nodes)
    if sees_world or term.varies & (Varies.BY_AGENT | Varies.BY_PAIR):
        raise Mistake(
            "a total is the same for all agents, so its term may use only its own argument, "
            "parameters and other totals; world.sum(term) can use anything"
        )
    if any(0 <= one.phase < phase for one in nodes):
        raise Mistake(
            "a total's term cannot use a total from before a yield; assign that to a property, or "
            "take it again"
        )
    return node("total", term, value=species)


def _among(given: tuple[Any, ...], named: dict[str, Any]) -> Among:
    for name in named.keys() - _AMONG:
        raise Mistake(
            f"a sum has no {name}; {suggestion(name, _AMONG, 'it has ' + ', '.join(_AMONG))}"
        )
    return Among(*given, **named)


class World:
    """After its function, a sum and its kin take the arguments of `Among`."""

    def __init__(self, parts: Parts, dimensions: int, me: Me) -> None:
        self.dimensions = dimensions
        self.size = Vector(node("parameter", value=("space.size", d)) for d in range(dimensions))
        self.steps = Number(node("steps"))
        self._wraps = [
            Number(node("parameter", value=("space.periodic", d))) > 0 for d in range(dimensions)
        ]
        self._parts, self._me = parts, me
        self._phases: list[Step] = []
        self._species = [Model.flock, *parts.species.values()]
        self._purposes = 0
        self._searcher = Searcher(
            self._species.index(me.species),
            dimensions,
            lambda f, s: self._term_of(f, "other", s)[0],
        )

    def _begin_phase(self) -> None:
        self._phase, self._step = len(self._phases), Step()
        self._phases.append(self._step)
        self._spare_words: dict[bool, list[Node]] = {False: [], True: []}
        self._me._columns[:] = [node("own", value=k) for k in range(len(self._me._columns))]

    def _end_phase(self) -> None:
        self._me._require_assigned()
        self._step.columns = list(self._me._columns)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        known = [other for other in dir(self) if not other.startswith("_")]
        advice = suggestion(name, known, "it has " + ", ".join(known))
        raise Mistake(f"the world has no {name}; {advice}")

    def sum(self, term: Term, *given: Any, **named: Any) -> Any:
        """Adds `term(other)` over the other agents, as they were before the step or phase."""
        return self._sum(term, self._searches(_among(given, named)))

    def count(self, *given: Any, **named: Any) -> Any:
        return self.sum(lambda _: 1, *given, **named)

    def mean(self, term: Term, *given: Any, **named: Any) -> Any:
        """It is 0 where there are none."""
        searches = self._searches(_among(given, named))
        count = functions.maximum(self._sum(lambda _: 1, searches), 1)
        return self._sum(term, searches) / count

    def max(self, term: Term, *given: Any, **named: Any) -> Any:
        """It is -inf where there are none. Of vectors, it is taken on each axis."""
        return self._extreme(1, term, _among(given, named))

    def min(self, term: Term, *given: Any, **named: Any) -> Any:
        """It is inf where there are none."""
        return self._extreme(-1, term, _among(given, named))

    def best(self, score: Term, *given: Any, **named: Any) -> Any:
        """The other agent with the highest score, or in a tie the lower id."""
        (chosen, *more), is_vector = self._bests(1, score, _among(given, named))
        if is_vector or more:
            raise Mistake("a score is one number; return kp.length(...) or one axis")
        return chosen

    def claim(self, chosen: Any, when: Any = True) -> Claim:
        """Of all that claim one agent in a phase, the highest score wins, then the lower id."""
        if not isinstance(chosen, Chosen):
            raise Mistake("what is claimed is the agent that world.best gives")
        holds = condition_of(when)
        self._require_effect_of(holds)
        if self._step.claims:
            raise Mistake("an agent has one claim in a phase; write yield before its next")
        ticket = ZERO
        for best, is_it in chosen._winners:
            if best.phase != self._phase:
                raise Mistake("this best is from before a yield; choose again, and claim that")
            own = node("claim", best, node("and", holds, is_it.node))
            ticket = own if ticket is ZERO else node("where", is_it.node, own, ticket)
        self._step.claims.append((placed(ticket), chosen._others["score"].node))
        with graph.in_phase(self._phase + 1):
            return Claim(Number(node("won", value=users_line())) > 0)

    @property
    def claimed(self) -> Number:
        """Whether any agent claimed this one, in the last phase that had claims."""
        remarks.get().reads_claimed = True
        return Number(node("claimed", value=users_line())) > 0

    def delayed(self, value: Any, steps: Any) -> Any:
        """What this agent gave here that many steps ago, or its first."""
        if self._me._gathering:
            raise Mistake(
                "an agent has only its own delays; delay the whole sum, or let each agent keep "
                "world.delayed(...) in a property that others read"
            )
        lag = limit_of(steps, "a delay", "take each that you need, and choose with kp.where")
        traced = as_traced(value)
        axes = traced.axes if isinstance(traced, Vector) else (number_of(traced),)
        require_of_one_agent(*axes)
        for axis in axes:
            alike = [one for one in self._step.delays if one.args[1] is lag]
            if all(one.args[0] is not axis for one in alike):
                # Species share a delay's memory by this number.
                self._step.delays.append(
                    placed(node("delayed", axis, lag, value=(self._phase, len(alike))))
                )
        by_args = {one.args: one for one in self._step.delays}
        if isinstance(traced, Vector):
            return Vector(by_args[axis, lag] for axis in axes)
        late = Number(by_args[axes[0], lag])
        return late > 0 if traced.node.op in graph.CONDITIONS else late

    def total(self, term: Term, of: Any = None) -> Any:
        """Adds `term(agent)` over all agents, this one too, once for the whole flock."""
        return self._gathered(
            term, "member", self._numbers_of(of), lambda s, one: _total_of(s, one, self._phase)
        )

    def centre(self, of: Any = None) -> Any:
        """The mean position. Where an axis wraps, it is of the images near the circular mean."""
        numbers = self._numbers_of(of)

        def total(term: Any) -> Any:
            return sum(
                Number(_total_of(species, number_of(term), self._phase)) for species in numbers
            )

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
        found = placed(node("wall", *axes_of(position, self.dimensions), value=int(fence or 0)))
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

    def field(self, field: Field, position: Any, smooth: bool = False) -> Number:
        """The level in the cell there, or if `smooth`, linear between the cells' centres."""
        axes, number = axes_of(position, self.dimensions), self._number_of_field(field)
        if smooth:
            return Number(node("level", node("slope", *axes, value=number)))
        return Number(node("field", *axes, value=number))

    def gradient(self, field: Field, position: Any) -> Vector:
        """Of the smooth level."""
        slope = node(
            "slope", *axes_of(position, self.dimensions), value=self._number_of_field(field)
        )
        return Vector(node("gradient", slope, value=d) for d in range(self.dimensions))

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

    def _sum(self, term: Term, searches: dict[int, Search]) -> Any:
        def gather(species: int, one: Node) -> Node:
            search, test = searches[species]
            return graph.summed(search, one if test is ALWAYS else node("where", test, one, ZERO))

        return self._gathered(term, "other", list(searches), gather)

    def _extreme(self, sign: int, term: Term, among: Among) -> Any:
        bests, is_vector = self._bests(sign, term, among)
        scores = [one._others for one in bests]
        axes = [
            functions.where(s["found"], sign * s["score"] + 0.0, -sign * math.inf) for s in scores
        ]
        return functions.vector(axes) if is_vector else axes[0]

    def _bests(self, sign: int, score: Term, among: Among) -> tuple[list[Chosen], bool]:
        """One for each axis of the score, and whether that is a vector."""
        searches = self._searches(among)
        is_filtered = any(search.test is not ALWAYS for search in searches.values())
        by_axis: dict[int, dict[Species, Node]] = {}
        for number, (search, test) in searches.items():
            if search.op == "within" and among.within is None:
                search = placed(node("everyone", graph.INFINITY, value=number))
            value, nodes = self._term_of(score, "other", number)
            for axis, one in enumerate(nodes):
                signed = one if sign > 0 else node("negate", one)
                best = node("best", search, filtered_score(signed, test) if is_filtered else signed)
                by_axis.setdefault(axis, {})[self._species[number]] = best
        chosen = [Chosen(self._parts, self.dimensions, b, is_filtered) for b in by_axis.values()]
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

    def _searches(self, among: Among) -> dict[int, Search]:
        return self._searcher(among, self._numbers_of(among.of))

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
            sums = [one if one is ZERO else gather(number, one) for one in nodes]
            result = result + (Vector(sums) if isinstance(value, Vector) else Number(sums[0]))
        return result
