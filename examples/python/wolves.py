"""Wolves, sheep and grass, as in JuliaDynamics' ABMFrameworksComparison, but all acting at once."""

import kelpie as kp


class Grazing(kp.Model):
    defaults = {
        "space": {"dimensions": 2, "size": 100, "boundary": "open"},
        "agents.count": 1000,
        "steps": 100,
    }
    wolves = kp.Species(500)
    grass = kp.Field()  # The step from which a cell has grass, or 0 until a sheep has looked.
    energy, lots, rank = kp.Property(), kp.Property([0, 0]), kp.Property()

    def start(self, me, world):
        me.position = kp.vector([kp.floor(x) + 0.5 for x in me.position])
        me.energy = kp.floor(world.uniform(0, 26 if me.species is self.wolves else 10))

    def step(self, me, world):
        is_wolf, here = me.species is self.wolves, {"within": 0.5, "of": me.species}
        me.lots = world.uniform([0, 0], 1)
        yield
        me.rank = world.count(where=lambda other: other.lots.x > me.lots.x, **here)
        if not is_wolf:
            self.graze(me, world, world.count(where=lambda o: o.lots.y > me.lots.y, **here) == 0)
        yield
        if is_wolf:
            prey = world.best(
                lambda _: 0, where=lambda o: o.rank == me.rank, within=0.5, of=self.flock
            )
            claim = world.claim(prey)
        yield
        me.energy += (13 * claim.won if is_wolf else 0) - 1
        world.die(dies := (me.energy < 0) | world.claimed)
        breeds = ~dies & (world.uniform() < (0.2 if is_wolf else 0.4))
        me.energy *= kp.where(breeds, 0.5, 1)
        world.give_birth(breeds)
        yield
        way = kp.direction(kp.floor(world.uniform(0, 8)) * kp.pi / 4)
        ends = zip(me.position, way, world.size / 2, strict=True)
        me.position = [kp.clip(x + kp.floor(by + 0.5), 0.5 - h, h - 0.5) for x, by, h in ends]

    def graze(self, me, world, is_first):
        known, now = world.field(self.grass, me.position), world.steps + 1
        due = kp.where(known > 0, known, kp.maximum(kp.floor(world.uniform(-8, 12)), 1))
        me.energy += 5 * (is_first & (due <= now))
        world.add_to_field(
            self.grass, me.position, is_first * (kp.where(due <= now, now + 11, due) - known)
        )
