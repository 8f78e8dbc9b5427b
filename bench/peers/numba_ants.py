"""The ants of the preset ants-million in Numba. What ants take and lay is a serial loop, since
Numba has no atomics on a CPU; steering and diffusion are parallel."""

import tomllib
from pathlib import Path

import numba
import numpy as np

from peers.numba_cells import helper, kernel
from peers.protocol import Array, Case

PRESET = tomllib.loads((Path(__file__).parents[2] / "configs/ants-million.toml").read_text())
# The model's defaults.
SNIFF, LEAST_SCENT, MOST_SCENT, DEPOSIT = map(np.float32, [np.pi / 4, 0.05, 2, 60])
TO_EACH, KEPT = map(np.float32, [0.5 / 8, 0.9])
HALF_TURN, ONE = map(np.float32, [np.pi, 1])


@helper
def cell_of(x: float, y: float, field: Array) -> tuple[np.uint32, np.uint32]:
    """Fields have a border of empty cells, two deep, for feelers that reach outside."""
    middle = np.float32(len(field) // 2)
    return np.uint32(y + middle), np.uint32(x + middle)


@numba.njit(fastmath=True, cache=True)
def take_and_deliver(ants: Array, laden: Array, food: Array, laid: Array, nest2: float) -> None:
    for i in range(len(laden)):
        x, y = ants[0, i], ants[1, i]
        cell = cell_of(x, y, food)
        if (x * x + y * y < nest2) if laden[i] else food[cell] >= 1:
            laden[i] = not laden[i]
            food[cell] -= laden[i]
            ants[2, i] += HALF_TURN
        if laden[i]:
            laid[cell] += DEPOSIT


@helper
def appeal(x: float, y: float, laden: bool, scent: Array) -> float:
    return -(x * x + y * y) if laden else scent[cell_of(x, y, scent)]


@kernel
def steer(ants: Array, laden: Array, scent: Array, wiggle: float) -> None:
    edge = np.float32(len(scent) // 2 - 2)
    for i in numba.prange(len(laden)):
        x, y, heading = ants[0, i], ants[1, i], ants[2, i]
        if laden[i] or LEAST_SCENT <= scent[cell_of(x, y, scent)] < MOST_SCENT:
            low, high = heading - SNIFF, heading + SNIFF
            right = appeal(x + np.cos(low), y + np.sin(low), laden[i], scent)
            ahead = appeal(x + np.cos(heading), y + np.sin(heading), laden[i], scent)
            left = appeal(x + np.cos(high), y + np.sin(high), laden[i], scent)
            if max(right, left) > ahead:
                heading = low if right > left else high
        heading += wiggle * np.float32(np.random.random() - np.random.random())
        dx, dy = np.cos(heading), np.sin(heading)
        if not (-edge <= x + dx < edge and -edge <= y + dy < edge):
            heading, dx, dy = heading + HALF_TURN, np.float32(0), np.float32(0)
        ants[0, i], ants[1, i], ants[2, i], ants[3, i], ants[4, i] = x + dx, y + dy, heading, dx, dy


@kernel
def spread(scent: Array, laid: Array, around: Array) -> None:
    """`laid` holds the scent too, and `around` counts each cell's open neighbours."""
    width = len(scent) - 4
    for y in numba.prange(2, width + 2):
        below, row, above = laid[y - 1, 1:], laid[y, 1:], laid[y + 1, 1:]
        to, opens = scent[y, 2:], around[y - 2]
        for x in range(width):
            others = below[x] + below[x + 1] + below[x + 2] + row[x] + row[x + 2]
            others += above[x] + above[x + 1] + above[x + 2]
            level = KEPT * ((ONE - TO_EACH * np.float32(opens[x])) * row[x + 1] + TO_EACH * others)
            to[x] = level if level >= np.float32(1e-25) else np.float32(0)
    for y in numba.prange(len(scent)):
        for x in range(len(scent)):
            laid[y, x] = scent[y, x]


class Colony:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        self.ants = np.vstack([positions.T, np.arctan2(*velocities.T[::-1]), velocities.T]).copy()
        self.laden = np.zeros(len(positions), bool)
        width = int(case.size_x)
        self.food, self.scent, self.laid = np.zeros((3, width + 4, width + 4), np.float32)
        centres = np.arange(width + 4) - width / 2 - 1.5
        for x, y, radius, level in PRESET["fields"]["food"]["start"]:
            self.food[np.hypot(centres - x, centres[:, None] - y) <= radius] += level
        spans = np.array([2, *[3] * (width - 2), 2], np.uint8)
        self.around = np.outer(spans, spans) - 1

    def step(self, steps: int) -> None:
        nest2 = np.float32(PRESET["ants"]["nest_radius"] ** 2)
        for _ in range(steps):
            take_and_deliver(self.ants, self.laden, self.food, self.laid, nest2)
            steer(self.ants, self.laden, self.scent, np.float32(0))
            spread(self.scent, self.laid, self.around)

    def state(self) -> tuple[Array, Array]:
        return self.ants[:2].T, self.ants[3:].T
