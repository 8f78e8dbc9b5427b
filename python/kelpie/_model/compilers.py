"""Compiles a rule into a library for this CPU."""

import contextlib
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from .._native import RunError
from .cache import SOURCES, cached

RULE = ["-DKELPIE_RULE=::kelpie::detail::Traced", '-DKELPIE_RULE_HEADER="traced.hpp"']
# The arithmetic is as in cmake/KelpieKernels.cmake.
_FLAGS = [
    *("-std=c++20", "-O3", "-DNDEBUG", "-g0", "-w"),
    *("-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"),
    *("-fPIC", "-fvisibility=hidden", "-fno-stack-protector", "-c"),
]
# The library needs only memcpy and fmaf, which Python has loaded, and zig would take most of a
# minute to build its own standard library.
_LINKING = ["-shared", "-nostdlib"]
_LEVELS = {"portable": "x86-64", "avx2": "x86-64-v3", "avx512": "x86-64-v4"}
_VECTOR_BITS = {"avx2": 256, "avx512": 512}

is_quiet = False


@contextlib.contextmanager
def announced(processor: str, after_seconds: float = 0) -> Iterator[None]:
    def say() -> None:
        if not is_quiet:
            print(f"kelpie: compiling the model for the {processor}, once", file=sys.stderr)

    timer = threading.Timer(after_seconds, say)
    timer.start() if after_seconds else say()
    try:
        yield
    finally:
        timer.cancel()


def _run(words: list[str], **options: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        words, input="", capture_output=True, text=True, errors="replace", env=os.environ | options
    )


def _system_command(compiler: list[str], simd: str) -> list[str]:
    on_x86 = platform.machine() == "x86_64"
    words = [*compiler, f"-march={_LEVELS[simd] if on_x86 else 'armv8-a+crypto'}"]
    macros = _run([*compiler, "-x", "c++", "-dM", "-E", "-"]).stdout
    gcc = re.search(r"__GNUC__ (\d+)", macros)
    if simd in _VECTOR_BITS and gcc and int(gcc[1]) >= 12 and "__clang__" not in macros:
        kinds = ("move", "store") if int(gcc[1]) < 16 else ("move",)
        words += [f"-m{kind}-max={_VECTOR_BITS[simd]}" for kind in kinds]
    return words


def _zig_command(simd: str) -> list[str]:
    on_x86 = platform.machine() == "x86_64"
    level = _LEVELS[simd].replace("-", "_") if on_x86 else "baseline+crypto"
    return [sys.executable, "-m", "ziglang", "c++", f"-mcpu={level}"]


def _commands(simd: str) -> Iterator[tuple[str, list[str]]]:
    tried = set()
    for name in (os.environ.get("CXX", ""), "c++", "g++", "clang++"):
        words = shlex.split(name)
        found = shutil.which(words[0]) if words else None
        if found and (identity := (Path(found).resolve(), *words[1:])) not in tried:
            tried.add(identity)
            yield name, _system_command(words, simd)
    if importlib.util.find_spec("ziglang"):
        yield "zig", _zig_command(simd)


def _compiled(rule: str, simd: str) -> bytes:
    failures = []
    # A log has no use for news of a short wait.
    patience = 0 if sys.stderr and sys.stderr.isatty() else 10
    with announced("CPU", patience), tempfile.TemporaryDirectory(prefix="kelpie-") as folder:
        Path(folder, "traced.hpp").write_text(rule)
        part, library = Path(folder, "traced.o"), Path(folder, "traced.so")
        job = [*_FLAGS, *RULE, f"-DKELPIE_SIMD={simd}", f"-I{folder}", f"-I{SOURCES}"]
        job += [str(SOURCES / "kernels/cpu/step/rule_library.simd.cpp"), "-o", str(part)]
        # zig would keep a cache of its own in the home folder, which may be read-only.
        caches = {"ZIG_GLOBAL_CACHE_DIR": folder, "ZIG_LOCAL_CACHE_DIR": folder}
        for name, command in _commands(simd):
            done = _run(command + job, **caches)
            if done.returncode == 0:
                done = _run([*command, *_LINKING, str(part), "-o", str(library)], **caches)
            if done.returncode == 0 and library.exists():
                return library.read_bytes()
            said = re.search(r".*error.*", done.stderr) or re.search(r".+", done.stderr)
            failures.append(f"{name}: {said[0][-200:] if said else f'status {done.returncode}'}")
    raise RunError(
        "a model in Python needs a C++20 compiler; name one in CXX, or run "
        f"`pip install 'kelpie-sim[compiler]'` ({'; '.join(failures) or 'none was found'})"
    )


def library_of(rule: str, simd: str) -> Path:
    # Every compiler gives the same bits, so a node without one can use another's library.
    recipe = "\n".join([platform.machine(), simd, *_FLAGS, rule])
    return cached(recipe, ".so", lambda: _compiled(rule, simd))
