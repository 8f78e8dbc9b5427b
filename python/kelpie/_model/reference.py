"""Evaluates a trace in NumPy, in double. It shares only the graph with the kernels."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import draws, graph, walls
from .bounded import OPERATIONS, ROUNDING, Bounded, exact, rounded, where
from .fields import Grid
from .graph import Node, Varies
from .pairs import Pairs, Search
from .tracing import Trace
from .winners import Winners
from .world import Step

Values = dict[str, list[float]]
_PAIRS_AT_ONCE = 200_000


class _Evaluation:
    """The values of nodes, over whatever `leaf` gives arrays for. It returns None for the rest."""

    def __init__(self, values: Values, leaf: Callable[[Node], Any] = lambda _: None) -> None:
        self.values, self.leaf = values, leaf
        self.known: dict[Node, Any] = {}

    def _is_settled(self, one: Node) -> bool:
        if one not in self.known and (found := self.leaf(one)) is not None:
            self.known[one] = found
        return one in self.known

    def __call__(self, root: Node) -> Any:
        for one in graph.ordered([root], self._is_settled):
            self.known[one] = self.computed(one, [self.known[arg] for arg in one.args])
        return self.known[root]

    def computed(self, one: Node, args: list[Any]) -> Any:
        if one.op == "constant":
            return exact(one.value)
        if one.op == "parameter":
            return exact(np.float32(self.values[one.value[0]][one.value[1]]))
        if one.op in ("axis", "wall_offset"):
            return args[0][one.value]
        if one.op == "wall_distance":
            return args[0][-1]
        if one.op == "uniform":
            return draws.uniform(args[0][one.value])
        if one.op == "normal":
            return draws.normal(args[0])
        return OPERATIONS[one.op](*args)


class _OnGrid(_Evaluation):
    def __init__(
        self, values: Values, leaf: Callable[[Node], Any], grid: Grid, state: dict[str, Any]
    ) -> None:
        super().__init__(values, leaf)
        self.grid, self.state = grid, state

    def computed(self, one: Node, args: list[Any]) -> Any:
        if one.op == "wall":
            return walls.wall(self.state, args, one.value)
        if one.op == "slide":
            return walls.slide(self.state, args[: len(args) // 2], args[len(args) // 2 :])
        if one.op == "field":
            return self.grid.level(one.value, args)
        return self.grid.in_wall(args) if one.op == "in_wall" else super().computed(one, args)


def value_of(constant: Node, values: Values) -> float:
    """Of a node that depends on the config alone."""
    with np.errstate(all="ignore"):
        return float(np.float32(_Evaluation(values)(constant).value))


def _counted(count: Any) -> Bounded:
    return rounded(np.asarray(count, np.float64), 0)


def _stretched(one: Bounded, count: int) -> Bounded:
    return Bounded(np.broadcast_to(one.value, count), np.broadcast_to(one.error, count))


def _taken(value: Any, index: Any) -> Any:
    if isinstance(value, Bounded):
        return Bounded(_taken(value.value, index), _taken(value.error, index))
    if isinstance(value, list):
        return [_taken(part, index) for part in value]
    return value[index] if np.ndim(value) else value


def _added(parts: list[Bounded], by_agent: Callable[[Any], Any], roundings: Any) -> Bounded:
    size = sum(by_agent(np.abs(part.value) + part.error) for part in parts)
    errors = sum(by_agent(part.error) for part in parts)
    fractions = sum(by_agent(1.0 * (part.value % 1 != 0)) for part in parts)
    is_exact = (errors == 0) & (fractions == 0) & (size <= 2**24)
    spread = np.where(is_exact, 0, errors + roundings(size))
    return rounded(sum(by_agent(part.value) for part in parts), spread)


class Reference:
    """One step from one state."""

    def __init__(self, trace: Trace, values: Values, seed: int, state: dict[str, Any]) -> None:
        self.trace, self.values, self.seed, self.step = trace, values, seed, state["step"]
        self.position, velocity = (
            state[name].reshape(-1, trace.dimensions).astype(np.float64)
            for name in ("position", "velocity")
        )
        self.columns = [*self.position.T, *velocity.T, *state["properties"][: trace.properties]]
        self.ids = state["id"] if len(state["id"]) else np.arange(len(self.position))
        ends = np.cumsum([0, *state["counts"]])
        self.species = [range(ends[s], ends[s + 1]) for s in range(len(trace.steps))]
        self.grid = Grid(values, state["fields"], state["walls"])
        self.state = state
        self.totals: dict[Node, Bounded] = {}
        for total in trace.stages:
            self.totals[total] = self._total(total)
        self.searches = {search: self._search(search) for search in trace.searches}

    def _total(self, total: Node) -> Bounded:
        rows = self.species[total.value]

        def leaf(one: Node) -> Any:
            if one.op in ("total", "steps"):
                return self.totals.get(one) or _counted(self.step)
            if one.op == "member_id":
                return _counted(self.ids[rows.start : rows.stop])
            return (
                exact(self.columns[one.value][rows.start : rows.stop])
                if one.op == "member"
                else None
            )

        terms = _stretched(_Evaluation(self.values, leaf)(total.args[0]), len(rows))
        return _added([terms], np.sum, lambda size: min(len(rows) * 2.0**-40, 2.0**-19 * size))

    def _search(self, search: Node) -> Search:
        radius, *count = (value_of(limit, self.values) for limit in search.args)
        period = self.grid.size * self.grid.periodic
        nearest = int(count[0]) if count else None
        return Search(self.position, self.species[search.value], period, radius, nearest)

    def _of_pairs(self, pairs: Pairs, of_agents: _Evaluation) -> _Evaluation:
        def leaf(one: Node) -> Any:
            if Varies.BY_PAIR not in one.varies:
                return _taken(of_agents(one), pairs.own)
            if one.op == "pair_draw":
                own = of_agents(one.args[0])[0][pairs.own]
                return draws.draw(
                    0, own ^ self.ids[pairs.other].astype(np.uint64), self.step, one.value
                )
            if one.op == "other_id":
                return _counted(self.ids[pairs.other])
            if one.op == "other" and one.value >= self.trace.dimensions:
                return exact(self.columns[one.value][pairs.other])
            if one.op == "other":
                return pairs.offset[one.value]
            return pairs.distance2 if one.op == "distance2" else None

        return _OnGrid(self.values, leaf, self.grid, self.state)

    def _of_agents(self, rows: Any) -> _Evaluation:
        met: dict[Node, tuple[Pairs, _Evaluation]] = {}

        def meet(search: Node) -> tuple[Pairs, _Evaluation]:
            if search not in met:
                pairs = self.searches[search].pairs(rows, self.ids)
                met[search] = pairs, self._of_pairs(pairs, evaluation)
            return met[search]

        def best_of(search: Node, score: Node) -> Winners:
            pairs, of_pairs = meet(search)
            return Winners(pairs, _stretched(of_pairs(score), len(pairs.own)), self.ids, len(rows))

        def chosen(one: Node) -> Bounded:
            search, score = one.args[0].args
            named = {"score": score, "distance2": graph.DISTANCE2}
            named |= {one.value: graph.node("other_id")} if one.op == "chosen_id" else {}
            pairs, of_pairs = meet(search)
            value = of_pairs(named.get(one.value) or graph.node("other", value=one.value))
            winners: Winners = evaluation(one.args[0])
            return winners.taken(_stretched(value, len(pairs.own)))

        def sum_of(search: Node, *parts: Node) -> Bounded:
            pairs, of_pairs = meet(search)
            terms = [where(pairs.counts, of_pairs(part), exact(0)) for part in parts]
            additions = len(parts) * np.bincount(pairs.own, minlength=len(rows))
            return _added(
                terms,
                lambda weights: np.bincount(pairs.own, weights, len(rows)),
                lambda size: additions * ROUNDING * size,
            )

        leaves: dict[str, Callable[[Node], Any]] = {
            "own": lambda one: exact(self.columns[one.value][rows]),
            "id": lambda _: _counted(self.ids[rows]),
            "steps": lambda _: _counted(self.step),
            "draw": lambda one: draws.draw(self.seed, self.ids[rows], self.step, one.value),
            "total": self.totals.get,
            "sum": lambda one: sum_of(*one.args),
            "best": lambda one: best_of(*one.args),
            "found": lambda one: evaluation(one.args[0]).found,
            "chosen": chosen,
            "chosen_id": chosen,
        }

        def leaf(one: Node) -> Any:
            return leaves[one.op](one) if one.op in leaves else None

        evaluation = _OnGrid(self.values, leaf, self.grid, self.state)
        return evaluation

    def _stepped(self, step: Step, rows: Any) -> list[Bounded]:
        value = self._of_agents(rows)

        def any_of(conditions: Iterable[Node]) -> Bounded:
            return functools.reduce(OPERATIONS["or"], map(value, conditions), exact(0))

        dies = any_of(step.deaths)
        ending = [any_of(pair[k] for pair in step.endings) for k in (0, 1)]
        own = [value(column) for column in step.columns]
        child = [*map(value, step.births[0][2]), exact(-1)] if step.births else [*own, exact(-1)]
        for species, condition, columns in step.births:
            wanted = [*map(value, columns), exact(species)]
            child = [where(value(condition), *pair) for pair in zip(wanted, child, strict=True)]
        for field, amount, position in step.deposits:
            axes = [_stretched(value(axis), len(rows)) for axis in position]
            self.grid.add(field, axes, _stretched(value(amount), len(rows)))
        return [_stretched(one, len(rows)) for one in [*own, dies, *child, *ending]]

    def agents(self, rows: Any) -> tuple[Any, Any]:
        """Values and errors, laid out as in src/models/traced/program.hpp. The rows are sorted."""
        result = np.zeros((2, len(rows), 2 * len(self.columns) + 4))
        for step, species in zip(self.trace.steps, self.species, strict=True):
            first, end = np.searchsorted(rows, [species.start, species.stop])
            sample = rows[first : end : (end - first) // 8 + 1]
            met = sum(len(self.searches[one].candidates(sample)[0]) for one in step.searches)
            at_once = _PAIRS_AT_ONCE // (met // max(len(sample), 1) + 4) + 1
            for at in range(first, end, at_once):
                some = slice(at, min(at + at_once, end))
                result[:, some] = np.transpose(self._stepped(step, rows[some]), (1, 2, 0))
        return result[0], np.where(np.isnan(result[1]), np.inf, result[1])

    def fields(self) -> tuple[Any, Any]:
        """The same for the fields, once all agents have been stepped."""
        after = [
            self.grid.after(
                k, *(self.values[f"fields.{name}.{key}"][0] for key in ("diffusion", "evaporation"))
            )
            for k, name in enumerate(self.trace.fields)
        ]
        return np.array([one.value for one in after]), np.array([one.error for one in after])
