"""JAX-MD's cell-based neighbour list in its dense format, rebuilt in each step, under jit."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax_md import partition, space

from peers.protocol import Array, Case, serve


def unit(vectors: jax.Array) -> jax.Array:
    return vectors / jnp.maximum(jnp.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


class JaxFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        if not case.periodic:
            raise SystemExit("JAX-MD's cells need a box")
        self.case = case
        self.box = np.array(case.size, np.float32)
        self.between, self.shifted = space.periodic(self.box)
        # A boid can cross a tenth of its view in a step, so a skin would seldom spare a rebuild.
        self.lists = partition.neighbor_list(self.between, self.box, case.view_radius)
        self.x, self.v = jnp.asarray(positions + self.box / 2), jnp.asarray(velocities)
        self.near = self.lists.allocate(self.x)
        self.advance = jax.jit(self.advanced)

    def advanced(self, x: jax.Array, v: jax.Array, near: Any) -> tuple[Any, ...]:
        case, near = self.case, near.update(x)
        seen = (near.idx < len(x))[..., None]
        r = space.map_neighbor(self.between)(x, x[near.idx])
        r2 = (r * r).sum(axis=-1, keepdims=True)
        close = (r2 > 0) & (r2 < case.separation_radius**2)
        pull = case.cohesion - jnp.where(close, case.separation / r2, 0)
        a = jnp.where(seen, case.alignment * (v[near.idx] - v[:, None]) + pull * r, 0).sum(axis=1)
        v = v + case.dt * unit(a + case.thrust * seen.sum(axis=1) * unit(v))
        v = v * jnp.minimum(1, case.max_speed / jnp.linalg.norm(v, axis=-1, keepdims=True))
        return self.shifted(x, case.dt * v), v, near

    def step(self, steps: int) -> None:
        for _ in range(steps):
            x, v, near = self.advance(self.x, self.v, self.near)
            if near.did_buffer_overflow:
                x, v, near = self.advance(self.x, self.v, self.lists.allocate(self.x))
            self.x, self.v, self.near = x.block_until_ready(), v, near

    def state(self) -> tuple[Array, Array]:
        return np.asarray(self.x) - self.box / 2, np.asarray(self.v)


if __name__ == "__main__":
    serve(JaxFlock)
