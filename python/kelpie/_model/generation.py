"""Writes a trace as a C++ rule. No name or text of the user's goes into it."""

import itertools
import math

from . import graph
from .counters import COMPARISONS, COUNTERS, counted_among
from .graph import Node, Varies
from .passes import Pass
from .tracing import Trace
from .world import Step

_MOST_IN_A_RULE = 256  # As in src/models/traced/program.hpp.
_FORMULAS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "multiply_add": "mul_add({}, {}, {})",
    "divide": "{} / {}",
    "negate": "-{}",
    "abs": "absolute({})",
    # Not every instruction set keeps the sign of a zero here.
    "floor": "round_down({}) + 0.0F",
    "remainder": "within_divisor({}, {})",
    "sqrt": "square_root({})",
    "exp": "exponential({})",
    "log": "natural_log({})",
    "power": "power({}, {})",
    "tanh": "hyperbolic_tangent({})",
    "atan2": "angle_of({}, {})",
    "direction": "direction_at({})",
    "less": "{} < {}",
    "at_most": "{} <= {}",
    "equal": "{} == {}",
    "and": "{} && {}",
    "or": "{} || {}",
    "not": "!{}",
    "where": "select({}, {}, {})",
    "axis": "{}[{value}]",
    "unit": "unit({vector})",
    "id": "to_real(me.id)",
    "member_id": "to_real(me.id)",
    "other_id": "to_real(other.id)",
    "distance2": "other.distance2",
    "steps": "Real(static_cast<float>(world.step()))",
    "draw": "world.draw({value})",
    "pair_draw": "Draw<Real>(0, {}.word[0] ^ other.id, world.step(), {value})",
    "uniform": "{}.uniform({value})",
    "normal": "{}.template normal<D>()",
    "field": "world.field({value}, {vector})",
    "in_wall": "world.in_wall({vector})",
    "wall": "world.wall({vector}, {{{value}}})",
    "wall_offset": "{}.offset[{value}]",
    "wall_distance": "{}.distance",
    "found": "{}.found",
    "chosen_id": "to_real({}.id)",
}


def _is_finite(one: Node) -> bool:
    """Whether a masked factor of 0 is enough to cancel it, whoever the neighbour is."""
    stored = ("own", "other")
    return one.op in stored or (one.op == "subtract" and all(a.op in stored for a in one.args))


class _Writer:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.name = {one: f"n{number}" for number, one in enumerate(trace.nodes)}
        self.lines: list[str] = []
        self.defined: set[Node] = set()
        self.counted = counted_among(trace.nodes)

    def column(self, agent: str, column: int) -> str:
        vector, axis = divmod(column, self.trace.dimensions)
        if vector >= 2:
            return f"{agent}.property[{column - 2 * self.trace.dimensions}]"
        first = "position" if agent in ("me", "child") else "offset"
        return f"{agent}.{(first, 'velocity')[vector]}[{axis}]"

    def vector(self, axes: tuple[Node, ...]) -> str:
        return f"Vec<Real, {len(axes)}>{{{{{', '.join(self.name[axis] for axis in axes)}}}}}"

    def formula(self, one: Node) -> str:
        if one.op == "constant":
            size = "kInfinity" if math.isinf(one.value) else f"{abs(one.value).hex()}F"
            return f"Real({'-' if one.value < 0 else ''}{size})"
        if one.op == "parameter":
            return f"Real(constants[{self.trace.constants.index(one)}])"
        if one.op in ("own", "member", "other"):
            return self.column("other" if one.op == "other" else "me", one.value)
        if one.op == "total":
            return f"Real(world.sum({self.trace.totals[one.value].index(one)}, {one.value}))"
        if one.op == "chosen":
            best = self.name[one.args[0]]
            return (
                f"{best}.{one.value}"
                if isinstance(one.value, str)
                else self.column(best, one.value)
            )
        if one.op == "slide":
            axes = self.trace.dimensions
            return f"world.slide({self.vector(one.args[:axes])}, {self.vector(one.args[axes:])})"
        if one.op == "where" and one.args[2] is graph.ZERO:
            return f"masked({self.name[one.args[0]]}, {self.name[one.args[1]]})"
        names = (self.name[arg] for arg in one.args)
        return _FORMULAS[one.op].format(*names, value=one.value, vector=self.vector(one.args))

    def exact_formula(self, one: Node) -> str:
        args = (
            f"{self.name[arg]}_exact" if arg in self.counted else f"counted::of({self.name[arg]})"
            for arg in one.args
        )
        if one.op in COUNTERS:
            return COUNTERS[one.op].format(*(self.name[arg] for arg in one.args))
        return f"counted::{one.op}({', '.join(args)})"

    def define(self, roots: list[Node], leaving: Varies = Varies.NOT) -> None:
        for one in graph.ordered(roots, self.defined.__contains__):
            if not one.varies & (leaving | Varies.BY_MEMBER):
                self.add(one)

    def add(self, one: Node) -> None:
        name, formula = self.name[one], self.formula(one)
        if one in self.counted:
            self.lines.append(f"const auto {name}_exact = {self.exact_formula(one)};")
            choose = "decided" if one.op in COMPARISONS else "chosen"
            formula = f"counted::{choose}({name}_exact, {formula})"
        self.lines.append(f"const auto {name} = {formula};")
        self.defined.add(one)

    def accumulate(self, total: str, counts: str, part: Node) -> str:
        """Each form gives the same bits."""
        if part.op != "multiply":
            return f"{total} += masked({counts}, {self.name[part]});"
        a, b = sorted(part.args, key=_is_finite)
        if _is_finite(b):
            return f"{total} = mul_add(masked({counts}, {self.name[a]}), {self.name[b]}, {total});"
        added = f"mul_add({self.name[a]}, {self.name[b]}, {total})"
        return f"{total} = select({counts}, {added}, {total});"

    def best_of_everyone(self, best: Node, call: int) -> None:
        score = best.args[1]
        self.define([score], leaving=Varies.BY_PAIR)
        outside = set(self.defined)
        self.lines.append(
            f"const auto {self.name[best]} = world.best({call}, {best.args[0].value}, "
            "[&](const Neighbour<Real, D, P>& other) {"
        )
        self.define([score])
        self.lines += [f"return {self.name[score]};", "});"]
        self.defined = outside | {best}

    def neighbours(self, one_pass: Pass, step: Step, species: int) -> None:
        sums = one_pass.results
        parts = [part for one in sums for part in one.args[1:]]
        self.define(parts, leaving=Varies.BY_PAIR)
        for one in sums:
            kind = "Best<Real, D, P>" if one.op == "best" else "Real"
            self.lines.append(f"{kind} {self.name[one]}{{}};")
        searches = list(dict.fromkeys(one.args[0] for one in sums))
        op, searched = searches[0].op, searches[0].value
        visit = "for_each_nearest(" if op == "nearest" else f"for_each_in({searched}, "
        if one_pass.needed:
            condition, truth = one_pass.needed
            self.define([condition])
            self.lines.append(f"if (any({'' if truth else '!'}{self.name[condition]}))")
        self.lines.append(f"world.{visit}[&](const Neighbour<Real, D, P>& other) {{")
        outside = set(self.defined)
        for search in searches:
            tests = ["other.in_range"]
            if op == "within" and searched == species:
                tests.append("other.id != me.id")
            if sum(s.value == searched and s.op != "everyone" for s in step.searches) > 1:
                tests.append(f"other.distance2 <= constants[{self.trace.constants.index(search)}]")
            self.lines.append(f"const auto {self.name[search]} = {' && '.join(tests)};")
        for one in sums:
            self.define(list(one.args[1:]))
            total, counts = self.name[one], self.name[one.args[0]]
            if one.op == "best":
                self.lines.append(f"{total}.consider(other, {self.name[one.args[1]]}, {counts});")
            else:
                self.lines += [self.accumulate(total, counts, part) for part in one.args[1:]]
        self.defined = outside | set(sums)
        self.lines.append("});")
        # A masked term can change the sign of a zero on one back end only.
        self.lines += [f"{self.name[one]} += 0.0F;" for one in sums if one.op == "sum"]

    def assign(self, agent: str, columns: list[Node]) -> None:
        self.lines += [f"{self.column(agent, k)} = {self.name[c]};" for k, c in enumerate(columns)]

    def step(self, step: Step, species: int) -> None:
        calls = itertools.count()
        for one_pass in self.trace.passes[species]:
            if one_pass.search.op == "everyone":
                self.best_of_everyone(one_pass.results[0], next(calls))
            else:
                self.neighbours(one_pass, step, species)
        self.define(step.roots())
        for field, amount, position in step.deposits:
            self.lines.append(
                f"world.add_to_field({field}, {self.vector(position)}, {self.name[amount]});"
            )
        self.lines += [f"world.die({self.name[condition]});" for condition in step.deaths]
        for ends, fails in step.endings:
            self.lines.append(f"world.finish({self.name[ends]}, !{self.name[fails]});")
        for of_species, condition, columns in step.births:
            self.lines += ["{", "Agent<Real, D, P> child = me;"]
            self.assign("child", columns)
            self.lines += [f"world.give_birth({self.name[condition]}, child, {of_species});", "}"]
        self.assign("me", step.columns)

    def terms(self, totals: list[Node]) -> None:
        for stage in sorted({self.trace.stages[total] for total in totals}):
            self.lines.append(f"if (world.stage == {stage}) {{")
            self.defined = set()
            for k, total in enumerate(totals):
                if self.trace.stages[total] == stage:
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

    def open_species(self, species: int) -> None:
        self.defined = set()
        self.lines.append(f"if (species == {species}) {{")


def rule_of(trace: Trace, births: bool, deaths: bool, finish: bool) -> str:
    """The header of kelpie::detail::Traced."""
    sums = max(map(len, trace.totals))
    nearest = any(search.op == "nearest" for search in trace.searches)
    all_pairs = any(s.op == "within" and s.args[0] is graph.INFINITY for s in trace.searches)
    uses = [trace.properties, len(trace.steps), len(trace.fields), sums]
    uses += [births, deaths, nearest, all_pairs, 1, max(trace.bests), finish]
    constants = len(trace.constants) + 1
    writer = _Writer(trace)
    writer.lines += [
        '#include "kelpie/rule.hpp"',
        '#include "kernels/common/step/counted.hpp"',
        '#include "kernels/common/step/functions.hpp"',
        "namespace kelpie::detail {",
        "struct Traced {",
        f"static constexpr int kOnlyDimensions = {trace.dimensions};",
        f"static constexpr int P = {trace.properties};",
        "static constexpr Uses kUses = {" + ", ".join(str(use).lower() for use in uses) + "};",
        "static constexpr bool kSkipsNearest = true;" if trace.skips_nearest else "",
        f"float constants[{constants}];"
        if constants <= _MOST_IN_A_RULE
        else "const float* constants;",
        "template <class Real, int D, class World>",
        "KELPIE_INLINE void step(Agent<Real, D, P>& me, const World& world) const {",
        f"const int species = {'world.species()' if len(trace.steps) > 1 else 0};",
    ]
    for species, step in enumerate(trace.steps):
        writer.open_species(species)
        writer.step(step, species)
        writer.lines.append("}")
    writer.lines.append("}")
    if sums:
        writer.lines += [
            "template <class Real, int D>",
            f"KELPIE_INLINE void terms(const Agent<Real, D, P>& me, Real (&terms)[{sums}],",
            "                         int species, const Totals& world) const {",
        ]
        for species, totals in enumerate(trace.totals):
            writer.open_species(species)
            writer.terms(totals)
            writer.lines.append("}")
        writer.lines.append("}")
    return "\n".join([*writer.lines, "};", "}", ""])
