"""The step of 100,000 sheep: in Python beside the built-in herd, and with sheep that differ."""

import tempfile
from pathlib import Path

import numpy as np

from measure import BUILD, Words, in_turn, kelpie, median_ms

TRAITS = {
    "speed": "uniform(0.8, 1.2)",
    "dog_radius": "uniform(35, 55)",
    "repulsion_radius": "uniform(1.5, 2.5)",
    "neighbour_share": "uniform(5e-5, 15e-5)",
}


def report(programs: dict[str, Words]) -> None:
    times = {name: median_ms(runs) for name, runs in in_turn(programs, rounds=5).items()}
    first = next(iter(times.values()))
    for name, ms in times.items():
        print(f"{name:20}{ms:7.3f} ms a step, {ms / first:5.2f}x")
    print()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        start = f"agents.file={folder}/start.csv"
        # The dog starts among the sheep, as a far one would leave them all grazing.
        places = np.random.default_rng(1).uniform(1677, 3354, (100_001, 2))
        rows = (f"{x},{y},{int(k == 100_000)}" for k, (x, y) in enumerate(places))
        Path(folder, "start.csv").write_text("\n".join(["x,y,species", *rows]))
        herd = str(BUILD.parent / "examples/python/herd.py")
        shared = (start, "space.size=3354", "steps=600")
        report(
            {
                "built in": kelpie("run", "shepherd-fig2", *shared, "sheep.neighbours=20"),
                "in Python": kelpie("run", herd, *shared, "herd.neighbours=20"),
            }
        )
    many_dogs = ("shepherd-million", "agents.count=100000", "dogs.count=100", "steps=200")
    differing = {
        name: kelpie(
            "run",
            *many_dogs,
            f"sheep.{name}={value}",
            *["sheep.neighbours=all"] * ("share" in name),
        )
        for name, value in TRAITS.items()
    }
    report({"alike": kelpie("run", *many_dogs), **differing})


if __name__ == "__main__":
    main()
