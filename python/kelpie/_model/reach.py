"""The user's code that a model can get to, and all that holds that code's state."""

import array
import collections
import contextlib
import functools
import gc
import hashlib
import numbers
import random
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import CodeType, FunctionType, GeneratorType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .declarations import Declared, Measure, Model
from .mistakes import is_installed, is_users

PLAIN = (numbers.Number, str, bytes, type(None), np.generic)
Contents = Mapping[Any, Any]


@dataclass(eq=False)
class Holder:
    """Something whose contents a step could change."""

    name: str  # By which the code gets to it. Empty for a namespace, whose keys are the names.
    read: Callable[[], Contents]
    is_generator: bool = False  # Of random numbers.


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _digest(data: Any) -> bytes:
    return hashlib.blake2b(data, digest_size=8).digest()


def _state_of_generator(value: Any) -> Callable[[], Contents] | None:
    if isinstance(value, random.Random) and not isinstance(value, random.SystemRandom):
        return lambda: {0: hash(value.getstate())}
    if not type(value).__module__.startswith("numpy.random"):
        return None
    if isinstance(value, np.random.Generator):
        value = value.bit_generator
    if isinstance(value, np.random.RandomState):
        return lambda: _flattened(value.get_state(legacy=False))
    return (lambda: _flattened(value.state)) if hasattr(value, "state") else None


def _flattened(state: Any) -> Contents:
    if isinstance(state, dict):
        return {(key, k): v for key, part in state.items() for k, v in _flattened(part).items()}
    return {0: state.tobytes() if isinstance(state, np.ndarray) else state}


def _place_of_iterator(value: Any) -> Contents:
    if isinstance(value, GeneratorType):
        frame = value.gi_frame
        return {0: frame.f_lasti, **frame.f_locals} if frame else {}
    parts: list[Any] = [repr(value), *gc.get_referents(value)]
    with contextlib.suppress(TypeError), warnings.catch_warnings(action="ignore"):
        for part in value.__reduce__()[1:]:
            parts += [one for one in (part if isinstance(part, tuple) else [part]) if _counts(one)]
    return dict(enumerate(parts))


def _counts(value: Any) -> bool:
    return isinstance(value, int)


def _cells_of(function: FunctionType) -> Contents:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # It is not bound yet.
            cells[name] = cell.cell_contents
    return cells


def _attributes_of(instance: Any) -> Contents:
    slots = (name for base in type(instance).__mro__ for name in getattr(base, "__slots__", ()))
    return {name: getattr(instance, name, None) for name in slots} | getattr(
        instance, "__dict__", {}
    )


class Reach:
    """It follows every name that the code mentions, so it may hold more than a step uses."""

    def __init__(self, model: type[Model]) -> None:
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.namespaces: list[dict[str, Any]] = []
        self.names: set[str] = set()
        self.captured: dict[str, Any] = {}  # From the functions that enclose the model's own.
        self.holders: list[Holder] = []
        own = [base for base in model.__mro__ if issubclass(base, Model) and base is not Model]
        self._packages = {base.__module__.partition(".")[0] for base in own}
        self._seen: dict[int, Any] = {}
        self._waiting: list[tuple[str, Any]] = [(model.__name__, model)]
        while self._waiting:
            while self._waiting:
                self._visit(*self._waiting.pop())
            # An import inside a function leaves no global.
            for namespace in [*self.namespaces, sys.modules]:
                self._follow("", self._mentioned_in(namespace))
        self.holders += [
            Holder("", functools.partial(self._mentioned_in, one)) for one in self.namespaces
        ]

    def is_own(self, module: str, file: str | None) -> bool:
        """Whether code is the user's, as an installed package is only if the model is in it."""
        if module.partition(".")[0] in self._packages:
            return is_users(file or "")
        return file is not None and is_users(file) and not is_installed(file)

    def _is_own_class(self, kind: type) -> bool:
        return self.is_own(
            kind.__module__, getattr(sys.modules.get(kind.__module__), "__file__", None)
        )

    def _mentioned_in(self, namespace: Mapping[str, Any]) -> Contents:
        return {name: namespace[name] for name in sorted(self.names) if name in namespace}

    def _follow(self, name: str, contents: Contents) -> None:
        for key, value in contents.items():
            if not isinstance(value, PLAIN) and id(value) not in self._seen:
                self._seen[id(value)] = value
                self._waiting.append((name or str(key), value))

    def _hold(self, name: str, read: Callable[[], Contents]) -> None:
        self.holders.append(Holder(name, read))
        self._follow(name, read())

    def _add_namespace(self, namespace: dict[str, Any]) -> None:
        if not any(namespace is known for known in self.namespaces):
            self.namespaces.append(namespace)

    def _visit_function(self, function: FunctionType) -> None:
        self.functions.append(function)
        self.names.update(name for code in codes_in(function.__code__) for name in code.co_names)
        self._add_namespace(function.__globals__)
        self.captured |= _cells_of(function)
        self._hold("", lambda: _cells_of(function))
        self._hold("", lambda: dict(vars(function)))
        code, defaults = function.__code__, function.__defaults__ or ()
        last = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        self._follow("", dict(zip(last, defaults, strict=True)) | (function.__kwdefaults__ or {}))

    def _visit(self, name: str, value: Any) -> None:
        if isinstance(value, ModuleType):
            if self.is_own(value.__name__, vars(value).get("__file__")):
                self._add_namespace(vars(value))
        elif isinstance(value, type):
            if self._is_own_class(value):
                self.classes.append(value)
                self._hold("", lambda: {k: v for k, v in vars(value).items() if k != "_origin"})
                self._follow(name, dict(enumerate(value.__bases__)))
        elif isinstance(value, Declared):
            self._follow(name, {0: value.method} if isinstance(value, Measure) else {})
        elif isinstance(value, FunctionType) and self.is_own(
            value.__module__ or "", value.__code__.co_filename
        ):
            self._visit_function(value)
        elif state := _state_of_generator(value):
            self.holders.append(Holder(name, state, is_generator=True))
        else:
            self._visit_data(name, value)

    def _visit_data(self, name: str, value: Any) -> None:
        if isinstance(value, SimpleNamespace) or self._is_own_class(type(value)):
            self._hold(name, lambda: _attributes_of(value))
            self._follow(name, {0: type(value)})
        if isinstance(value, dict):
            self._hold(name, value.copy)
        elif isinstance(value, list | tuple | collections.deque):
            self._hold(name, lambda: dict(enumerate(value)))
        elif isinstance(value, set):
            self._hold(name, lambda: dict.fromkeys(value, True))
        elif isinstance(value, np.ndarray | bytearray | array.array):
            # A mapped file may be far larger than memory.
            if not isinstance(value, np.memmap):
                self._hold(name, lambda: {0: _digest(np.asarray(value).tobytes())})
        elif isinstance(value, Iterator):
            self._hold(name, lambda: _place_of_iterator(value))
        elif isinstance(value, functools.partial):
            self._follow(name, dict(enumerate([value.func, value.args, value.keywords])))
        elif callable(value) or hasattr(type(value), "__get__"):
            inner = ("__wrapped__", "__func__", "__self__", "fget", "func")
            self._follow(name, {part: getattr(value, part, None) for part in inner})


def shared_generators() -> list[Holder]:
    """Those behind `random.random` and `np.random.random`, which any library may draw from."""
    functions: list[Any] = [random.random]
    if "numpy.random" in sys.modules:
        functions.append(np.random.normal)
    states = (_state_of_generator(function.__self__) for function in functions)
    return [Holder("random", state, is_generator=True) for state in states if state]
