"""Flocks, schools and herds of millions of agents."""

import importlib
from math import pi
from types import ModuleType

from ._data import import_tracks, measure
from ._files import Run, Study, open
from ._herds import play
from ._model.declarations import Field, Goal, Measure, Model, Parameter, Property, Species, Table

# These two are not in __all__, or `from kelpie import *` would replace Python's own.
from ._model.functions import abs as abs
from ._model.functions import (
    acos,
    angle,
    asin,
    atan,
    atan2,
    clip,
    cos,
    cross,
    direction,
    dot,
    exp,
    floor,
    length,
    log,
    maximum,
    minimum,
    rotate,
    sign,
    sin,
    sqrt,
    tan,
    tanh,
    unit,
    vector,
    where,
)
from ._model.functions import pow as pow
from ._native import InputError, RunError, presets
from ._native import version as __version__
from ._simulation import Simulation, run, sweep, validate

__all__ = [
    "Field",
    "Goal",
    "InputError",
    "Measure",
    "Model",
    "Parameter",
    "Property",
    "Run",
    "RunError",
    "Simulation",
    "Species",
    "Study",
    "Table",
    "__version__",
    "acos",
    "angle",
    "asin",
    "atan",
    "atan2",
    "clip",
    "cos",
    "cross",
    "direction",
    "dot",
    "exp",
    "floor",
    "import_tracks",
    "length",
    "log",
    "maximum",
    "measure",
    "minimum",
    "open",
    "pi",
    "play",
    "presets",
    "rotate",
    "run",
    "sign",
    "sin",
    "sqrt",
    "sweep",
    "tan",
    "tanh",
    "unit",
    "validate",
    "vector",
    "where",
]


def __getattr__(name: str) -> ModuleType:
    # Gymnasium is an extra, so it loads at first use.
    if name == "gym":
        return importlib.import_module(".gym", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
