"""A cell list in Numba. Agents are columns of a table, so that loops over them vectorise."""

from typing import Any

import numba
import numpy as np

from peers.protocol import Array

# Tuples make the number of axes a constant at compile time.
Ints = tuple[int, ...]
Floats = tuple[Any, ...]  # Of float32.
MOST_RUNS = 18
# A box is one flat tuple, as parallel loops require. These start its parts, of three axes each.
SIZE, PERIOD, PER_LENGTH = 0, 3, 6

kernel = numba.njit(parallel=True, fastmath=True, cache=True, error_model="numpy")
helper = numba.njit(fastmath=True, error_model="numpy", inline="always")


@helper
def cell_along(x: float, d: int, cells: Ints, box: Floats) -> int:
    along = int(np.floor((x + np.float32(0.5) * box[SIZE + d]) * box[PER_LENGTH + d]))
    return min(max(along, 0), cells[d] - 1) if box[PERIOD + d] > 0 else along & (cells[d] - 1)


@kernel
def sort_by_cell(agents: Array, ids: Array, start: Array, cells: Ints, box: Floats) -> None:
    """Reorders agents[0] into agents[1], and the ids likewise, and finds each cell's start."""
    count = ids.shape[1]
    home, source = np.empty(count, np.uint32), np.empty(count, np.uint32)
    for i in numba.prange(count):
        cell = 0
        for d in range(len(cells) - 1, -1, -1):
            cell = cell * cells[d] + cell_along(agents[0, d, i], d, cells, box)
        home[i] = cell
    start[:] = 0
    ends = start[1:]
    for i in range(count):
        ends[home[i]] += 1
    total = 0
    for cell in range(len(ends)):
        ends[cell], total = total, total + ends[cell]
    for i in range(count):
        source[ends[home[i]]] = i
        ends[home[i]] += 1
    for i in numba.prange(count):
        ids[1, i] = ids[0, source[i]]
        for k in range(agents.shape[1]):
            agents[1, k, i] = agents[0, k, source[i]]
    ids[0] = ids[1]


@helper
def beside(cell: int, offset: int, cells: int, period: float) -> tuple[int, Any]:
    """A neighbouring cell, and what to add to a coordinate to see it from that side of the box."""
    if cell + offset < 0:
        return cells - 1, period
    if cell + offset == cells:
        return 0, np.float32(-period)
    return cell + offset, np.float32(0)


@helper
def find_runs(
    at: Floats, start: Array, cells: Ints, box: Floats, runs: Array, origins: Array
) -> int:
    """Three cells along x are one run of agents, but for a cell across a face of the box."""
    axes = len(cells)
    cx, cy = cell_along(at[0], 0, cells, box), cell_along(at[1], 1, cells, box)
    cz = cell_along(at[2], axes - 1, cells, box) if axes == 3 else 0
    found = 0
    for dz in range(2 - axes, axes - 1):
        nz, oz = beside(cz, dz, cells[-1], box[PERIOD + 2])
        for dy in range(-1, 2):
            ny, oy = beside(cy, dy, cells[1], box[PERIOD + 1])
            row = (nz * cells[1] + ny) * cells[0]
            first, end, ox = max(cx - 1, 0), min(cx + 2, cells[0]), np.float32(0)
            for _ in range(4 - (end - first)):
                runs[found, 0], runs[found, 1] = start[row + first], start[row + end]
                origins[found, 0], origins[found, 1] = at[0] + ox, at[1] + oy
                origins[found, 2] = at[2] + oz
                found += 1
                first, ox = beside(cx, -1 if cx == 0 else 1, cells[0], box[PERIOD])
                end = first + 1
    return found
