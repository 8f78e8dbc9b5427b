"""Runs clang-tidy on every C++ and CUDA source of a build.

Most of clang-tidy's time goes to library headers, so sources that are compiled alike are checked
together, as one file that includes them all. CUDA sources are checked as the emulator builds them.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Flags = tuple[str, ...]


def flags_of(command: str) -> Flags:
    """The flags that change what the compiler sees."""
    words = shlex.split(command)
    kept = [word for word in words if word.startswith(("-D", "-I", "-std=", "-march=", "-fopenmp"))]
    system = [words[i + 1] for i, word in enumerate(words) if word == "-isystem"]
    return (*kept, *(f"-isystem{folder}" for folder in system))


def sources_of(entry: dict[str, str]) -> list[Path]:
    """The project's C++ sources that a compile command builds."""
    source = Path(entry["file"])
    if "nvcc" in entry["command"] or source.suffix == ".c" or "site-packages" in source.parts:
        return []
    if source.parent.name != "Unity":
        return [source]
    return [Path(path) for path in re.findall(r'#include "(.*)"', source.read_text())]


def groups_in(build: Path) -> list[tuple[Flags, list[Path]]]:
    """Sources with the same flags and folder. Those built many ways are checked for AVX2."""
    groups: dict[tuple[Flags, tuple[str, ...]], list[Path]] = defaultdict(list)
    entries = json.loads((build / "compile_commands.json").read_text())
    for entry in sorted(entries, key=lambda entry: "KELPIE_SIMD=avx2" not in entry["command"]):
        for source in sources_of(entry):
            if not any(source in group for group in groups.values()):
                folder = source.relative_to(ROOT).parts[:2]
                groups[flags_of(entry["command"]), folder].append(source)
    return [(flags, sources) for (flags, _), sources in groups.items()]


def check(joined: Path, flags: Flags, sources: list[Path]) -> bool:
    joined.write_text("".join(f'#include "{source}"  // NOLINT\n' for source in sources))
    command = ["clang-tidy-16", "--quiet", f"--config-file={ROOT}/.clang-tidy", str(joined)]
    result = subprocess.run([*command, "--", *flags], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout, result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    build = Path(sys.argv[1])
    (build / "tidy").mkdir(exist_ok=True)
    groups = sorted(groups_in(build), key=lambda group: -len(group[1]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [
            pool.submit(check, build / "tidy" / f"{number}.cpp", *group)
            for number, group in enumerate(groups)
        ]
    print(f"clang-tidy checked {sum(len(sources) for _, sources in groups)} sources")
    return 0 if all(job.result() for job in jobs) else 1


if __name__ == "__main__":
    sys.exit(main())
