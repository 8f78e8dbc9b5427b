"""Fences and spheres, for the reference. The engine's own reference searches them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .bounded import OPERATIONS, Bounded, exact


def _rows(*places: list[Bounded]) -> Any:
    """Each place is three axes and an error."""
    columns: list[Any] = []
    for axes in places:
        columns += [*(axis.value for axis in axes), 0.0][:3]
        columns.append(np.sqrt(sum(axis.error**2 for axis in axes)))
    columns += [0.0] * (8 - len(columns))
    return np.stack(np.broadcast_arrays(*columns), axis=-1).astype(np.float64)


def wall(state: Mapping[str, Any], position: list[Bounded], fence: int) -> list[Bounded]:
    """The offset's axes, and then the distance."""
    if "find_walls" not in state:
        return [*(exact(0) for _ in position), exact(np.inf)]
    rows = _rows(position)
    state["find_walls"](rows.reshape(-1, 8), fence)
    gap = Bounded(rows[..., 4], rows[..., 5])
    outward = (Bounded(-rows[..., d], rows[..., 3]) for d in range(len(position)))
    return [*(OPERATIONS["multiply"](gap, axis) for axis in outward), gap]


def slide(state: Mapping[str, Any], position: list[Bounded], move: list[Bounded]) -> list[Bounded]:
    end = list(map(OPERATIONS["add"], position, move))
    if "slide" not in state:
        return end
    rows = _rows(position, end)
    state["slide"](rows.reshape(-1, 8))
    return [Bounded(rows[..., 4 + d], rows[..., 7]) for d in range(len(position))]
