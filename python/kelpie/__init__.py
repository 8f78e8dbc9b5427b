"""Flocks, schools and herds of millions of agents."""

from ._files import Run, Study, open
from ._native import InputError, RunError, presets
from ._native import version as __version__
from ._simulation import Simulation, run, sweep

__all__ = [
    "InputError",
    "Run",
    "RunError",
    "Simulation",
    "Study",
    "__version__",
    "open",
    "presets",
    "run",
    "sweep",
]
