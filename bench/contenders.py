"""Starts the programs of peers/, gives them commands, and compares their states."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np
from peers.protocol import Array, Case

from measure import BUILD

# The first is Kelpie too, so it is never the fastest peer.
PEERS = ["traced", "plain", "numba", "taichi", "warp", "lammps", "jax", "mesa"]
# Mesa looks at all pairs, and the other two store a list of them.
MOST_AGENTS = {"mesa": 10_000, "jax": 100_000, "lammps": 100_000}


def can_take(peer: str, agents: int, kind: str) -> bool:
    """Only Numba, the fastest on most flocks, has the other kinds."""
    return agents <= MOST_AGENTS.get(peer, agents) and (kind == "boids" or peer == "numba")


class CannotRun(Exception):
    pass


class Contender:
    """A program that holds a flock, and waits without using the processor between commands."""

    def __init__(self, name: str, case: Case) -> None:
        self.case = case
        python = BUILD.parent / ".venv/lammps/bin/python" if name == "lammps" else sys.executable
        program = (
            [BUILD / "bench/plain"] if name == "plain" else [python, "-m", f"peers.with_{name}"]
        )
        packages = f"{BUILD / 'python'}:{Path(__file__).parent}"
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self._process = subprocess.Popen(
            [*program, *case.arguments()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
            env=os.environ | {"PYTHONPATH": packages, "TI_SKIP_VERSION_CHECK": "ON"},
        )

    def ask(self, command: str) -> float:
        """Returns the seconds that it took."""
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            print(command, file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith("done "):
                return float(line.split()[1])
        status = self._process.wait()
        self._errors.seek(0)
        raise CannotRun([f"exit status {status}", *self._errors.read().strip().splitlines()][-1])

    def ms_per_step(self, steps: int) -> float:
        return 1000 * self.ask(f"step {steps}") / steps

    def state(self) -> Array:
        path = Path(self.case.start).with_name("saved.f32")
        self.ask(f"save {path}")
        return self.case.read(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()
        self._errors.close()


def share_that_differs(case: Case, state: Array, expected: Array) -> float:
    """Of the agents, after one step. A step changes a velocity by dt, so a thousandth of that tells
    a wrong rule or a lost neighbour from rounding. Only a pair at a cut-off may fall either way."""
    gaps = state - expected
    if case.periodic:
        gaps[0] -= case.size * np.round(gaps[0] / case.size)
    tolerance = 1e-3 * case.dt + 2 * np.spacing(np.abs(expected))
    return float(1 - (np.abs(gaps) <= tolerance).all(axis=(0, 2)).mean())
