"""Fish that kick and glide, and heed only those that would turn them most.

After Lei et al., "Computational and robotic modeling reveal parsimonious combinations of
interactions between individuals in schooling fish".
"""

import kelpie as kp


class Influential(kp.Model):
    defaults = {
        "space": {"dimensions": 2, "size": 20, "boundary": "open"},
        "agents.count": 100,
        "steps": 8000,
    }
    heeded = kp.Parameter(1, "How many of the most influential a fish heeds", least=0)
    attraction, alignment, dt = kp.Parameter(0.37), kp.Parameter(0.2), kp.Parameter(0.05)
    heading = kp.Property("uniform(-3.14159, 3.14159)")
    glide, glided = kp.Property(0, "Its length, in steps"), kp.Property(0)

    def start(self, me, world):
        me.position = 8.46 * kp.sqrt(world.uniform()) * kp.direction(world.uniform(0, 2 * kp.pi))

    def step(self, me, world):
        def turn(other):
            way, spread = kp.direction(me.heading), other.distance**2 / 9
            ahead = 1 + 0.8 * kp.dot(way, kp.unit(other.offset))
            aligning = self.alignment * ahead * kp.exp(-spread) * kp.sin(other.heading - me.heading)
            return self.attraction * kp.cross(way, other.offset) / (1 + spread) + aligning

        kicks = me.glided >= me.glide
        social = world.sum(turn, nearest=self.heeded, by=lambda other: abs(turn(other)))
        length = kp.sqrt(-4 / kp.pi * kp.log(1 - world.uniform()))
        me.heading = kp.where(kicks, me.heading + social + 0.2 * world.normal().x, me.heading)
        me.glide = kp.where(kicks, kp.maximum(kp.floor(length / self.dt + 0.5), 1), me.glide)
        me.glided = kp.where(kicks, 0, me.glided) + 1
        fades = [kp.exp(-steps * self.dt / 0.8) for steps in (me.glided - 1, me.glided, me.glide)]
        me.velocity = me.glide * (fades[0] - fades[1]) / (1 - fades[2]) * kp.direction(me.heading)
        me.position += self.dt * me.velocity
