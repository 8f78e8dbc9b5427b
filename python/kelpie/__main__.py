import argparse
import io
import sys
from pathlib import Path

import kelpie

from ._plot import plot


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m kelpie")
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "plot", help="draw a run or a study"
    )
    command.add_argument("file", type=Path)
    command.add_argument("-o", "--output", type=Path, required=True, help="a .png, .pdf or .svg")
    command.add_argument(
        "--kind",
        choices=["auto", "observables", "paths", "curve", "map", "thresholds", "scaling"],
        default="auto",
    )
    command.add_argument("--outcome", help="the observable or outcome to show")
    command.add_argument("--overwrite", action="store_true", help="replace an existing output")
    arguments = parser.parse_args()
    output: Path = arguments.output
    try:
        if output.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise kelpie.InputError(f"{output}: the name must end in .png, .pdf or .svg")
        if output.exists() and not arguments.overwrite:
            raise kelpie.InputError(f"{output}: already exists; --overwrite replaces it")
        drawn = io.BytesIO()
        plot(kelpie.open(arguments.file), arguments.kind, arguments.outcome).savefig(
            drawn, format=output.suffix.lower()[1:]
        )
        output.write_bytes(drawn.getvalue())
    except (kelpie.InputError, OSError) as error:
        print(f"kelpie: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
