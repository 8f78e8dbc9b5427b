"""What ranks, checkpoints, frames, pictures and Python cost, on the standard workload."""

import os
import sys
import tempfile
from pathlib import Path

from measure import BUILD, Words, in_turn, kelpie, measure, median_ms

FROM_PYTHON = """
import json, time, kelpie
simulation = kelpie.Simulation("boids-benchmark", backend="cpu")
start = time.perf_counter()
simulation.step(20)
print(json.dumps({"ms_per_step": 50 * (time.perf_counter() - start)}))
"""


def stepping() -> None:
    os.environ["PYTHONPATH"] = str(BUILD / "python")
    standard = kelpie("run", "boids-benchmark", "steps=20")
    programs: dict[str, Words] = {
        "one process, two threads": [*standard, "--threads", "2"],
        "two ranks, a thread each": [
            "mpirun",
            "--allow-run-as-root",
            "--oversubscribe",
            "-n",
            "2",
            *standard,
            "--threads",
            "1",
        ],
        "one thread": [*standard, "--threads", "1"],
        "the command, all threads": standard,
        "from Python, all threads": [sys.executable, "-c", FROM_PYTHON],
    }
    results = in_turn(programs, rounds=5)
    for name, runs in results.items():
        best = min(run.ms_per_step for run in runs)
        print(f"{name}: {median_ms(runs):.1f} ms a step (best {best:.1f})")
    sent = results["two ranks, a thread each"][0].report["agents_sent_per_step"]
    print(f"agents sent between two ranks in a step: {sent:.0f}")


def writing(folder: Path) -> None:
    run = folder / "run.h5"
    words = kelpie("run", "boids-benchmark", "steps=40", "output.every=2", "checkpoint.every=10")
    seconds = measure([*words, "-o", run]).report["checkpoint_seconds"] / 3
    print(f"a checkpoint, after five frames: {seconds:.2f} s, or {seconds / 3:.2f}% of 5 minutes")
    for name, frames in {
        "a.png": "-1",
        "few.mp4": ":3",
        "many.mp4": ":",
        "few.gif": ":3",
        "many.gif": ":",
    }.items():
        options = ["--json", "--quiet", "--size", "1920x1080", f"--frames={frames}"]
        result = measure([BUILD / "kelpie", "render", run, *options, "-o", folder / name])
        count = result.report["frames"]
        each = result.seconds / count
        print(f"render {count} to {name[-3:]}: {each:.2f} s each, {result.peak_bytes / 1e6:.0f} MB")


def main() -> None:
    stepping()
    with tempfile.TemporaryDirectory() as folder:
        writing(Path(folder))


if __name__ == "__main__":
    main()
