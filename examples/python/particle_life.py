"""Particle Life: a matrix says how each kind is drawn to each."""

import kelpie as kp


class Life(kp.Model):
    defaults = {"space": {"dimensions": 2, "size": 20}, "agents.count": 4000, "steps": 2000}
    liking = kp.Table(
        [[1, 0.4, 0, -0.3], [-0.3, 1, 0.4, 0], [0, -0.3, 1, 0.4], [0.4, 0, -0.3, 1]],
        "Row i, column j: how much kind i is drawn to kind j",
    )
    kinds = kp.Parameter(4, "At most the matrix's size", least=1)
    core = kp.Parameter(0.3, "Within this, all repel each other", least=0.01, most=0.99)
    friction, dt = kp.Parameter(15, least=0), kp.Parameter(0.02)
    kind = kp.Property()

    def start(self, me, world):
        me.kind = me.id % self.kinds

    def step(self, me, world):
        def pull(other):
            far = 1 - abs(2 * other.distance - 1 - self.core) / (1 - self.core)
            near = other.distance / self.core - 1
            size = kp.where(near < 0, near, self.liking[me.kind, other.kind] * far)
            return size * kp.unit(other.offset)

        force = 10 * world.sum(pull, within=1)
        me.velocity = me.velocity * kp.exp(-self.friction * self.dt) + self.dt * force
        me.position += self.dt * me.velocity
