"""A model's class, and what it declares."""

import functools
import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np

from .._native import InputError
from .advice import suggestion
from .imports import text_of
from .mistakes import Mistake, here, users_line

_LARGEST = 1e9
_MOST_IN_A_TABLE = 500_000  # As in src/config/arrays.hpp.
# These are columns of files, tables of configs, or what every agent has.
_TAKEN = {
    *("x", "y", "z", "vx", "vy", "vz", "id", "step", "box", "species", "position", "velocity"),
    *("image", "cells", "agents", "sweep", "none", "python", "offset", "distance"),
}


def _checked(number: Any, what: str, least: float = -_LARGEST, most: float = _LARGEST) -> float:
    if not isinstance(number, numbers.Real | np.bool_) or not least <= float(number) <= most:
        raise Mistake(f"{what} must be a number from {least:g} to {most:g}, not {number!r}")
    return float(number)


class Declared:
    """A class attribute that brings config keys."""

    def __init__(self, help: str = "") -> None:
        self.place, self.line = here(), users_line()
        self.help = " ".join(str(help).split())

    def check(self) -> None:
        """Raises Mistake for a bad argument."""


class Parameter(Declared):
    """The key MODEL.NAME, and `self.NAME` in a step. A default of 2 or 3 numbers makes a vector."""

    def __init__(
        self,
        default: float | Sequence[float],
        help: str = "",
        *,
        least: float = -_LARGEST,
        most: float = _LARGEST,
    ) -> None:
        super().__init__(help)
        self.default: Any = default.tolist() if isinstance(default, np.ndarray) else default
        self.least, self.most = max(least, -_LARGEST), min(most, _LARGEST)
        self.is_vector = isinstance(self.default, tuple | list)

    def check(self) -> None:
        if self.is_vector and len(self.default) not in (2, 3):
            raise Mistake("a vector has 2 or 3 numbers")
        for number in self.default if self.is_vector else [self.default]:
            _checked(number, "the default", self.least, self.most)


class Table(Declared):
    """The key MODEL.NAME, which holds a list or a matrix: as lists, an array, or a .npy file."""

    def __init__(self, default: Any, help: str = "") -> None:
        super().__init__(help)
        self.default = default

    def check(self) -> None:
        try:
            default = self.default
            if isinstance(default, str | os.PathLike):
                default = np.load(Path(self.line[0] if self.line else "").parent / default)
            self.numbers = np.array(default, float)
        except (OSError, EOFError) as error:
            raise Mistake(f"cannot read the table: {error}") from None
        except (TypeError, ValueError):
            raise Mistake(
                "a table is a list of numbers, equal lists of them, or a .npy file"
            ) from None
        if self.numbers.ndim not in (1, 2) or not 0 < self.numbers.size <= _MOST_IN_A_TABLE:
            raise Mistake(
                f"a table has 1 or 2 axes and from 1 to {_MOST_IN_A_TABLE:,} numbers; this one's "
                f"shape is {self.numbers.shape}"
            )
        for number in self.numbers[~(np.abs(self.numbers) <= _LARGEST)][:1]:
            _checked(float(number), "each of a table's entries")


class Property(Declared):
    """A number of each agent, or with a list of 2 or 3 starts, a vector.

    It starts at a number, "uniform(low, high)" or "normal(mean, sd)".
    """

    def __init__(self, start: float | str | Sequence[float | str] = 0.0, help: str = "") -> None:
        super().__init__(help)
        self.start: Any = start.tolist() if isinstance(start, np.ndarray) else start
        self.is_vector = isinstance(self.start, tuple | list)

    def columns(self, name: str) -> dict[str, Any]:
        """The start of each."""
        if not self.is_vector:
            return {name: self.start}
        return {f"{name}_{axis}": start for axis, start in zip("xyz", self.start, strict=False)}

    def check(self) -> None:
        if self.is_vector and len(self.start) not in (2, 3):
            raise Mistake("a vector has 2 or 3 numbers")
        for start in self.columns("").values():
            if not isinstance(start, str):
                _checked(start, "the start")
            elif not re.fullmatch(r"(?i)\s*(uniform|normal)\s*\([^,]+,[^,]+\)\s*", start):
                raise Mistake(
                    'the start must be a number, "uniform(low, high)" or "normal(mean, sd)"'
                )


class Goal(Declared):
    """A disc that is drawn, with the keys goal.radius and goal.centre. A step can read both."""

    def __init__(self, radius: float, centre: Sequence[float] | None = None) -> None:
        super().__init__()
        self.radius = radius
        self.centre: Any = centre.tolist() if isinstance(centre, np.ndarray) else centre

    def check(self) -> None:
        _checked(self.radius, "the radius", 0)
        if self.centre is None:
            return
        if not isinstance(self.centre, tuple | list) or len(self.centre) not in (2, 3):
            raise Mistake("the centre is 2 or 3 numbers, as in kp.Goal(10, centre=(0, 0))")
        for number in self.centre:
            _checked(number, "the centre")


class Species(Declared):
    """Agents besides the flock, counted by the key NAME.count."""

    def __init__(self, count: int = 0, help: str = "") -> None:
        super().__init__(help)
        self.count = count

    def check(self) -> None:
        if _checked(self.count, "the count", 0, 2e9) != math.floor(self.count):
            raise Mistake("the count must be a whole number")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Species):
            raise Mistake("compare a species with another, as in me.species is self.flock")
        return self is other

    __hash__ = Declared.__hash__


class Field(Declared):
    """A grid. In each step, these shares of a cell spread to those around it, and are lost."""

    def __init__(self, diffusion: float = 0.0, evaporation: float = 0.0) -> None:
        super().__init__()
        self.diffusion, self.evaporation = diffusion, evaporation

    def check(self) -> None:
        _checked(self.diffusion, "diffusion", 0, 1)
        _checked(self.evaporation, "evaporation", 0, 1)


class Measure(Declared):
    """Decorates a method (self, me, world) that returns a number. Its mean over agents is taken."""

    def __init__(self, method: Callable[[Any, Any, Any], Any]) -> None:
        super().__init__()
        self.method = method

    def check(self) -> None:
        if not callable(self.method):
            raise Mistake("write @kp.Measure above a method (self, me, world)")

    def __get__(self, model: Any, _: Any = None) -> Any:
        return self if model is None else functools.partial(self.method, model)


class Model:
    """Subclass it, declare its parts as class attributes, and write `step`.

    A method `start(self, me, world)` is called once for each agent, before the first step.

    See docs/python-models.md.
    """

    defaults: ClassVar[Mapping[str, Any]] = {}
    """This model's defaults for other keys, such as `space.size`."""

    flock: ClassVar[Species] = Species()
    """The species that `agents.count` counts."""

    _place: ClassVar[str] = "kp.Model"
    _origin: ClassVar = ("", "")  # Its file, and that file's text when the class was made.

    def step(self, me: Any, world: Any) -> None:
        """Moves one agent on by a step."""
        raise Mistake("the model needs a method step(self, me, world)")

    def __init_subclass__(cls) -> None:
        if "_origin" not in vars(cls):
            file = (users_line() or ("", 0))[0]
            cls._origin = file, text_of(file)
        cls._place = here()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        known = (f"self.{other}" for other in dir(self) if not other.startswith("_"))
        advice = suggestion(f"self.{name}", known, f"declare {name} = kp.Parameter(...)")
        raise Mistake(f"the model has no {name}; {advice}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise Mistake(
            f"a step cannot change the model; use a local variable, or declare {free_name(name)} = "
            f"kp.Property() and assign me.{free_name(name)}"
        )


def free_name(name: str) -> str:
    """This one, or a similar one that a property may have."""
    plain = name.lower().lstrip("_")
    return f"own_{plain}" if plain in _TAKEN or hasattr(Model, plain) else plain


Kind = TypeVar("Kind", bound=Declared)


class Parts:
    """A class's declarations, checked. Each kind is by name, in the order of the source."""

    def __init__(self, model: type[Model]) -> None:
        self.place = model._place
        self.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", model.__name__)
        self.name = self.name.lower()
        _require_identifier(model.__name__, self.place)
        if self.name in ("sweep", "python", "model", "seed", "steps"):
            raise InputError(f"{self.place}: configs use the name {self.name}; choose another")
        if model.__init__ is not object.__init__:
            raise InputError(f"{self.place}: a model has no __init__; declare kp.Parameter(...)")
        self._all = self._declared_by(model)
        self.parameters = self._of_kind(Parameter)
        self.tables = self._of_kind(Table)
        self.properties = self._of_kind(Property)
        self.goals = self._of_kind(Goal)
        self.columns = [c for name, one in self.properties.items() for c in one.columns(name)]
        self.species = self._of_kind(Species)
        self.fields = self._of_kind(Field)
        self.measures = self._of_kind(Measure)
        for name, one in self.properties.items():
            if taken := next((c for c in one.columns(name) if c != name and c in self._all), None):
                raise InputError(f"{one.place}: {name} is stored as {taken} and so on; rename one")
        for goal in self.goals.values():
            if len(self.goals) > 1 or self.name == "goal":
                raise InputError(
                    f"{goal.place}: a model has one goal, and is not itself named Goal"
                )
        if len(self.species) > 63 or len(self.fields) > 32:
            raise InputError(f"{self.place}: the limits are 64 species and 32 fields")

    def span(self, name: str) -> range:
        """A property's places among the columns."""
        own = list(self.properties[name].columns(name))
        return range(first := self.columns.index(own[0]), first + len(own))

    def key(self, parameter: str) -> str:
        return f"{self.name}.{parameter.lower()}"

    def _of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: part for name, part in self._all.items() if isinstance(part, kind)}

    @staticmethod
    def _declared_by(model: type[Model]) -> dict[str, Declared]:
        attributes: dict[str, Any] = {}
        for base in reversed(model.__mro__):
            attributes |= vars(base) if base is not Model else {}
        declared: dict[str, Declared] = {}
        for name, part in attributes.items():
            if not isinstance(part, Declared):
                continue
            _require_identifier(name, part.place)
            try:
                part.check()
                _require_free(name, part, declared)
            except Mistake as mistake:
                raise InputError(f"{part.place}: {mistake}") from None
            declared[name] = part
        return declared


def _require_identifier(name: str, place: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_").lstrip("0123456789_")
        raise InputError(
            f"{place}: {name!r} becomes a config key, so it must be an identifier of ASCII "
            f"letters, digits and _, starting with a letter; write {plain or 'it in such letters'}"
        )


def _require_free(name: str, part: Declared, earlier: dict[str, Declared]) -> None:
    if hasattr(Model, name) or (name in _TAKEN and not isinstance(part, Parameter | Table)):
        raise Mistake(f"Kelpie uses the name {name}; choose another, such as {free_name(name)}")
    if name != name.lower() and not isinstance(part, Parameter | Table):
        raise Mistake(
            f"this name goes into files, so it must be lower-case; write {free_name(name)}"
        )
    for other, declared in earlier.items():
        if declared is part:
            raise Mistake(f"{other} and {name} are one declaration; give each its own")
        if other.lower() == name.lower():
            raise Mistake(f"keys ignore case, so {name} and {other} are one; rename either")
