"""Gymnasium environments, in which the action is the dogs' steps."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._config import Source
from ._herds import GO_ON, Floats, Herds, SteeredHerds, of_shape
from ._native import InputError

try:
    import gymnasium
    from gymnasium.spaces import Box
    from gymnasium.utils.seeding import np_random
    from gymnasium.vector import AutoresetMode, VectorEnv
    from gymnasium.vector.utils import batch_space
except ImportError as missing:
    raise ImportError("kelpie.gym needs Gymnasium 1.1: pip install 'kelpie-sim[gym]'") from missing

__all__ = ["HerdEnv", "HerdVectorEnv", "Herds"]

OfHerds = Callable[[Herds], ArrayLike]
Flags = NDArray[np.bool_]
Info = dict[str, Any]
_FARTHEST_SEEN = 10  # times L


def _layout(herds: Herds) -> Floats:
    centre = herds.centre[:, None]
    points = np.concatenate([centre, herds.farthest[:, None] - centre, herds.dogs - centre], axis=1)
    return np.clip(points.reshape(len(points), -1) / herds.size, -_FARTHEST_SEEN, _FARTHEST_SEEN)


def _progress(herds: Herds) -> Floats:
    return np.asarray(herds.progress / herds.size + herds.success)


def _success(herds: Herds) -> Flags:
    return herds.success


class HerdVectorEnv(VectorEnv[Floats, Floats, NDArray[Any]]):
    """`count` herds, stepped in one native call. One that has ended is reset by the next step.

    `observation`, `reward` and `ended` each take `Herds`, and give an array with a row for each.
    """

    def __init__(
        self,
        count: int,
        config: Source = "shepherd-fig2",
        overrides: Mapping[str, Any] | None = None,
        *,
        observation: OfHerds = _layout,
        reward: OfHerds = _progress,
        ended: OfHerds = _success,
        threads: int = 0,
    ) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}
        self.num_envs = count
        self._herds = SteeredHerds(count, config, overrides, threads)
        self._observation, self._reward, self._ended = observation, reward, ended
        self._generators: list[np.random.Generator | None] = [None] * count
        self._is_over = np.zeros(count, np.bool_)
        example = SteeredHerds(1, config, overrides, threads).advance([0])
        bound = _FARTHEST_SEEN if observation is _layout else np.inf
        self.single_observation_space = Box(-bound, bound, np.shape(observation(example))[1:])
        self.single_action_space = Box(-1, 1, (self._herds.dogs, 2))
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Floats, Info]:
        """Herd i takes seed + i. Only those in `options["reset_mask"]` start afresh, if given."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        given = [None] * self.num_envs if seed is None else seed
        chosen = np.asarray((options or {}).get("reset_mask", [True] * self.num_envs), np.bool_)
        if len(given) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(f"a list of seeds or a reset_mask must have {self.num_envs} entries")
        seeds = np.full(self.num_envs, GO_ON)
        for herd in np.flatnonzero(chosen).tolist():
            seeds[herd] = self._seed_for(herd, given[herd])
        herds = self._herds.advance(seeds)
        self._is_over[chosen] = False
        return self._ask("observation", self._observation, herds, np.float32), self._info(herds)

    def step(self, actions: Floats) -> tuple[Floats, NDArray[Any], Flags, Flags, Info]:
        actions = of_shape(actions, self.num_envs, self._herds.dogs, 2)
        seeds = np.full(self.num_envs, GO_ON)
        for herd in np.flatnonzero(self._is_over).tolist():
            seeds[herd] = self._seed_for(herd, None)
        herds = self._herds.advance(seeds, actions)
        stepped = ~self._is_over
        rewards = np.where(stepped, self._ask("reward", self._reward, herds, np.float64), 0.0)
        # The herd itself stops at success, whatever else ends an episode.
        terminated = (self._ask("ended", self._ended, herds, np.bool_) | herds.success) & stepped
        truncated = (herds.steps >= self._herds.most_steps) & stepped
        self._is_over = terminated | truncated
        seen = self._ask("observation", self._observation, herds, np.float32)
        return seen, rewards, terminated, truncated, self._info(herds)

    def _seed_for(self, herd: int, given: int | None) -> int:
        generator = self._generators[herd]
        if given is not None or generator is None:
            generator = self._generators[herd] = np_random(None if given is None else int(given))[0]
        return int(generator.integers(2**48)) if given is None else given

    def _ask(self, name: str, function: OfHerds, herds: Herds, kind: type) -> NDArray[Any]:
        answer: NDArray[Any] = np.asarray(function(herds), kind)
        shape = self.observation_space.shape if name == "observation" else (self.num_envs,)
        if answer.shape != shape:
            raise InputError(f"{name} must give a row for each herd: {shape}, not {answer.shape}")
        return answer

    def _info(self, herds: Herds) -> Info:
        return {"is_success": herds.success, "_is_success": np.ones(self.num_envs, np.bool_)}


class HerdEnv(gymnasium.Env[Floats, Floats]):
    """One herd. Takes the keywords of `HerdVectorEnv`, whose functions get a single row."""

    def __init__(
        self,
        config: Source = "shepherd-fig2",
        overrides: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> None:
        self._vector = HerdVectorEnv(1, config, overrides, **keywords)
        self.observation_space = self._vector.single_observation_space
        self.action_space = self._vector.single_action_space

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        super().reset(seed=seed, options=options)
        drawn = int(self.np_random.integers(2**48)) if seed is None else seed
        seen, info = self._vector.reset(seed=drawn)
        return seen[0], {"is_success": bool(info["is_success"][0])}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, Info]:
        action = of_shape(action, *self.action_space.shape or ())
        seen, reward, terminated, truncated, info = self._vector.step(action[None])
        said = {"is_success": bool(info["is_success"][0])}
        return seen[0], float(reward[0]), bool(terminated[0]), bool(truncated[0]), said
