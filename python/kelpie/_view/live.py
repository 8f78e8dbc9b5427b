"""A run that goes on while it is watched, and the record of its changes."""

import tomllib
from typing import Any

import numpy as np

from .. import _native
from .frame import Frame, Json

UNSEEN = ("steps", "output.", "checkpoint.", "observe.", "schedule.", "agents.frame")
CALL = ("dogs.call_x", "dogs.call_y", "dogs.called")


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


class LiveSource:
    """A key that changes in mid-run becomes a schedule, which is how the saved config replays."""

    def __init__(self, name: str, config: _native.Config, backend: str, threads: int) -> None:
        self._name, self._hardware = name, (backend, threads)
        self._start(config)

    def _start(self, config: _native.Config) -> None:
        self._run = _native.LiveRun(config, *self._hardware)
        self._config = self._running = config
        self._facts = self._run.facts()
        keys = _native.keys_of(config)
        self._keys = {key["name"]: key for key in keys if not key["name"].startswith(UNSEEN)}
        for key in self._keys.values():
            key["changes"] &= _number(key["value"]) is not None and not key["scheduled"]
        self._moves: dict[str, dict[int, str]] = {}
        self._why_no_replay = ""
        self._brightest: dict[int, float] = {}
        self.scene = self._describe()

    def go_on_from(self, other: _native.Simulation) -> None:
        self._run.take_state_of(other)
        self._why_no_replay = "Python may have changed these agents; reset, to save a replay"

    def _describe(self) -> Json:
        frame, look = self._run.frame(), dict(self._facts["look"])
        rocks = look.pop("rocks")
        cells, self._walls = self._facts["cells"][::-1], None
        half = np.array(self._facts["size"]) / 2
        extent = [(-half).tolist(), half.tolist()]
        if cells and self._facts["walls"].any():
            self._walls = self._facts["walls"].reshape(cells)
        if len(rocks):
            extent = look["box"]
            self._walls = rocks.reshape(round(extent[1][1] - extent[0][1]), -1)
        is_herd = look["steered"]
        return look | {
            "name": self._name,
            "dimensions": self._facts["dimensions"],
            "extent": extent,
            "properties": list(frame["properties"]),
            "fields": list(frame["fields"]),
            "keys": [key for name, key in self._keys.items() if not (is_herd and name in CALL)],
            "leads": is_herd
            and self._keys["dogs.strategy"]["value"] not in ('"steered"', '"replay"')
            and all(self._keys[name]["changes"] for name in CALL),
            "warnings": self._facts["warnings"],
        }

    @property
    def status(self) -> Json:
        values = {name: self._value(name) for name in self._moves}
        verdict = "success" if self._run.succeeded() else "failure" if self.finished else ""
        return {"step": self._run.step(), "values": values, "verdict": verdict}

    @property
    def finished(self) -> bool:
        return self._run.finished()

    def advance(self, steps: int) -> None:
        self._run.advance(steps)

    def frame(self) -> Frame:
        told, axes = self._run.frame(), self._facts["dimensions"]
        cells = self._facts["cells"][::-1]
        return Frame(
            told["position"].reshape(-1, axes),
            told["velocity"].reshape(-1, axes),
            told["ids"] if len(told["ids"]) else None,
            told["counts"],
            told["properties"],
            {name: levels.reshape(cells) for name, levels in told["fields"].items()},
            self._walls,
            {name: value for name, value in told["measures"] if name not in self._moves},
            self._brightest,
        )

    def obey(self, order: Json) -> None:
        match order:
            case {"do": "reset"}:
                self._start(self._as_it_stands())
            case {"do": "set", "key": str(name), "value": str(value)} if name in self._keys:
                self._set(name, value.strip())
            case {"do": "lead", "to": [int() | float() as x, int() | float() as y]}:
                self._move(dict(zip(CALL, (str(x), str(y), "1"), strict=True)))
            case {"do": "lead", "to": None}:
                self._move({"dogs.called": "0"})
            case _:
                raise _native.InputError("a live run has no such order, or no such key")

    def _value(self, name: str) -> str:
        return next(reversed(self._moves.get(name, {}).values()), str(self._keys[name]["value"]))

    def _as_it_stands(self) -> _native.Config:
        config = self._config
        for name in self._moves:
            if not (self.scene["leads"] and name in CALL):
                config = _native.changed(config, name, self._value(name))
        return config

    def _set(self, name: str, value: str) -> None:
        changed = _native.changed(self._as_it_stands(), name, value)
        checked = next(key["value"] for key in _native.keys_of(changed) if key["name"] == name)
        if self._keys[name]["changes"] and _number(checked) is not None and self._run.step() > 0:
            self._move({name: checked})
        else:
            self._start(changed)

    def _move(self, values: dict[str, str]) -> None:
        if not all(self._keys.get(name, {}).get("changes") for name in values):
            raise _native.InputError("this run has no dog to lead")
        step, config = self._run.step(), self._running
        values = {name: value for name, value in values.items() if value != self._value(name)}
        # The past does not matter to the engine, so it gets only the last jump.
        for name, value in values.items():
            config = self._with_course(config, name, {step: value})
        self._run.go_on_as(config)
        self._running = config
        for name, value in values.items():
            self._moves.setdefault(name, {})[step] = value

    def _with_course(
        self, config: _native.Config, name: str, moves: dict[int, str]
    ) -> _native.Config:
        before = [self._keys[name]["value"], *moves.values()]
        jumps = (
            f"[{step}, {old}], [{step}, {new}]"
            for (step, new), old in zip(moves.items(), before, strict=False)
        )
        return _native.changed(config, f'schedule."{name}"', f"[{', '.join(jumps)}]")

    def saved_config(self) -> str:
        if self._why_no_replay:
            raise _native.InputError(self._why_no_replay)
        config = _native.changed(self._config, "steps", str(self._run.step()))
        for name, moves in self._moves.items():
            config = self._with_course(config, name, moves)
        observe: Any = tomllib.loads(config.to_toml()).get("observe", {})
        if isinstance(observe.get("after"), int) and observe["after"] >= self._run.step():
            config = _native.changed(config, "observe.after", "half")
        return config.to_toml()
