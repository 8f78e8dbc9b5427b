"""Evaluates a trace in NumPy, in double. It shares only the graph with the kernels."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._native import RunError
from . import claims, draws, graph
from .bounded import OPERATIONS, ROUNDING, Bounded, compared, exact, rounded, where
from .evaluation import Evaluation, OnGrid, Values, limits_of, value_of
from .fields import Grid
from .graph import Node, Varies
from .pairs import Pairs, Search, among_least
from .step import Step
from .trace import Trace
from .voronoi import Voronoi
from .winners import Winners

_PAIRS_AT_ONCE = 200_000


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
    """One phase from one state."""

    def __init__(self, trace: Trace, values: Values, seed: int, state: dict[str, Any]) -> None:
        self.trace, self.values, self.seed, self.step = trace, values, seed, state["step"]
        self.position, velocity = (
            state[name].reshape(-1, trace.dimensions).astype(np.float64)
            for name in ("position", "velocity")
        )
        self.columns = [*self.position.T, *velocity.T, *state["properties"][: trace.properties]]
        self.ids = state["id"] if len(state["id"]) else np.arange(len(self.position))
        ends = np.cumsum([0, *state["counts"]])
        self.species = [range(ends[s], ends[s + 1]) for s in range(trace.species)]
        self.steps = trace.phases[state["phase"]]
        nodes = graph.ordered(root for step in self.steps for root in step.roots())
        self.grid = Grid(values, state["fields"], state["walls"])
        self.state = state
        self.totals: dict[Node, Bounded] = {}
        for total in (one for one in nodes if one.op == "total"):
            self.totals[total] = self._total(total)
        self.searches = {
            search: self._search(search) for search in nodes if search.op in graph.SEARCHES
        }
        self.scores = np.zeros((2, len(self.ids)))  # Of claims, with their errors.
        self.words: list[Any] = []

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

        terms = _stretched(Evaluation(self.values, leaf)(total.args[0]), len(rows))
        return _added([terms], np.sum, lambda size: min(len(rows) * 2.0**-40, 2.0**-19 * size))

    def _search(self, search: Node) -> Search | Voronoi:
        radius, count = limits_of(search, self.values)
        period, others = self.grid.size * self.grid.periodic, self.species[search.value]
        if search.op == "voronoi":
            return Voronoi(self.position, others, period)
        is_plain = search.op == "nearest" or (
            search.op == "nearest_of" and search.args[2] is graph.ALWAYS
        )
        return Search(self.position, others, period, radius, int(count) if is_plain else None)

    def _narrowed(self, search: Node, pairs: Pairs, value: Evaluation) -> Pairs:
        """By what the search asks of each pair."""
        counts = pairs.counts
        if search.op == "reach":
            radius = value(search.args[0])
            limit = OPERATIONS["multiply"](radius, OPERATIONS["abs"](radius))
            inside = compared(
                (pairs.distance2.value <= limit.value) & (radius.value > 0), pairs.distance2, limit
            )
            counts = OPERATIONS["and"](counts, inside)
        elif search.op == "highest" or (
            search.op == "nearest_of" and search.args[2] is not graph.ALWAYS
        ):
            key = pairs.distance2
            if search.op == "highest":
                score = _stretched(value(search.args[3]), len(pairs.own))
                key = Bounded(-np.nan_to_num(score.value, nan=np.finfo(float).max), score.error)
            eligible = OPERATIONS["and"](counts, value(search.args[2]))
            count = int(limits_of(search, self.values)[1])
            counts = among_least(key, eligible, pairs.own, self.ids[pairs.other], count)
        return replace(pairs, counts=counts).only(counts.value + counts.error > 0)

    def _delayed(self, one: Node, given: Bounded, rows: Any) -> Bounded:
        """The layout is that of kernels/common/step/delays.hpp."""
        lags = [int(value_of(lag, self.values)) for _, lag in self.trace.delays]
        number = self.trace.delay_of(one)
        if lags[number] == 0:
            return given
        plane, history = sum(lags[:number]) + number, self.state["history"]
        places = [(plane + k) * len(self.ids) + rows for k in (0, 1 + self.step % lags[number])]
        first, due = (
            history[at] if len(history) else np.zeros(len(rows), np.uint32) for at in places
        )
        self.words += [
            np.column_stack([places[1], *given]),
            np.column_stack([places[0], *given])[first == 0],
        ]
        word = np.where(due == 0, first, due)
        return where(exact(word == 0), given, exact((~word).view(np.float32)))

    def _of_pairs(self, pairs: Pairs, of_agents: Evaluation) -> Evaluation:
        def leaf(one: Node) -> Any:
            if Varies.BY_PAIR not in one.varies:
                return _taken(of_agents(one), pairs.own)
            if one.op == "pair_draw":
                own = of_agents(one.args[0])[0][pairs.own]
                return draws.draw(
                    0, own ^ self.ids[pairs.other].astype(np.uint64), self.step, one.value
                )
            if one.op == "made_cut":
                return of_agents(one.args[0])[one.value]
            if one.op == "other_id":
                return _counted(self.ids[pairs.other])
            if one.op == "other" and one.value >= self.trace.dimensions:
                return exact(self.columns[one.value][pairs.other])
            if one.op == "other":
                return pairs.offset[one.value]
            return pairs.distance2 if one.op == "distance2" else None

        return OnGrid(self.values, leaf, self.grid, self.state)

    def _of_agents(self, rows: Any) -> Evaluation:
        met: dict[Node, tuple[Pairs, Evaluation]] = {}

        def meet(search: Node) -> tuple[Pairs, Evaluation]:
            if search not in met:
                pairs = self.searches[search].pairs(rows, self.ids)
                pairs = self._narrowed(search, pairs, self._of_pairs(pairs, evaluation))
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

        def cut_of(*args: Node) -> dict[int, Bounded]:
            """By species, for its pairs."""
            found = [meet(search)[0] for search in args[::2]]
            keys = [
                _stretched(meet(s)[1](key), len(p.own))
                for s, key, p in zip(args[::2], args[1::2], found, strict=True)
            ]
            key, counts = (
                Bounded(*map(np.concatenate, zip(*parts, strict=True)))
                for parts in (keys, [p.counts for p in found])
            )
            own, other = (
                np.concatenate(part)
                for part in zip(*((p.own, p.other) for p in found), strict=True)
            )
            made = among_least(
                key, counts, own, self.ids[other], int(limits_of(args[0], self.values)[1])
            )
            ends = np.cumsum([len(pairs.own) for pairs in found])[:-1]
            return {
                s.value: Bounded(*parts)
                for s, *parts in zip(args[::2], *(np.split(p, ends) for p in made), strict=True)
            }

        def ticket_of(best: Node, holds: Node) -> Bounded:
            pairs, winners = meet(best.args[0])[0], evaluation(best)
            ticket = winners.taken(_stretched(exact(self.ids[pairs.other] + 1.0), len(pairs.own)))
            return where(evaluation(holds), ticket, exact(0))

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
            "cut": lambda one: cut_of(*one.args),
            "claim": lambda one: ticket_of(*one.args),
            "delayed": lambda one: self._delayed(
                one, _stretched(evaluation(one.args[0]), len(rows)), rows
            ),
        }

        def leaf(one: Node) -> Any:
            return leaves[one.op](one) if one.op in leaves else None

        evaluation = OnGrid(self.values, leaf, self.grid, self.state)
        return evaluation

    def _stepped(self, step: Step, rows: Any) -> list[Bounded]:
        value = self._of_agents(rows)

        def any_of(conditions: Iterable[Node]) -> Bounded:
            return functools.reduce(OPERATIONS["or"], map(value, conditions), exact(0))

        for message, fails in step.checks:
            for row in rows[np.broadcast_to(value(fails).value > value(fails).error, len(rows))][
                :1
            ]:
                raise RunError(f"{message}, for agent {self.ids[row]} in step {self.step + 1}")
        for one in step.delays:
            value(one)
        for _, score in step.claims:
            self.scores[:, rows] = _stretched(value(score), len(rows))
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
        for step, species in zip(self.steps, self.species, strict=True):
            first, end = np.searchsorted(rows, [species.start, species.stop])
            sample = rows[first : end : (end - first) // 8 + 1]
            met = sum(len(self.searches[one].candidates(sample)[0]) for one in step.searches)
            at_once = _PAIRS_AT_ONCE // (met // max(len(sample), 1) + 4) + 1
            for at in range(first, end, at_once):
                some = slice(at, min(at + at_once, end))
                result[:, some] = np.transpose(self._stepped(step, rows[some]), (1, 2, 0))
        if any(step.claims for step in self.steps):
            self._settle_claims(result)
        return result[0], np.where(np.isnan(result[1]), np.inf, result[1])

    def _settle_claims(self, result: Any) -> None:
        """It has all agents."""
        column = 2 * self.trace.dimensions + self.trace.claims
        for step, rows in zip(self.steps, self.species, strict=True):
            if not step.claims:
                result[:, rows.start : rows.stop, column] = 0
        both = claims.settled(
            Bounded(*result[:, :, column]), Bounded(*self.scores), self.ids.astype(np.int64)
        )
        result[:, :, column : column + 2] = np.transpose(both, (1, 2, 0))

    def remembered(self) -> Any:
        return np.concatenate([np.empty((0, 3)), *self.words])

    def fields(self) -> tuple[Any, Any]:
        """The same for the fields, once all agents have been stepped."""
        spreads = self.steps is self.trace.phases[-1]
        after = [
            self.grid.after(
                k,
                *(
                    spreads * self.values[f"fields.{name}.{key}"][0]
                    for key in ("diffusion", "evaporation")
                ),
            )
            for k, name in enumerate(self.trace.fields)
        ]
        return np.array([one.value for one in after]), np.array([one.error for one in after])
