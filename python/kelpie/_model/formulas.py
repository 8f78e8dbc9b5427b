"""Writes nodes as lines of C++."""

import math

from . import graph
from .constants import Constants
from .counters import COMPARISONS, COUNTERS, counted_among
from .graph import Node, Varies
from .trace import Trace

# With more than this many in a step, as a network has, they are called and not inlined.
_MOST_INLINED = 24
_CALLED = ("tanh", "exp", "log")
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
    "slope": "world.slope({value}, {vector})",
    "level": "{}.level",
    "gradient": "{}.gradient[{value}]",
    "item": "{}.at[{value}]",
    "sum_of": "{}[{value}] + 0.0F",
    "claim": "world.claim(me, {}, {})",
    "made_cut": "{}.include(keyed(other, {}))",
    "found": "{}.found",
    "chosen_id": "to_real({}.id)",
}


class Formulas:
    def __init__(self, trace: Trace, constants: Constants) -> None:
        self.trace, self.constants = trace, constants
        self.name = {one: f"n{number}" for number, one in enumerate(trace.nodes)}
        self.lines: list[str] = []
        self.defined: set[Node] = set()
        self.counted = counted_among(trace.nodes)
        self.calls = any(
            sum(one.op in _CALLED for one in step.nodes) > _MOST_INLINED for step in trace.steps
        )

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
        if one.op in ("by_species", "by_pair"):
            first = f"constants + {self.constants.index[one]}"
            if one.op == "by_species":
                return f"gathered({first}, own_species)"
            return f"gathered({first} + other_species, own_row)"
        if one in self.constants.index:
            return f"Real(constants[{self.constants.index[one]}])"
        if one.op == "element":
            row, column = (self.name[arg] for arg in one.args)
            shape = self.constants.shape_of[one.value]
            return f"element(constants, constants + {shape}, {row}, {column})"
        if one.op == "product":
            key, results, *strides = one.value
            table = f"constants + to_integer(constants[{self.constants.shape_of[key]}])"
            inputs = (
                f"Numbers<Real, {len(one.args)}>{{{{{', '.join(self.name[a] for a in one.args)}}}}}"
            )
            return f"product<{results}>({table}, {strides[0]}, {strides[1]}, {inputs})"
        if one.op == "delayed":
            return f"world.delayed({self.trace.delay_of(one)}, {self.name[one.args[0]]})"
        if one.op in _CALLED and self.calls:
            return f"called_{one.op}({self.name[one.args[0]]})"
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
