"""Clusters build on one node and run on another."""

import platform
import subprocess

import pytest
from support.command import BUILD, Command, assert_same_data, sets

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 build")


@pytest.mark.parametrize(("model", "simd"), [("Haswell", "avx2"), ("core2duo", "portable")])
def test_the_binary_gives_the_same_bits_on_older_processors(kelpie, model, simd):
    arguments = ["run", "boids-birds", "--backend", "cpu", *sets("steps=4")]
    kelpie(*arguments, "-o", "here.h5")
    assert Command("qemu-x86_64", "-cpu", model).json(*arguments, "-o", "there.h5")["simd"] == simd
    assert_same_data("here.h5", "there.h5")


def test_no_function_is_shared_between_instruction_sets():
    objects = list(BUILD.glob("**/*_avx*.dir/**/*.o"))
    assert len(objects) >= 4
    for path in objects:
        simd, number = ("avx512", 2) if "_avx512.dir" in str(path) else ("avx2", 1)
        symbols = subprocess.check_output(["nm", "--demangle", "--defined-only", path], text=True)
        for line in symbols.splitlines():
            if line.split()[1] in "TW":
                own = (f"{simd}::", f"Simd){number}", "hwy::N_AVX")
                assert any(mark in line for mark in own), f"{path}: {line}"


def test_the_kernels_give_the_same_bits_on_arm():
    on_arm = Command("qemu-aarch64", program=BUILD / "tests/fingerprint_arm")().stdout
    here = Command(program=BUILD / "tests/fingerprint")().stdout
    assert on_arm.startswith("portable ")
    assert len({line.split()[1] for line in (on_arm + here).splitlines()}) == 1
