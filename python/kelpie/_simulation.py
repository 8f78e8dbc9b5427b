import os
import threading
import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._columns import Columns, read_only, vector_columns
from ._config import Source, config_of
from ._files import Run, Study, library_lock
from ._model.advice import suggestion
from ._warnings import warn


class Simulation:
    """A config's agents, to be stepped and changed from Python.

    `config` is a preset's name, a TOML file, a `Model`'s class or file, or a dict, whose keys may
    be nested or dotted.
    """

    def __init__(
        self,
        config: Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        backend: str = "auto",
        threads: int = 0,
    ) -> None:
        self._config, self._threads = config_of(config, overrides), threads
        self._simulation = _native.Simulation(self._config, backend, threads)
        self._vectors = vector_columns(tomllib.loads(self._config.to_toml()))
        self._lock = threading.Lock()
        self._warnings_given = 0
        self._warn()

    def _warn(self) -> None:
        for line in self._simulation.warnings()[self._warnings_given :]:
            self._warnings_given += 1
            warn(line)

    def __setattr__(self, name: str, value: object) -> None:
        # A subclass has attributes of its own.
        is_new = not name.startswith("_") and not hasattr(type(self), name)
        if is_new and name not in vars(self):
            slip = suggestion(name, ["positions", "velocities"])
            if slip or type(self) is Simulation:
                advice = slip or "keys are set when it is made, or by a schedule"
                warn(f"assigning {name} changes nothing in a Simulation; {advice}")
        super().__setattr__(name, value)

    def step(self, steps: int = 1) -> None:
        """Takes that many steps, or fewer if the model ends by itself."""
        if steps < 0:
            raise _native.InputError(f"cannot take {steps} steps")
        with self._lock:
            self._simulation.advance(steps)
            self._warn()

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        with self._lock:
            return self._simulation.steps_taken()

    @property
    def finished(self) -> bool:
        """Whether the model has ended by itself, as when the sheep are home."""
        with self._lock:
            return self._simulation.finished()

    @property
    def succeeded(self) -> bool:
        """Whether it has finished, and in success."""
        with self._lock:
            return self._simulation.succeeded()

    @property
    def backend(self) -> str:
        """The one in use, also where `auto` was asked for."""
        return self._simulation.backend()

    @property
    def positions(self) -> NDArray[np.float32]:
        """A read-only copy, [agent, axis]. Assign a whole array to change them."""
        return self._get(velocities=False)

    @positions.setter
    def positions(self, values: ArrayLike) -> None:
        self._set(values, velocities=False)

    @property
    def velocities(self) -> NDArray[np.float32]:
        """As `positions`."""
        return self._get(velocities=True)

    @velocities.setter
    def velocities(self, values: ArrayLike) -> None:
        self._set(values, velocities=True)

    @property
    def properties(self) -> Columns:
        """By name, each [agent] or [agent, axis]. Assign an array or one number to change one."""
        return Columns(self._simulation, self._lock, "property", self._vectors)

    @property
    def fields(self) -> Columns:
        """By name, each [y, x] or [z, y, x]. Assign as to `properties`."""
        return Columns(self._simulation, self._lock, "field")

    @property
    def ids(self) -> NDArray[np.int32]:
        """Of each row. Row i is agent i, unless agents are born or die."""
        with self._lock:
            return read_only(self._simulation.get_column("id", 0))

    @property
    def species(self) -> NDArray[np.int32]:
        """Of each row: 0 for the flock."""
        with self._lock:
            return read_only(self._simulation.get_column("species", 0))

    def _repr_html_(self) -> str:
        """In a notebook, the viewer, with a copy of the agents as they are now."""
        from ._view.live import LiveSource
        from ._view.notebook import inline_frame

        config = _native.without_images(self._config)
        source = LiveSource("Simulation", config, self.backend, self._threads)
        with self._lock:
            source.go_on_from(self._simulation)
        return inline_frame(source)

    def _get(self, velocities: bool) -> NDArray[np.float32]:
        with self._lock:
            return read_only(self._simulation.get(velocities))

    def _set(self, values: ArrayLike, velocities: bool) -> None:
        array = np.ascontiguousarray(values, dtype=np.float32)
        if array.ndim != 2:
            raise _native.InputError(f"the array must be [agent, axis], not of shape {array.shape}")
        with self._lock:
            self._simulation.set(velocities, array)


def run(
    config: Source,
    output: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    backend: str = "auto",
    threads: int = 0,
    overwrite: bool = False,
    resume: bool = False,
) -> Run:
    """Does what `kelpie run` does. Ctrl-C leaves a checkpoint, and raises KeyboardInterrupt."""
    _carry_out(
        config_of(config, overrides, output), False, output, backend, threads, overwrite, resume
    )
    return Run(output)


def sweep(
    config: Source,
    output: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    backend: str = "auto",
    threads: int = 0,
    overwrite: bool = False,
    resume: bool = False,
) -> Study:
    """Does what `kelpie sweep` does. Ctrl-C leaves a checkpoint, and raises KeyboardInterrupt."""
    _carry_out(
        config_of(config, overrides, output), True, output, backend, threads, overwrite, resume
    )
    return Study(output)


def validate(
    config: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    backend: str = "auto",
    threads: int = 0,
    steps: int = 0,
    sample: int = 0,
) -> dict[str, float]:
    """Does what `kelpie validate` does, and returns its counts. A mismatch raises RunError."""
    if steps < 0 or sample < 0:
        raise _native.InputError("steps and sample cannot be negative")
    return _native.validate(config_of(config, overrides), backend, threads, steps, sample)


def _carry_out(
    config: _native.Config,
    is_sweep: bool,
    output: str | os.PathLike[str],
    backend: str,
    threads: int,
    overwrite: bool,
    resume: bool,
) -> None:
    if not os.fspath(output) or (overwrite and resume):
        raise _native.InputError("name an output, and choose at most one of overwrite and resume")
    if caveat := tomllib.loads(config.to_toml()).get("python", {}).get("caveat"):
        warn(f"{output}: the model cannot be replayed from the source that is stored: {caveat}")
    with library_lock:
        _native.carry_out(config, is_sweep, os.fspath(output), backend, threads, overwrite, resume)
