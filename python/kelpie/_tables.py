"""Tracks in memory, written as the table that the one reader of tracks takes."""

import contextlib
import csv
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._native import InputError


def _write_frame(frame: Any, path: Path) -> None:
    """An index is kept if it has a name, holds times, or numbers the frames of DeepLabCut."""
    if frame.index.names == [None] and frame.index.dtype.kind in "mM":
        frame = frame.rename_axis("time")
    if frame.columns.nlevels > 1:
        frame.rename_axis([None] * frame.index.nlevels).to_csv(path)
        return
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame.copy(deep=False)
    for name, kind in frame.dtypes.items():
        if kind.kind == "m":
            frame[name] = frame[name].dt.total_seconds()
    frame.to_csv(path, index=False)


def _write_array(
    positions: Any, path: Path, times: Any = None, names: Any = None, more: Mapping[str, Any] = {}
) -> None:
    """Each of `more` is [frame, animal]."""
    if positions.ndim != 3 or positions.shape[2] not in (2, 3):
        raise InputError(
            "the array must be [frame, animal, axis], with 2 or 3 axes, not of shape "
            f"{positions.shape}"
        )
    names = np.arange(positions.shape[1]) if names is None else names
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        timed = [] if times is None else ["time"]
        rows.writerow(["frame", *timed, "id", *"xyz"[: positions.shape[2]], *more])
        for first in range(0, len(positions), 1000):
            frames, animals = np.nonzero(~np.isnan(positions[first : first + 1000]).any(axis=2))
            frames += first
            columns = [frames, *(times[frames] for _ in timed), names[animals]]
            columns += [*positions[frames, animals].T, *(v[frames, animals] for v in more.values())]
            rows.writerows(zip(*(column.tolist() for column in columns), strict=True))


def _write_dataset(dataset: Any, path: Path) -> None:
    variables = getattr(dataset, "data_vars", {"position": dataset})
    if "position" not in variables:
        raise InputError(f"the Dataset has no position, but {', '.join(map(str, variables))}")
    position = variables["position"]
    animals = next((d for d in ("individuals", "individual") if d in position.dims), None)
    if not {"time", "space"} <= set(position.dims):
        raise InputError(f"a position needs the dimensions time and space, not {position.dims}")
    others = [d for d in position.dims if d not in ("time", "space", animals)]
    for other in others:
        if position.sizes[other] > 1:
            first = position[other].values.tolist()[0]
            raise InputError(
                f"the Dataset has {position.sizes[other]} {other}; choose one, as by "
                f"data.sel({other}={first!r}), or take data.mean({other!r})"
            )

    def by_frame(variable: Any, *axes: str) -> Any:
        variable = variable.squeeze([d for d in others if d in variable.dims])
        values = variable.transpose("time", *filter(None, [animals]), *axes).values
        return np.asarray(values if animals else values[:, None], float)

    if {"x", "y"} <= set(position["space"].values.tolist()):
        position = position.sortby("space")
    times = position["time"].values
    if times.dtype.kind in "mM":
        times = (times - times[0]) / np.timedelta64(1, "s")
    more = {
        str(name): by_frame(variable)
        for name, variable in variables.items()
        if set(variable.dims) == set(position.dims) - {"space"}
    }
    names = position[animals].values if animals else None
    _write_array(by_frame(position, "space"), path, times, names, more)


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


@contextlib.contextmanager
def as_tables(data: Any) -> Iterator[tuple[list[str], str]]:
    """The files, and what messages are to call them if they are not the user's."""
    if _is_path(data) or (isinstance(data, list | tuple) and all(map(_is_path, data))):
        yield list(map(os.fspath, [data] if _is_path(data) else data)), ""
        return
    with tempfile.TemporaryDirectory(prefix="kelpie-") as folder:
        path = Path(folder, "animal.csv")
        if hasattr(data, "to_csv") and hasattr(data, "columns"):
            _write_frame(data, path)
        elif hasattr(data, "dims"):
            _write_dataset(data, path)
        else:
            try:
                array: Any = np.ma.filled(np.ma.asarray(data, float), np.nan)
            except (TypeError, ValueError):
                raise InputError(
                    "tracks are a file, a DataFrame, an array or a Dataset, not this "
                    + type(data).__name__
                ) from None
            data = array
            _write_array(array, path)
        yield (
            [str(path)],
            "the " + ("array" if isinstance(data, np.ndarray) else type(data).__name__),
        )
