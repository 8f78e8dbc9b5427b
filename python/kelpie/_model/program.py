"""A traced model as the engine calls on it; see src/models/traced/program.hpp."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native import InputError
from . import compilers, generation, nvrtc
from .declarations import Model, Parts
from .graph import Node
from .record import record_of
from .reference import Reference, Values, value_of
from .sources import source_of
from .tracing import Trace, traces_of

# Up to this many of the nearest are found in a tree, without widening the grid.
_MOST_IN_A_TREE = 32


@dataclass
class Plan:
    constants: list[float]
    reach: list[list[float]]
    nearest: list[tuple[int, int, float]]
    sums: int
    jumps: bool
    sum_stages: int
    bests: list[int]
    skips_nearest: bool


def _limits(search: Node, values: Values, place: str) -> tuple[float, int]:
    radius, count = (*(value_of(limit, values) for limit in search.args), 0.0)[:2]
    if not radius >= 0:
        raise InputError(f"{place}: within must be 0 or more, not {radius:g}")
    if not (0 <= count <= 1e6 and count == int(count)):
        raise InputError(f"{place}: nearest must be a whole number up to a million, not {count:g}")
    return radius, int(count)


class Rule:
    """Traces by their dimensions, and why there are none for the others."""

    def __init__(self, traces: dict[int, Trace], refusals: dict[int, str]) -> None:
        self._traces, self._refusals = traces, refusals
        steps = [step for trace in traces.values() for step in trace.steps]
        self._changes = {
            "births": any(step.births for step in steps),
            "deaths": any(step.deaths for step in steps),
            "finish": any(step.endings for step in steps),
        }

    def _trace_for(self, values: Values) -> Trace:
        dimensions = int(values["space.dimensions"][0])
        if dimensions in self._refusals:
            raise InputError(f"{self._refusals[dimensions]} (space.dimensions is {dimensions})")
        return self._traces[dimensions]

    def plan(self, values: Values) -> Plan:
        trace = self._trace_for(values)
        plan = Plan(
            [],
            [],
            [],
            max(map(len, trace.totals)),
            trace.jumps,
            max(trace.stages.values(), default=0) + 1,
            trace.bests,
            trace.skips_nearest,
        )
        squares = {}
        for step in trace.steps:
            for one, place in step.places.items():
                if one.op == "wall" and one.value > (fences := int(values["obstacles.fences"][0])):
                    raise InputError(
                        f"{place}: there is no fence {one.value}; obstacles.fences has {fences}"
                    )
            reach, nearest = [0.0] * len(trace.steps), (0, 0, 0.0)
            for search in step.searches:
                radius, count = _limits(search, values, step.places[search])
                squares[search] = radius * radius if radius > 0 else -1.0
                in_a_tree = (
                    search.op == "nearest" and math.isinf(radius) and count <= _MOST_IN_A_TREE
                )
                if search.op == "nearest":
                    nearest = (count, search.value, radius if in_a_tree else 0.0)
                if not in_a_tree and search.op != "everyone":
                    reach[search.value] = max(reach[search.value], radius)
            plan.reach.append(reach)
            plan.nearest.append(nearest)
        known = [squares[c] if c in squares else value_of(c, values) for c in trace.constants]
        plan.constants = [*known, 0.0]
        return plan

    def rule(self, dimensions: int) -> str:
        return generation.rule_of(self._traces[dimensions], **self._changes)

    def compile_for_cpu(self, dimensions: int, simd: str) -> bytes:
        return os.fsencode(compilers.library_of(self.rule(dimensions), simd))

    def compile_for_cuda(
        self, dimensions: int, architecture: int, driver: int, required: bool = True
    ) -> bytes:
        return nvrtc.image_of(self.rule(dimensions), architecture, driver, required)

    def evaluate(self, values: Values, seed: int, state: dict[str, Any], rows: Any) -> list[Any]:
        with np.errstate(all="ignore"):
            reference = Reference(self._trace_for(values), values, seed, state)
            arrays = [*reference.agents(rows.astype(np.int64)), *reference.fields()]
        return [np.ascontiguousarray(array, np.float64) for array in arrays]


class Program(Rule):
    def __init__(self, model: type[Model], origin: str = "") -> None:
        parts = Parts(model)
        traces, refusals, reach = traces_of(model, parts)
        super().__init__(traces, refusals)
        changes = [name for name, used in self._changes.items() if used]
        starting = {d: trace.starting for d, trace in traces.items() if trace.starting}
        changes += ["start"] * bool(starting) + ["goal"] * len(parts.goals)
        self.starting = Rule(starting, refusals)
        self.declaration = record_of(model, parts, traces, changes, source_of(model, reach, origin))
        measuring = {d: trace.measuring for d, trace in self._traces.items() if trace.measuring}
        self.measuring = Rule(measuring, self._refusals)
