"""Groups a step's sums and bests into passes over the neighbours."""

from collections import defaultdict
from dataclasses import dataclass

from . import graph
from .graph import Node, Varies
from .step import Step

_MOST_TRIED = 32


@dataclass
class Pass:
    results: list[Node]
    # A condition, and the truth that it has wherever the results count.
    needed: tuple[Node, bool] | None = None

    @property
    def search(self) -> Node:
        return self.results[0].args[0]


def _only_through(step: Step, results: set[Node], condition: Node, side: int) -> bool:
    """Whether all that uses the results goes through that side of a `where` on this condition."""
    uses = set(results)
    for one in step.nodes:
        is_gate = one.op == "where" and one.args[0] is condition
        if any(arg in uses for k, arg in enumerate(one.args) if not (is_gate and k == side)):
            uses.add(one)
    return uses.isdisjoint(step.roots())


def _need_of(step: Step, results: list[Node], known: set[Node]) -> tuple[Node, bool] | None:
    uses = set(results)
    gates: dict[tuple[Node, int], None] = {}
    for one in step.nodes:
        if not uses.isdisjoint(one.args):
            uses.add(one)
        if one.op == "where" and not one.args[0].varies & (Varies.BY_PAIR | Varies.BY_MEMBER):
            gates |= {(one.args[0], side): None for side in (1, 2) if one.args[side] in uses}
    for condition, side in list(gates)[:_MOST_TRIED]:
        gathered = (n for n in graph.ordered([condition]) if n.op in graph.GATHERED)
        if known.issuperset(gathered) and _only_through(step, set(results), condition, side):
            return condition, side == 1
    return None


def passes_of(step: Step) -> list[Pass]:
    """In order. Searches of everyone come early, since a scan stops after its own, and the nearest
    late, since other sums may tell which agents can do without them."""
    groups = defaultdict(list)
    for number, one in enumerate(step.nodes):
        if one.op in graph.GATHERED:
            search = one.args[0]
            # Any radii can share the grid's visit.
            alike = 0 if search.op == "within" else step.searches.index(search)
            apart = number if search.op == "everyone" or one.op == "cut" else -1
            groups[one.stage, graph.SEARCHES.index(search.op), search.value, apart, alike].append(
                one
            )
    passes, known = [], set[Node]()
    for key in sorted(groups):
        passes.append(one_pass := Pass(groups[key]))
        if one_pass.search.op not in ("everyone", "within") and one_pass.results[0].op != "cut":
            one_pass.needed = _need_of(step, one_pass.results, known)
        known.update(one_pass.results)
    return passes
