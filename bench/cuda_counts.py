"""What nvcc tells of the kernel that steps standard boids, for each kind of GPU, without one."""

import re
import shutil
import subprocess
import tempfile

from measure import BUILD, measure

ROOT = BUILD.parent
ARCHITECTURES = [75, 80, 86, 89, 90, 100, 120]
# step_agents in 3D, for the flock, unfolded, with every neighbour in range counting.
KERNEL = r"step_agentsILi3ELb0ELb0E\w*PickE0"


def compiled(architecture: int) -> tuple[int, int]:
    """The kernel's registers and spilled bytes."""
    words = [shutil.which("nvcc") or "/usr/local/cuda/bin/nvcc", f"-arch=sm_{architecture}"]
    words += ["-std=c++20", "-O3", "--fmad=false", "-cubin", "-Xptxas=-v"]
    words += [f"-I{ROOT / part}" for part in ("", "include", "src")]
    words += ["-DKELPIE_RULE=::kelpie::models::Boids"]
    words += [
        '-DKELPIE_RULE_HEADER="models/boids/rule.hpp"',
        f"{ROOT}/kernels/cuda/step/rule_pass.cu",
    ]
    with tempfile.TemporaryDirectory() as folder:
        log = subprocess.check_output(words, cwd=folder, stderr=subprocess.STDOUT, text=True)
    found = re.search(rf"{KERNEL}.*?(\d+) bytes spill stores.*?Used (\d+) reg", log, re.DOTALL)
    assert found, log
    return int(found[2]), int(found[1])


def main() -> None:
    pairs = measure([BUILD / "bench/phases"]).report["gpu_pairs"]
    print(f"An agent tests {pairs:.0f} pairs.\n")
    print("| GPU | Registers | Spilled bytes |\n|---|---|---|")
    for architecture in ARCHITECTURES:
        registers, spilled = compiled(architecture)
        print(f"| sm_{architecture} | {registers} | {spilled} |", flush=True)


if __name__ == "__main__":
    main()
