"""Refuses a step that draws Python's random numbers, or changes anything but its agent.

A step runs only while it is traced, so either would be frozen into its formula.
"""

import contextlib
import dis
import os
import random
import sys
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from .mistakes import Line, Mistake, users_line
from .reach import PLAIN, Contents, Holder, Reach, codes_in, shared_generators

FROZEN_DRAWS = (
    "Python's and NumPy's random numbers would be the same for all agents and steps; write "
    "world.uniform() or world.normal()"
)
_ABSENT = object()


def _frozen_state(name: str) -> str:
    return (
        f"this changes {name}, but step is traced once for all agents and steps; count steps with "
        "world.steps, and keep what changes in a kp.Property()"
    )


def _same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, PLAIN) and type(a) is type(b) and bool(a == b))


def _changed_keys(before: Contents, after: Contents) -> list[Any]:
    keys = {**before, **after}
    return [key for key in keys if not _same(before.get(key, _ABSENT), after.get(key, _ABSENT))]


def _line_that_changes(holder: Holder, trace: Callable[[], object], reach: Reach) -> Line | None:
    files = {function.__code__.co_filename for function in reach.functions}
    found: list[Line] = []
    before, last = holder.read(), None

    def look(frame: FrameType, event: str, _: Any) -> Any:
        nonlocal last
        if found or frame.f_code.co_filename not in files:
            return None
        if last and _changed_keys(before, holder.read()):
            found.append(last)
        going_on = frame.f_back if event == "return" else frame
        if going_on and going_on.f_code.co_filename in files:
            last = going_on.f_code.co_filename, going_on.f_lineno
        return look

    debugger = sys.gettrace()
    sys.settrace(look)
    try:
        with contextlib.suppress(Exception):
            trace()
    finally:
        sys.settrace(debugger)
    return found[0] if found else None


def _is_anothers_doing(holder: Holder, trace: Callable[[], object], reach: Reach) -> bool:
    """Whether it is another thread that draws from a shared generator."""
    lines = {_line_that_changes(holder, trace, reach) for _ in range(3)}
    before = holder.read()
    time.sleep(0.02)
    is_busy = bool(_changed_keys(before, holder.read()))
    return None in lines or len(lines) > 1 or (is_busy and "random" not in reach.names)


def _line_that_names(name: str, reach: Reach) -> Line | None:
    uses = [
        (not use.opname.startswith("STORE"), code.co_filename, use.positions.lineno)
        for function in reach.functions
        for code in codes_in(function.__code__)
        for use in dis.get_instructions(code)
        if use.argval == name and use.positions and use.positions.lineno
    ]
    return min(uses)[1:] if uses else None


@contextlib.contextmanager
def state_watched(reach: Reach, trace: Callable[[], object], may_fill: bool) -> Iterator[None]:
    """`trace` does the same again, to find a line. With `may_fill`, a cache may gain entries."""
    shared = shared_generators()
    watched = [(holder, holder.read()) for holder in [*reach.holders, *shared]]
    yield
    for holder, before in watched:
        keys = _changed_keys(before, holder.read())
        keys = [key for key in keys if not may_fill or before.get(key) is not None]
        if not keys or (holder in shared and _is_anothers_doing(holder, trace, reach)):
            continue
        name, line = holder.name or str(keys[0]), _line_that_changes(holder, trace, reach)
        cause = FROZEN_DRAWS if holder.is_generator else _frozen_state(name)
        raise Mistake(cause, line or _line_that_names(name, reach))


@contextlib.contextmanager
def entropy_watched() -> Iterator[None]:
    """Notices a generator that is made inside a step without a seed."""
    found: list[Line | None] = []
    seeding = random.Random.seed.__code__

    def look(frame: FrameType, event: str, called: Any) -> None:
        is_unseeded = event == "call" and frame.f_code is seeding and frame.f_locals["a"] is None
        if is_unseeded or called is os.urandom:
            found.append(users_line(frame))

    # A profiler that is at work could not be put back.
    is_free = sys.getprofile() is None
    if is_free:
        sys.setprofile(look)
    try:
        yield
    finally:
        if is_free:
            sys.setprofile(None)
    if found:
        raise Mistake(FROZEN_DRAWS, found[0])
