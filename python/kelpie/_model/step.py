"""What one species does in one phase of a step."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field

from . import graph
from .graph import Node
from .mistakes import Line, place, users_line


@dataclass
class Remarks:
    """What tracing learns of a step besides its graph. No part of it is in the model's hash."""

    lines: dict[Node, Line | None] = field(default_factory=dict)  # Of what may be refused later.
    # Under what condition a node has no value, and the message.
    faults: dict[Node, tuple[Node, str]] = field(default_factory=dict)
    fixed_shapes: dict[str, tuple[tuple[int, ...], str]] = field(default_factory=dict)  # Of tables.
    reads_claimed: bool = False

    def place_of(self, one: Node) -> str:
        line = self.lines.get(one)
        return place(*line) if line else "model"


remarks: ContextVar[Remarks] = ContextVar("remarks")


def placed(one: Node) -> Node:
    remarks.get().lines.setdefault(one, users_line())
    return one


@dataclass
class Step:
    columns: list[Node] = field(default_factory=list)
    deaths: list[Node] = field(default_factory=list)
    births: list[tuple[int, Node, list[Node]]] = field(default_factory=list)
    deposits: list[tuple[int, Node, tuple[Node, ...]]] = field(default_factory=list)
    endings: list[tuple[Node, Node]] = field(default_factory=list)  # Whether it ends, and fails.
    delays: list[Node] = field(default_factory=list)
    claims: list[tuple[Node, Node]] = field(default_factory=list)  # Its ticket, and the score.
    checks: list[tuple[str, Node]] = field(default_factory=list)  # A message, and if it is due.

    def roots(self) -> list[Node]:
        effects = [(first, *rest) for _, first, rest in [*self.births, *self.deposits]]
        effects += [*self.endings, *self.claims, tuple(self.delays)]
        effects += [(fails,) for _, fails in self.checks]
        return [*self.columns, *self.deaths, *(one for effect in effects for one in effect)]

    def mapped(self, to: Callable[[Node], Node]) -> "Step":
        """It calls `to` on the roots in one fixed order."""
        return Step(
            list(map(to, self.columns)),
            list(map(to, self.deaths)),
            [(species, to(holds), list(map(to, child))) for species, holds, child in self.births],
            [(number, to(amount), tuple(map(to, at))) for number, amount, at in self.deposits],
            [(to(ends), to(fails)) for ends, fails in self.endings],
            list(map(to, self.delays)),
            [(to(ticket), to(score)) for ticket, score in self.claims],
            [(message, to(fails)) for message, fails in self.checks],
        )

    @functools.cached_property
    def nodes(self) -> list[Node]:
        return graph.ordered(self.roots())

    @functools.cached_property
    def searches(self) -> list[Node]:
        return [one for one in self.nodes if one.op in graph.SEARCHES]

    @property
    def has_effects(self) -> bool:
        others = self.endings or self.delays or self.claims
        return bool(self.births or self.deaths or self.deposits or others)
