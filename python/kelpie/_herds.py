"""Herds whose dogs are steered from Python."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._config import Source, config_of

Floats = NDArray[np.float32]
GO_ON, CONFIGS_SEED = -1, -2  # in place of a seed


@dataclass(frozen=True)
class Herds:
    """Where things stand. The first axis of every array is the herd, and the goal is the origin."""

    sheep: Floats
    """[herd, sheep, axis]"""
    dogs: Floats
    """[herd, dog, axis]"""
    centre: Floats
    """Of the flock."""
    farthest: Floats
    """The sheep farthest from the centre."""
    goal_distance: Floats
    """The sheep's mean."""
    progress: Floats
    """How much less that is than a step ago."""
    steps: NDArray[np.int64]
    success: NDArray[np.bool_]
    size: float
    """L, the edge of the field that they start in."""
    goal_radius: float


class SteeredHerds:
    def __init__(
        self, count: int, config: Source, overrides: Mapping[str, Any] | None, threads: int
    ) -> None:
        self._episodes = _native.Episodes(config_of(config, overrides), max(count, 0), threads)
        self.count = count
        self.sheep, self.dogs, self.most_steps, self._size, self._radius = self._episodes.facts()
        self._goal_distance = np.zeros(count, np.float32)
        self._lock = threading.Lock()

    def advance(self, seeds: ArrayLike, actions: ArrayLike = ()) -> Herds:
        """Starts each herd that has a seed afresh. The others step, if there are actions."""
        seeds = np.ascontiguousarray(seeds, np.int64)
        sheep = np.empty((self.count, self.sheep, 2), np.float32)
        dogs = np.empty((self.count, self.dogs, 2), np.float32)
        summary = np.empty((self.count, 5), np.float32)
        steps, success = np.empty(self.count, np.int64), np.empty(self.count, np.bool_)
        moves = np.ascontiguousarray(actions, np.float32)
        with self._lock:
            self._episodes.advance(seeds, moves, sheep, dogs, summary, steps, success)
            progress = (self._goal_distance - summary[:, 4]) * (seeds == GO_ON)
            self._goal_distance = summary[:, 4].copy()
        centre, farthest, distance = summary[:, :2], summary[:, 2:4], summary[:, 4]
        facts = self._size, self._radius
        return Herds(sheep, dogs, centre, farthest, distance, progress, steps, success, *facts)


def of_shape(action: ArrayLike, *shape: int) -> Floats:
    array = np.asarray(action, np.float32)
    if array.shape != shape:
        axes = "[herd, dog, axis]" if len(shape) == 3 else "[dog, axis]"
        raise _native.InputError(f"an action must be {axes}, of shape {shape}, not {array.shape}")
    return array


@dataclass(frozen=True)
class Episode:
    """What `play` returns."""

    success: bool
    steps: int
    sheep: Floats
    """[frame, sheep, axis]"""
    dogs: Floats
    """[frame, dog, axis]"""


def play(
    strategy: Callable[[Floats, Floats], ArrayLike],
    config: Source = "shepherd-fig2",
    overrides: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    every: int = 1,
    threads: int = 0,
) -> Episode:
    """Herds with `strategy(sheep, dogs)`, which gives the dogs' steps in units of their speed.

    Keeps the first and last frames, and one in `every`. Without a `seed` it takes the config's,
    or 0 if that sets none.
    """
    if (seed or 0) < 0 or every < 1:
        raise _native.InputError("seed must be at least 0, and every at least 1")
    herd = SteeredHerds(1, config, overrides, threads)
    now = herd.advance([CONFIGS_SEED if seed is None else seed])
    frames = []
    while not now.success[0] and now.steps[0] < herd.most_steps:
        if now.steps[0] % every == 0:
            frames.append((now.sheep[0].copy(), now.dogs[0].copy()))
        now = herd.advance([GO_ON], of_shape(strategy(now.sheep[0], now.dogs[0]), herd.dogs, 2))
    sheep, dogs = zip(*frames, (now.sheep[0], now.dogs[0]), strict=True)
    return Episode(bool(now.success[0]), int(now.steps[0]), np.array(sheep), np.array(dogs))
