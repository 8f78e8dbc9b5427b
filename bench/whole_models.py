"""The published results of the herd and the room in examples/python, at full length."""

import tempfile
from pathlib import Path
from typing import Any

import kelpie as kp

EXAMPLES = Path(__file__).resolve().parent.parent / "examples/python"
FIGURE_3 = {100: [13, 30, 40, 50, 53], 150: [15, 30, 45, 60, 75, 80]}


def study(model: str | Path, keys: dict[str, Any], **sweep: Any) -> kp.Study:
    with tempfile.TemporaryDirectory() as folder:
        return kp.sweep(model, Path(folder, "study.h5"), keys | {"sweep": sweep})


def main() -> None:
    for sheep, neighbours in FIGURE_3.items():
        keys = {"agents.count": sheep, "herd.dog_radius": 45}
        cells = study(
            EXAMPLES / "herd.py", keys, replicates=50, axes={"herd.neighbours": neighbours}
        ).cells
        print(f"N = {sheep}, n = {neighbours}: {50 * cells['success_rate']} of 50", flush=True)
    for model, table in [(str(EXAMPLES / "herd.py"), "herd"), ("shepherd-fig2", "sheep")]:
        keys, key = {"agents.count": 100, f"{table}.dog_radius": 45}, f"{table}.neighbours"
        print(
            table,
            study(model, keys, search=key, search_runs=200, axes={key: range(5, 80)}).thresholds,
            flush=True,
        )
    for speed in (0.8, 1.5, 3, 5):
        runs = study(EXAMPLES / "room.py", {"room.speed": speed}, replicates=16).runs
        seconds = runs["steps"] / 1000
        ended = f"{runs['success'].sum():.0f} of 16 ended"
        print(f"room at {speed} m/s: {seconds.mean():.0f} s ({seconds.std(ddof=1):.0f}), {ended}")


if __name__ == "__main__":
    main()
