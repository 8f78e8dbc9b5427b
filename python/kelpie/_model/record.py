"""The [python] table that declares a model to the engine, and is stored with its runs."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._native import InputError
from .._toml import as_toml, assignments
from .cache import cached
from .declarations import Declared, Model, Parts
from .field_starts import as_npy, is_field_start, is_of_cells
from .graph import ordered
from .sources import Source
from .trace import Trace


def _whole_parameters(traces: Mapping[int, Trace]) -> set[str]:
    every = [
        one for trace in traces.values() for one in (trace, trace.measuring, trace.starting) if one
    ]
    counts = [s.args[1] for trace in every for s in trace.with_op("nearest", "delayed")]
    counts += [s.args[1].args[0] for trace in every for s in trace.with_op("nearest_of", "highest")]
    return {count.value[0] for count in counts if count.op == "parameter"}


def _further(parts: Parts, traces: Mapping[int, Trace]) -> dict[str, list[str]]:
    """Only what the model has, since all of this is in its hash."""
    lags = ordered(lag for trace in traces.values() for _, lag in trace.delays)
    lists = {
        "measures": list(parts.measures),
        "vector_properties": [name for name, one in parts.properties.items() if one.is_vector],
        "tables": list(map(parts.key, parts.tables)),
        "lags": sorted({one.value[0] for one in lags if one.op == "parameter"}),
        "notes": [f"_note_{k}" for k in range(traces[min(traces)].properties - len(parts.columns))],
    }
    return {name: one for name, one in lists.items() if one}


def _with_files(value: Any, folder: Path, key: str = "") -> Any:
    """A field's array is kept with the compiled models, and its file is beside the model's."""
    if isinstance(value, Mapping):
        return {name: _with_files(part, folder, f"{key}.{name}") for name, part in value.items()}
    if is_field_start(key) and is_of_cells(value):
        name, content = as_npy(value)
        return cached(name, ".npy", lambda: content)
    is_file = is_field_start(key) and isinstance(value, str | os.PathLike)
    return folder.absolute() / value if is_file else value


def _defaults(model: type[Model], parts: Parts, traces: Mapping[int, Trace]) -> dict[str, str]:
    vectors = [len(p.default) for p in parts.parameters.values() if p.is_vector]
    vectors += [len(p.start) for p in parts.properties.values() if p.is_vector]
    vectors += [len(goal.centre) for goal in parts.goals.values() if goal.centre]
    values: dict[str, Any] = {"space.dimensions": vectors[0] if vectors else max(traces)}
    for name, parameter in parts.parameters.items():
        default = parameter.default
        values[parts.key(name)] = (
            list(map(float, default)) if parameter.is_vector else float(default)
        )
    values |= {parts.key(name): table.numbers for name, table in parts.tables.items()}
    for name, one in parts.properties.items():
        for column, start in one.columns(name).items():
            values[f"properties.{column}"] = start if isinstance(start, str) else float(start)
    for goal in parts.goals.values():
        values["goal.radius"] = float(goal.radius)
        values["goal.centre"] = list(map(float, goal.centre)) if goal.centre else 0.0
    for name, species in parts.species.items():
        values[f"{name}.count"] = int(species.count)
    for name, field in parts.fields.items():
        values[f"fields.{name}.diffusion"] = float(field.diffusion)
        values[f"fields.{name}.evaporation"] = float(field.evaporation)
    if not isinstance(model.defaults, Mapping):
        raise InputError(f'{parts.place}: defaults must be a dict, as {{"space.size": 50}}')
    lines = [
        *assignments(values),
        *assignments(_with_files(model.defaults, Path(model._origin[0]).parent)),
    ]
    return {key.lower(): value for key, value in (line.split("=", 1) for line in lines)}


def _source_as_toml(source: str) -> str:
    is_plain = "'''" not in source and not re.search(r"[\x00-\x08\x0b-\x1f\x7f]", source)
    return f"'''\n{source}'''" if is_plain else as_toml(source)


def record_of(
    model: type[Model],
    parts: Parts,
    traces: Mapping[int, Trace],
    changes: list[str],
    source: Source,
) -> str:
    whole = _whole_parameters(traces)
    keys = {parts.key(name): parameter for name, parameter in parts.parameters.items()}
    helped: dict[str, Declared] = dict(keys)
    helped |= {
        f"properties.{c}": one for name, one in parts.properties.items() for c in one.columns(name)
    }
    helped |= {parts.key(name): table for name, table in parts.tables.items()}
    helped |= {f"{name}.count": one for name, one in parts.species.items()}
    defaults = _defaults(model, parts, traces)
    meaning = {
        "name": parts.name,
        "numbers": [key for key, p in keys.items() if not p.is_vector and key not in whole],
        "integers": [key for key, p in keys.items() if not p.is_vector and key in whole],
        "vectors": [key for key, p in keys.items() if p.is_vector],
        "properties": parts.columns,
        "species": list(parts.species),
        "fields": list(parts.fields),
        "changes": changes,
    } | _further(parts, traces)
    # A sweep's seeds depend on the defaults.
    fixed = sorted(
        (key, "a file" if is_field_start(key) and text.startswith('"') else text)
        for key, text in defaults.items()
        if not re.match(r"steps$|(output|checkpoint|observe)\.", key)
    )
    listing = "\n".join(f"{d}D\n{trace.listing()}" for d, trace in traces.items())
    table = (
        meaning
        | {
            "hash": hashlib.sha256(f"{meaning}\n{fixed}\n{listing}".encode()).hexdigest(),
            "origin": source.origin,
            "defaults": [f"{key}={value}" for key, value in defaults.items()],
            "least": [f"{key}={float(p.least)}" for key, p in keys.items()],
            "most": [f"{key}={float(p.most)}" for key, p in keys.items()],
            "help": [f"{key}={one.help}" for key, one in helped.items() if one.help],
        }
        | ({"caveat": source.caveat} if source.caveat else {})
    )
    text = source.text or "# Python kept no source of this model. This is its graph.\n" + listing
    lines = [f"{key} = {as_toml(value)}" for key, value in table.items()]
    return "\n".join(["", "[python]", *lines, "source = " + _source_as_toml(text + "\n"), ""])
