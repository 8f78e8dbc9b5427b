"""Compiles a rule for a GPU with NVRTC, from its wheel or from a CUDA toolkit."""

import contextlib
import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path

from .._native import RunError
from .cache import SOURCES, cached, content_of, is_cached
from .compilers import RULE, announced

# Where the CPU would do instead.
MOST_SECONDS = 60.0

_OPTIONS = ["-std=c++20", "--fmad=false", "-default-device", "--no-source-include", *RULE]
_STANDARD = ["cmath", "cstdint", "cstring", "limits", "type_traits", "cuda_runtime.h"]


def _candidates(version: int) -> Iterator[Path]:
    name = f"libnvrtc.so.{version}"
    for folder in sys.path:
        yield from Path(folder, "nvidia").glob(f"*/lib/{name}")
    yield Path(name)
    for toolkit in (os.environ.get("CUDA_HOME"), os.environ.get("CUDA_PATH"), "/usr/local/cuda"):
        if toolkit:
            yield Path(toolkit, "lib64", name)


def _installed(driver: int) -> Iterator[ctypes.CDLL]:
    """Those whose code the driver can run, from the newest."""
    for version in range(driver, 11, -1):
        for path in _candidates(version):
            with contextlib.suppress(OSError):
                # NVRTC opens this by name, and may not find it by itself.
                for helper in (
                    path.parent.glob("libnvrtc-builtins.so.*") if path.is_absolute() else []
                ):
                    ctypes.CDLL(str(helper))
                yield ctypes.CDLL(str(path))


def _texts(texts: list[str]) -> ctypes.Array[c_char_p]:
    return (c_char_p * len(texts))(*map(os.fsencode, texts))


def _architectures_of(nvrtc: ctypes.CDLL) -> list[int]:
    count = c_int()
    nvrtc.nvrtcGetNumSupportedArchs(byref(count))
    known = (c_int * count.value)()
    nvrtc.nvrtcGetSupportedArchs(known)
    return list(known)


def _load(driver: int, architecture: int = 75) -> tuple[ctypes.CDLL, str]:
    """One that has machine code for the card, or else PTX, which the driver compiles."""
    with_ptx, any_found = None, False
    for nvrtc in _installed(driver):
        known, any_found = _architectures_of(nvrtc), True
        if architecture in known:
            return nvrtc, f"sm_{architecture}"
        if not with_ptx and (older := [one for one in known if one < architecture]):
            with_ptx = nvrtc, f"compute_{max(older)}"
    if with_ptx:
        return with_ptx
    # CUDA 13 has dropped the cards before sm_75.
    package = (
        "'kelpie-sim[cuda]'" if driver >= 13 and architecture >= 75 else "nvidia-cuda-nvrtc-cu12"
    )
    cause = (
        f"this NVRTC is too new for sm_{architecture}"
        if any_found
        else "a model in Python needs NVRTC on a GPU"
    )
    raise RunError(f"{cause}; run `pip install {package}`")


def _output(nvrtc: ctypes.CDLL, program: c_void_p, kind: str) -> bytes:
    size = c_size_t()
    getattr(nvrtc, f"nvrtcGet{kind}Size")(program, byref(size))
    content = ctypes.create_string_buffer(size.value)
    getattr(nvrtc, f"nvrtcGet{kind}")(program, content)
    return content.raw


def _compiled(rule: str, architecture: int, driver: int) -> bytes:
    nvrtc, target = _load(driver, architecture)
    headers = dict.fromkeys(_STANDARD, '#include "kernels/cuda/step/nvrtc_std.cuh"\n')
    headers["traced.hpp"] = rule
    program = c_void_p()
    source = b'#include "kernels/cuda/step/rule_library.cu"\n'
    contents, names = _texts(list(headers.values())), _texts(list(headers))
    if nvrtc.nvrtcCreateProgram(
        byref(program), source, b"traced.cu", len(headers), contents, names
    ):
        raise RunError("NVRTC could not start")
    try:
        options = _texts([*_OPTIONS, f"-arch={target}", f"-I{SOURCES}"])
        if nvrtc.nvrtcCompileProgram(program, len(options), options):
            log = _output(nvrtc, program, "ProgramLog").decode(errors="replace")
            raise RunError("NVRTC refused the model: " + " ".join(log.strip("\0").split())[:1000])
        return _output(nvrtc, program, "CUBIN" if target.startswith("sm") else "PTX")
    finally:
        nvrtc.nvrtcDestroyProgram(byref(program))


def _recipe(rule: str, architecture: int, driver: int) -> str:
    return "\n".join([f"sm_{architecture} on CUDA {driver}", *_OPTIONS, rule])


def _image(rule: str, architecture: int, driver: int) -> bytes:
    recipe = _recipe(rule, architecture, driver)
    return content_of(cached(recipe, ".cuda", lambda: _compiled(rule, architecture, driver)))


def _serve(architecture: int, driver: int) -> None:
    try:
        sys.stdout.buffer.write(_image(sys.stdin.read(), architecture, driver))
    except RunError as error:
        sys.exit(str(error))


def _image_in_time(rule: str, architecture: int, driver: int) -> bytes:
    """In another process, since NVRTC cannot be interrupted."""
    code = f"from {__name__} import _serve; _serve({architecture}, {driver})"
    try:
        done = subprocess.run(
            [sys.executable, "-c", code],
            input=rule.encode(),
            capture_output=True,
            timeout=MOST_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise RunError(
            f"compiling the model for it takes over {MOST_SECONDS:g} s, which only the cuda back "
            "end waits for"
        ) from None
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        raise RunError(said[-1] if said else f"NVRTC ended with status {done.returncode}")
    return done.stdout


def image_of(rule: str, architecture: int, driver: int, required: bool = True) -> bytes:
    if is_cached(_recipe(rule, architecture, driver), ".cuda"):
        return _image(rule, architecture, driver)
    with announced("GPU"):
        return (_image if required else _image_in_time)(rule, architecture, driver)
