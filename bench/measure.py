"""Runs programs that print JSON, and takes medians over interleaved rounds."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BUILD = Path(__file__).resolve().parent.parent / "build"
Words = Sequence[str | Path]


@dataclass
class Result:
    report: dict[str, Any]
    seconds: float
    peak_bytes: int

    @property
    def ms_per_step(self) -> float:
        return float(self.report["ms_per_step"])


def kelpie(command: str, config: str, *overrides: str, backend: str = "cpu") -> list[str | Path]:
    sets = [word for override in overrides for word in ("--set", override)]
    return [BUILD / "kelpie", command, config, "--json", "--quiet", "--backend", backend, *sets]


def measure(words: Words) -> Result:
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"failed: {' '.join(map(str, words))}")
    report = json.loads(output.splitlines()[-1])
    return Result(report, time.perf_counter() - start, 1024 * usage.ru_maxrss)


def in_turn(programs: dict[str, Words], rounds: int) -> dict[str, list[Result]]:
    """Taking turns spreads a noisy machine's slow spells over all the programs."""
    results: dict[str, list[Result]] = {name: [] for name in programs}
    for _ in range(rounds):
        for name, words in programs.items():
            results[name].append(measure(words))
    return results


def median_ms(results: list[Result]) -> float:
    return statistics.median(result.ms_per_step for result in results)


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else os.uname().machine
