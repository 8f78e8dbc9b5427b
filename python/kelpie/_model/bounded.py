"""Arithmetic in double, with a bound on how far from it the same steps in float could end up.

A condition is 1 or 0, and its error is 1 where rounding could decide it the other way.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

ROUNDING = 2.0**-24
_LARGEST = float(np.finfo(np.float32).max)
_SMALLEST_NORMAL = 2.0**-126


class Bounded(NamedTuple):
    value: Any
    error: Any


def exact(value: Any) -> Bounded:
    return Bounded(np.asarray(value, np.float64), np.float64(0))


def rounded(value: Any, spread: Any, *inputs: Bounded, roundings: Any = None) -> Bounded:
    """`spread` is what the inputs' errors come to. Without `roundings`, it is exactly rounded."""
    if inputs:
        spread = np.where(sum(one.error for one in inputs) == 0, 0, spread)
    size = np.abs(value)
    if roundings is None:
        own = np.abs(value - np.asarray(value).astype(np.float32))
        own = np.where(spread == 0, own, ROUNDING * (size + spread + 2 * _SMALLEST_NORMAL))
    else:
        own = roundings * ROUNDING * (size + spread) + 2 * _SMALLEST_NORMAL * (size + spread > 0)
    error = 1.001 * (spread + own)
    overflows = size - spread > 1.001 * _LARGEST
    error = np.where(~(size + error < _LARGEST), np.inf, error)
    certain = overflows | (np.isnan(value) & (spread == 0))
    return Bounded(np.where(overflows, value * np.inf, value), np.where(certain, 0, error))


def _spread_of_product(a: Bounded, b: Bounded) -> Any:
    return np.abs(a.value) * b.error + np.abs(b.value) * a.error + a.error * b.error


def _divide(a: Bounded, b: Bounded) -> Bounded:
    value = a.value / b.value
    spread = (a.error + np.abs(value) * b.error) / np.maximum(np.abs(b.value) - b.error, 0)
    return rounded(value, spread, a, b)


def _rising(function: Callable[[Any], Any], a: Bounded, roundings: Any = None) -> Bounded:
    value = function(a.value)
    spread = np.maximum(function(a.value + a.error) - value, value - function(a.value - a.error))
    return rounded(value, spread, a, roundings=roundings)


def _of_positive(function: Callable[[Any], Any], a: Bounded, roundings: Any = None) -> Bounded:
    value, error = _rising(function, a, roundings)
    return Bounded(value, np.where(a.value + a.error < 0, 0, error))


def _remainder(rest: Bounded, divisor: Bounded) -> Bounded:
    size = np.abs(divisor.value)
    side = np.where(divisor.value < 0, -1, 1)
    may_reach = np.abs(rest.value) + rest.error + divisor.error >= size
    error = rest.error + np.where(may_reach, divisor.error + 2 * ROUNDING * size, 0)
    return Bounded(side * np.clip(side * rest.value, 0, size * (1 - ROUNDING)) + 0.0, error)


def _power(base: Bounded, exponent: Bounded) -> Bounded:
    value = np.power(base.value + 0.0, exponent.value)
    log = _rising(np.log, Bounded(np.abs(base.value), base.error), 6)
    shift = _spread_of_product(log, exponent) + 2 * ROUNDING * np.abs(log.value * exponent.value)
    spread = np.where((base.value == 0) & (base.error == 0), 0, np.abs(value) * np.expm1(shift))
    spread = np.where((base.value < 0) & (exponent.error > 0), np.inf, spread)
    return rounded(value, spread, roundings=4)


def _atan2(y: Bounded, x: Bounded) -> Bounded:
    share = np.hypot(x.error, y.error) / np.hypot(x.value, y.value)
    may_wrap = ~(share < 1) | ((x.value < 0) & (np.abs(y.value) <= y.error) & (y.error > 0))
    spread = np.where(may_wrap, 2 * np.pi, np.arcsin(share))
    return rounded(np.arctan2(y.value + 0.0, x.value + 0.0), spread, y, x, roundings=8)


def _direction(angle: Bounded) -> list[Bounded]:
    error = np.minimum(angle.error + ROUNDING * (3 * np.abs(angle.value) + 4), 2)
    return [Bounded(np.cos(angle.value), error), Bounded(np.sin(angle.value), error)]


def _unit(*axes: Bounded) -> list[Bounded]:
    size = np.sqrt(sum(axis.value**2 for axis in axes))
    doubt = np.sqrt(sum(axis.error**2 for axis in axes))
    error = np.where(doubt == 0, 0, np.fmin(2 * doubt / size, 2)) + 6 * ROUNDING * (size > 0)
    return [Bounded(np.where(size == 0, 0, axis.value / size), error) for axis in axes]


def compared(holds: Any, a: Bounded, b: Bounded) -> Bounded:
    slack = a.error + b.error
    return Bounded(1.0 * holds, 1.0 * ((slack > 0) & ~(np.abs(a.value - b.value) > slack)))


def _joined(join: Callable[[Any, Any], Any], a: Bounded, b: Bounded) -> Bounded:
    may = join(np.maximum(a.value, a.error), np.maximum(b.value, b.error))
    must = join(a.value * (1 - a.error), b.value * (1 - b.error))
    return Bounded(join(a.value, b.value), may - must)


def where(condition: Bounded, yes: Bounded, no: Bounded) -> Bounded:
    either = np.abs(yes.value - no.value) + np.maximum(yes.error, no.error)
    chosen = np.where(condition.value, yes.error, no.error)
    return Bounded(
        np.where(condition.value, yes.value, no.value),
        np.where(condition.error, np.where(np.isnan(either), np.inf, either), chosen),
    )


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: rounded(a.value + b.value, a.error + b.error),
    "subtract": lambda a, b: rounded(a.value - b.value, a.error + b.error),
    "multiply": lambda a, b: rounded(a.value * b.value, _spread_of_product(a, b), a, b),
    "multiply_add": lambda a, b, c: rounded(
        a.value * b.value + c.value, _spread_of_product(a, b) + c.error, a, b, c
    ),
    "divide": _divide,
    "negate": lambda a: Bounded(-a.value, a.error),
    "abs": lambda a: Bounded(np.abs(a.value), a.error),
    "floor": lambda a: _rising(lambda x: np.floor(x) + 0.0, a),
    "remainder": _remainder,
    "sqrt": lambda a: _of_positive(np.sqrt, a),
    "exp": lambda a: _rising(np.exp, a, 4),
    "log": lambda a: _of_positive(np.log, a, 6),
    "tanh": lambda a: _rising(np.tanh, a, 8),
    "power": _power,
    "atan2": _atan2,
    "direction": _direction,
    "unit": _unit,
    "less": lambda a, b: compared(a.value < b.value, a, b),
    "at_most": lambda a, b: compared(a.value <= b.value, a, b),
    "equal": lambda a, b: compared(a.value == b.value, a, b),
}


def _sure_of_nan(operation: Callable[..., Any]) -> Callable[..., Any]:
    """What comes of an input that is NaN however it was rounded does not hang on the others."""

    def apply(*inputs: Bounded) -> Any:
        result = operation(*inputs)
        if not any(np.isnan(one.value).any() for one in inputs):
            return result
        sure = sum(1 * (np.isnan(one.value) & (one.error == 0)) for one in inputs) > 0
        if isinstance(result, list):
            return [Bounded(axis.value, np.where(sure, 0, axis.error)) for axis in result]
        return Bounded(result.value, np.where(sure, 0, result.error))

    return apply


OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: _sure_of_nan(operation) for name, operation in _ARITHMETIC.items()},
    "and": lambda a, b: _joined(np.minimum, a, b),
    "or": lambda a, b: _joined(np.maximum, a, b),
    "not": lambda a: Bounded(1 - a.value, a.error),
    "where": where,
}
