"""The expression graph of a step. Equal terms are one node.

Each node is one rounding, the same on every back end. So what the functions here rewrite is part
of a model's results, and of its hash.
"""

import contextlib
import enum
import math
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any
from weakref import WeakValueDictionary

import numpy as np


class Varies(enum.Flag):
    """What a node depends on, besides the config."""

    NOT = 0
    BY_STEP = enum.auto()
    BY_AGENT = enum.auto()
    BY_PAIR = enum.auto()
    BY_MEMBER = enum.auto()  # Of a total.


_OWN_VARIATION = {
    "steps": Varies.BY_STEP,
    "field": Varies.BY_STEP,
    "slope": Varies.BY_STEP,
    "in_wall": Varies.BY_STEP,
    "wall": Varies.BY_STEP,
    "slide": Varies.BY_STEP,
    "own": Varies.BY_AGENT,
    "id": Varies.BY_AGENT,
    "draw": Varies.BY_AGENT,
    "delayed": Varies.BY_AGENT,
    "claim": Varies.BY_AGENT,
    "claimed": Varies.BY_AGENT,
    "won": Varies.BY_AGENT,
    "by_species": Varies.BY_AGENT,
    "by_pair": Varies.BY_PAIR,
    "made_cut": Varies.BY_PAIR,
    "other": Varies.BY_PAIR,
    "other_id": Varies.BY_PAIR,
    "distance2": Varies.BY_PAIR,
    "pair_draw": Varies.BY_PAIR,
    "member": Varies.BY_MEMBER,
    "member_id": Varies.BY_MEMBER,
}
# What takes a pass over the neighbours.
GATHERED = ("sum", "best", "cut", "sums")
_VARIATION_OF_WHOLES = dict.fromkeys(GATHERED, Varies.BY_AGENT) | {"total": Varies.BY_STEP}
CONDITIONS = {"less", "at_most", "equal", "and", "or", "not", "in_wall", "found", "made_cut"}
SEARCHES = ("everyone", "within", "reach", "voronoi", "nearest", "nearest_of", "highest")
# These differ from one phase to the next, or between a parent and its child.
_OF_STATE = {"own", "draw", "field", "slope", "delayed", "claimed", "won", "total", *GATHERED}

_phase = ContextVar("phase", default=0)


@contextlib.contextmanager
def in_phase(phase: int) -> Iterator[None]:
    token = _phase.set(phase)
    try:
        yield
    finally:
        _phase.reset(token)


class Node:
    """`own`, `other` and `member` hold a column: position or offset, velocity, then properties.

    A `sum` has a search, then the parts that each neighbour adds in turn; see searches.py. A `best`
    has a search, which may also be `everyone`, and a score. A `chosen` is one column of the winner.
    """

    __slots__ = ("__weakref__", "args", "op", "phase", "stage", "value", "varies")

    def __init__(self, op: str, args: tuple["Node", ...], value: Any, phase: int) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.varies: Varies = _OWN_VARIATION.get(op, Varies.NOT)
        for arg in args:
            self.varies |= arg.varies
        self.varies = _VARIATION_OF_WHOLES.get(op, self.varies)
        # How many passes over the neighbours must come one after another before it is known.
        self.stage: int = max((arg.stage for arg in args), default=0) + (op in GATHERED)
        # The latest whose state it reads, or -1.
        self.phase: int = max([phase, *(arg.phase for arg in args)])


_known: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_adding = threading.Lock()


def node(op: str, *args: Node, value: Hashable = None) -> Node:
    phase = _phase.get() if op in _OF_STATE else -1
    key = (op, tuple(map(id, args)), value, phase)
    with _adding:
        found = _known.get(key)
        if found is None:
            found = _known[key] = Node(op, args, value, phase)
        return found


def constant(number: float) -> Node:
    with np.errstate(over="ignore"):
        return node("constant", value=float(np.float32(number)) + 0.0)


ZERO, ONE, INFINITY = constant(0), constant(1), constant(math.inf)
ALWAYS = node("less", ZERO, ONE)
DISTANCE2 = node("distance2")
DISTANCE = node("sqrt", DISTANCE2)


def add(a: Node, b: Node) -> Node:
    if ZERO in (a, b):
        return a if b is ZERO else b
    if b.op == "multiply":
        return node("multiply_add", *b.args, a)
    return node("multiply_add", *a.args, b) if a.op == "multiply" else node("add", a, b)


def subtract(a: Node, b: Node) -> Node:
    # With both products rounded, equal ones cancel.
    return a if b is ZERO else node("subtract", a, b)


def multiply(a: Node, b: Node) -> Node:
    if ONE in (a, b):
        return a if b is ONE else b
    return DISTANCE2 if a is b is DISTANCE else node("multiply", a, b)


def compare(op: str, a: Node, b: Node) -> Node:
    """Spares a neighbour's square root, where its distance is held against one limit for all."""
    limit = b if a is DISTANCE else a
    if DISTANCE in (a, b) and op != "equal" and Varies.BY_PAIR not in limit.varies:
        limit2 = multiply(limit, node("abs", limit))
        return node(op, DISTANCE2, limit2) if a is DISTANCE else node(op, limit2, DISTANCE2)
    return node(op, a, b)


def summed(search: Node, term: Node) -> Node:
    """A term that is itself a sum adds part by part, so that each product is fused."""
    parts = []
    while Varies.BY_PAIR in term.varies and term.op in ("add", "multiply_add"):
        if term.op == "add":
            term, last = term.args
        else:
            term, last = term.args[2], node("multiply", *term.args[:2])
        parts.append(last)
    return node("sum", search, term, *reversed(parts))


def uncorrected(one: Node) -> Node:
    """A `remainder` only keeps its first argument in range, and is left out of a model's hash."""
    return one.args[0] if one.op == "remainder" else one


def ordered(
    roots: Iterable[Node],
    skip: Callable[[Node], bool] = lambda _: False,
    seen_as: Callable[[Node], Node] = lambda one: one,
) -> list[Node]:
    """Every node that the roots need, each after its arguments. Nothing behind a skipped one."""
    done: dict[Node, None] = {}
    waiting = [(seen_as(root), False) for root in reversed(list(roots))]
    while waiting:
        current, expanded = waiting.pop()
        if expanded:
            done[current] = None
        elif current not in done and not skip(current):
            waiting.append((current, True))
            waiting.extend((seen_as(arg), False) for arg in reversed(current.args))
    return list(done)
