"""Mesa's ContinuousSpace, used as in its flocking example. It has one thread, and no grid."""

import numpy as np
from mesa import Model
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

from peers.protocol import Array, Case, serve


def unit(vector: Array) -> Array:
    length = float(np.linalg.norm(vector))
    return vector / length if length > 0 else vector


class Boid(ContinuousSpaceAgent):
    def __init__(self, model: Model, space: ContinuousSpace, x: Array, v: Array) -> None:
        super().__init__(space, model)
        self.position = x
        self.velocity = self.next_velocity = v

    def steer(self, rule: Case) -> None:
        others, distances = self.get_neighbors_in_radius(radius=rule.view_radius)
        a = rule.thrust * len(others) * unit(self.velocity)
        if others:
            offsets = self.space.calculate_difference_vector(self.position, agents=others)
            push = (distances < rule.separation_radius) * rule.separation / distances**2
            a += (rule.cohesion - push) @ offsets
            a += rule.alignment * (np.array([o.velocity for o in others]) - self.velocity).sum(0)
        velocity = self.velocity + rule.dt * unit(a)
        self.next_velocity = velocity * min(1, rule.max_speed / float(np.linalg.norm(velocity)))

    def move(self, dt: float) -> None:
        self.velocity = self.next_velocity
        self.position = self.position + dt * self.velocity


class MesaFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        self.case = case
        self.model = Model()
        box = [[-edge / 2, edge / 2] for edge in case.size]
        space = ContinuousSpace(box, torus=True, random=self.model.random, n_agents=len(positions))
        for x, v in zip(positions.astype(float), velocities.astype(float), strict=True):
            Boid(self.model, space, x, v)

    def step(self, steps: int) -> None:
        for _ in range(steps):
            self.model.agents.do("steer", self.case)
            self.model.agents.do("move", self.case.dt)

    def state(self) -> tuple[Array, Array]:
        agents = self.model.agents
        return np.array(agents.get("position")), np.array(agents.get("velocity"))


if __name__ == "__main__":
    serve(MesaFlock)
