"""Holubec et al., "Finite-size scaling at the edge of disorder in a time-delay Vicsek model"."""

import kelpie as kp


class Delayed(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 16}, "agents.count": 512, "steps": 4000}
    lag = kp.Parameter(3, "In steps", least=0)
    noise = kp.Parameter(1.5, "The widest turn, in radians", least=0)
    speed = kp.Parameter(0.5, least=0)

    def start(self, me, world):
        me.velocity = self.speed * kp.direction(world.uniform(0, 2 * kp.pi))

    def step(self, me, world):
        seen = world.sum(lambda other: other.velocity, within=1)
        way = kp.unit(me.velocity + world.delayed(seen, self.lag))
        me.velocity = self.speed * kp.rotate(way, world.uniform(-self.noise, self.noise))
        me.position += me.velocity
