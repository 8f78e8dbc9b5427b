"""The [python] table that declares a model to the engine, and is stored with its runs."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

from .._native import InputError
from .._toml import as_toml, assignments
from .declarations import Declared, Model, Parts
from .sources import Source
from .tracing import Trace


def _whole_parameters(traces: Mapping[int, Trace]) -> set[str]:
    every = [
        one for trace in traces.values() for one in (trace, trace.measuring, trace.starting) if one
    ]
    counts = [s.args[1] for trace in every for s in trace.searches if s.op == "nearest"]
    return {count.value[0] for count in counts if count.op == "parameter"}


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
    lines = [*assignments(values), *assignments(model.defaults)]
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
    } | ({"measures": list(parts.measures)} if parts.measures else {})
    if vectors := [name for name, one in parts.properties.items() if one.is_vector]:
        meaning["vector_properties"] = vectors
    # A sweep's seeds depend on the defaults.
    fixed = sorted(
        d for d in defaults.items() if not re.match(r"steps$|(output|checkpoint|observe)\.", d[0])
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
