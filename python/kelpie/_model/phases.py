"""Cuts a step with `yield` into phases, each an ordinary step.

A value that outlives its phase is kept in a note: a property that the user does not see. If the
model has claims, the first two notes tell how they went.
"""

import itertools
from dataclasses import replace

from . import graph
from .graph import ONE, ZERO, Node, Varies, constant, node
from .mistakes import Mistake
from .step import Remarks, Step

MOST_PHASES = 256
# A property must be finite, and a local need not be. These stand for infinity and NaN.
_HUGE, _NOT_A_NUMBER = constant(2.0**126), constant(2.0**127)


def _packed(one: Node) -> Node:
    if one.op in graph.CONDITIONS:
        return node("where", one, ONE, ZERO)
    if one.op == "own":
        return one
    negative = node("where", node("less", one, ZERO), node("negate", _HUGE), _NOT_A_NUMBER)
    code = node("where", node("less", ZERO, one), _HUGE, negative)
    return node("where", node("less", node("abs", one), _HUGE), one, code)


def _unpacked(note: Node, local: Node) -> Node:
    if local.op in graph.CONDITIONS:
        return node("less", ZERO, note)
    if local.op in ("own", "won", "claimed"):
        return note
    factor = node("where", node("less", note, _NOT_A_NUMBER), note, ZERO)
    return node(
        "where",
        node("less", node("abs", note), _HUGE),
        note,
        node("multiply", factor, graph.INFINITY),
    )


def _is_local(one: Node, phase: int) -> bool:
    """Whether this phase must read it from a note."""
    is_of_others = one.varies & (Varies.BY_PAIR | Varies.BY_MEMBER) or one.op in graph.SEARCHES
    return 0 <= one.phase < phase and not is_of_others


def _locals_in(roots: list[Node], phase: int) -> list[Node]:
    used = [arg for one in graph.ordered(roots, lambda n: _is_local(n, phase)) for arg in one.args]
    return [one for one in dict.fromkeys([*roots, *used]) if _is_local(one, phase)]


class _Cutter:
    """Of one species."""

    def __init__(self, phases: list[Step], remarks: Remarks, first_claims: int) -> None:
        """Without claims, their first phase is past the last."""
        self._phases, self._remarks, self._first_claims = phases, remarks, first_claims
        self._has_claims = first_claims < len(phases)
        self._claims_column = len(phases[0].columns)
        self._first = self._claims_column + 2 * self._has_claims
        # By phase, the locals that it must leave for later ones.
        self.kept: list[list[Node]] = [[] for _ in phases]
        for k in reversed(range(1, len(phases))):
            self.kept[k - 1] = _locals_in([*phases[k].roots(), *self.kept[k]], k)
        self._note: dict[Node, int] = {}
        for kept in self.kept:
            taken = {self._note[one] for one in kept if one in self._note}
            free = (k for k in itertools.count() if k not in taken)
            self._note |= {one: next(free) for one in kept if one not in self._note}
        self.notes = max(self._note.values(), default=-1) + 1

    def cut(self, phase: int, notes: int) -> Step:
        def note_of(local: Node) -> Node:
            return node("own", value=self._first + self._note[local])

        step, kept = self._phases[phase], self.kept[phase]
        new = {one: _unpacked(note_of(one), one) for one in (self.kept[phase - 1] if phase else [])}
        for one in graph.ordered([*step.roots(), *kept], new.__contains__):
            new[one] = self._remade(one, phase, [new[arg] for arg in one.args])
            if one in self._remarks.lines:
                self._remarks.lines.setdefault(new[one], self._remarks.lines[one])
        carried = [ZERO] * notes
        for one in kept:
            carried[self._note[one]] = note_of(one) if one.phase < phase else _packed(new[one])
        step = step.mapped(new.__getitem__)
        claims = [node("own", value=self._claims_column + k) for k in range(2 * self._has_claims)]
        unclaimed = [ZERO] * len(claims)
        if step.claims:
            claims[0] = step.claims[0][0]
        return replace(
            step,
            columns=[
                *step.columns,
                *(claims if phase + 1 < len(self._phases) else unclaimed),
                *carried,
            ],
            births=[(s, holds, [*child, *unclaimed, *carried]) for s, holds, child in step.births],
        )

    def _remade(self, one: Node, phase: int, args: list[Node]) -> Node:
        if one.op == "won" and one.phase > phase:
            raise Mistake(
                "who wins a claim is known only in the next phase; write yield before this is used",
                one.value,
            )
        if one.op == "claimed" and phase <= self._first_claims:
            raise Mistake(
                "claimed is known in the phase after a claim; write world.claim and yield first",
                one.value,
            )
        if one.op in ("won", "claimed"):
            return node("own", value=self._claims_column + (one.op == "claimed"))
        return node(one.op, *args, value=one.value)


def cut_into_phases(by_species: list[list[Step]], remarks: Remarks) -> list[list[Step]]:
    """Returns them by phase, and then species."""
    count = len(by_species[0])
    for phases in by_species:
        for ticket, _ in phases[-1].claims:
            raise Mistake(
                "a claim is settled as its phase ends; write yield after it", remarks.lines[ticket]
            )
    first = next((k for k in range(count) if any(phases[k].claims for phases in by_species)), count)
    cutters = [_Cutter(phases, remarks, first) for phases in by_species]
    for own, phases in enumerate(by_species):
        for k, step in enumerate(phases):
            if any(s != own and cutters[s].kept[k] for s, _, _ in step.births):
                raise Mistake(
                    "a child of another species would lack the locals that its step keeps across "
                    "a yield; give birth after the last yield"
                )
    notes = max(cutter.notes for cutter in cutters)
    return [[cutter.cut(k, notes) for cutter in cutters] for k in range(count)]
