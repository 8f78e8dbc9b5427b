"""Oracles' raw material, and the check that a model file gives the same bits everywhere."""

import numpy as np

from .command import assert_same_data, emulated, sets

BOUNDARIES = ["periodic", "open", ["periodic", "open"]]


def offsets(simulation, boundary, size=30):
    """[from, to, axis]"""
    places = simulation.positions.astype(float)
    apart = places[None] - places[:, None]
    wraps = np.resize(boundary, places.shape[1]) == "periodic"
    return apart - size * np.round(apart / size) * wraps


def least(keys, count):
    """A mask of each row's least finite keys, with ties going to the first."""
    ranks = keys.argsort(axis=1, kind="stable").argsort(axis=1)
    return (ranks < count) & np.isfinite(keys)


def assert_same_everywhere(kelpie, model, *keys, steps=6, narrow=False):
    """For any threads, through a restart, on the emulated GPU, and if `narrow` without vectors."""
    run = ["run", model, *sets("output.every=2", *keys), "--overwrite"]
    whole = [*run, *sets(f"steps={steps}")]
    kelpie(*whole, "--backend", "cpu", "--threads", 1, "-o", "one.h5")
    kelpie(*run, *sets("steps=3"), "--backend", "cpu", "--threads", 3, "-o", "parts.h5")
    kelpie(
        *(word for word in whole if word != "--overwrite"),
        "--threads",
        2,
        "--resume",
        "-o",
        "parts.h5",
    )
    assert_same_data("parts.h5", "one.h5")
    emulated()(*whole, "--backend", "cuda", "-o", "cuda.h5")
    assert_same_data("cuda.h5", "one.h5")
    if narrow:
        kelpie(*whole, "--backend", "cpu", "--simd", "portable", "-o", "narrow.h5")
        assert_same_data("narrow.h5", "one.h5")
