"""The rule of the workload with properties."""

import sys
from pathlib import Path
from typing import Any

import kelpie as kp

sys.path.append(str(Path(__file__).parents[2] / "examples/python"))
from boids import Boids


class Tagged(Boids):
    """Boids with four properties, which move toward the neighbours' and then nudge the boid."""

    a = kp.Property(0.0)
    b = kp.Property(0.0)
    c = kp.Property(0.0)
    weight = kp.Property(1.0)

    def step(self, me: Any, world: Any) -> None:
        def mixed(name: str) -> Any:
            around = world.sum(lambda other: getattr(other, name), within=self.view_radius)
            return 0.9 * getattr(me, name) + 0.003 * around

        super().step(me, world)
        me.a, me.b, me.c, me.weight = map(mixed, ["a", "b", "c", "weight"])
        me.velocity += 0.02 * me.weight * kp.vector(me.a, me.b, me.c)
