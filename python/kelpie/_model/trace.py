"""A model's step as graphs, in one number of dimensions."""

import functools
from dataclasses import replace

from .graph import SEARCHES, ZERO, Node, node, ordered, uncorrected
from .step import Remarks, Step


class Trace:
    """Its steps are by phase, and then species."""

    def __init__(
        self,
        phases: list[list[Step]],
        dimensions: int,
        fields: list[str],
        remarks: Remarks,
        claims: int = -1,
    ) -> None:
        """`claims` is the first of the two properties that tell how they went."""
        self.phases, self.dimensions, self.fields = phases, dimensions, fields
        self.remarks, self.claims = remarks, claims
        self.measuring: Trace | None = None
        self.starting: Trace | None = None
        self.species = len(phases[0])
        self.steps = [step for steps in phases for step in steps]
        self.properties = len(self.steps[0].columns) - 2 * dimensions
        self.nodes = ordered(root for step in self.steps for root in step.roots())
        self.searches = self.with_op(*SEARCHES)
        totals = self.with_op("total")
        self.totals = [[t for t in totals if t.value == s] for s in range(self.species)]
        # A total's stage is how many totals must come one after another before it.
        depth: dict[Node, int] = {}
        for one in self.nodes if totals else []:
            depth[one] = max((depth[arg] + (arg.op == "total") for arg in one.args), default=0)
        self.stages = {one: depth[one] for one in totals}
        delays = dict.fromkeys((one.value, one.args[1]) for one in self.with_op("delayed"))
        self.delays = {key: number for number, key in enumerate(delays)}
        self.checks = list(dict.fromkeys(text for step in self.steps for text, _ in step.checks))

    def with_op(self, *ops: str) -> list[Node]:
        return [one for one in self.nodes if one.op in ops]

    def of_species(self, species: int) -> list[Step]:
        return [steps[species] for steps in self.phases]

    def delay_of(self, delayed: Node) -> int:
        return self.delays[delayed.value, delayed.args[1]]

    def with_notes(self, count: int, before: int = 0) -> "Trace":
        """With that many more properties of 0, before the last few."""
        if count == 0:
            return self

        def widened(columns: list[Node]) -> list[Node]:
            return [
                *columns[: len(columns) - before],
                *[ZERO] * count,
                *columns[len(columns) - before :],
            ]

        phases = [
            [
                replace(
                    step,
                    columns=widened(step.columns),
                    births=[(s, holds, widened(child)) for s, holds, child in step.births],
                )
                for step in steps
            ]
            for steps in self.phases
        ]
        return Trace(phases, self.dimensions, self.fields, self.remarks, self.claims)

    @functools.cached_property
    def jumps(self) -> bool:
        """Whether a step ever sets a position, as by wrapping it, rather than adding to it."""
        moved = {node("own", value=d) for d in range(self.dimensions)}
        for one in self.nodes:
            kept = [arg in moved for arg in one.args]
            if (
                (one.op == "add" and any(kept))
                or (one.op == "subtract" and kept[0])
                or (one.op == "multiply_add" and kept[2])
                or (one.op == "slide" and all(kept[: self.dimensions]))
                or (one.op == "axis" and kept[0])
                or (one.op == "where" and all(kept[1:]))
            ):
                moved.add(one)
        return not all(moved.issuperset(step.columns[: self.dimensions]) for step in self.steps)

    def listing(self) -> str:
        """All that it does, as text."""
        nodes = ordered((root for step in self.steps for root in step.roots()), seen_as=uncorrected)
        number = {one: k for k, one in enumerate(nodes)}
        number |= {one: number[uncorrected(one)] for one in self.with_op("remainder")}
        lines = [f"{one.op} {one.value!r} {[number[a] for a in one.args]}" for one in nodes]
        for step in self.steps:
            effects = [e[0] for e in step.births], [e[0] for e in step.deposits], len(step.deaths)
            lines.append(f"{effects} {[number[root] for root in step.roots()]}")
            lines += [f"{len(step.endings)} endings"] if step.endings else []
            lines += [f"{len(step.delays)} delays"] if step.delays else []
        lines += [f"{len(self.phases)} phases"] if len(self.phases) > 1 else []
        lines += [self.measuring.listing()] if self.measuring else []
        return "\n".join([*lines, "start", self.starting.listing()] if self.starting else lines)
