"""The functions that a step may call. Angles are in radians."""

from typing import Any

from .graph import Node, node
from .mistakes import WrongDimensions
from .values import Number, Vector, as_traced, axes_of, condition_of, number_of, product


def where(condition: Any, yes: Any, no: Any) -> Any:
    """`yes` where the condition holds, and `no` elsewhere. Both are numbers, or both vectors."""
    holds = condition_of(condition)
    for one in map(as_traced, (yes, no)):
        if isinstance(one, Vector):
            pairs = zip(axes_of(yes, len(one)), axes_of(no, len(one)), strict=True)
            return Vector(node("where", holds, *pair) for pair in pairs)
    return Number(node("where", holds, number_of(yes), number_of(no)))


def minimum(a: Any, b: Any) -> Any:
    return where(Number(number_of(b)) < a, b, a)


def maximum(a: Any, b: Any) -> Any:
    return where(Number(number_of(a)) < b, b, a)


def clip(x: Any, least: Any, most: Any) -> Any:
    return minimum(maximum(x, least), most)


def sign(x: Any) -> Any:
    return where(Number(number_of(x)) < 0, -1, Number(number_of(x)) > 0)


def abs(x: Any) -> Number:
    return Number(node("abs", number_of(x)))


def floor(x: Any) -> Number:
    return Number(node("floor", number_of(x)))


def sqrt(x: Any) -> Number:
    return Number(node("sqrt", number_of(x)))


def exp(x: Any) -> Number:
    return Number(node("exp", number_of(x)))


def log(x: Any) -> Number:
    return Number(node("log", number_of(x)))


def pow(base: Any, exponent: Any) -> Any:
    return Number(number_of(base)) ** exponent


def tanh(x: Any) -> Number:
    return Number(node("tanh", number_of(x)))


def cos(x: Any) -> Any:
    return direction(x)[0]


def sin(x: Any) -> Any:
    return direction(x)[1]


def tan(x: Any) -> Any:
    return sin(x) / cos(x)


def atan2(y: Any, x: Any) -> Number:
    return Number(node("atan2", number_of(y), number_of(x)))


def atan(x: Any) -> Number:
    return atan2(x, 1)


def asin(x: Any) -> Number:
    return atan2(x, _other_side(x))


def acos(x: Any) -> Number:
    return atan2(_other_side(x), x)


def _other_side(x: Any) -> Number:
    side = Number(number_of(x))
    return sqrt((1 - side) * (1 + side))


def vector(*axes: Any) -> Vector:
    """Of two or three numbers."""
    return Vector(axes_of(axes[0] if len(axes) == 1 else axes))


def split(whole: Node, count: int) -> Vector:
    return Vector(node("axis", whole, value=axis) for axis in range(count))


def dot(a: Any, b: Any) -> Any:
    return product(a, b)


def cross(a: Any, b: Any) -> Any:
    """A vector in 3D, and in 2D a number."""
    u = vector(a)
    v = Vector(axes_of(b, len(u)))
    z = u[0] * v[1] - u[1] * v[0]
    return z if len(u) == 2 else vector(u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], z)


def length(v: Any) -> Number:
    return sqrt(dot(v, v))


def unit(v: Any) -> Vector:
    """v / |v|, and 0 for 0."""
    axes = axes_of(v)
    return split(node("unit", *axes), len(axes))


def direction(angle: Any) -> Vector:
    """The 2D unit vector at that angle, anticlockwise from x."""
    return split(node("direction", number_of(angle)), 2)


def angle(v: Any) -> Number:
    """Of a 2D vector, from -pi to pi."""
    if len(axes_of(v)) != 2:
        raise WrongDimensions("only a 2D vector has an angle; set space.dimensions to 2")
    return atan2(vector(v)[1], vector(v)[0])


def rotate(v: Any, angle: Any) -> Vector:
    """Anticlockwise, and in 3D about z."""
    x, y, *z = vector(v)
    return vector(cos(angle) * x - sin(angle) * y, sin(angle) * x + cos(angle) * y, *z)
