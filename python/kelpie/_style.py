"""What all figures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

BLUE, RED, GREEN, GREY = "#2563a8", "#d1352b", "#23874a", "#555b66"
Column = NDArray[Any]


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    return Figure(figsize=(width, height), layout="constrained", dpi=150)


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    return axes


def words(name: object) -> str:
    """Users' text must not be read as Matplotlib's mathematics."""
    return str(name).replace("$", r"\$")
