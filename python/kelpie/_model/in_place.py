"""`v *= 0.5` gives v a new vector, where NumPy would change the old one under all its names.

A step is refused where that loses the change.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from .mistakes import Line, Mistake, users_line


@dataclass(eq=False)
class Change:
    line: Line | None
    earlier: "Change | None"  # That made the vector which this one changes.
    is_used: bool = False
    is_passed_over: bool = False  # The vector as it was before is read again.

    def use(self) -> None:
        change: Change | None = self
        while change and not change.is_used:
            change.is_used, change = True, change.earlier

    def lost(self, name: str = "the vector under its other name") -> Mistake:
        return Mistake(
            f"this leaves {name} as it was, unlike in NumPy; to change that, assign the result to "
            "it, or else write the long form, as v = v + w",
            self.line,
        )


_changes: ContextVar[list[Change]] = ContextVar("changes")


def change_here(earlier: Change | None) -> Change:
    change = Change(users_line(), earlier)
    _changes.get([]).append(change)
    return change


@contextlib.contextmanager
def changes_watched() -> Iterator[None]:
    changes: list[Change] = []
    token = _changes.set(changes)
    try:
        yield
    finally:
        _changes.reset(token)
    for change in changes:
        if change.is_passed_over and not change.is_used:
            raise change.lost()
