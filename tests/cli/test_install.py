"""Installed, Kelpie works away from its checkout. scripts/test-pip covers the Python packages."""

import shutil
import subprocess
from pathlib import Path

from support.command import BUILD, Command, sets


def shell(*words):
    return subprocess.check_output(list(map(str, words)), text=True)


def test_the_example_builds_against_the_installed_package(kelpie):
    shell("cmake", "--install", BUILD, "--prefix", Path("first").resolve())
    prefix = Path("first").rename("moved").resolve()
    assert Command(program=prefix / "bin/kelpie").json("run", "boids-birds")["steps"] == 500
    shutil.copytree(prefix / "share/kelpie/examples/vicsek", "mine")
    shell("cmake", "-S", "mine", "-B", "mine/build", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell("cmake", "--build", "mine/build", "--parallel", 2)
    arguments = ["run", "mine/order.toml", *sets("steps=20")]
    ours = Command(program=BUILD / "examples/vicsek/vicsek").json(*arguments)
    assert (
        Command(program="mine/build/vicsek").json(*arguments)["polarisation"]
        == ours["polarisation"]
    )


def test_the_deb_holds_a_working_command_and_names_its_libraries(kelpie):
    shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path().resolve())
    (deb,) = Path().glob("kelpie_*.deb")
    assert "libhdf5" in shell("dpkg-deb", "--field", deb, "Depends")
    shell("dpkg-deb", "--extract", deb, "root")
    assert Command(program="root/usr/bin/kelpie").json("run", "lattice-herd")["steps"] == 50
