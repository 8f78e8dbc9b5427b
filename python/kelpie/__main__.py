"""The `kelpie` command, with `plot`, `view` and models in Python."""

import argparse
import contextlib
import io
import os
import signal
import sys
import warnings
from pathlib import Path

import kelpie

from . import _native
from ._model import compilers


def main() -> int:
    if sys.argv[1:2] == ["plot"]:
        return plot_command()
    if sys.argv[1:2] == ["view"]:
        from ._view.command import view_command

        return view_command(sys.argv[2:])
    # Python's own handlers would wait until the command was done.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    compilers.is_quiet = bool({"-q", "--quiet"} & set(sys.argv))
    # What a model's file prints must not get into a command's JSON.
    with contextlib.redirect_stdout(sys.stderr):
        status = _native.command_line([b"kelpie", *map(os.fsencode, sys.argv[1:])])
    if sys.argv[1:] in (["-h"], ["--help"]):
        print("With the Python package, `plot` draws a run or a study.")
    return status


def plot_command() -> int:
    from ._plot import plot  # Matplotlib is slow to import.
    from ._plot_measures import KINDS

    parser = argparse.ArgumentParser(prog="python -m kelpie")
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "plot", help="draw a run or a study"
    )
    command.add_argument("file", type=Path)
    command.add_argument("-o", "--output", type=Path, required=True, help="a .png, .pdf or .svg")
    command.add_argument(
        "--kind",
        choices=["auto", "observables", "paths", "curve", "map", "thresholds", "scaling", *KINDS],
        default="auto",
    )
    command.add_argument("--outcome", help="what to show; several are NAME,NAME")
    command.add_argument("--overwrite", action="store_true", help="replace an existing output")
    arguments = parser.parse_args()
    output: Path = arguments.output
    warnings.showwarning = lambda line, *_, **__: print(f"kelpie: warning: {line}", file=sys.stderr)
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
