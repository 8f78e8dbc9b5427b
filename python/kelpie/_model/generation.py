"""Writes a trace as a C++ rule. No name or text of the user's goes into it."""

import itertools
from collections import defaultdict
from collections.abc import Callable

from . import graph
from .constants import Constants
from .graph import Node
from .passes import passes_of
from .plan import MOST_LISTED, bests_of, skips_nearest
from .step import Step
from .trace import Trace
from .visits import Visits


class _Writer(Visits):
    def assign(self, agent: str, columns: list[Node]) -> None:
        self.lines += [f"{self.column(agent, k)} = {self.name[c]};" for k, c in enumerate(columns)]

    def step(self, step: Step, species: int) -> None:
        calls = 0
        for one_pass in passes_of(step):
            self.write_pass(one_pass, species, calls)
            calls += one_pass.search.op == "everyone"
        self.define(step.roots())
        for field, amount, position in step.deposits:
            self.lines.append(
                f"world.add_to_field({field}, {self.vector(position)}, {self.name[amount]});"
            )
        self.lines += [f"world.die({self.name[condition]});" for condition in step.deaths]
        for ends, fails in step.endings:
            self.lines.append(f"world.finish({self.name[ends]}, !{self.name[fails]});")
        for message, fails in step.checks:
            self.lines.append(
                f"world.require(!{self.name[fails]}, {self.trace.checks.index(message)});"
            )
        for of_species, condition, columns in step.births:
            self.lines += ["{", "Agent<Real, D, P> child = me;"]
            self.assign("child", columns)
            self.lines += [f"world.give_birth({self.name[condition]}, child, {of_species});", "}"]
        self.assign("me", step.columns)

    def terms(self, totals: list[Node], wanted: set[Node]) -> None:
        for stage in sorted({self.trace.stages[total] for total in wanted.intersection(totals)}):
            self.lines.append(f"if (world.stage == {stage}) {{")
            self.defined = set()
            for k, total in enumerate(totals):
                if total in wanted and self.trace.stages[total] == stage:
                    self.term(k, total.args[0])
            self.lines.append("}")

    def term(self, number: int, term: Node) -> None:
        def define(root: Node) -> None:
            for one in graph.ordered([root], lambda n: n in self.defined or n.op == "total"):
                for total in (arg for arg in one.args if arg.op == "total"):
                    if total not in self.defined:
                        self.add(total)
                self.add(one)
            if root not in self.defined:
                self.add(root)

        is_optional = term.op == "where" and not term.args[0].varies and term.args[2] is graph.ZERO
        if is_optional:
            define(term.args[0])
            outside = set(self.defined)
            self.lines.append(f"if (any({self.name[term.args[0]]})) {{")
        define(term)
        self.lines.append(f"terms[{number}] = {self.name[term]};")
        if is_optional:
            self.lines.append("}")
            self.defined = outside

    def branches(self, write: Callable[[int, int], None], phase: str) -> None:
        """`write` takes a phase and a species. Those that come out alike share their code."""
        before, cases = self.lines, defaultdict(list)
        for k, species in itertools.product(
            range(len(self.trace.phases)), range(self.trace.species)
        ):
            self.lines, self.defined = [], set()
            write(k, species)
            cases["\n".join(self.lines)].append(f"(species == {species} && {phase} == {k})")
        self.lines = before + [
            f"if ({' || '.join(tests)}) {{\n{code}\n}}" for code, tests in cases.items()
        ]


def _may_choose(search: Node) -> bool:
    """Whether it may go through a tree inside the step."""
    is_short = (
        search.op == "nearest"
        and search.args[1].op == "constant"
        and search.args[1].value <= MOST_LISTED
    )
    return search.op in ("nearest", "nearest_of") and not is_short


def _uses_of(trace: Trace, births: bool, deaths: bool, finish: bool) -> str:
    ops = {search.op for search in trace.searches}
    uses = {
        "properties": trace.properties,
        "species": trace.species,
        "fields": len(trace.fields),
        "sums": max(map(len, trace.totals)),
        "births": births,
        "deaths": deaths,
        "nearest": "nearest" in ops,
        "all_pairs": any(s.op == "within" and s.args[0] is graph.INFINITY for s in trace.searches),
        "bests": max(bests_of(trace)),
        "finishes": finish,
        "phases": len(trace.phases),
        "claims": trace.claims,
        "delays": len(trace.delays),
        "chosen": int(any(map(_may_choose, trace.searches))),
        "voronoi": "voronoi" in ops,
    }
    return ", ".join(f".{name} = {str(use).lower()}" for name, use in uses.items())


def rule_of(trace: Trace, constants: Constants, births: bool, deaths: bool, finish: bool) -> str:
    """The header of kelpie::detail::Traced."""
    writer = _Writer(trace, constants)
    writer.lines += [
        '#include "kelpie/rule.hpp"',
        '#include "kernels/common/search/nearest_in_grid.hpp"',
        '#include "kernels/common/step/counted.hpp"',
        '#include "kernels/common/step/tables.hpp"',
        "namespace kelpie::detail {",
        "struct Traced {",
        f"static constexpr int kOnlyDimensions = {trace.dimensions};",
        f"static constexpr int P = {trace.properties};",
        f"static constexpr Uses kUses = {{{_uses_of(trace, births, deaths, finish)}}};",
        "static constexpr bool kSkipsNearest = true;" if skips_nearest(trace) else "",
        "float farthest(int species) const;" if trace.with_op("reach") else "",
        "static constexpr bool kChecks = true;" if trace.checks else "",
        f"float constants[{constants.size}];"
        if constants.fit_in_a_rule
        else "const float* constants;",
        "template <class Real, int D, class World>",
        "KELPIE_INLINE void step(Agent<Real, D, P>& me, const World& world) const {",
        f"const int species = {'world.species()' if trace.species > 1 else 0};",
    ]
    if constants.species:
        writer.lines += [
            f"const auto own_species = species_of(constants + {constants.species_table}, me.id);",
            f"const auto own_row = own_species * {constants.species}U;",
        ]
    writer.branches(lambda k, s: writer.step(trace.phases[k][s], s), "world.phase()")
    writer.lines.append("}")
    if sums := max(map(len, trace.totals)):
        writer.lines += [
            "template <class Real, int D>",
            f"KELPIE_INLINE void terms(const Agent<Real, D, P>& me, Real (&terms)[{sums}],",
            "                         int species, const Totals& world) const {",
        ]
        wanted = [{one for step in steps for one in step.nodes} for steps in trace.phases]
        writer.branches(lambda k, s: writer.terms(trace.totals[s], wanted[k]), "world.phase")
        writer.lines.append("}")
    return "\n".join([*writer.lines, "};", "}", ""])
