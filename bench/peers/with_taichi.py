"""A cell list in Taichi: atomic counts, a prefix sum by columns, and a scatter. Whole agents are
scattered, so that neighbours are close in memory, and the inner loop has no branches."""

from typing import Any

import numpy as np
import taichi as ti

from peers.protocol import Array, Case, serve

ByReference: Any = ti.template()


@ti.data_oriented
class TaichiFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        ti.init(arch=ti.cpu, cpu_max_num_threads=case.threads)
        self.case = case
        vector = ti.types.vector(case.dimensions, ti.f32)
        boid = ti.types.struct(x=vector, v=vector, id=ti.i32)
        self.boids, self.sorted = (boid.field(shape=len(positions)) for _ in range(2))
        self.boids.x.from_numpy(positions)
        self.boids.v.from_numpy(velocities)
        self.boids.id.from_numpy(np.arange(len(positions), dtype=np.int32))
        self.cells = ti.Vector(case.cells)
        self.size = ti.Vector(case.size)
        self.widths = ti.Vector(case.cell_widths)
        self.columns, self.height = int(np.prod(case.cells[:-1])), case.cells[-1]
        self.head, self.tail = (ti.field(ti.i32, self.columns * self.height) for _ in range(2))
        self.column_start = ti.field(ti.i32, self.columns)
        self.around = [(-1, 2)] * (case.dimensions - 1) + [(0, 1)]

    @ti.func
    def cell_of(self, x: ByReference):  # type: ignore[no-untyped-def]
        return ti.floor((x + self.size / 2) / self.widths, ti.i32) % self.cells

    @ti.func
    def number_of(self, cell: ByReference) -> ti.i32:
        number = 0
        for d in ti.static(range(self.case.dimensions)):
            number = number * self.cells[d] + cell[d]
        return number

    # Taichi takes "-> None" for a type to return, so kernels go without.
    @ti.kernel
    def sort(self):  # type: ignore[no-untyped-def]
        self.tail.fill(0)
        for i in self.boids:
            self.tail[self.number_of(self.cell_of(self.boids[i].x))] += 1
        for column in range(self.columns):
            size = 0
            for k in range(self.height):
                size += self.tail[column * self.height + k]
            self.column_start[column] = size
        total = 0
        ti.loop_config(serialize=True)
        for column in range(self.columns):
            total += self.column_start[column]
            self.column_start[column] = total - self.column_start[column]
        for column in range(self.columns):
            place = self.column_start[column]
            for cell in range(column * self.height, (column + 1) * self.height):
                self.head[cell] = place
                place += self.tail[cell]
                self.tail[cell] = self.head[cell]
        for i in self.boids:
            cell = self.number_of(self.cell_of(self.boids[i].x))
            self.sorted[ti.atomic_add(self.tail[cell], 1)] = self.boids[i]

    @ti.kernel
    def advance(self):  # type: ignore[no-untyped-def]
        for i in self.sorted:
            me = self.sorted[i]
            home = self.cell_of(me.x)
            a = ti.zero(me.v)
            seen = -1
            last = ti.static(self.case.dimensions - 1)
            below, above = int(home[last] > 0), int(home[last] < self.height - 1)
            for part in range(3 - below - above):
                # Three cells of a column are one run, but for one across a face of the box.
                shift, down, up = 0, below, above
                if part == 1:
                    shift, down, up = below - above, 0, 0
                for offset in ti.static(ti.grouped(ti.ndrange(*self.around))):
                    near = home + offset
                    near[last] += shift
                    wrap = ti.select(near < 0, -1, ti.select(near >= self.cells, 1, 0))
                    origin = me.x - self.case.periodic * wrap * self.size
                    cell = self.number_of(near - wrap * self.cells)
                    for j in range(self.head[cell - down], self.tail[cell + up]):
                        r = self.sorted[j].x - origin
                        r2 = r.norm_sqr()
                        close = (r2 > 0) & (r2 < self.case.separation_radius**2)
                        pull = self.case.cohesion - ti.select(close, self.case.separation / r2, 0)
                        in_view = r2 <= self.case.view_radius**2
                        matching = self.case.alignment * (self.sorted[j].v - me.v)
                        a += ti.select(in_view, matching + pull * r, 0)
                        seen += ti.select(in_view, 1, 0)
            a += self.case.thrust * seen * me.v.normalized(1e-30)
            me.v += self.case.dt * a.normalized(1e-30)
            me.v *= ti.min(1.0, self.case.max_speed / me.v.norm())
            me.x += self.case.dt * me.v
            me.x -= self.case.periodic * self.size * ti.floor(me.x / self.size + 0.5)
            self.boids[i] = me

    def step(self, steps: int) -> None:
        for _ in range(steps):
            self.sort()
            self.advance()
        ti.sync()

    def state(self) -> tuple[Array, Array]:
        place = np.empty(self.boids.shape, np.int32)
        place[self.boids.id.to_numpy()] = np.arange(len(place))
        return self.boids.x.to_numpy()[place], self.boids.v.to_numpy()[place]


if __name__ == "__main__":
    serve(TaichiFlock)
