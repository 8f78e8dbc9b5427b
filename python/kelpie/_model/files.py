"""The model in a .py file that a config names."""

import os
import types
from pathlib import Path

from .._native import InputError
from .advice import suggestion
from .declarations import Model
from .imports import own_helpers, run_file
from .mistakes import located
from .program import Program


def _chosen(module: types.ModuleType, path: Path, name: str) -> type[Model]:
    models = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Model) and value is not Model
    }
    if name and name not in models:
        advice = suggestion(name, models, "it has " + (", ".join(models) or "none"))
        raise InputError(f"{path}: there is no model {name}; {advice}")
    own = {key: one for key, one in models.items() if one.__module__ == module.__name__} or models
    if not own:
        raise InputError(f"{path}: there is no subclass of kp.Model in this file")
    if not name and len(set(own.values())) > 1:
        raise InputError(
            f"{path}: holds {', '.join(own)}; name one, as {path.name}:{list(own)[-1]}"
        )
    return models[name or next(iter(own))]


def trace_file(file: bytes, name: str) -> Program:
    path = Path(os.path.normpath(Path(os.fsdecode(file)).absolute()))
    with own_helpers(path.parent):
        try:
            module = run_file(path)
        except (Exception, SystemExit) as error:
            raise located(error, str(path)) from error
        return Program(_chosen(module, path, name), f"{path}:{name}" if name else str(path))
