"""Python values as a config. The C++ library checks them."""

import os
from collections.abc import Mapping
from typing import Any

from . import _native
from ._arrays import ArrayStarts
from ._model.declarations import Model
from ._model.program import Program
from ._toml import assignments

Source = str | os.PathLike[str] | Mapping[str, Any] | type[Model]


def config_of(
    source: Source, overrides: Mapping[str, Any] | None, output: Any = None
) -> _native.Config:
    starts = ArrayStarts(output)
    config = _parsed(starts.replaced_in(source), starts.replaced_in(overrides))
    starts.require_known_to(config)
    return config


def _parsed(source: Source, overrides: Mapping[str, Any] | None) -> _native.Config:
    if isinstance(source, type | Model):
        source = {"model": source}
    file = "" if isinstance(source, Mapping) else os.fspath(source)
    tables = [source if isinstance(source, Mapping) else {}, overrides or {}]
    model = {**tables[0], **tables[1]}.get("model")
    changes = [line for table in tables for line in assignments(table)]
    if isinstance(model, type) and issubclass(model, Model):
        return _native.Config.traced(Program(model), file, changes)
    if isinstance(model, type | Model):
        raise _native.InputError("the model must be a subclass of kp.Model: the class itself")
    if isinstance(source, Mapping):
        return _native.Config.parse("", changes)
    return _native.Config.load(file, changes)
