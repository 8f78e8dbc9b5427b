"""A model whose parts have been corrected, in ways that must leave its own results alone."""

import kelpie as kp


class Clockwork(kp.Model):
    period = kp.Parameter(7)
    phase = kp.Property("uniform(0, 1)")
    scent = kp.Field(0.2, 0.1)
    defaults = {"space.dimensions": 2, "output.images": True}

    def step(self, me, world):
        turn = (me.id + 3 * world.steps) % self.period + me.id // 4 % 2
        me.phase = (me.phase + 0.37 * turn / self.period) % 1
        old = me.velocity
        me.velocity *= 0.5
        me.velocity += kp.direction(6 * me.phase) + old / 4
        drift = world.total(lambda agent: agent.velocity) / 1000
        world.add_to_field(self.scent, me.position, me.phase)
        me.position += me.velocity - drift + world.uniform(0.1, 0.2) * old
