"""Models are compiled once, wherever that can be done and kept."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from kelpie._model import cache
from support.command import BUILD, ROOT, assert_same_data, sets

RUN = ["run", ROOT / "examples/python/vicsek.py", "--backend", "cpu", *sets("steps=2")]


def script(name, text):
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)
    return str(Path(name).absolute())


@pytest.fixture
def fresh(kelpie, tmp_path):
    """An environment with an empty cache, and a compiler that notes each library that it links."""
    Path("tmp").mkdir()
    noting = script(
        "noting", f'case "$*" in *-shared*) echo >>{tmp_path}/links;; esac\nexec c++ "$@"'
    )
    return os.environ | {
        "KELPIE_CACHE": str(tmp_path / "cache"),
        "TMPDIR": str(tmp_path / "tmp"),
        "CXX": noting,
    }


def links():
    return len(Path("links").read_text())


def test_many_jobs_at_once_compile_once_and_a_cut_file_is_made_again(kelpie, fresh):
    jobs = [
        subprocess.Popen([BUILD / "kelpie", *RUN, "-q", "-o", f"{k}.h5"], env=fresh)
        for k in range(5)
    ]
    assert [job.wait() for job in jobs] == [0] * 5
    assert links() == 1
    assert_same_data("0.h5", "4.h5")
    kelpie(*RUN, env=fresh | {"PATH": "/absent", "CXX": ""})
    (library,) = Path("cache").glob("*.so")
    library.write_bytes(library.read_bytes()[:5000])
    kelpie(*RUN, env=fresh)
    assert links() == 2


def test_a_home_that_cannot_be_written(kelpie, fresh):
    # Not even root can make a folder in a file.
    Path("home").touch()
    fresh |= {"HOME": str(Path("home").absolute()), "KELPIE_CACHE": "", "XDG_CACHE_HOME": ""}
    kelpie(*RUN, env=fresh)
    kelpie(*RUN, env=fresh)
    assert links() == 1
    # What others could have written is not run.
    (shared,) = Path("tmp").iterdir()
    shared.chmod(0o777)
    kelpie(*RUN, env=fresh)
    assert links() == 2
    assert list(Path("tmp").iterdir()) == [shared]


def test_a_compiler_that_will_not_do_is_passed_over(kelpie, fresh):
    old = script("old", "echo \"error: unrecognized option '-std=c++20'\" >&2; exit 1")
    sweep = ["sweep", *RUN[1:], *sets("sweep.replicates=2"), "-o", "study.h5"]
    said = kelpie(*sweep, status=1, env=fresh | {"CXX": old, "PATH": "/absent"}).stderr
    assert "pip install 'kelpie-sim[compiler]'" in said and "unrecognized option" in said
    assert not list(Path().glob("study*"))
    kelpie(*RUN, "-o", "default.h5", env=fresh | {"CXX": old})


@pytest.mark.skipif(not shutil.which("clang++-16"), reason="there is no Clang")
def test_clang_gives_the_same_bits(kelpie, fresh):
    kelpie(*RUN, "-o", "default.h5")
    kelpie(*RUN, "-o", "clang.h5", env=fresh | {"CXX": "clang++-16"})
    (library,) = Path("cache").glob("*.so")
    assert b"clang version" in library.read_bytes()
    assert_same_data("clang.h5", "default.h5")


def test_a_whole_file_is_never_replaced(tmp_path):
    path = tmp_path / "model.so"
    cache._store(path, b"first")
    node = path.stat().st_ino
    cache._store(path, b"as another node made it")
    assert (path.stat().st_ino, cache.content_of(path)) == (node, b"first")
    assert list(tmp_path.iterdir()) == [path]
