"""NVIDIA Warp's HashGrid, with threads in cell order, as its particle examples use it.

The grid knows no periodic box, so an agent near a face also asks from across it. On a CPU, Warp
runs each kernel on one thread.
"""

from typing import Any

import numpy as np
import warp as wp

from peers.protocol import Array, Case, serve

Vectors: Any = wp.array(dtype=wp.vec3)


@wp.struct
class Rule:
    period: wp.vec3  # 0 on an axis that does not wrap.
    dt: float
    view_radius: float
    separation_radius: float
    alignment: float
    cohesion: float
    separation: float
    thrust: float
    max_speed: float


@wp.kernel(enable_backward=False)
def advance(
    grid: wp.uint64, rule: Rule, x: Vectors, v: Vectors, new_x: Vectors, new_v: Vectors
) -> None:
    i = wp.hash_grid_point_id(grid, wp.tid())
    here = x[i]
    mine = v[i]
    across, images = wp.vec3(), wp.vec3i(1)
    for d in range(3):
        if rule.period[d] > 0.0 and wp.abs(here[d]) + rule.view_radius >= 0.5 * rule.period[d]:
            across[d] = -wp.sign(here[d]) * rule.period[d]
            images[d] = 2
    a = wp.vec3()
    seen = wp.float32(-1.0)
    for iz in range(images[2]):
        for iy in range(images[1]):
            for ix in range(images[0]):
                origin = here + wp.cw_mul(across, wp.vec3(float(ix), float(iy), float(iz)))
                for j in wp.hash_grid_query(grid, origin, rule.view_radius):
                    r = x[j] - origin
                    r2 = wp.length_sq(r)
                    if r2 <= rule.view_radius * rule.view_radius:
                        pull = rule.cohesion
                        if r2 > 0.0 and r2 < rule.separation_radius * rule.separation_radius:
                            pull -= rule.separation / r2
                        a += rule.alignment * (v[j] - mine) + pull * r
                        seen += 1.0
    mine += rule.dt * wp.normalize(a + rule.thrust * seen * wp.normalize(mine))
    mine *= wp.min(1.0, rule.max_speed / wp.length(mine))
    here += rule.dt * mine
    for d in range(3):
        if rule.period[d] > 0.0:
            here[d] = here[d] - rule.period[d] * wp.floor(here[d] / rule.period[d] + 0.5)
    new_x[i] = here
    new_v[i] = mine


class WarpFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        wp.set_module_options({"fast_math": True})
        wp.set_device("cpu")
        self.axes = case.dimensions
        missing = 3 - self.axes
        padded = [np.pad(part, [(0, 0), (0, missing)]) for part in (positions, velocities)]
        self.old, self.new = ([wp.array(part, dtype=wp.vec3) for part in padded] for _ in range(2))
        self.grid = wp.HashGrid(
            *(cells + 2 * case.periodic for cells in case.cells), *[1] * missing
        )
        self.rule = Rule()
        self.rule.period = wp.vec3(*(edge * case.periodic for edge in case.size), *[0] * missing)
        for name, value in case.rule.items():
            setattr(self.rule, name, value)

    def step(self, steps: int) -> None:
        for _ in range(steps):
            self.grid.build(self.old[0], self.rule.view_radius)
            wp.launch(advance, len(self.old[0]), [self.grid.id, self.rule, *self.old, *self.new])
            self.old, self.new = self.new, self.old
        wp.synchronize()

    def state(self) -> tuple[Array, Array]:
        return self.old[0].numpy()[:, : self.axes], self.old[1].numpy()[:, : self.axes]


if __name__ == "__main__":
    serve(WarpFlock)
