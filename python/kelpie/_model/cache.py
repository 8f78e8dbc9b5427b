"""Compiled models, kept by the hash of all that went into them."""

import atexit
import contextlib
import fcntl
import functools
import hashlib
import itertools
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from .. import _native

SOURCES = Path(_native.__file__).parent / "_include"
_DIGEST = hashlib.sha256().digest_size


@functools.cache
def _hash_of_sources() -> bytes:
    digest = hashlib.sha256()
    for path in sorted(SOURCES.rglob("*.*")):
        digest.update(path.read_bytes())
    return digest.digest()


def _own_folder_in(shared: Path) -> Path:
    """Libraries from there are run, so no one else may have made it or be able to write to it."""
    folder = shared / f"kelpie-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(folder)
    return folder


def _folders() -> Iterator[Path]:
    """In order of preference. The last lasts as long as the process."""
    with contextlib.suppress(RuntimeError):
        caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        yield Path(os.environ.get("KELPIE_CACHE") or caches / "kelpie").absolute()
    with contextlib.suppress(OSError):
        yield _own_folder_in(Path(tempfile.gettempdir()))
    with contextlib.suppress(OSError):
        folder = tempfile.mkdtemp(prefix="kelpie-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        yield Path(folder)


def _is_whole(path: Path) -> bool | None:
    """Each file ends in its own hash, since loading a cut one would crash. None if unreadable."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return hashlib.sha256(content[:-_DIGEST]).digest() == content[-_DIGEST:]


def content_of(path: Path) -> bytes:
    return path.read_bytes()[:-_DIGEST]


def _store(path: Path, content: bytes) -> None:
    """A whole file stays: another node may have mapped it, and on NFS would crash without it."""
    pending = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        pending.write_bytes(content + hashlib.sha256(content).digest())
        if _is_whole(path) is False:
            path.unlink(missing_ok=True)
        try:
            os.link(pending, path)
        except OSError:
            # Unless another job came first, this file system has no links.
            if not path.exists():
                pending.rename(path)
        if not _is_whole(path):
            raise OSError(f"{path} cannot be read")
    finally:
        pending.unlink(missing_ok=True)


def _name_of(recipe: str, suffix: str) -> str:
    return hashlib.sha256(_hash_of_sources() + recipe.encode()).hexdigest()[:40] + suffix


def is_cached(recipe: str, suffix: str) -> bool:
    lasting = itertools.islice(_folders(), 2)
    return any(_is_whole(folder / _name_of(recipe, suffix)) for folder in lasting)


def cached(recipe: str, suffix: str, make: Callable[[], bytes]) -> Path:
    """The file that `make` gives for this recipe. Of many jobs at once, one makes it."""
    name = _name_of(recipe, suffix)
    content, failure = None, ""
    for folder in _folders():
        path = folder / name
        if _is_whole(path):
            return path
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with path.with_suffix(".lock").open("a") as lock:
                # Without locks, as on some clusters, each job makes its own.
                with contextlib.suppress(OSError):
                    fcntl.flock(lock, fcntl.LOCK_EX)
                if not _is_whole(path):
                    content = content or make()
                    _store(path, content)
            return path
        except OSError as error:
            failure = failure or str(error)
    raise _native.RunError(f"cannot keep the compiled model ({failure}); set KELPIE_CACHE")
