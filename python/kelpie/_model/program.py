"""A traced model as the engine calls on it; see src/models/traced/program.hpp."""

import os
from typing import Any

import numpy as np

from .._native import InputError
from . import compilers, generation, nvrtc
from .constants import Constants
from .declarations import Model, Parts
from .evaluation import Values
from .plan import Plan, plan_of, require_suited
from .record import record_of
from .reference import Reference
from .sharing import shared
from .sources import source_of
from .trace import Trace
from .tracing import traces_of


def _changes_in(traces: dict[int, Trace]) -> dict[str, bool]:
    steps = [step for trace in traces.values() for step in trace.steps]
    return {
        "births": any(step.births for step in steps),
        "deaths": any(step.deaths for step in steps),
        "finish": any(step.endings for step in steps),
    }


class Rule:
    """Traces by their dimensions, and why there are none for the others."""

    def __init__(
        self, traces: dict[int, Trace], refusals: dict[int, str], parts: Parts, is_fixed: bool
    ) -> None:
        """It `is_fixed` if none of the model's agents are born or die."""
        self._traces, self._refusals, self._parts, self._is_fixed = (
            traces,
            refusals,
            parts,
            is_fixed,
        )
        self._changes = _changes_in(traces)
        self._for_engine: dict[int, tuple[Trace, Constants]] = {}

    def _trace_for(self, values: Values) -> Trace:
        dimensions = int(values["space.dimensions"][0])
        if dimensions in self._refusals:
            raise InputError(f"{self._refusals[dimensions]} (space.dimensions is {dimensions})")
        return self._traces[dimensions]

    def _as_the_engine_has_it(self, dimensions: int) -> tuple[Trace, Constants]:
        if dimensions not in self._for_engine:
            whole = shared(self._traces[dimensions]) if self._is_fixed else None
            keys = [f"{name}.count" for name in ("agents", *self._parts.species)] if whole else []
            trace = whole or self._traces[dimensions]
            self._for_engine[dimensions] = trace, Constants(trace, keys)
        return self._for_engine[dimensions]

    def plan(self, values: Values) -> Plan:
        written = self._trace_for(values)
        for name, table in self._parts.tables.items():
            if (axes := 1 + (values[key := self._parts.key(name)][1] > 0)) != table.numbers.ndim:
                raise InputError(
                    f"{key}: must have as many axes as its default, "
                    f"{table.numbers.ndim}, and has {axes}"
                )
        require_suited(written, values)
        trace, constants = self._as_the_engine_has_it(written.dimensions)
        plan = plan_of(trace, values)
        plan.constants = constants.numbers(values)
        return plan

    def rule(self, dimensions: int) -> str:
        trace, constants = self._as_the_engine_has_it(dimensions)
        return generation.rule_of(trace, constants, **self._changes)

    def compile_for_cpu(self, dimensions: int, simd: str) -> bytes:
        return os.fsencode(compilers.library_of(self.rule(dimensions), simd))

    def compile_for_cuda(
        self, dimensions: int, architecture: int, driver: int, required: bool = True
    ) -> bytes:
        return nvrtc.image_of(self.rule(dimensions), architecture, driver, required)

    def evaluate(self, values: Values, seed: int, state: dict[str, Any], rows: Any) -> list[Any]:
        with np.errstate(all="ignore"):
            reference = Reference(self._trace_for(values), values, seed, state)
            arrays = [
                *reference.agents(rows.astype(np.int64)),
                *reference.fields(),
                reference.remembered(),
            ]
        return [np.ascontiguousarray(array, np.float64) for array in arrays]


class Program(Rule):
    def __init__(self, model: type[Model], origin: str = "") -> None:
        parts = Parts(model)
        traces, refusals, reach = traces_of(model, parts)
        is_fixed = not any(_changes_in(traces)[kind] for kind in ("births", "deaths"))
        super().__init__(traces, refusals, parts, is_fixed)
        changes = [name for name, used in self._changes.items() if used]
        starting = {d: trace.starting for d, trace in traces.items() if trace.starting}
        changes += ["start"] * bool(starting) + ["goal"] * len(parts.goals)
        self.starting = Rule(starting, refusals, parts, is_fixed)
        self.declaration = record_of(model, parts, traces, changes, source_of(model, reach, origin))
        measuring = {d: trace.measuring for d, trace in self._traces.items() if trace.measuring}
        self.measuring = Rule(measuring, refusals, parts, is_fixed)
