"""The text of a model's files, as a run stores it."""

import ast
import contextlib
import functools
import importlib.util
import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .declarations import Declared, Model
from .imports import text_of
from .reach import PLAIN, Reach, codes_in

_LONGEST = 1_000_000


@dataclass
class Source:
    text: str
    origin: str  # As a config names the model. Empty if none could.
    caveat: str  # Why the text alone would not give this model again. Empty if it would.


@dataclass
class _Parsed:
    tree: ast.Module
    functions: set[Any]
    bound: Counter[str]
    imports: list[str]


def _essence(code: CodeType) -> Any:
    """All but its lines, so that comments may change."""
    constants = (_essence(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts)
    return code.co_name, code.co_code, code.co_names, tuple(constants)


@functools.lru_cache(maxsize=64)
def _parsed(text: str) -> _Parsed:
    try:
        tree = ast.parse(text)
        code = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return _Parsed(ast.Module([], []), set(), Counter(), [])
    parsed = _Parsed(tree, set(map(_essence, codes_in(code))), Counter(), [])
    for one in ast.walk(tree):
        if isinstance(one, ast.Name) and isinstance(one.ctx, ast.Store):
            parsed.bound[one.id] += 1
        elif isinstance(one, ast.Import):
            parsed.imports += [alias.name for alias in one.names]
        elif isinstance(one, ast.ImportFrom):
            module = "." * one.level + (one.module or "")
            prefix = module + "." * bool(one.module)
            parsed.imports += [module, *(prefix + alias.name for alias in one.names)]
            parsed.bound.update(alias.asname or alias.name for alias in one.names)
    return parsed


def _imported_by(text: str, namespace: Mapping[str, Any], reach: Reach) -> Iterator[dict[str, Any]]:
    for name in _parsed(text).imports:
        with contextlib.suppress(ImportError):
            parts = importlib.util.resolve_name(name, namespace.get("__package__")).split(".")
            for count in range(1, len(parts) + 1):
                module = sys.modules.get(".".join(parts[:count]))
                file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
                if module and file and file.endswith(".py") and reach.is_own(parts[0], file):
                    yield vars(module)


def _files_of(model: type[Model], reach: Reach) -> dict[str, tuple[str, Mapping[str, Any]]]:
    """Each with its text and its globals, from the model's own. A notebook's cell counts as one."""
    files: dict[str, tuple[str, Mapping[str, Any]]] = {}
    waiting = []

    def add(file: str | None, namespace: Mapping[str, Any], text: str = "") -> None:
        if file and file not in files:
            files[file] = (text or text_of(file), namespace)
            waiting.append(files[file])

    def globals_of(kind: type) -> Mapping[str, Any]:
        return getattr(sys.modules.get(kind.__module__), "__dict__", {})

    for kind in [model, *reach.classes]:
        if "_origin" in vars(kind):
            file, text = vars(kind)["_origin"]
            add(file, globals_of(kind), text)
    for function in reach.functions:
        # Methods that a dataclass is given have no file.
        if function.__code__.co_filename != "<string>" or function is model.step:
            add(function.__code__.co_filename, function.__globals__)
    for namespace in [*map(globals_of, reach.classes), *reach.namespaces]:
        add(namespace.get("__file__"), namespace)
    while waiting:
        for namespace in _imported_by(*waiting.pop(), reach):
            add(namespace["__file__"], namespace)
    return files


def _changed_constants(
    body: list[ast.stmt], namespace: Mapping[str, Any], bound: Counter[str], reach: Reach
) -> Iterator[str]:
    for one in body:
        if isinstance(one, ast.ClassDef) and isinstance(namespace.get(one.name), type):
            yield from _changed_constants(one.body, vars(namespace[one.name]), bound, reach)
        if isinstance(one, ast.Assign) and isinstance(target := one.targets[0], ast.Name):
            now = namespace.get(target.id)
            if target.id in reach.names and bound[target.id] == 1 and isinstance(now, PLAIN):
                with contextlib.suppress(ValueError, TypeError):
                    if ast.literal_eval(one.value) not in (None, now):
                        yield target.id


def _is_data(value: Any) -> bool:
    return not callable(value) and not isinstance(value, ModuleType | Declared)


def _caveats(files: Mapping[str, tuple[str, Mapping[str, Any]]], reach: Reach) -> Iterator[str]:
    for file, (text, namespace) in files.items():
        name, parsed = Path(file).name, _parsed(text)
        if not text and not Path(file).is_file():
            yield f"Python kept no source of {name}"
        elif Path(file).is_file():
            codes = (f.__code__ for f in reach.functions if f.__code__.co_filename == file)
            if any(_essence(code) not in parsed.functions for code in codes):
                yield f"{name} has changed since it was imported"
        for constant in _changed_constants(parsed.tree.body, namespace, parsed.bound, reach):
            yield f"{constant} is not as {name} sets it"
    bound = {name for text, _ in files.values() for name in _parsed(text).bound} | {"__name__"}
    for namespace in reach.namespaces:
        for name in sorted(reach.names & namespace.keys() - bound):
            if _is_data(namespace[name]) and "*" not in bound:
                yield f"{name} is set in code that is not stored"


def _joined(texts: Mapping[str, str]) -> str:
    if len(texts) == 1:
        return next(iter(texts.values())).strip("\n")
    folder = Path(next(iter(texts))).absolute().parent
    names = (os.path.relpath(file, folder) if Path(file).is_file() else "a cell" for file in texts)
    return "\n\n".join(
        f"# ---- {name} ----\n{text}".strip("\n")
        for name, text in zip(names, texts.values(), strict=True)
    )


def source_of(model: type[Model], reach: Reach, origin: str) -> Source:
    """`origin` is empty unless a config named the model's file."""
    files = _files_of(model, reach)
    caveats = [] if origin else list(_caveats(files, reach))
    file, (_, namespace) = next(iter(files.items()), ("", ("", {})))
    if not origin and namespace.get(model.__name__) is model:
        is_file = file.endswith(".py") and Path(file).is_file() and "__file__" in namespace
        origin = f"{Path(file).absolute()}:{model.__name__}" if is_file else ""
    elif not origin:
        given = (name for name, value in reach.captured.items() if _is_data(value))
        caveats += [f"it takes {name} from the function that made it" for name in given]
    texts: dict[str, str] = {}
    for file, (text, _) in files.items():
        if sum(map(len, texts.values())) + len(text) > _LONGEST:
            caveats.append(f"{Path(file).name} would take its source past a million characters")
        elif text:
            texts[file] = text
    return Source(_joined(texts) if texts else "", origin, caveats[0] if caveats else "")
