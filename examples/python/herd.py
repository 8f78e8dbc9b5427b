"""Strömbom et al., "Solving the shepherding problem": a dog drives its sheep to a goal."""

import kelpie as kp


class Herd(kp.Model):
    defaults = {"space": {"size": 150, "boundary": "open"}, "agents.count": 46, "steps": 8000}
    dogs = kp.Species(1)
    goal = kp.Goal(radius=10)
    heading = kp.Property([0, 0])
    neighbours = kp.Parameter(30, "How many of the nearest sheep each is drawn to")
    dog_radius = kp.Parameter(65, "A sheep flees a dog this near")
    spacing = kp.Parameter(2, "Sheep repel each other within this distance")

    def start(self, me, world):
        corner = world.size / 2 if me.species is self.flock else 0 * world.size
        me.position = world.uniform(corner, corner + world.size / 2)

    def step(self, me, world):
        noise = kp.direction(world.uniform(0, 2 * kp.pi))
        me.velocity = (self.sheep if me.species is self.flock else self.dog)(me, world, noise)
        me.position += me.velocity

    def sheep(self, me, world, noise):
        crowd, dogs = (
            {"within": self.spacing, "of": self.flock},
            {"within": self.dog_radius, "of": self.dogs},
        )
        apart = kp.unit(world.sum(lambda other: -kp.unit(other.offset), **crowd))
        away = kp.unit(world.sum(lambda dog: -kp.unit(dog.offset), **dogs))
        together = world.sum(lambda other: other.offset, nearest=self.neighbours, of=self.flock)
        urge = 0.5 * me.heading + 1.05 * kp.unit(together) + 2 * apart + away + 0.3 * noise
        graze = kp.where(world.count(**crowd) > 0, apart, noise * (world.uniform() < 0.05))
        way = kp.where(world.count(**dogs) > 0, kp.unit(urge), graze)
        me.heading = kp.where(kp.dot(way, way) > 0, way, me.heading)
        return way

    def dog(self, me, world, noise):
        centre, count = world.centre(of=self.flock), world.total(lambda _: 1, of=self.flock)
        world.finish(kp.length(centre - self.goal.centre) <= self.goal.radius)
        to_centre = centre - me.position
        stray = world.best(lambda sheep: kp.length(sheep.offset - to_centre), of=self.flock)
        drive = to_centre + self.spacing * kp.sqrt(count) * kp.unit(centre - self.goal.centre)
        collect = stray.offset + self.spacing * kp.unit(stray.offset - to_centre)
        aim = kp.where(stray.score <= self.spacing * count ** (2 / 3), drive, collect)
        is_clear = world.count(within=3 * self.spacing, of=self.flock) == 0
        return is_clear * 1.5 * kp.unit(kp.unit(aim) + 0.3 * noise)
