import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree
from support.command import ROOT, assert_same_data, frames, observable, sets


def test_run_reports_itself_as_json(kelpie):
    found = kelpie.json("run", "boids-swarm", *sets("steps=7", "seed=5"), "--backend", "cpu")
    expected = {"backend": "cpu", "ranks": 1, "agents": 150, "steps": 7, "seed": 5}
    assert expected.items() <= found.items()
    assert found["ms_per_step"] > 0
    assert not list(Path().iterdir())


def test_auto_says_what_it_took_unless_quiet(kelpie):
    backend = kelpie.json("info")["backend"]
    assert f"150 agents on {backend} (" in kelpie("run", "boids-swarm").stderr
    quiet = kelpie("run", "boids-swarm", "--quiet")
    assert quiet.stdout + quiet.stderr == ""


def test_cuda_without_a_device_fails_and_says_why(kelpie):
    hidden = {**os.environ, "CUDA_VISIBLE_DEVICES": ""}
    why = kelpie.json("info", env=hidden)["cuda_device"].removeprefix("none: ")
    result = kelpie("run", "boids-swarm", "--backend", "cuda", "-o", "a.h5", status=1, env=hidden)
    assert result.stderr == f"kelpie: --backend cuda: {why}\n"
    assert not list(Path().iterdir())


def test_threads_follow_the_affinity_mask(kelpie):
    allowed = os.sched_getaffinity(0)
    plain = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    assert kelpie.json("info", env=plain)["threads"] == len(allowed)
    pinned = kelpie.json(
        "info", env=plain, preexec_fn=lambda: os.sched_setaffinity(0, [min(allowed)])
    )
    assert pinned["threads"] == 1


def test_a_terminal_gets_a_progress_bar(kelpie):
    terminal, attached = pty.openpty()
    words = [*kelpie.words, "run", "boids-swarm", *sets("steps=1e9")]
    with subprocess.Popen(words, stderr=attached) as process:
        os.close(attached)
        shown = b""
        while b" left" not in shown:
            shown += os.read(terminal, 1000)
        process.kill()
    assert b"\r[  " in shown
    assert b"/1000000000 steps" in shown


def test_presets_are_the_files_in_configs(kelpie):
    files = {path.stem: path.read_text() for path in (ROOT / "configs").glob("*.toml")}
    assert kelpie.json("presets").keys() == files.keys()
    for name, text in files.items():
        assert kelpie("presets", name).stdout == text
        assert kelpie.json("run", name, *sets("steps=0"))["agents"] > 0


def test_the_key_reference_is_current(kelpie):
    assert kelpie("presets", "--keys").stdout == (ROOT / "docs/keys.md").read_text()


def test_a_seed_decides_the_run(kelpie):
    for name, seed in [("a", 1), ("b", 1), ("c", 2**32 + 1)]:
        kelpie("run", "boids-swarm", *sets("steps=3", f"seed={seed}"), "-o", f"{name}.h5")
    assert_same_data("a.h5", "b.h5")
    assert (frames("a.h5") != frames("c.h5")).all()


def test_validate_samples_a_million_agents(kelpie):
    found = kelpie.json("validate", "boids-benchmark", "--steps", 1, "--sample", 40)
    assert (found["agents"], found["moves_checked"], found["passed"]) == (1_000_000, 40, True)


def test_the_reference_back_end_runs_the_same_flock(kelpie):
    for backend in ("reference", "cpu"):
        kelpie("run", "boids-birds", *sets("steps=3"), "--backend", backend, "-o", f"{backend}.h5")
    np.testing.assert_allclose(frames("reference.h5"), frames("cpu.h5"), atol=1e-4)


def test_the_swarm_clumps_and_thrust_keeps_birds_flying(kelpie):
    kelpie("run", "boids-swarm", *sets("steps=100"), "-o", "swarm.h5")
    radius = observable("swarm.h5", "gyration_radius")
    assert radius[-1] < 0.65 * radius[0]
    flying = kelpie.json("run", "boids-birds")["mean_speed"]
    assert flying > 1.5 * kelpie.json("run", "boids-birds", *sets("boids.thrust=0"))["mean_speed"]


def test_the_murmuration_forms_flocks_that_do_not_collapse(kelpie):
    size = np.array([56, 56, 16])
    overrides = sets(
        "agents.count=6400", "space.size=[56, 56, 16]", "steps=3000", "output.every=500"
    )
    kelpie("run", "murmuration", *overrides, "-o", "run.h5")
    neighbours = []
    for frame in frames("run.h5"):
        tree = KDTree((frame + size / 2) % size, boxsize=size)
        neighbours.append(tree.count_neighbors(tree, 2) / len(frame) - 1)
    assert neighbours[0] == pytest.approx(4.27, abs=0.15)
    assert all(6 < count < 40 for count in neighbours[1:])
    assert observable("run.h5", "polarisation")[-1] > 0.8
