import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """Writing into a copy would silently change nothing."""
    values.flags.writeable = False
    return values


def vector_columns(config: Mapping[str, Any]) -> dict[str, list[str]]:
    """The columns in which each vector property of a model is stored."""
    declared = config.get("python", {})
    return {
        name: [f"{name}_{a}" for a in "xyz" if f"{name}_{a}" in declared["properties"]]
        for name in declared.get("vector_properties", [])
    }


class Columns(Mapping[str, NDArray[np.float32]]):
    """A simulation's properties or fields. Each is a read-only copy; assign to change it."""

    def __init__(
        self,
        simulation: _native.Simulation,
        lock: threading.Lock,
        kind: str,
        vectors: Mapping[str, list[str]] = {},
    ) -> None:
        self._simulation = simulation
        self._lock = lock
        self._kind = kind
        self._vectors = vectors
        is_field = kind == "field"
        self._columns = simulation.field_names() if is_field else simulation.property_names()
        owners = {column: name for name, columns in vectors.items() for column in columns}
        self._names = list(dict.fromkeys(owners.get(column, column) for column in self._columns))
        self._shape = simulation.field_cells()[::-1] if is_field else [-1]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        if name in self._vectors:
            return read_only(np.column_stack([self[column] for column in self._vectors[name]]))
        if name not in self._columns:
            raise KeyError(f"there is no {self._kind} {name!r}; this model has {self._names}")
        with self._lock:
            values = self._simulation.get_column(self._kind, self._columns.index(name))
        return read_only(values).reshape(self._shape)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Takes one number or vector for all, or an array of the same shape."""
        shape = self[name].shape
        array = np.asarray(values, dtype=np.float32)
        if array.shape not in ((), shape, shape[1:] if name in self._vectors else ()):
            raise _native.InputError(f"{name} must have the shape {shape}, not {array.shape}")
        whole = np.full(shape, array, dtype=np.float32)
        if name in self._vectors and not np.isfinite(whole).all():
            raise _native.InputError(f"{name} must be finite")
        parts = (
            zip(self._vectors[name], whole.T, strict=True)
            if name in self._vectors
            else [(name, whole)]
        )
        with self._lock:
            for column, part in parts:
                self._simulation.set_column(
                    self._kind, self._columns.index(column), np.ascontiguousarray(part)
                )
