"""A sweep of small herds, beside plain C++ on the same threads."""

import statistics
import tempfile

from measure import BUILD, Words, in_turn, kelpie

RUNS = 40


def main() -> None:
    cell = ("agents.count=100", "sheep.neighbours=13", f"sweep.replicates={RUNS}")
    with tempfile.TemporaryDirectory() as folder:
        programs: dict[str, Words] = {
            "plain": [BUILD / "bench/plain_shepherd", "100", "13", str(RUNS)],
            "kelpie": [
                *kelpie("sweep", "shepherd-fig3", *cell),
                "--overwrite",
                "-o",
                f"{folder}/a.h5",
            ],
        }
        results = in_turn(programs, rounds=3)
    microseconds = {
        name: statistics.median(1e6 * run.seconds / run.report["steps"] for run in runs)
        for name, runs in results.items()
    }
    for name, time in microseconds.items():
        print(f"{name:7}{time:6.2f} us a step, {microseconds['plain'] / time:5.1f}x")


if __name__ == "__main__":
    main()
