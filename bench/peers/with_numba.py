"""Boids in Numba, with nopython mode, fastmath, prange, and an inner loop that LLVM vectorises."""

import numba
import numpy as np

from peers.numba_ants import Colony
from peers.numba_cells import (
    MOST_RUNS,
    PERIOD,
    SIZE,
    Floats,
    Ints,
    find_runs,
    helper,
    kernel,
    sort_by_cell,
)
from peers.protocol import NEAREST, Array, Case, Flock, serve

CHUNK = 256  # Agents that share their scratch arrays.
ZERO = np.float32(0)


@helper
def vector_at(table: Array, first: int, i: int, axes: int) -> Floats:
    return table[first, i], table[first + 1, i], table[first + 2, i] if axes == 3 else ZERO


@helper
def offset_to(old: Array, j: int, origin: Floats, axes: int) -> Floats:
    """Ends with its squared length."""
    x, y, z = vector_at(old, 0, j, axes)
    rx, ry, rz = x - origin[0], y - origin[1], z - origin[2] if axes == 3 else ZERO
    return rx, ry, rz, rx * rx + ry * ry + rz * rz


@helper
def pull_of(r: Floats, theirs: Floats, mine: Floats, rule: Floats) -> Floats:
    close, alignment, cohesion, separation = rule[2], rule[3], rule[4], rule[5]
    pull = cohesion - (separation / r[3] if (r[3] > 0) & (r[3] < close * close) else ZERO)
    return (
        alignment * (theirs[0] - mine[0]) + pull * r[0],
        alignment * (theirs[1] - mine[1]) + pull * r[1],
        alignment * (theirs[2] - mine[2]) + pull * r[2],
    )


@helper
def move(
    old: Array, new: Array, i: int, a: Floats, seen: float, cells: Ints, box: Floats, rule: Floats
) -> None:
    dt, thrust, max_speed, axes = rule[0], rule[6], rule[7], len(cells)
    vx, vy, vz = vector_at(old, axes, i, axes)
    speed = np.sqrt(vx * vx + vy * vy + vz * vz)
    push = thrust * seen / speed if speed > 0 else ZERO
    ax, ay, az = a[0] + push * vx, a[1] + push * vy, a[2] + push * vz
    strength = np.sqrt(ax * ax + ay * ay + az * az)
    gain = dt / strength if strength > 0 else ZERO
    vx, vy, vz = vx + gain * ax, vy + gain * ay, vz + gain * az
    brake = min(np.float32(1), max_speed / np.sqrt(vx * vx + vy * vy + vz * vz))
    for d in range(axes):
        velocity = brake * (vx, vy, vz)[d]
        place = old[d, i] + dt * velocity
        new[d, i] = place - box[PERIOD + d] * np.floor(place / box[SIZE + d] + np.float32(0.5))
        new[axes + d, i] = velocity


@kernel
def advance(
    old: Array, new: Array, start: Array, cells: Ints, box: Floats, rule: Floats, tags: Floats
) -> None:
    """`tags` is the shares of its own and of a neighbour's that a boid takes, or else one 0."""
    count, view2 = old.shape[1], rule[1] * rule[1]
    for chunk in numba.prange((count + CHUNK - 1) // CHUNK):
        runs, origins = np.empty((MOST_RUNS, 2), np.uint32), np.empty((MOST_RUNS, 3), np.float32)
        axes, tagged = len(cells), len(tags) == 2
        for i in range(np.uint32(chunk * CHUNK), np.uint32(min(count, (chunk + 1) * CHUNK))):
            mine = vector_at(old, axes, i, axes)
            ax, ay, az, seen = ZERO, ZERO, ZERO, np.float32(-1)
            ta, tb, tc, weight = ZERO, ZERO, ZERO, ZERO
            for k in range(find_runs(vector_at(old, 0, i, axes), start, cells, box, runs, origins)):
                origin = origins[k, 0], origins[k, 1], origins[k, 2]
                for j in range(runs[k, 0], runs[k, 1]):
                    r = offset_to(old, j, origin, axes)
                    px, py, pz = pull_of(r, vector_at(old, axes, j, axes), mine, rule)
                    counts = np.float32(r[3] <= view2)
                    ax, ay, az = ax + counts * px, ay + counts * py, az + counts * pz
                    seen += counts
                    if tagged:
                        ta, tb = ta + counts * old[6, j], tb + counts * old[7, j]
                        tc, weight = tc + counts * old[8, j], weight + counts * old[9, j]
            move(old, new, i, (ax, ay, az), seen, cells, box, rule)
            if tagged:
                for k, around in enumerate((ta, tb, tc, weight)):
                    new[6 + k, i] = tags[0] * old[6 + k, i] + tags[-1] * (around - old[6 + k, i])
                for d in range(3):
                    new[3 + d, i] += np.float32(0.02) * new[9, i] * new[6 + d, i]


@kernel
def advance_by_nearest(
    old: Array, new: Array, start: Array, cells: Ints, box: Floats, rule: Floats
) -> None:
    count = old.shape[1]
    for chunk in numba.prange((count + CHUNK - 1) // CHUNK):
        runs, origins = np.empty((MOST_RUNS, 2), np.uint32), np.empty((MOST_RUNS, 3), np.float32)
        nearest2, which = np.empty(NEAREST, np.float32), np.empty((NEAREST, 2), np.uint32)
        axes = len(cells)
        for i in range(np.uint32(chunk * CHUNK), np.uint32(min(count, (chunk + 1) * CHUNK))):
            found, limit = 0, rule[1] * rule[1]
            around = find_runs(vector_at(old, 0, i, axes), start, cells, box, runs, origins)
            # From the middle run on, since the nearest are likeliest there.
            for turn in range(around):
                k = (turn + around // 2) % around
                origin = origins[k, 0], origins[k, 1], origins[k, 2]
                for j in range(runs[k, 0], runs[k, 1]):
                    r2 = offset_to(old, j, origin, axes)[3]
                    if r2 > limit or j == i:
                        continue
                    found = min(found + 1, NEAREST)
                    at = found - 1
                    while at > 0 and nearest2[at - 1] > r2:
                        nearest2[at] = nearest2[at - 1]
                        which[at, 0], which[at, 1] = which[at - 1, 0], which[at - 1, 1]
                        at -= 1
                    nearest2[at], which[at, 0], which[at, 1] = r2, j, k
                    limit = nearest2[NEAREST - 1] if found == NEAREST else limit
            mine = vector_at(old, axes, i, axes)
            ax, ay, az = ZERO, ZERO, ZERO
            for at in range(found):
                other, run = which[at, 0], which[at, 1]
                r = offset_to(old, other, (origins[run, 0], origins[run, 1], origins[run, 2]), axes)
                px, py, pz = pull_of(r, vector_at(old, axes, other, axes), mine, rule)
                ax, ay, az = ax + px, ay + py, az + pz
            move(old, new, i, (ax, ay, az), np.float32(found), cells, box, rule)


def floats(values: list[float]) -> Floats:
    return tuple(map(np.float32, values))


class NumbaFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        self.case = case
        tags = [velocities, np.ones_like(velocities[:, :1])] if case.kind == "tagged" else []
        self.agents = np.stack([np.hstack([positions, velocities, *tags]).T] * 2).copy()
        self.ids = np.stack([np.arange(len(positions), dtype=np.int32)] * 2)
        self.start = np.empty(np.prod(case.cells) + 1, np.uint32)
        per_length = [1 / width for width in case.cell_widths]
        periods = [case.periodic * edge for edge in case.size]
        parts = case.size, periods, per_length
        self.grid = tuple(case.cells), floats([x for part in parts for x in [*part, 0][:3]])
        self.rule = floats([*case.rule.values()])
        self.tags = floats([0.9, 0.003] if tags else [0])

    def step(self, steps: int) -> None:
        arguments = self.agents[1], self.agents[0], self.start, *self.grid, self.rule
        for _ in range(steps):
            sort_by_cell(self.agents, self.ids, self.start, *self.grid)
            if self.case.kind == "nearest":
                advance_by_nearest(*arguments)
            else:
                advance(*arguments, self.tags)

    def state(self) -> tuple[Array, Array]:
        by_id = np.empty_like(self.agents[0].T)
        by_id[self.ids[0]] = self.agents[0].T
        positions, velocities = np.hsplit(by_id[:, : 2 * self.case.dimensions], 2)
        return positions, velocities


def flock_for(case: Case, positions: Array, velocities: Array) -> Flock:
    numba.set_num_threads(case.threads)
    return (Colony if case.kind == "ants" else NumbaFlock)(case, positions, velocities)


if __name__ == "__main__":
    serve(flock_for)
