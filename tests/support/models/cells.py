import kelpie as kp


class Cells(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 30}, "agents.count": 900}
    mark, marks, sides = kp.Property("uniform(0, 1)"), kp.Property(), kp.Property()
    pull = kp.Property([0, 0])

    def step(self, me, world):
        me.sides = world.count(voronoi=True)
        me.marks = world.sum(lambda other: other.mark, voronoi=True)
        me.pull = world.sum(lambda other: other.offset, voronoi=True)
        me.position += 0.3 * world.normal()
