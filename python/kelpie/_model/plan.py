"""What the engine must do for a trace under one config; see src/models/traced/program.hpp."""

import math
from dataclasses import dataclass, field

from .._native import InputError
from .evaluation import Values, limits_of, value_of
from .graph import INFINITY, Node
from .passes import passes_of
from .trace import Trace

# Up to this many of the nearest are listed before the step, without widening the grid.
MOST_LISTED = 32
_MOST_IN_A_TREE = 4096  # Where the grid can serve too. A GPU needs room for each agent's.
_MOST_LAG = 100_000


@dataclass
class Phase:
    sums: bool
    lists: bool
    claims: bool
    trees: int = 0
    trees_if_crowded: int = 0
    voronoi: int = 0


def bests_of(trace: Trace) -> list[int]:
    """By species, the most searches of everyone in a phase."""
    return [
        max(
            sum(one.op == "best" and one.args[0].op == "everyone" for one in step.nodes)
            for step in trace.of_species(s)
        )
        for s in range(trace.species)
    ]


def skips_nearest(trace: Trace) -> bool:
    """Whether each search for the listed nearest is needed only under some condition."""
    steps = (step for step in trace.steps if any(s.op == "nearest" for s in step.searches))
    needs = [one.needed for step in steps for one in passes_of(step) if one.search.op == "nearest"]
    return bool(needs) and all(needs)


@dataclass
class Plan:
    sums: int
    jumps: bool
    sum_stages: int
    bests: list[int]
    skips_nearest: bool
    claims: int
    checks: list[str]
    reach: list[list[float]]
    nearest: list[tuple[int, int, float]]
    phases: list[Phase] = field(default_factory=list)
    chosen: int = 0
    lags: list[int] = field(default_factory=list)
    farthest: list[float] = field(default_factory=list)
    constants: list[float] = field(default_factory=list)

    def _add(self, search: Node, own: int, radius: float, count: int) -> None:
        phase, searched, bit = self.phases[-1], search.value, 1 << search.value
        if search.op == "voronoi":
            phase.voronoi |= bit
        elif search.op == "reach":
            self.farthest = self.farthest or [0.0] * len(self.reach)
            self.farthest[searched] = max(self.farthest[searched], radius)
        if search.op in ("voronoi", "reach", "everyone"):
            return
        is_listed = search.op == "nearest" and count <= MOST_LISTED
        is_unlimited = search.op == "nearest_of" and search.args[0].args[0] is INFINITY
        is_long = search.op == "nearest" and not is_listed
        in_a_tree = is_unlimited or (
            (is_long or search.op == "nearest_of") and count <= _MOST_IN_A_TREE
        )
        if in_a_tree:
            self.chosen = max(self.chosen, count)
            phase.trees |= bit * math.isinf(radius)
            phase.trees_if_crowded |= bit
        # Rows decide the order of sums, so a longer list widens them as it always has.
        spares_grid = math.isinf(radius) and (is_listed if search.op == "nearest" else in_a_tree)
        if search.op == "nearest":
            self.nearest[own] = (count, searched, radius if spares_grid else 0.0)
        if not spares_grid:
            self.reach[own][searched] = max(self.reach[own][searched], radius)


def _require_limits(search: Node, values: Values, place: str) -> None:
    radius, count = limits_of(search, values)
    if search.op == "reach" and not 0 <= radius <= 1e9:
        raise InputError(f"{place}: most must be from 0 to 1e9, not {radius:g}")
    if not radius >= 0:
        raise InputError(f"{place}: within must be 0 or more, not {radius:g}")
    if not (0 <= count <= 1e6 and count == int(count)):
        raise InputError(f"{place}: nearest must be a whole number up to a million, not {count:g}")


def require_suited(trace: Trace, values: Values) -> None:
    place_of = trace.remarks.place_of
    for search in trace.searches:
        _require_limits(search, values, place_of(search))
    for one in trace.remarks.lines:
        if one.op == "wall" and one.value > (fences := int(values["obstacles.fences"][0])):
            raise InputError(
                f"{place_of(one)}: there is no fence {one.value}; obstacles.fences has {fences}"
            )
    for one in trace.with_op("delayed"):
        if not (0 <= (lag := value_of(one.args[1], values)) <= _MOST_LAG and lag == int(lag)):
            raise InputError(
                f"{place_of(one)}: a delay is a whole number of steps from 0 to "
                f"{_MOST_LAG:,}, not {lag:g}"
            )
    for key, (shape, place) in trace.remarks.fixed_shapes.items():
        if (given := tuple(int(size) for size in values[key][:2] if size)) != shape:
            raise InputError(
                f"{place}: this needs {key} to keep the shape {shape}, and it has {given}"
            )


def plan_of(trace: Trace, values: Values) -> Plan:
    """All but its constants."""
    plan = Plan(
        max(map(len, trace.totals)),
        trace.jumps,
        max(trace.stages.values(), default=0) + 1,
        bests_of(trace),
        skips_nearest(trace),
        trace.claims,
        trace.checks,
        [[0.0] * trace.species for _ in range(trace.species)],
        [(0, 0, 0.0)] * trace.species,
        lags=[int(value_of(lag, values)) for _, lag in trace.delays],
    )
    limits = {search: limits_of(search, values) for search in trace.searches}
    for steps in trace.phases:
        ops = {one.op for step in steps for one in step.nodes}
        plan.phases.append(Phase("total" in ops, "nearest" in ops, "claim" in ops))
        for own, step in enumerate(steps):
            for search in step.searches:
                plan._add(search, own, limits[search][0], int(limits[search][1]))
    return plan
