"""Helbing, Farkas and Vicsek, "Simulating dynamical features of escape panic": people leave a room.

The harder they press, the longer it takes. A run ends when all but `left` are through the door.
"""

import kelpie as kp

DOOR = 15
FENCES = [
    [0, 0, 0, 15],
    [0, 0, 17, 0],
    [0, 15, 17, 15],
    [15, 0, 15, 7, 16, 7, 16, 0],
    [15, 15, 15, 8, 16, 8, 16, 15],
]


class Room(kp.Model):
    defaults = {
        "space": {"dimensions": 2, "boundary": "open"},
        "agents": {"count": 200, "radius": "radius", "velocity_spread": 0},
        "obstacles": {"fences": FENCES, "fence_width": 0.002},
        "steps": 400_000,
        "output.every": 500,
    }
    radius = kp.Property("uniform(0.25, 0.35)")
    speed = kp.Parameter(1.5, "That each would like to have, in m/s")
    left = kp.Parameter(20, "How many may still be inside at the end")
    dt = kp.Parameter(0.001)

    def start(self, me, world):
        me.position = world.uniform((0, 0), (15, 15))

    def step(self, me, world):
        def push(offset, distance, radius, velocity):
            overlap, away = me.radius + radius - distance, -kp.unit(offset)
            touch, across = kp.maximum(overlap, 0), kp.vector(-away.y, away.x)
            rubbing = 240_000 * touch * kp.dot(velocity - me.velocity, across) * across
            return (2000 * kp.exp(overlap / 0.08) + 120_000 * touch) * away + rubbing

        force = world.sum(lambda o: push(o.offset, o.distance, o.radius, o.velocity), within=2)
        for number in range(1, len(FENCES) + 1):
            wall = world.wall(me.position, fence=number)
            force += push(wall.offset, wall.distance, 0, 0 * me.velocity)

        me.velocity += self.dt * ((self.speed * self.aim(me) - me.velocity) / 0.5 + force / 80)
        me.position += self.dt * me.velocity
        world.die(me.position.x > 17)
        inside = world.total(lambda person: person.position.x <= DOOR)
        world.finish(inside <= self.left)

    def aim(self, me):
        """Along x, or just past the nearer door post."""
        aim = kp.vector(1, 0)
        for post, side in [(7, 1), (8, -1)]:
            to_post = kp.vector(DOOR, post) - me.position
            turn = side * kp.asin(kp.minimum(1, me.radius / kp.length(to_post)))
            is_blocked = (me.position.x < DOOR) & (side * to_post.y > -me.radius)
            aim = kp.where(is_blocked, kp.rotate(kp.unit(to_post), turn), aim)
        return aim
