"""A cell list in Numba, with nopython mode, fastmath and prange."""

import numba
import numpy as np

from peers.protocol import Array, Case, serve

# Tuples make the number of axes a constant at compile time.
Ints = tuple[int, ...]
Floats = tuple[float, ...]


@numba.njit(parallel=True, fastmath=True, cache=True)
def sort_by_cell(agents: Array, ids: Array, cells: Ints, widths: Floats, size: Floats) -> Array:
    """Reorders agents[0] into agents[1], and the ids likewise. Returns each cell's start."""
    count, axes = ids.shape[1], len(cells)
    home = np.empty(count, np.int32)
    for i in numba.prange(count):
        cell = 0
        for d in range(axes - 1, -1, -1):
            along = int(np.floor((agents[0, i, d] + size[d] / 2) / widths[d]))
            cell = cell * cells[d] + along % cells[d]
        home[i] = cell
    start = np.zeros(np.prod(np.array(cells)) + 2, np.int32)
    for i in range(count):
        start[home[i] + 2] += 1
    for cell in range(2, len(start)):
        start[cell] += start[cell - 1]
    source = np.empty(count, np.int32)
    for i in range(count):
        source[start[home[i] + 1]] = i
        start[home[i] + 1] += 1
    for i in numba.prange(count):
        ids[1, i] = ids[0, source[i]]
        for k in range(2 * axes):
            agents[1, i, k] = agents[0, source[i], k]
    ids[0] = ids[1]
    return start


@numba.njit(fastmath=True, inline="always")
def beside(cell: int, offset: int, cells: int, x: float, period: float) -> tuple[int, float]:
    """A neighbouring cell, and the coordinate x as seen from its side of the box."""
    if cell + offset < 0:
        return cells - 1, x + period
    if cell + offset == cells:
        return 0, x - period
    return cell + offset, x


@numba.njit(parallel=True, fastmath=True, cache=True, error_model="numpy")
def advance(
    old: Array, new: Array, start: Array, cells: Ints, widths: Floats, size: Floats, rule: Floats
) -> None:
    dt, view, close, alignment, cohesion, separation, thrust, max_speed, periodic = rule
    axes, zero = len(cells), np.float32(0)
    deep = np.float32(axes - 2)
    for i in numba.prange(len(old)):
        x, y, z = old[i, 0], old[i, 1], old[i, axes - 1] * deep
        vx, vy, vz = old[i, axes], old[i, axes + 1], old[i, 2 * axes - 1] * deep
        cx = int(np.floor((x + size[0] / 2) / widths[0])) % cells[0]
        cy = int(np.floor((y + size[1] / 2) / widths[1])) % cells[1]
        cz = int(np.floor((z + size[-1] / 2) / widths[-1])) % cells[-1] if axes == 3 else 0
        ax, ay, az, seen = zero, zero, zero, -1
        for dz in range(2 - axes, axes - 1):
            nz, oz = beside(cz, dz, cells[-1], z, size[-1] * periodic)
            for dy in range(-1, 2):
                ny, oy = beside(cy, dy, cells[1], y, size[1] * periodic)
                for dx in range(-1, 2):
                    nx, ox = beside(cx, dx, cells[0], x, size[0] * periodic)
                    cell = (nz * cells[1] + ny) * cells[0] + nx
                    for j in range(np.uint32(start[cell]), np.uint32(start[cell + 1])):
                        rx, ry = old[j, 0] - ox, old[j, 1] - oy
                        rz = old[j, 2] - oz if axes == 3 else zero
                        r2 = rx * rx + ry * ry + rz * rz
                        if r2 > view * view:
                            continue
                        pull = cohesion - (separation / r2 if 0 < r2 < close * close else zero)
                        ax += alignment * (old[j, axes] - vx) + pull * rx
                        ay += alignment * (old[j, axes + 1] - vy) + pull * ry
                        if axes == 3:
                            az += alignment * (old[j, 5] - vz) + pull * rz
                        seen += 1
        speed = np.sqrt(vx * vx + vy * vy + vz * vz)
        push = thrust * np.float32(seen) / speed if speed > 0 else zero
        ax, ay, az = ax + push * vx, ay + push * vy, az + push * vz
        strength = np.sqrt(ax * ax + ay * ay + az * az)
        gain = dt / strength if strength > 0 else zero
        vx, vy, vz = vx + gain * ax, vy + gain * ay, vz + gain * az
        brake = min(np.float32(1), max_speed / np.sqrt(vx * vx + vy * vy + vz * vz))
        for d in range(axes):
            velocity = brake * (vx, vy, vz)[d]
            place = old[i, d] + dt * velocity
            new[i, d] = place - periodic * size[d] * np.floor(place / size[d] + np.float32(0.5))
            new[i, axes + d] = velocity


class NumbaFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        numba.set_num_threads(case.threads)
        self.agents = np.stack([np.hstack([positions, velocities])] * 2)
        self.ids = np.stack([np.arange(len(positions), dtype=np.int32)] * 2)
        widths, size = (tuple(map(np.float32, part)) for part in (case.cell_widths, case.size))
        self.grid = (tuple(case.cells), widths, size)
        self.rule = tuple(map(np.float32, [*case.rule.values(), case.periodic]))

    def step(self, steps: int) -> None:
        for _ in range(steps):
            start = sort_by_cell(self.agents, self.ids, *self.grid)
            advance(self.agents[1], self.agents[0], start, *self.grid, self.rule)

    def state(self) -> tuple[Array, Array]:
        by_id = np.empty_like(self.agents[0])
        by_id[self.ids[0]] = self.agents[0]
        positions, velocities = np.hsplit(by_id, 2)
        return positions, velocities


if __name__ == "__main__":
    serve(NumbaFlock)
