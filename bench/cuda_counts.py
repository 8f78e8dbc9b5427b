"""What nvcc and counting tell of the CUDA step without a GPU, and a roofline estimate from it."""

import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from limit import AGENTS, NEIGHBOURS, PAIR_FLOPS
from measure import BUILD, measure

ROOT = BUILD.parent
# Architecture, threads that a multiprocessor holds, and the nominal bytes/s and flop/s.
DEVICES = {
    "A100 40 GB": (80, 2048, 1555e9, 19.5e12),
    "H100 PCIe": (90, 2048, 2000e9, 51e12),
    "L40": (89, 1536, 864e9, 90.5e12),
}
# Read and written for each agent, if the caches serve all that neighbours share. The standard
# workload has half a bucket for each agent.
BYTES = {
    "scan": 2 + 2,
    "group": (16 + 8) + (16 + 2),
    "order": (16 + 32) + 32,
    "step": 32 + (32 + 8 + 4),
}
TEST_FLOPS = 8
BLOCK_THREADS = 128


def compiled(architecture: int) -> tuple[int, int, str]:
    """The registers, spilled bytes and PTX of the kernel that steps boids in 3D."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-std=c++20", "-O3", "--fmad=false", "-cubin", "--keep", "-Xptxas=-v"]
        flags += [
            f"-arch=sm_{architecture}",
            *(f"-I{ROOT / part}" for part in ("", "include", "src")),
        ]
        flags += [
            "-DKELPIE_RULE=::kelpie::models::Boids",
            '-DKELPIE_RULE_HEADER="models/boids/rule.hpp"',
        ]
        source = str(ROOT / "kernels/cuda/rule_pass.cu")
        log = subprocess.check_output(
            ["nvcc", *flags, source], cwd=folder, stderr=subprocess.STDOUT, text=True
        )
        entries = (Path(folder) / "rule_pass.ptx").read_text().split(".entry ")
    kernel = "step_agentsILi3ELi0E"
    found = re.search(
        rf"{kernel}.*?(\d+) bytes spill stores.*?Used (\d+) registers", log, re.DOTALL
    )
    assert found, log
    return (
        int(found[2]),
        int(found[1]),
        next(text for text in entries if kernel in text.split("(")[0]),
    )


def main() -> None:
    pairs = measure([BUILD / "bench/phases"]).report["gpu_pairs"]
    flops = pairs * TEST_FLOPS + NEIGHBOURS * (PAIR_FLOPS - TEST_FLOPS)
    size = sum(BYTES.values())
    print(
        f"For each agent: {pairs:.0f} pairs tested, {flops:.0f} operations, {size} bytes {BYTES}\n"
    )
    print(
        "| GPU | Registers | Spilled bytes | Occupancy | Roofline estimate, ms |",
        "|---" * 5 + "|",
        sep="\n",
    )
    for name, (architecture, threads, bandwidth, rate) in DEVICES.items():
        registers, spilled, ptx = compiled(architecture)
        blocks = 65536 // (-(-registers // 8) * 8 * BLOCK_THREADS)
        occupancy = min(1, blocks * BLOCK_THREADS / threads)
        ms = 1000 * AGENTS * max(size / bandwidth, flops / rate)
        print(f"| {name} | {registers} | {spilled} | {occupancy:.0%} | {ms:.2f} |")
    accesses = Counter(re.findall(r"\b(?:ld|st)\.(?:global|local)[.\w]*", ptx))
    print(f"\nMemory instructions in the PTX: {dict(accesses)}")


if __name__ == "__main__":
    main()
