"""Fails if an include points up the layers of docs/architecture.md, or from model to model."""

import re
import sys
from pathlib import Path

# From the bottom. A folder may include itself and earlier entries; those in one entry are apart.
ORDER = [
    ["include"],
    ["src/base"],
    ["kernels/geometry"],
    ["kernels/common"],
    ["kernels/cpu", "kernels/cuda"],
    ["src/io", "src/config", "src/ranks"],
    ["src/start", "src/reference", "src/measure"],
    ["src/models/common"],
    ["src/models/*"],
    ["src/models/catalogue"],
    ["src/run", "src/export", "src/render"],
    ["src/sweep"],
    ["src/cli", "python"],
]
HEIGHT = {folder: height for height, folders in enumerate(ORDER) for folder in folders}
SOURCES = {".cpp", ".hpp", ".cu", ".cuh"}


def place_of(path: Path) -> tuple[str, int]:
    """A file's folder, and its height."""
    for parent in path.parents:
        if str(parent) in HEIGHT:
            return str(parent), HEIGHT[str(parent)]
        if f"{parent.parent}/*" in HEIGHT:
            return str(parent), HEIGHT[f"{parent.parent}/*"]
    sys.exit(f"{path}: its folder is in no layer; add it to scripts/layers.py")


def faults_in(root: Path, path: Path) -> list[str]:
    folder, height = place_of(path)
    faults = []
    for name in re.findall(r'^#include ["<](.+)[">]', (root / path).read_text(), re.M):
        for top in (path.parent, "", "include", "src"):
            if not (root / top / name).is_file():
                continue
            other, other_height = place_of((root / top / name).resolve().relative_to(root))
            if other != folder and other_height >= height:
                faults.append(f"{path}: includes {name}, but {other} is not below {folder}")
    return faults


def main() -> int:
    root = Path(sys.argv[1]).resolve()
    faults = [
        fault
        for top in ("include", "kernels", "src", "python")
        for path in sorted((root / top).rglob("*"))
        if path.suffix in SOURCES
        for fault in faults_in(root, path.relative_to(root))
    ]
    print("\n".join(faults) or "every include points down")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
