"""Kelpie, through its Python package."""

from pathlib import Path

import kelpie
import numpy as np

from peers.protocol import NEAREST, Array, Case, serve


class KelpieFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        space = {
            "dimensions": case.dimensions,
            "boundary": "periodic" if case.periodic else "open",
            "size": case.size,
        }
        config = {"space": space, "agents.count": len(positions)} | self.model(case)
        self.simulation = kelpie.Simulation(config, backend="cpu", threads=case.threads)
        self.simulation.positions = positions
        self.simulation.velocities = velocities

    def model(self, case: Case) -> dict[str, object]:
        return {"boids": case.rule | {"nearest": NEAREST if case.kind == "nearest" else "all"}}

    def step(self, steps: int) -> None:
        self.simulation.step(steps)

    def state(self) -> tuple[Array, Array]:
        return self.simulation.positions, self.simulation.velocities


class TracedFlock(KelpieFlock):
    """With the rule written in Python."""

    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        super().__init__(case, positions, velocities)
        if case.kind == "tagged":
            for name, start in zip("abc", velocities.T, strict=True):
                self.simulation.properties[name] = start

    def model(self, case: Case) -> dict[str, object]:
        rule = dict(case.rule)
        if rule.pop("thrust") != 0:
            raise SystemExit("the rules in Python have no thrust")
        if case.kind == "tagged":
            return {"model": f"{Path(__file__).parent}/tagged_boids.py:Tagged", "tagged": rule}
        return {"model": Path(__file__).parents[2] / "examples/python/boids.py", "boids": rule}


class Colony(KelpieFlock):
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        keys = {"agents.count": len(positions), "space.size": case.size, "ants.wiggle": 0}
        self.simulation = kelpie.Simulation(
            "ants-million", keys, backend="cpu", threads=case.threads
        )
        self.simulation.positions = positions
        self.simulation.properties["heading"] = np.degrees(np.arctan2(*velocities.T[::-1]))


def flock_for(case: Case, positions: Array, velocities: Array) -> KelpieFlock:
    kind = {"tagged": TracedFlock, "ants": Colony}.get(case.kind, KelpieFlock)
    return kind(case, positions, velocities)


if __name__ == "__main__":
    serve(flock_for)
