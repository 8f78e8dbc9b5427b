"""What stands for an agent's numbers and vectors while a step is traced."""

import functools
import linecache
import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

import numpy as np

from . import graph
from .advice import our_function
from .graph import ONE, ZERO, Node, node
from .in_place import Change, change_here
from .mistakes import Mistake, WrongDimensions, users_line

# What NumPy calls when its own number or array is on the left of an operator.
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "remainder": operator.mod,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
}


class Traced:
    """Has no value yet, so only Kelpie's own functions can work on it."""

    __slots__ = ()

    def __bool__(self) -> NoReturn:
        raise Mistake(
            "`if`, `while`, `and`, `or`, `not`, `min` and `max` need a value now, but step is "
            "traced once for all agents and parameters; write kp.where(condition, yes, no), join "
            "conditions as (a < b) & (b < c) with &, | and ~, and use kp.minimum and kp.maximum"
        )

    def __float__(self) -> NoReturn:
        found = users_line()
        called = re.search(r"math\.(\w+)\(", linecache.getline(*found) if found else "")
        raise Mistake(
            "math's functions, float and int need a value now, but step is traced "
            f"once for all agents and parameters; {our_function(called[1] if called else '')}"
        )

    __int__ = __trunc__ = __ceil__ = __float__

    def __index__(self) -> NoReturn:
        raise Mistake(
            "a range or an index needs a value now, but step is traced once for all agents and "
            "parameters; loop over a plain number, and choose with kp.where"
        )

    def __round__(self, digits: object = None) -> NoReturn:
        raise Mistake("round needs a value now; write kp.floor(x + 0.5)")

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise Mistake("a NumPy array cannot hold an agent's values; write kp.vector(x, y)")

    def __array_function__(self, function: Any, *_: object) -> NoReturn:
        name = function.__name__
        raise Mistake(f"NumPy's {name} cannot take an agent's values; {our_function(name)}")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc.__name__ == "matmul" and method == "__call__" and not options:
            return product(*inputs)
        if ufunc.__name__ not in _OPERATORS or method != "__call__" or options:
            self.__array_function__(ufunc)
        return _OPERATORS[ufunc.__name__](*map(as_traced, inputs))


class Indexed:
    """A table or a part of one; see tables.py."""


class Number(Traced):
    """A number for each agent, or a condition, which counts as 1 or 0."""

    __slots__ = ("node",)

    def __init__(self, of: Node) -> None:
        self.node = of

    def __repr__(self) -> str:
        return "<a number of each agent>"

    def __add__(self, other: Any) -> Any:
        return _combined(graph.add, self, other, adds=True)

    def __radd__(self, other: Any) -> Any:
        return _combined(graph.add, other, self, adds=True)

    def __sub__(self, other: Any) -> Any:
        return _combined(graph.subtract, self, other, adds=True)

    def __rsub__(self, other: Any) -> Any:
        return _combined(graph.subtract, other, self, adds=True)

    def __mul__(self, other: Any) -> Any:
        return _combined(graph.multiply, self, other)

    def __rmul__(self, other: Any) -> Any:
        return _combined(graph.multiply, other, self)

    def __truediv__(self, other: Any) -> Any:
        return _combined(_divide, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _combined(_divide, other, self)

    def __floordiv__(self, other: Any) -> "Number":
        return Number(node("floor", _divide(number_of(self), number_of(other))))

    def __rfloordiv__(self, other: Any) -> Any:
        return Number(number_of(other)) // self

    def __mod__(self, other: Any) -> Any:
        rounded = self - (self // other) * other
        return Number(node("remainder", rounded.node, number_of(other)))

    def __rmod__(self, other: Any) -> Any:
        return Number(number_of(other)) % self

    def __pow__(self, other: Any) -> "Number":
        return Number(_power(number_of(self), number_of(other)))

    def __rpow__(self, other: Any) -> "Number":
        return Number(_power(number_of(other), number_of(self)))

    def __neg__(self) -> "Number":
        return Number(node("negate", number_of(self)))

    def __pos__(self) -> "Number":
        return self

    def __abs__(self) -> "Number":
        return Number(node("abs", number_of(self)))

    def __lt__(self, other: Any) -> "Number":
        return Number(graph.compare("less", number_of(self), number_of(other)))

    def __le__(self, other: Any) -> "Number":
        return Number(graph.compare("at_most", number_of(self), number_of(other)))

    def __gt__(self, other: Any) -> "Number":
        return Number(graph.compare("less", number_of(other), number_of(self)))

    def __ge__(self, other: Any) -> "Number":
        return Number(graph.compare("at_most", number_of(other), number_of(self)))

    def __eq__(self, other: Any) -> "Number":  # type: ignore[override]
        return Number(graph.compare("equal", number_of(self), number_of(other)))

    def __ne__(self, other: Any) -> "Number":  # type: ignore[override]
        return Number(node("not", (self == other).node))

    def __and__(self, other: Any) -> "Number":
        return Number(node("and", _joined(self), _joined(other)))

    def __or__(self, other: Any) -> "Number":
        return Number(node("or", _joined(self), _joined(other)))

    def __xor__(self, other: Any) -> Any:
        return (self | other) & ~(self & other)

    def __invert__(self) -> "Number":
        return Number(node("not", _joined(self)))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __getitem__(self, _: object) -> NoReturn:
        raise Mistake("this is a number, not a vector, so it has no axes")


def _in_place(combine: Callable[[Any, Any], Any]) -> Callable[["Vector", Any], "Vector"]:
    def changed(self: "Vector", other: Any) -> "Vector":
        change = change_here(self._made_by)
        result = Vector(combine(Vector(self._axes), other).axes, made_by=change)
        self._changes.append(change)
        if self._on_change:
            self._on_change(change)
        return result

    return changed


class Vector(Traced):
    """A vector for each agent. It never changes in place; see in_place.py."""

    __slots__ = ("_axes", "_changes", "_made_by", "_on_change")
    _axes: tuple[Node, ...]
    _changes: list[Change]
    _made_by: Change | None
    _on_change: Callable[[Change], None] | None

    def __init__(
        self,
        axes: Iterable[Node],
        made_by: Change | None = None,
        on_change: Callable[[Change], None] | None = None,
    ) -> None:
        values: tuple[Any, ...] = (tuple(axes), [], made_by, on_change)
        for name, value in zip(self.__slots__, values, strict=True):
            object.__setattr__(self, name, value)

    @property
    def axes(self) -> tuple[Node, ...]:
        if self._made_by:
            self._made_by.use()
        while self._changes:
            self._changes.pop().is_passed_over = True
        return self._axes

    def __repr__(self) -> str:
        return "<a vector of each agent>"

    def __len__(self) -> int:
        return len(self._axes)

    def __iter__(self) -> Iterator[Number]:
        return map(Number, self.axes)

    def __getitem__(self, axis: int | slice) -> Any:
        if isinstance(axis, slice):
            return as_traced(list(self)[axis])
        if not -len(self) <= operator.index(axis) < len(self):
            raise WrongDimensions(f"this vector has only {len(self)} axes; set space.dimensions")
        return Number(self.axes[axis])

    def __setitem__(self, *_: object) -> NoReturn:
        raise Mistake("a vector's axes cannot be assigned; make a new one with kp.vector(x, y)")

    __setattr__ = __setitem__

    x = property(lambda self: self[0])
    y = property(lambda self: self[1])
    z = property(lambda self: self[2])

    __add__, __radd__ = Number.__add__, Number.__radd__
    __sub__, __rsub__ = Number.__sub__, Number.__rsub__
    __mul__, __rmul__ = Number.__mul__, Number.__rmul__
    __rtruediv__ = Number.__rtruediv__
    __iadd__, __isub__ = _in_place(operator.add), _in_place(operator.sub)
    __imul__, __itruediv__ = _in_place(operator.mul), _in_place(operator.truediv)

    def __truediv__(self, other: Any) -> Any:
        by = as_traced(other)
        # Divisions are slow, so for each neighbour one serves all axes.
        if isinstance(by, Number) and graph.Varies.BY_PAIR in by.node.varies:
            return self * (1 / by)
        return _combined(_divide, self, by)

    def __neg__(self) -> "Vector":
        return Vector(node("negate", axis) for axis in self.axes)

    def __pos__(self) -> "Vector":
        return self

    def __matmul__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, Indexed) else product(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return product(other, self)

    def _as_a_number(self, *_: object) -> Any:
        return number_of(self)

    __abs__ = __pow__ = __rpow__ = __mod__ = _as_a_number
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _as_a_number


def as_traced(value: Any) -> Number | Vector:
    """Takes Python's and NumPy's numbers too, and their sequences as vectors."""
    if isinstance(value, Number | Vector):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, numbers.Real):
        if math.isnan(value):
            raise Mistake("this number is NaN")
        return Number(graph.constant(float(value)))
    if isinstance(value, tuple | list) and len(value) in (2, 3):
        return Vector(map(number_of, value))
    if isinstance(value, Indexed):
        raise Mistake("this is a table or its row, where a number belongs; index it")
    shown = "None" if value is None else f"this {type(value).__name__}"
    raise Mistake(f"a number or a vector of 2 or 3 belongs here, not {shown}")


def number_of(value: Any) -> Node:
    traced = as_traced(value)
    if isinstance(traced, Vector):
        raise Mistake(
            "this is a vector, where a number belongs; write kp.length(v), kp.dot(v, w) or an "
            "axis such as v[0]"
        )
    is_condition = traced.node.op in graph.CONDITIONS
    return node("where", traced.node, ONE, ZERO) if is_condition else traced.node


def condition_of(value: Any) -> Node:
    """A number holds unless it is 0."""
    if isinstance(value, Number) and value.node.op in graph.CONDITIONS:
        return value.node
    return node("not", node("equal", number_of(value), ZERO))


def axes_of(value: Any, count: int | None = None) -> tuple[Node, ...]:
    """A plain 0 serves as the zero vector, where the count is known."""
    traced = as_traced(value)
    if isinstance(traced, Number):
        if count is not None and traced.node is ZERO:
            return (ZERO,) * count
        raise Mistake(
            "this is a number, where a vector belongs; write kp.vector(x, y), or multiply a "
            "vector by it"
        )
    if count not in (None, len(traced)):
        raise WrongDimensions(
            f"a vector of {len(traced)} meets one of {count}; set space.dimensions to match"
        )
    return traced.axes


def _rows_of(value: Any) -> list[Any] | None:
    """Of a matrix."""
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    is_matrix = (
        isinstance(rows, tuple | list) and rows and isinstance(rows[0], tuple | list | Vector)
    )
    return list(rows) if is_matrix else None


def product(a: Any, b: Any) -> Any:
    """a @ b, of two vectors, or of a vector and a matrix of 2 or 3 rows and columns."""
    if rows := _rows_of(a):
        return as_traced([product(row, b) for row in rows])
    if rows := _rows_of(b):
        return as_traced([product(a, column) for column in zip(*rows, strict=True)])
    axes = axes_of(a)
    products = map(graph.multiply, axes, axes_of(b, len(axes)))
    return Number(functools.reduce(graph.add, products))


def _combined(combine: Callable[[Node, Node], Node], a: Any, b: Any, adds: bool = False) -> Any:
    both = as_traced(a), as_traced(b)
    count = next((len(one) for one in both if isinstance(one, Vector)), None)
    if count is None:
        return Number(combine(*map(number_of, both)))
    first, second = (
        axes_of(one, count) if adds or isinstance(one, Vector) else (number_of(one),) * count
        for one in both
    )
    return Vector(map(combine, first, second))


def _joined(value: Any) -> Node:
    is_condition = isinstance(value, Number) and value.node.op in graph.CONDITIONS
    if not is_condition and not isinstance(value, bool | np.bool_):
        raise Mistake("&, | and ~ join conditions, each in its brackets; write (a > 0) & (b < 1)")
    return condition_of(value)


def _divide(a: Node, b: Node) -> Node:
    return a if b is ONE else node("divide", a, b)


def _power(base: Node, exponent: Node) -> Node:
    times = exponent.value if exponent.op == "constant" else math.nan
    if times == 0.5:
        return node("sqrt", base)
    if times not in range(-16, 17):
        return node("power", base, exponent)
    result = ONE
    for bit in f"{abs(int(times)):b}":
        result = graph.multiply(result, result)
        result = graph.multiply(result, base) if bit == "1" else result
    return _divide(ONE, result) if times < 0 else result
