"""Starlings heed the seven nearest that they can see, and flee a hawk that chases the nearest.

The seven are from Ballerini et al., "Interaction ruling animal collective behavior depends on
topological rather than metric distance". The rest is a sketch, and fits no data.
"""

import kelpie as kp


class Starlings(kp.Model):
    defaults = {"space": {"size": 40, "boundary": "open"}, "agents.count": 2000, "steps": 1000}
    hawks = kp.Species(1)
    neighbours = kp.Parameter(7, least=0)
    fear = kp.Parameter(12, "A starling flees a hawk this near", least=0)
    dt = kp.Parameter(0.05)

    def start(self, me, world):
        me.velocity = 10 * kp.unit(world.normal() + kp.vector(2, 0, 0))

    def step(self, me, world):
        if me.species is self.hawks:
            prey = world.sum(lambda bird: bird.offset, nearest=1, of=self.flock)
            speed, force = 13, 25 * kp.unit(prey)
        else:
            speed, force = 10, self.flocking(me, world)
        me.velocity = speed * kp.unit(me.velocity + self.dt * force)
        me.position += self.dt * me.velocity

    def flocking(self, me, world):
        def is_seen(bird):
            return kp.dot(kp.unit(bird.offset), kp.unit(me.velocity)) > -0.7

        seen = {"nearest": self.neighbours, "where": is_seen, "of": self.flock}
        social = world.mean(
            lambda bird: 4 * (bird.velocity - me.velocity) + 2 * bird.offset, **seen
        )
        apart = world.sum(lambda bird: -20 * kp.unit(bird.offset), within=1, of=self.flock)
        away = world.sum(lambda hawk: -60 * kp.unit(hawk.offset), self.fear, 1, self.hawks)
        roost = -0.1 * me.position
        return social + apart + away + roost + 3 * world.normal()
