"""Stops a run where an agent uses a node that has no value, as a table has none outside it.

Both sides of a `where` are worked out, and so are terms of agents out of range. So a fault counts
only if it comes through to something that the step does.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable

from . import graph
from .graph import ONE, ZERO, Node, node
from .step import Remarks, Step

Spoilt = dict[Node, Node | None]  # Under what condition each has no value, if any.


def _either(conditions: Iterable[Node | None]) -> Node | None:
    present = list(dict.fromkeys(one for one in conditions if one))
    return functools.reduce(lambda a, b: node("or", a, b), present) if present else None


def _both(a: Node, b: Node | None) -> Node | None:
    return b and node("and", a, b)


def _any_in(search: Node, spoilt: Node | None) -> Node | None:
    if spoilt is None:
        return None
    best = node("best", search, node("where", spoilt, ONE, ZERO))
    return node("less", ZERO, node("chosen", best, value="score"))


def _of_search(search: Node, spoilt: Spoilt) -> Node | None:
    """Whether the choice of an agent's neighbours is."""
    if search.op == "nearest_of" and (untested := spoilt[search.args[2]]):
        *limits, test = search.args
        admitted = node("nearest_of", *limits, node("or", test, untested), value=search.value)
        return _any_in(admitted, untested)
    if search.op == "highest":
        radius, _, test, score = search.args
        within = node("within", radius.args[0], value=search.value)
        return _any_in(within, _either([spoilt[test], _both(test, spoilt[score])]))
    return spoilt[search]


def _through(one: Node, spoilt: Spoilt) -> Node | None:
    own = [spoilt[arg] for arg in one.args]
    if not any(own):
        return None
    if one.op == "where":
        holds = one.args[0]
        return _either([own[0], _both(holds, own[1]), _both(node("not", holds), own[2])])
    if one.op in ("and", "or"):
        # Either side may settle it alone.
        a, b = (arg if one.op == "and" else node("not", arg) for arg in one.args)
        return _either([_both(b, own[0]), _both(a, own[1]), own[0] and _both(own[0], own[1])])
    if one.op in ("sum", "best"):
        return _either([_of_search(one.args[0], spoilt), _any_in(one.args[0], _either(own[1:]))])
    if one.op == "cut":
        return _either(_of_search(search, spoilt) for search in one.args[::2])
    if one.op == "total" and own[0]:
        return node("less", ZERO, node("total", node("where", own[0], ONE, ZERO), value=one.value))
    return _either(own)


def add_checks(phases: list[Step], remarks: Remarks) -> None:
    by_message: dict[str, dict[Node, Node]] = defaultdict(dict)
    for source, (fails, message) in remarks.faults.items():
        by_message[message][source] = fails
    nodes = graph.ordered(root for step in phases for root in step.roots()) if by_message else []
    for message, sources in by_message.items():
        spoilt: Spoilt = {}
        for one in nodes:
            with graph.in_phase(max(one.phase, 0)):
                spoilt[one] = _either([sources.get(one), _through(one, spoilt)])
        for step in phases:
            unborn = Step(step.columns, step.deaths, [], step.deposits, step.endings, step.delays)
            due = [
                spoilt[root] for root in [*unborn.roots(), *(ticket for ticket, _ in step.claims)]
            ]
            for _, holds, child in step.births:
                due += [spoilt[holds], _both(holds, _either(spoilt[column] for column in child))]
            if is_due := _either(due):
                step.checks.append((message, is_due))
