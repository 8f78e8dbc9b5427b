import kelpie as kp
import numpy as np


class Reader(kp.Model):
    defaults = {
        "space": {"dimensions": 2, "size": [12, 8]},
        "fields.cells": [24, 8],
        "agents.count": 200,
    }
    liking = kp.Table(np.arange(9).reshape(3, 3))
    first, bias, second = (
        kp.Table(np.ones((30, 3))),
        kp.Table(np.zeros(30)),
        kp.Table(np.ones((30, 2))),
    )
    kinds = kp.Parameter(3)
    liked, guarded, level = kp.Property(), kp.Property(), kp.Property()
    thought, slope = kp.Property([0, 0]), kp.Property([0, 0])
    scent = kp.Field(diffusion=0.2)

    def step(self, me, world):
        me.liked = world.sum(lambda o: self.liking[me.id % self.kinds][o.id % 3], within=1)
        me.guarded = kp.where(me.id < 3, self.liking[me.id, -1], self.liking[1, 1])
        hidden = [kp.tanh(x) for x in self.first @ [me.position, me.liked] + self.bias]
        me.thought = hidden @ self.second
        me.level = world.field(self.scent, me.position, smooth=True)
        me.slope = world.gradient(self.scent, me.position)
        me.position += 0.1 * kp.unit(me.thought + me.slope)
