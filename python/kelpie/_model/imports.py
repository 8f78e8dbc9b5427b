"""Runs a model's file, and the modules beside it, from their text as it is now."""

import codecs
import contextlib
import hashlib
import importlib.util
import linecache
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from .._native import InputError
from .mistakes import is_installed, is_users

# There is one sys.path and one sys.modules for all threads.
_importing = threading.RLock()


def read_source(path: Path) -> str:
    """Messages quote its lines from this text, too."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    elif b"\0" in content:
        raise InputError("this is not Python source in UTF-8")
    try:
        text = importlib.util.decode_source(content)
    except (UnicodeDecodeError, SyntaxError):
        raise InputError("this file is not in UTF-8; save it as that") from None
    found, lines = path.stat(), text.splitlines(keepends=True)
    linecache.cache[str(path)] = (found.st_size, found.st_mtime, lines, str(path))
    return text


class _TextLoader(SourceFileLoader):
    """Bytecode in __pycache__ would miss an edit that is made within a second."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(read_source(Path(self.path)), self.path, "exec", dont_inherit=True)


def _is_helper(file: str | None) -> bool:
    return file is not None and is_users(file) and not is_installed(file)


class _Helpers:
    """Finds modules in the model's folder, and in those that its file adds to the path."""

    def __init__(self, folder: Path) -> None:
        self.names: set[str] = set()  # Top-level ones.
        self._usual = [entry for entry in sys.path if entry != str(folder)]
        self._thread = threading.get_ident()

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_inside = fullname.partition(".")[0] in self.names
        if threading.get_ident() != self._thread or (path is not None and not is_inside):
            return None
        own = [entry for entry in sys.path if entry not in self._usual]
        if path is None and not PathFinder.find_spec(fullname, own):
            return None
        spec = PathFinder.find_spec(fullname, path)
        if spec and spec.origin is None:
            self.names.add(fullname)
        if not spec or not isinstance(spec.loader, SourceFileLoader) or not _is_helper(spec.origin):
            return None
        self.names.add(fullname)
        spec.loader = _TextLoader(fullname, spec.loader.path)
        return spec


def _take_out(names: set[str]) -> dict[str, ModuleType]:
    chosen = [name for name in list(sys.modules) if name.partition(".")[0] in names]
    return {name: sys.modules.pop(name) for name in chosen}


def _imported_namesakes(folder: Path) -> set[str]:
    def is_users_module(module: ModuleType) -> bool:
        files = [getattr(module, "__file__", None), *vars(module).get("__path__", [])]
        return any(map(_is_helper, files))

    with contextlib.suppress(OSError):
        names = {entry.name.removesuffix(".py") for entry in folder.iterdir()} - {"__main__"}
        return {name for name in names & sys.modules.keys() if is_users_module(sys.modules[name])}
    return set()


@contextlib.contextmanager
def own_helpers(folder: Path) -> Iterator[None]:
    """Meanwhile, imports take this folder's modules afresh. The caller's own come back after."""
    with _importing:
        helpers, path = _Helpers(folder), list(sys.path)
        put_aside = _take_out(_imported_namesakes(folder))
        sys.path.insert(0, str(folder))
        sys.meta_path.insert(sys.meta_path.index(PathFinder), helpers)
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.meta_path.remove(helpers)
            sys.path[:] = path
            _take_out(helpers.names)
            sys.modules.update(put_aside)


def run_file(path: Path) -> ModuleType:
    module = ModuleType("kelpie_model_" + hashlib.sha256(bytes(path)).hexdigest()[:8])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(_TextLoader(module.__name__, str(path)).get_code(module.__name__), vars(module))
    return module


def text_of(file: str) -> str:
    """As it is now, or as a notebook keeps a cell. Empty if there is none."""
    with contextlib.suppress(OSError, InputError):
        return read_source(Path(file))
    return "".join(linecache.getlines(file))
