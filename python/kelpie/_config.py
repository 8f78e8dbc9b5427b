"""Python values as a config. The C++ library checks them."""

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _native

Source = str | os.PathLike[str] | Mapping[str, Any]


def config_of(source: Source, overrides: Mapping[str, Any] | None) -> _native.Config:
    changes = list(_assignments(overrides or {}))
    if isinstance(source, Mapping):
        return _native.Config.parse("", [*_assignments(source), *changes])
    return _native.Config.load(os.fspath(source), changes)


def _assignments(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping) and "from" not in value:
            yield from _assignments(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={_as_toml(value)}"


def _as_toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_as_toml(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    return str(value).lower()
