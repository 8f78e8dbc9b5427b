"""A crowd leaves a hall round two walls, down a field of the walking distance to the door.

After Burstedde et al., "Simulation of pedestrian dynamics using a two-dimensional cellular
automaton", whose static floor field this is.
"""

import kelpie as kp
import numpy as np

WALLS = [[-8, -20, -6, 8], [6, -8, 8, 20]]


def distance_to_door():
    y, x = np.mgrid[-19.5:20, -19.5:20]
    is_wall = np.any([(x > a) & (y > b) & (x < c) & (y < d) for a, b, c, d in WALLS], axis=0)
    distance = np.where((x > 19) & (y > 16), 0.0, np.inf)
    for _ in range(120):
        around = np.pad(distance, 1, constant_values=np.inf)
        ways = [
            around[1 + j : 41 + j, 1 + i : 41 + i] + np.hypot(i, j)
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
        ]
        distance = np.where(is_wall, np.inf, np.min(ways, axis=0))
    return distance


class Crowd(kp.Model):
    defaults = {
        "space": {"dimensions": 2, "size": 40, "boundary": "open"},
        "walls.boxes": WALLS,
        "fields.to_door.start": distance_to_door(),
        "agents.count": 600,
        "steps": 2000,
    }
    to_door = kp.Field()
    speed, dt = kp.Parameter(1.3, least=0), kp.Parameter(0.1)

    def step(self, me, world):
        # Right beside a wall, no slope leads away from it. So people glance about.
        aim = -kp.unit(world.gradient(self.to_door, me.position + 0.3 * world.normal()))
        push = world.sum(lambda other: (other.distance - 0.7) * kp.unit(other.offset), within=0.7)
        me.velocity = self.speed * kp.unit(aim + 2 * push)
        for move in (self.dt * me.velocity * axis for axis in ([1, 0], [0, 1])):
            me.position = kp.where(
                world.in_wall(me.position + move), me.position, me.position + move
            )
        world.die(world.field(self.to_door, me.position) < 1)
