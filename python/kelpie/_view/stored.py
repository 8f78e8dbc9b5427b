"""A run file, played from frame to frame."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _native
from .._files import Run, library_lock
from .frame import Frame, Json, finite

MOST_PLOTTED = 600


class StoredSource:
    finished: bool

    def __init__(self, path: str | os.PathLike[str]) -> None:
        run = self._run = Run(path)
        if len(run) == 0:
            raise _native.InputError(f"{path}: has no frames")
        with library_lock:
            look = _native.look_in(os.fspath(path))
        rocks, self._walls = look.pop("rocks"), run._file.get("walls")
        self._walls = None if self._walls is None else self._walls[:]
        half = np.resize(run.config.get("space", {}).get("size") if run.fields else 0, 2) / 2
        extent = [(-half).tolist(), half.tolist()]
        if len(rocks):
            extent = look["box"]
            self._walls = rocks.reshape(round(extent[1][1] - extent[0][1]), -1)
        self._observables = run.observables
        self._brightest: dict[int, float] = {}
        series = run.series
        steps = series.pop("step", np.zeros(0))
        series.pop("time", None)
        self.scene: Json = look | {
            "name": run.path.name,
            "dimensions": run.positions.shape[2],
            "extent": extent,
            "properties": list(run.properties),
            "fields": list(run.fields),
            "keys": [],
            "leads": False,
            "warnings": [],
            "frames": len(run),
            "courses": _courses(run.steps, self._observables) | _courses(steps, series),
        }
        self._seek(0)

    @property
    def status(self) -> Json:
        success = self._run.outcomes.get("success") if self.finished else None
        verdict = "" if success is None else "success" if success else "no success"
        step = int(self._run.steps[self._index])
        return {"step": step, "frame": self._index, "values": {}, "verdict": verdict}

    def _seek(self, index: int) -> None:
        self._index = min(max(index, 0), len(self._run) - 1)
        self.finished = self._index == len(self._run) - 1

    def advance(self, frames: int) -> None:
        self._seek(self._index + frames)

    def frame(self) -> Frame:
        run, index = self._run, self._index
        species = run.species[:] if run.ids is None else run.species[index]
        rows = np.argsort(species, kind="stable")[np.count_nonzero(species < 0) :]
        position = run.positions[index][rows]
        return Frame(
            position,
            run.velocities[index][rows] if hasattr(run, "velocities") else 0 * position,
            None if run.ids is None else run.ids[index][rows],
            np.bincount(species[rows], minlength=1).tolist(),
            {name: values[index][rows] for name, values in run.properties.items()},
            {name: levels[index] for name, levels in run.fields.items()},
            self._walls,
            {name: values[index] for name, values in self._observables.items()},
            self._brightest,
        )

    def obey(self, order: Json) -> None:
        match order:
            case {"do": "reset"}:
                self._seek(0)
            case {"do": "seek", "frame": int(index)}:
                self._seek(index)
            case _:
                raise _native.InputError("a stored run cannot be changed")

    def saved_config(self) -> str:
        with library_lock:
            return _native.kind_of(os.fspath(self._run.path))[1]


def _courses(steps: Any, series: Mapping[str, Any]) -> Json:
    stride = 1 + len(steps) // MOST_PLOTTED
    return {
        name: [
            [int(step), finite(value)]
            for step, value in zip(steps[::stride], values[::stride], strict=True)
        ]
        for name, values in series.items()
        if values.ndim == 1
    }
