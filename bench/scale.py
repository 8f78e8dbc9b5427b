"""Time and memory of the standard workload as it grows."""

import argparse
import tempfile
from pathlib import Path

from measure import Words, in_turn, kelpie, measure, median_ms


def standard(agents: int, *overrides: str) -> list[str | Path]:
    size = f"space.size={agents ** (1 / 3)}"
    return kelpie("run", "boids-benchmark", f"agents.count={agents}", size, *overrides)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--agents", type=float, nargs="*", default=[1e7], help="besides a million")
    parser.add_argument(
        "--baseline",
        type=Path,
        help="a program that takes AGENTS STEPS, and prints JSON with ms_per_step",
    )
    arguments = parser.parse_args()

    counts = [1_000_000, *map(int, arguments.agents)]
    programs: dict[str, Words] = {str(count): standard(count) for count in counts}
    if arguments.baseline:
        programs["baseline"] = [arguments.baseline, "1000000", "10"]
    results = in_turn(programs, arguments.rounds)
    million = median_ms(results["1000000"])
    if arguments.baseline:
        plain = median_ms(results["baseline"])
        print(f"baseline: {plain:.0f} ms per step; Kelpie is {plain / million:.1f}x as fast")
    for count in counts:
        ms = median_ms(results[str(count)])
        per_agent = max(result.peak_bytes for result in results[str(count)]) / count
        print(
            f"{count:>11,} agents: {ms:7.1f} ms, {ms / million:5.1f}x, {per_agent:.0f} B an agent"
        )

    with tempfile.TemporaryDirectory() as folder:
        for frames in (10, 1000):
            words = standard(20_000, f"steps={frames}", "output.every=1")
            peak = measure([*words, "-o", f"{folder}/{frames}.h5"]).peak_bytes
            print(f"20,000 agents, {frames} frames written: {peak / 1e6:.1f} MB of memory")


if __name__ == "__main__":
    main()
