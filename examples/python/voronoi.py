"""Ginelli and Chaté, "Relevance of metric-free interactions in flocking phenomena"."""

import kelpie as kp


class Voronoi(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 32}, "agents.count": 1024, "steps": 2500}
    noise = kp.Parameter(0.55, "Order is lost near 0.62", least=0)
    speed = kp.Parameter(0.5, least=0)

    def start(self, me, world):
        me.velocity = kp.vector(self.speed, 0)

    def step(self, me, world):
        headings = (
            me.velocity + world.sum(lambda other: other.velocity, voronoi=True)
        ) / self.speed
        summed = 1 + world.count(voronoi=True)
        error = self.noise * summed * kp.direction(world.uniform(0, 2 * kp.pi))
        me.velocity = self.speed * kp.unit(headings + error)
        me.position += me.velocity
