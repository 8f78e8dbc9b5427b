"""Trains a dog, a small neural network, with the CMA evolution strategy, and tests it.

pip install 'kelpie-sim[gym]' cma
python train_dog.py
"""

import argparse
from collections.abc import Callable

import cma
import numpy as np
from kelpie.gym import HerdVectorEnv
from numpy.typing import NDArray

Floats = NDArray[np.float32]
HERD = {"agents.count": 50, "steps": 500}
INPUTS, HIDDEN = 6, 6
POPULATION, EPISODES = 24, 4
# The observation is the flock's centre, and from there its farthest sheep and the dog, over L.
GAINS = np.array([1, 1, 5, 5, 5, 5])


def network(weights: Floats) -> Callable[[Floats], Floats]:
    """One row of weights for each herd."""
    first = weights[:, : INPUTS * HIDDEN].reshape(-1, INPUTS, HIDDEN)
    second = weights[:, INPUTS * HIDDEN :].reshape(-1, HIDDEN, 2)
    return lambda seen: np.tanh(np.tanh((GAINS * seen)[:, None] @ first) @ second)


def score(
    env: HerdVectorEnv, policy: Callable[[Floats], Floats], seeds: list[int]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The return and the success of each herd's first episode."""
    seen, _ = env.reset(seed=seeds)
    total = np.zeros(env.num_envs)
    success, going = np.zeros(env.num_envs, bool), np.ones(env.num_envs, bool)
    while going.any():
        seen, reward, terminated, truncated, _ = env.step(policy(seen))
        total += going * reward
        success |= going & terminated
        going &= ~(terminated | truncated)
    return total, success


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--generations", type=int, default=80)
    env = HerdVectorEnv(POPULATION * EPISODES, "shepherd-fig2", HERD)
    options = {"seed": 1, "popsize": POPULATION, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros((INPUTS + 2) * HIDDEN), 0.5, options)
    for generation in range(parser.parse_args().generations):
        dogs = search.ask()
        seeds = [generation * EPISODES + k for k in range(EPISODES)] * POPULATION
        total, success = score(env, network(np.repeat(dogs, EPISODES, axis=0)), seeds)
        search.tell(dogs, list(-total.reshape(POPULATION, EPISODES).mean(axis=1)))
        if generation % 10 == 0:
            print(
                f"generation {generation}: return {total.mean():.2f}, success {success.mean():.2f}"
            )

    unseen = list(range(10**6, 10**6 + env.num_envs))
    env.action_space.seed(0)
    policies = {
        "random": lambda _: env.action_space.sample(),
        "trained": network(search.result.xfavorite[None]),
    }
    for name, policy in policies.items():
        total, success = score(env, policy, unseen)
        print(f"{name}: {success.sum()} of {len(success)} flocks home, return {total.mean():.2f}")


if __name__ == "__main__":
    main()
