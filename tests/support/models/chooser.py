import kelpie as kp


class Chooser(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 30}, "agents.count": 400}
    hawks = kp.Species(5)
    k, radius, most = kp.Parameter(7), kp.Parameter(3), kp.Parameter(12)
    size = kp.Property("uniform(0, 1)")
    plain, larger, near_larger, highest, joint, far, best, few = (kp.Property() for _ in range(8))

    def step(self, me, world):
        def size(other):
            return other.size

        def is_larger(other):
            return other.size > me.size

        if me.species is self.hawks:
            me.joint = world.sum(size, nearest=self.k)
            me.best = world.best(lambda other: -other.distance, where=is_larger).id
        else:
            nearest = {"nearest": self.k, "of": self.flock}
            me.plain = world.sum(size, **nearest)
            me.larger = world.sum(size, where=is_larger, **nearest)
            me.near_larger = world.sum(size, where=is_larger, within=self.radius, **nearest)
            me.highest = world.sum(size, by=lambda o: kp.floor(8 * o.size), within=3, **nearest)
            me.far = world.sum(size, within=12 * me.size**8, most=self.most, of=self.flock)
            me.few = world.count(where=is_larger, within=2, of=self.flock)
        me.position += world.normal()
