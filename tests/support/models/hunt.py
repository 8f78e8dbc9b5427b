import kelpie as kp


class Hunt(kp.Model):
    """Everything that outlives a phase or a step, in a population that changes."""

    defaults = {"space": {"dimensions": 2, "size": 12}, "agents.count": 200}
    wolves = kp.Species(150)
    lag, breeding, enough = kp.Parameter(2), kp.Parameter(0), kp.Parameter(1e9)
    meals, late, scent, far, lot = (kp.Property() for _ in range(5))
    blood = kp.Field(diffusion=0.4, evaporation=0.5)

    def step(self, me, world):
        gap = world.min(lambda other: other.distance, within=0.3, of=self.wolves)
        before = world.total(lambda _: 1, of=self.flock)
        world.finish(me.meals >= self.enough)
        is_hungry = True
        for _ in range(2):
            if me.species is self.wolves:
                prey = world.best(lambda other: -other.distance, within=1, of=self.flock)
                claim = world.claim(prey, when=is_hungry)
            yield
            if me.species is self.wolves:
                me.meals += claim.won
                is_hungry = is_hungry & ~claim.won
            world.add_to_field(self.blood, me.position, world.claimed)
            world.die(world.claimed)
            yield
        me.scent = world.field(self.blood, me.position)
        me.far = gap > 1e30
        world.give_birth(world.uniform() < self.breeding)
        yield
        me.lot = world.uniform() + before - world.total(lambda _: 1, of=self.flock)
        me.late = world.delayed(me.lot, self.lag)
        me.position += 0.5 * world.normal()
