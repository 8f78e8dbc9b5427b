import os
import threading
import tomllib
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import vector_columns
from ._warnings import warn

Table = dict[str, NDArray[Any]]

# The HDF5 library behind the C++ code need not be thread-safe.
library_lock = threading.Lock()


def _kind_and_config(path: str | os.PathLike[str], *kinds: str) -> tuple[str, dict[str, Any]]:
    with library_lock:
        kind, config = _native.kind_of(os.fspath(path))
    if kind not in kinds:
        raise _native.InputError(f"{path}: holds a {kind}, not a {' or a '.join(kinds)}")
    return kind, tomllib.loads(config)


def _open(path: str | os.PathLike[str]) -> h5py.File:
    # HDF5 lets a process open a file twice only with the same locking, and other readers use the
    # default. That fails on some cluster file systems, and Kelpie does not need it.
    try:
        return h5py.File(path)
    except OSError:
        return h5py.File(path, locking=False)


class _Stacked:
    """A vector property as [frame, agent, axis], read only as far as it is indexed."""

    def __init__(self, axes: list[h5py.Dataset]) -> None:
        self._axes = axes
        self.shape = (*axes[0].shape, len(axes))

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> Any:
        parts = index if isinstance(index, tuple) else (index,)
        if any(part is Ellipsis for part in parts):
            return self[:][index]
        return np.stack([axis[parts[:2]] for axis in self._axes], -1)[..., *parts[2:]]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(self[:], dtype)


class _WithUnlisted(dict[str, h5py.Dataset]):
    """The stored columns are listed. Whole vectors can be read too, as can a note of a rule's that
    release 0.2 stored as a property."""

    def __init__(self, columns: dict[str, h5py.Dataset], config: dict[str, Any]) -> None:
        super().__init__(columns)
        self._unlisted = {
            name: _Stacked([self[axis] for axis in axes])
            for name, axes in vector_columns(config).items()
            if all(axis in self for axis in axes)
        }
        if config.get("model") == "herders" and "herder_within" in self:
            self._unlisted["herder_within"] = self.pop("herder_within")

    def __missing__(self, name: str) -> h5py.Dataset:
        return self._unlisted[name]


class Run:
    """A run file. Its agents and fields are read only as far as they are indexed.

    If agents are born or die, `ids` and `species` are [frame, row], and -1 past a frame's agents.
    If the frames hold a fixed sample, `sample` has the id of each row. `ids`, `sample` and `images`
    are otherwise None, and there are no `velocities` if `output.columns` left them out.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.config = _kind_and_config(path, "run")[1]
        self.path = Path(path).absolute()
        self._file = _open(path)
        agents = self._file["particles/agents"]
        self.positions: h5py.Dataset = agents["position/value"]
        """[frame, agent, axis]"""
        self.images: h5py.Dataset | None = agents.get("image/value")
        ids = agents.get("id")
        self.ids: h5py.Dataset | None = ids["value"] if isinstance(ids, h5py.Group) else None
        self.sample: NDArray[Any] | None = ids[:] if isinstance(ids, h5py.Dataset) else None
        self.species: h5py.Dataset = agents["species" if self.ids is None else "species/value"]
        self.properties: dict[str, h5py.Dataset] = {
            name.lower(): series["value"]  # H5MD has its own `force`, so that one is `Force`.
            for name, series in agents.items()
            if name not in ("position", "velocity", "species", "id", "box", "image")
        }
        self.properties = _WithUnlisted(self.properties, self.config)
        self.fields: dict[str, h5py.Dataset] = {
            name: series["value"] for name, series in self._file.get("fields", {}).items()
        }
        self.steps: NDArray[Any] = agents["position/step"][:]
        """Of each frame."""
        self.times: NDArray[Any] = agents["position/time"][:]
        if "velocity" in agents:
            self.velocities: h5py.Dataset = agents["velocity/value"]

    @property
    def observables(self) -> Table:
        """One value for each frame, by name."""
        observables = self._file.get("observables", {})
        return {name: series["value"][:] for name, series in observables.items()}

    @property
    def series(self) -> Table:
        """`step`, `time`, and by name each measurement: a number, or the points of a curve.

        A model's own measure `time` is `time_mean` here.
        """
        stored = self._file.get("series", {})
        groups = {name + "_mean" * (name == "time"): group for name, group in stored.items()}
        first: Any = next(iter(groups.values()), {})
        moments = {name: first[name][:] for name in ("step", "time") if name in first}
        return moments | {name: group["value"][:] for name, group in groups.items()}

    @property
    def outcomes(self) -> dict[str, float]:
        """The last measurements and the averages, by name."""
        return {name: float(value[()]) for name, value in self._file.get("outcomes", {}).items()}

    @property
    def curves(self) -> dict[str, Table]:
        """By name, each with its `distance` and `value`: the average, or else the last."""
        return {name: _table(group) for name, group in self._file.get("curves", {}).items()}

    @property
    def animals(self) -> Table:
        """Of imported tracks: the table's `name` and `kind` for each id."""
        return _table(self._file.get("animals", {}))

    def track(self, agent: int) -> NDArray[np.float32]:
        """One agent's position in each frame, which is NaN where it is not there."""
        if self.sample is not None and agent not in self.sample:
            raise _native.InputError(f"agent {agent} is not in this run's sample")
        if self.ids is None:
            own = agent if self.sample is None else int(np.searchsorted(self.sample, agent))
            return np.asarray(self.positions[:, own])
        track = np.full((len(self), self.positions.shape[2]), np.nan, dtype=np.float32)
        for frame in range(len(self)):
            for row in np.flatnonzero(self.ids[frame] == agent):
                track[frame] = self.positions[frame, row]
        return track

    def __len__(self) -> int:
        return len(self.steps)

    def _repr_html_(self) -> str:
        """In a notebook, the viewer."""
        from ._view.notebook import inline_frame
        from ._view.stored import StoredSource

        return inline_frame(StoredSource(self.path))

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Study:
    """A study's tables, each a dict of columns such as `pandas.DataFrame` takes.

    Opening one that is unfinished, or only a shard, gives a warning.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.config = _kind_and_config(path, "study")[1]
        with _open(path) as file:
            self.runs = _table(file["runs"])
            self.cells = _table(file["cells"])
            self.thresholds = _table(file.get("thresholds", {}))
            self.curves = _table(file.get("curves", {}))
            facts = {name: np.ravel(value)[0] for name, value in file["parameters"].attrs.items()}
        if (done := len(self.runs["seed"])) < facts["planned_runs"]:
            warn(
                f"{path}: this study is unfinished, with {done} of {facts['planned_runs']} runs; "
                "--resume, or resume=True, does the rest"
            )
        elif facts["shards"] > 1:
            warn(f"{path}: this is one of {facts['shards']} shards; `kelpie merge` joins them")


def _table(group: h5py.Group) -> Table:
    return {
        name: column.asstr()[:].astype(str) if column.dtype.kind == "S" else column[:]
        for name, column in group.items()
    }


def open(path: str | os.PathLike[str]) -> Run | Study:
    """Opens a run or a study. Raises InputError for any other file."""
    return Run(path) if _kind_and_config(path, "run", "study")[0] == "run" else Study(path)
