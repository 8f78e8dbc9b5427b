"""Makes one step of many species' steps, where they are alike.

The engine then holds them as one species, in one grid, and a batch mixes them. What differs is
looked up by species (`by_species`), or by the species of a pair (`by_pair`). A `sums` has a result
for each species met, so every agent adds the same terms in the same order as it would have.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from . import graph
from .counters import counted_among
from .graph import ONE, ZERO, Node, Varies, node
from .step import Step
from .trace import Trace

_LEAST_SPECIES = 4
_CONSTANTS = ("constant", "parameter", "entry")
_WHOLES = ("draw", "pair_draw", "normal", "unit", "direction", "wall", "slide", "slope", "product")

Nodes = tuple[Node | None, ...]  # By species, or by pair. Where there is None, anything will do.


class _UnlikeError(Exception):
    pass


class _Merger:
    """For one phase."""

    def __init__(self, steps: list[Step]) -> None:
        self._species, self._known = len(steps), dict[Nodes, Node]()
        self._most = 8 * max(len(step.nodes) for step in steps) + 200
        self._counted = set[Node]().union(*(counted_among(step.nodes) for step in steps))
        # A slot has at most one sum for each pair of species.
        self._slots: dict[Hashable, list[Node | None]] = defaultdict(
            lambda: [None] * len(steps) ** 2
        )
        self._slot_of: list[dict[Node, Hashable]] = [{} for _ in steps]
        self._sums: dict[Hashable, Node] = {}
        for own, step in enumerate(steps):
            earlier = Counter[Hashable]()
            for one in (one for one in step.nodes if one.op == "sum"):
                kind, other = (one.stage, one.args[0].args[0]), one.args[0].value
                slot = self._slot_of[own][one] = (*kind, earlier[kind, other])
                earlier[kind, other] += 1
                self._slots[slot][own * len(steps) + other] = one

    def __call__(self, nodes: Nodes) -> Node:
        count = self._species
        if len(nodes) > count:
            rows = [{*nodes[k : k + count]} - {None} for k in range(0, len(nodes), count)]
            if all(len(row) < 2 for row in rows) and not any(
                one and Varies.BY_PAIR in one.varies for row in rows for one in row
            ):
                nodes = tuple(row.pop() if row else None for row in rows)
        if nodes not in self._known:
            if len(self._known) > self._most:
                raise _UnlikeError
            self._known[nodes] = self._merged(nodes)
        return self._known[nodes]

    def _kind_of(self, one: Node, place: int, places: int) -> Hashable:
        if one.op in _CONSTANTS:
            return "constant"
        if one in self._counted:
            return one
        if one.op == "sum":
            return self._slot_of[place * self._species // places][one], one.args[0].value
        if one.op == "delayed":
            return one.value, one.args[1]
        wholes = [self._kind_of(arg, place, places) for arg in one.args if arg.op in _WHOLES]
        return one.op, one.value, len(one.args), *wholes

    def _merged(self, nodes: Nodes) -> Node:
        kinds = [one and self._kind_of(one, k, len(nodes)) for k, one in enumerate(nodes)]
        place, first = next((k, one) for k, one in enumerate(nodes) if one)
        if any(kind not in (None, kinds[place]) for kind in kinds):
            return self._either(nodes, [kind == kinds[place] for kind in kinds], first)
        if first in self._counted or (first.op in _CONSTANTS and {*nodes} <= {first, None}):
            return first
        if first.op in _CONSTANTS:
            return self._looked_up([one or ZERO for one in nodes])
        if first.op == "sum":
            slot = self._slot_of[place * self._species // len(nodes)][first]
            return node("sum_of", self._sums_of(slot), value=first.args[0].value)
        args = (tuple(one and one.args[k] for one in nodes) for k in range(len(first.args)))
        return node(first.op, *map(self, args), value=first.value)

    def _looked_up(self, constants: Sequence[Node]) -> Node:
        count = self._species
        rows = [constants[k : k + count] for k in range(0, len(constants), count)]
        if len(rows) > 1 and any(len({*row}) > 1 for row in rows):
            return node("by_pair", value=tuple(constants))
        return node("by_species", value=tuple(constants[:: len(rows)]))

    def _either(self, nodes: Nodes, is_first: list[bool], first: Node) -> Node:
        holds = node("less", ZERO, self._looked_up([ONE if one else ZERO for one in is_first]))
        yes, no = (
            self(
                tuple(
                    one if flag == side else None for one, flag in zip(nodes, is_first, strict=True)
                )
            )
            for side in (True, False)
        )
        if first.op in graph.CONDITIONS:
            return node("or", node("and", holds, yes), node("and", node("not", holds), no))
        return node("where", holds, yes, no)

    def _sums_of(self, slot: Hashable) -> Node:
        if slot not in self._sums:
            sums = self._slots[slot]
            parts = [
                self._part(tuple(one and (*one.args, *[ZERO] * k)[k] for one in sums))
                for k in range(1, max(len(one.args) for one in sums if one))
            ]
            radius = next(one for one in sums if one).args[0].args[0]
            self._sums[slot] = node("sums", node("within", radius, value=0), *parts)
        return self._sums[slot]

    def _part(self, parts: Nodes) -> Node:
        """A product is added in one rounding, so it must stay a product."""
        if not any(one and one.op == "multiply" for one in parts):
            return self(parts)
        firsts = tuple(one.args[0] if one and one.op == "multiply" else one for one in parts)
        seconds = tuple(one and (one.args[1] if one.op == "multiply" else ONE) for one in parts)
        return node("multiply", self(firsts), self(seconds))


def _roots_as_mapped(step: Step) -> list[Node]:
    roots = []

    def noted(one: Node) -> Node:
        roots.append(one)
        return one

    step.mapped(noted)
    return roots


def _one_of(steps: list[Step]) -> Step:
    if len({repr(step.mapped(lambda _: ZERO)) for step in steps}) > 1:
        raise _UnlikeError
    merged = map(_Merger(steps), zip(*map(_roots_as_mapped, steps), strict=True))
    whole = steps[0].mapped(lambda _: next(merged))
    if sum(one.op == "delayed" for one in whole.nodes) != len(whole.delays):
        raise _UnlikeError
    return whole


def _costs_of(step: Step) -> tuple[float, int]:
    """The operations for one pair, and for one agent."""
    for_pairs = 0
    for species in (searched := {search.value for search in step.searches}):
        sums = [
            one for one in step.nodes if one.op in ("sum", "sums") and one.args[0].value == species
        ]
        parts = [part for one in sums for part in one.args[1:]]
        for_pairs += len(sums) + len(graph.ordered(parts, lambda n: Varies.BY_PAIR not in n.varies))
    return for_pairs / max(len(searched), 1), sum(
        Varies.BY_PAIR not in one.varies for one in step.nodes
    )


def _search_alike(trace: Trace) -> bool:
    """Whether every species' grid is the one that all would have together."""
    radii: dict[tuple[int, int], set[Node]] = defaultdict(set)
    for own in range(trace.species):
        for search in (search for step in trace.of_species(own) for search in step.searches):
            radii[own, search.value].add(search.args[0])
    searched = Counter(own for own, _ in radii)
    return (
        len({frozenset(one) for one in radii.values()}) < 2
        and len({searched[s] for s in range(trace.species)}) == 1
    )


def shared(trace: Trace) -> Trace | None:
    """None unless that saves work. Ids must tell the species, so none may be born or die."""
    has_other_parts = trace.with_op("best", "total") or any(
        s.op != "within" for s in trace.searches
    )
    if trace.species < _LEAST_SPECIES or has_other_parts or not _search_alike(trace):
        return None
    try:
        phases = [[_one_of(steps)] for steps in trace.phases]
    except (_UnlikeError, RecursionError):
        return None
    for (whole,), steps in zip(phases, trace.phases, strict=True):
        least = map(min, zip(*map(_costs_of, steps), strict=True))
        if any(cost > 2 * own + 40 for cost, own in zip(_costs_of(whole), least, strict=True)):
            return None
    return Trace(phases, trace.dimensions, trace.fields, trace.remarks)
