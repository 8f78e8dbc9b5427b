"""What to write in place of another library's function."""

import difflib
import sys
from collections.abc import Iterable

# By NumPy's and math's names. The tests hold each formula to the function that it replaces.
INSTEAD = {
    "absolute": "kp.abs(x)",
    "arccos": "kp.acos(x)",
    "arcsin": "kp.asin(x)",
    "arctan": "kp.atan(x)",
    "arctan2": "kp.atan2(x, y)",
    "array": "kp.vector(x, y)",
    "ceil": "-kp.floor(-x)",
    "cosh": "(kp.exp(x) + kp.exp(-x)) / 2",
    "degrees": "x * 180 / kp.pi",
    "expm1": "kp.exp(x) - 1",
    "fabs": "kp.abs(x)",
    "floor_divide": "x // y",
    "hypot": "kp.length(kp.vector(x, y))",
    "log10": "kp.log(x) / kp.log(10)",
    "log1p": "kp.log(1 + x)",
    "log2": "kp.log(x) / kp.log(2)",
    "max": "kp.maximum(x, y)",
    "min": "kp.minimum(x, y)",
    "norm": "kp.length(v)",
    "normalize": "kp.unit(v)",
    "power": "kp.pow(x, y)",
    "radians": "x * kp.pi / 180",
    "round": "kp.floor(x + 0.5)",
    "sinh": "(kp.exp(x) - kp.exp(-x)) / 2",
    "square": "x * x",
    "sum": "sum(v)",
}


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    near = difflib.get_close_matches(name.lower(), list(known), 1)
    return f"did you mean {near[0]}?" if near else otherwise


def our_function(name: str, may_be_a_slip: bool = False) -> str:
    """Only a slip is matched loosely: another library's `sinh` is not our `sin`."""
    package = sys.modules["kelpie"]
    ours = [one for one in vars(package) if not one.startswith("_")]
    if name in INSTEAD:
        return f"write {INSTEAD[name]}"
    if name in ours:
        return f"write kp.{name}"
    alike = (f"kp.{our}" for our in ours if may_be_a_slip and our[:2].lower() == name[:2].lower())
    return suggestion(
        f"kp.{name}",
        alike,
        "build it from Kelpie's functions, such as kp.exp, kp.sqrt and kp.where",
    )
