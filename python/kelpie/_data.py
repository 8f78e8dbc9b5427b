"""Tracks of real animals, and the measures of stored frames."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import _native
from ._files import Run, library_lock
from ._tables import as_tables
from ._toml import assignments


def import_tracks(
    data: Any = None,
    output: str | os.PathLike[str] = "",
    overrides: Mapping[str, Any] | None = None,
    *,
    overwrite: bool = False,
    table: str | os.PathLike[str] | None = None,
) -> Run:
    """Does what `kelpie import` does.

    `data` is a table's file or a list of them, a pandas DataFrame, an array [frame, animal, axis]
    with NaN for gaps, or an xarray Dataset of the `movement` package. `table` is its older name.
    """
    data = table if data is None else data
    if data is None or not os.fspath(output):
        raise _native.InputError("give the tracks, and name an output")
    changes = list(assignments(overrides or {}))
    with as_tables(data) as (files, shown_as), library_lock:
        changes = ["agents.decimal_mark=point"] * bool(shown_as) + changes
        _native.import_tracks(files, changes, os.fspath(output), overwrite, shown_as)
    return Run(output)


def measure(
    run: Run | str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    frames: int | slice = slice(None),
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int = 0,
) -> Run:
    """Does what `kelpie measure` does. The result has `series`, `curves` and `outcomes`."""
    path = os.fspath(run.path if isinstance(run, Run) else run)
    parts = [frames.start, frames.stop, frames.step] if isinstance(frames, slice) else [frames]
    chosen = ":".join("" if part is None else str(part) for part in parts)
    changes = list(assignments(overrides or {}))
    # An open file outlasts its name.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        target = Path(folder, "measures.h5") if output is None else output
        with library_lock:
            _native.measure(path, changes, chosen, os.fspath(target), overwrite, threads)
        return Run(target)
