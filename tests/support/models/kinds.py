import kelpie as kp


class Kinds(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 10}, "agents.count": 120}
    a, b, absent, c = kp.Species(1), kp.Species(90), kp.Species(0), kp.Species(70)
    liking = kp.Table([[(3 * i + j) % 7 - 3 for j in range(5)] for i in range(5)])
    late = kp.Property()

    def step(self, me, world):
        def pull(other):
            if other.species is me.species:
                return other.velocity
            return self.liking[me.species, other.species] * other.offset

        crowd = world.count(within=0.5)
        force = world.sum(pull, within=1) + world.sum(lambda o: o.offset * crowd, within=0.5)
        me.velocity = (0.1 + 0.002 * me.species.count) * kp.unit(force + world.normal())
        me.late = world.delayed(crowd, 2)
        me.position += me.velocity

    @kp.Measure
    def crowding(self, me, world):
        return world.count(within=1)
