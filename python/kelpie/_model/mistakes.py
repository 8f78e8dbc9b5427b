"""Errors in a user's model, told by the user's line."""

import linecache
import sys
import sysconfig
import traceback
from pathlib import Path
from types import FrameType

import numpy as np

from .._native import InputError
from .advice import our_function

Line = tuple[str, int]

_LIBRARIES = (
    str(Path(__file__).parent.parent) + "/",
    str(Path(np.__file__).parent) + "/",
    "<frozen ",
)
_STANDARD = sysconfig.get_path("stdlib") + "/"


class Mistake(InputError):
    """A cause, whose line is where it is raised unless one is given."""

    def __init__(self, cause: str, line: Line | None = None) -> None:
        super().__init__(cause)
        self.line = line


class WrongDimensions(Mistake):
    """The step may suit the other number of dimensions."""


def is_installed(file: str) -> bool:
    return "/site-packages/" in file or "/dist-packages/" in file


def is_users(file: str) -> bool:
    standard = file.startswith(_STANDARD) and not is_installed(file)
    return not standard and not file.startswith(_LIBRARIES)


def place(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{file}:{line}" + (f": `{text[:200]}`" if text else "")


def users_line(frame: FrameType | None = None) -> Line | None:
    """The innermost in the user's code, from this frame or the running one outwards."""
    frame = frame or sys._getframe()
    while frame and not is_users(frame.f_code.co_filename):
        frame = frame.f_back
    return (frame.f_code.co_filename, frame.f_lineno) if frame else None


def here() -> str:
    found = users_line()
    return place(*found) if found else "model"


def line_of(error: BaseException) -> Line | None:
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return error.filename, error.lineno
    if isinstance(error, Mistake) and error.line:
        return error.line
    passed = [(f.f_code.co_filename, line) for f, line in traceback.walk_tb(error.__traceback__)]
    return next((line for line in reversed(passed) if is_users(line[0])), None)


def located(error: BaseException, otherwise: str) -> InputError:
    found = line_of(error)
    cause = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
    if isinstance(error, AttributeError) and error.obj is sys.modules["kelpie"]:
        cause = f"there is no kp.{error.name}; {our_function(error.name or '', True)}"
    elif not isinstance(error, InputError):
        cause = f"{type(error).__name__}: {cause}"
    return InputError(f"{place(*found) if found else otherwise}: {cause}")
