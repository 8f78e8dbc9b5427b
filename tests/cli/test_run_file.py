"""Run files, as outside readers see them."""

import resource
import signal
import subprocess
import tomllib
from pathlib import Path

import h5py
import MDAnalysis
import numpy as np
import pytest
from support.command import ROOT, assert_same_data, contents, frames, observable, sets

OBSERVABLES = {"polarisation", "angular_momentum", "gyration_radius", "mean_speed"}
SMALL = ["boids-benchmark", *sets("agents.count=700", "space.size=[9, 8, 10]", "output.every=4")]


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def test_layout_is_h5md(kelpie):
    kelpie("run", *SMALL, "-o", "run.h5")
    with h5py.File("run.h5") as file:
        assert list(file["h5md"].attrs["version"]) == [1, 1]
        assert file["h5md/creator"].attrs["name"] == b"Kelpie"
        assert file["h5md/author"].attrs.get_id("name").dtype.kind == "S"
        assert file["parameters"].attrs["format_version"] == 1
        agents = file["particles/agents"]
        assert agents["position/value"].shape == agents["velocity/value"].shape == (4, 700, 3)
        assert list(agents["position/step"]) == [0, 4, 8, 10]
        assert list(agents["position/time"]) == pytest.approx([0, 0.4, 0.8, 1])
        assert list(agents["species"]) == [0] * 700
        assert agents["box"].attrs["dimension"] == 3
        assert list(agents["box"].attrs["boundary"]) == [b"periodic"] * 3
        assert (agents["box/edges/value"][:] == np.diag([9, 8, 10])).all()
        assert agents["box/edges/step"] == agents["position/step"]
        assert agents["box/edges/time"] == agents["position/time"]
        assert set(file["observables"]) == OBSERVABLES
        assert all(series["value"].shape == (4,) for series in file["observables"].values())
    subprocess.run(["h5dump", "run.h5"], check=True, capture_output=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_mdanalysis_reads_it(kelpie, boundary):
    kelpie("run", *SMALL, *sets(f"space.boundary={boundary}"), "-o", "run.h5")
    universe = MDAnalysis.Universe.empty(700).load_new("run.h5", format="H5MD", convert_units=False)
    assert len(universe.trajectory) == 4
    for i, frame in enumerate(universe.trajectory):
        assert (frame.positions == frames("run.h5")[i]).all()
        assert (frame.velocities == frames("run.h5", "velocity")[i]).all()
        assert list(frame.dimensions) == [9, 8, 10, 90, 90, 90]
        assert frame.data["polarisation"] == observable("run.h5", "polarisation")[i]


def test_row_i_stays_agent_i(kelpie):
    kelpie("run", "boids-birds", *sets("steps=30"), "-o", "run.h5")
    moves = np.diff(frames("run.h5"), axis=0)
    np.testing.assert_allclose(moves, 0.2 * frames("run.h5", "velocity")[1:], atol=1e-5)


def test_observables_are_what_numpy_computes(kelpie):
    kelpie("run", "boids-birds", *sets("steps=40"), "-o", "run.h5")
    x, v = frames("run.h5").astype(float), frames("run.h5", "velocity").astype(float)
    arm = x - x.mean(axis=1, keepdims=True)
    expected = {
        "polarisation": np.linalg.norm(unit(v).mean(axis=1), axis=1),
        "angular_momentum": np.linalg.norm(np.cross(unit(arm), unit(v)).mean(axis=1), axis=1),
        "gyration_radius": np.sqrt((arm**2).sum(axis=2).mean(axis=1)),
        "mean_speed": np.linalg.norm(v, axis=2).mean(axis=1),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(observable("run.h5", name), values, rtol=1e-10)


def test_a_flock_across_a_periodic_face_is_one_flock(kelpie):
    Path("pair.csv").write_text("x,y,z\n49,0,0\n-49,0,0\n")
    found = kelpie.json("run", "boids-benchmark", *sets("agents.file=pair.csv", "steps=0"))
    assert found["gyration_radius"] == pytest.approx(1)


def test_the_stored_config_repeats_the_run(kelpie):
    kelpie("run", *SMALL, *sets(f"seed={2**64 - 1}", "boids.noise=0.1"), "-o", "run.h5")
    with h5py.File("run.h5") as file:
        text = file["parameters/config"][()].decode()
    assert tomllib.loads(text)["boids"]["noise"] == 0.1
    Path("again.toml").write_text(text)
    assert kelpie.json("run", "again.toml", "-o", "again.h5")["seed"] == 2**64 - 1
    assert_same_data("run.h5", "again.h5")


def test_threads_and_compression_change_no_data(kelpie):
    large = [*SMALL, *sets("agents.count=40000", "space.size=35")]
    kelpie("run", *large, "--threads", 1, "-o", "plain.h5")
    kelpie("run", *large, "--threads", 5, *sets("output.compression=4"), "-o", "packed.h5")
    assert_same_data("plain.h5", "packed.h5")
    assert Path("packed.h5").stat().st_size < 0.95 * Path("plain.h5").stat().st_size


@pytest.mark.parametrize(
    ("overrides", "shape"),
    [
        (["output.every=0"], (0, 150, 3)),
        (["steps=0"], (1, 150, 3)),
        (["steps=6", "output.every=3", "space.dimensions=2"], (3, 150, 2)),
        (["steps=2", "agents.count=0"], (3, 0, 3)),
    ],
)
def test_edge_cases_give_whole_files(kelpie, overrides, shape):
    kelpie("run", "boids-swarm", *sets(*overrides), "-o", "run.h5")
    assert frames("run.h5").shape == shape
    assert np.isfinite(observable("run.h5", "polarisation")).sum() == (shape[0] if shape[1] else 0)
    assert kelpie.json("info", "run.h5")["frames"] == shape[0]


def test_a_run_continues_from_anothers_last_frame(kelpie):
    kelpie("run", *SMALL, *sets("steps=8"), "-o", "whole.h5")
    kelpie("run", *SMALL, *sets("steps=4"), "-o", "half.h5")
    kelpie(
        "run", *SMALL, *sets("steps=4", "agents.file=half.h5", "agents.count=1"), "-o", "rest.h5"
    )
    assert (frames("rest.h5") == frames("whole.h5")[1:]).all()


def test_a_non_finite_state_stops_the_run_and_keeps_the_frames(kelpie):
    Path("fast.csv").write_text("x,y,z,vx,vy,vz\n0,0,0,0,0,0\n9,0,0,1e38,0,0\n")
    overrides = sets("agents.file=fast.csv", "boids.dt=1", "space.boundary=open")
    for backend in ("cpu", "reference"):
        arguments = ["boids-swarm", *overrides, "--backend", backend, "-o", f"{backend}.h5"]
        result = kelpie("run", *arguments, status=1)
        assert "agent 1 turned non-finite in step 4" in result.stderr
        assert np.isfinite(frames(f"{backend}.h5")).all()
        assert len(frames(f"{backend}.h5")) == 4


def test_a_failed_write_is_one_line_and_spares_the_old_file(kelpie):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    Path("run.h5").write_text("earlier results")
    arguments = ["run", "boids-swarm", "-q", "-o", "run.h5", "--overwrite"]
    result = kelpie(*arguments, status=1, preexec_fn=limit_file_size)
    assert result.stderr.startswith("kelpie: run.h5: cannot write: File too large")
    assert result.stderr.count("\n") == 1
    assert Path("run.h5").read_text() == "earlier results"


def test_a_version_1_run_opens_whole(kelpie):
    fixture = ROOT / "tests/fixtures/run-v1.h5"
    found = kelpie.json("info", fixture)
    assert (found["agents"], found["frames"], found["last_step"]) == (5, 3, 4)
    Path("stored.toml").write_text(found["config"])
    kelpie("run", "stored.toml", *sets(f"agents.file={fixture}", "steps=0"), "-o", "start.h5")
    assert (frames("start.h5")[0] == frames(fixture)[-1]).all()
    kelpie("run", "stored.toml", "-o", "again.h5")
    assert contents("again.h5").keys() >= contents(fixture).keys()
    assert (frames("again.h5") == frames(fixture)).all()
    Path("copy.h5").write_bytes(fixture.read_bytes())
    extended = kelpie("run", "stored.toml", *sets("steps=6"), "-o", "copy.h5", "--resume")
    assert "resumed at step 4" in extended.stderr


def test_damaged_foreign_and_newer_files_get_one_line(kelpie):
    kelpie("run", *SMALL, "-o", "run.h5")
    Path("cut.h5").write_bytes(Path("run.h5").read_bytes()[:20000])
    Path("text.h5").write_text("hello")
    h5py.File("foreign.h5", "w").close()
    with h5py.File("run.h5", "r+") as file:
        file["parameters"].attrs["format_version"] = 99
    causes = {
        "cut.h5": "truncated",
        "text.h5": "not an HDF5 file",
        "foreign.h5": "not written by Kelpie",
        "run.h5": "format version 99",
        "none.h5": "No such file",
    }
    for name, cause in causes.items():
        message = kelpie.refusal("info", name)
        assert name in message
        assert cause in message
