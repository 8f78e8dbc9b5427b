"""Starting agents and fields in arrays, written as the files that their keys name."""

import atexit
import functools
import hashlib
import io
import os
import tempfile
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._model.advice import suggestion
from ._model.field_starts import as_npy, is_field_start, is_of_cells
from ._native import Config, InputError


def _refuse(cause: str) -> InputError:
    return InputError(f"agents.file: {cause}")


def _columns_of(arrays: Mapping[str, Any]) -> dict[str, Any]:
    named = {**arrays.get("properties", {}), **arrays}
    named.pop("properties", None)
    columns = {}
    for name, values in named.items():
        try:
            array: Any = np.ma.filled(np.ma.asarray(values, float), np.nan)
        except (TypeError, ValueError):
            raise _refuse(f"{name} must be an array of numbers") from None
        if not np.isfinite(array).all():
            place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0][0]
            raise _refuse(f"{name} is not finite for agent {place}")
        columns[name] = array
    position = columns.get("position")
    if position is None:
        raise _refuse(
            f"the arrays need a position; {suggestion('position', named, 'it is [agent, axis]')}"
        )
    if position.ndim != 2 or position.shape[1] not in (2, 3):
        raise _refuse(f"position must be [agent, axis], not of shape {position.shape}")
    for name, array in list(columns.items()):
        is_vector = name in ("position", "velocity") or (array.ndim == 2 and name != "species")
        shape = (
            position.shape if name == "velocity" else (len(position), *array.shape[1:2] * is_vector)
        )
        if array.shape != shape or (is_vector and shape[1] not in (2, 3)):
            raise _refuse(f"{name} has the shape {array.shape}, and position {position.shape}")
        if is_vector and name not in ("position", "velocity"):
            columns |= dict(
                zip((f"{name}_{axis}" for axis in "xyz"), columns.pop(name).T, strict=False)
            )
    return columns


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory(prefix="kelpie-")
    atexit.register(folder.cleanup)
    return folder


def _file_of(columns: dict[str, Any], output: Any) -> Path:
    """Named by its content, since a sweep's seeds depend on the name."""
    digest = hashlib.sha256()
    for name, array in sorted(columns.items()):
        digest.update(f"{name}{array.shape}".encode() + array.astype("<f8").tobytes())
    name = f"start-{digest.hexdigest()[:12]}.h5"

    def content() -> bytes:
        with h5py.File(buffer := io.BytesIO(), "w") as file:
            file.create_group("h5md").attrs["version"] = [1, 1]
            for column, array in columns.items():
                stored = array.astype(np.int32) if column == "species" else array
                file["particles/agents/" + {"force": "Force"}.get(column, column)] = stored
        return buffer.getvalue()

    return _written(name, content, output, "agents.file")


def _written(name: str, content: Callable[[], bytes], output: Any, key: str) -> Path:
    folder = Path(_scratch().name) if output is None else Path(output).absolute().parent
    path = folder / name
    try:
        if not path.exists():
            part = path.with_suffix(f".{os.getpid()}.part")
            part.write_bytes(content())
            part.replace(path)
    except OSError as error:
        raise InputError(f"{key}: cannot write {path}: {error.strerror}") from None
    return path


class ArrayStarts:
    """Gives each dict of arrays a file: beside the output, to replay by, or else a passing one."""

    def __init__(self, output: Any) -> None:
        self._output = output
        self._names: set[str] = set()

    def replaced_in(self, value: Any, key: str = "") -> Any:
        if key == ".agents.file" or key.endswith("axes.agents.file"):
            if isinstance(value, list | tuple):
                return [self.replaced_in(one, key) for one in value]
            if isinstance(value, Mapping):
                self._names |= set(columns := _columns_of(value))
                return _file_of(columns, self._output)
        if is_field_start(key):
            if is_of_cells(value):
                name, content = as_npy(value)
                return _written(name, lambda: content, self._output, key[1:])
            if isinstance(value, list | tuple) and ".axes." in key:
                return [self.replaced_in(one, key.replace(".axes.", ".")) for one in value]
        if not isinstance(value, Mapping):
            return value
        return {
            name: self.replaced_in(part, f"{key}.{name}".lower()) for name, part in value.items()
        }

    def require_known_to(self, config: Config) -> None:
        if not self._names:
            return
        tables = tomllib.loads(config.to_toml())
        traits = [name for name, value in tables.get("sheep", {}).items() if value == "file"]
        known = ["position", "velocity", "species", *tables.get("properties", {}), *traits]
        for name in sorted(self._names - set(known)):
            raise _refuse(
                f"the model has no {name}; {suggestion(name, known, 'it has ' + ', '.join(known))}"
            )
