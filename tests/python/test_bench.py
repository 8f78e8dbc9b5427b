"""The benchmarks' own checks work. Nothing here is timed."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import compare
import pytest
from contenders import PEERS, Contender, can_take, share_that_differs
from support.command import ROOT
from workloads import Workload, cube, two_flocks

SMALL = {
    "3d": cube(2000),
    "2d": Workload(2000, [31.0, 23.0]),
    "formed": Workload(2000, [30.0, 30.0, 16.0], preset="murmuration", form=20),
    "open": replace(cube(2000), rearrange=two_flocks(10112, 0, 300).rearrange),
}


def after_a_step(name, case):
    with Contender(name, case) as program:
        program.ask("step 1")
        return program.state()


@pytest.mark.parametrize("name", SMALL)
def test_the_plain_cell_list_takes_kelpies_step(tmp_path, name):
    case = SMALL[name].prepare(tmp_path, threads=2)
    differs = share_that_differs(case, after_a_step("plain", case), after_a_step("kelpie", case))
    assert differs <= compare.MOST_THAT_DIFFER


def test_the_rule_in_python_takes_it_too(tmp_path):
    case = SMALL["3d"].prepare(tmp_path, threads=2)
    assert share_that_differs(case, after_a_step("traced", case), after_a_step("kelpie", case)) == 0


def test_only_numba_is_asked_for_the_other_kinds():
    assert [peer for peer in PEERS if can_take(peer, 1000, "nearest")] == ["numba"]
    assert [peer for peer in PEERS if can_take(peer, 1000, "boids")] == PEERS


@pytest.mark.parametrize("kind", ["nearest", "tagged"])
def test_the_other_kinds_of_boids_take_another_step(tmp_path, kind):
    case = SMALL["3d"].prepare(tmp_path, threads=1)
    other = after_a_step("kelpie", replace(case, kind=kind))
    assert share_that_differs(case, other, after_a_step("kelpie", case)) > 0.9


def test_a_slightly_wrong_step_is_caught(tmp_path):
    case = SMALL["3d"].prepare(tmp_path, threads=1)
    right = after_a_step("kelpie", case)
    for change in ({"view_radius": 1.998}, {"alignment": 0.0101}, {"periodic": 0}):
        wrong = after_a_step("plain", replace(case, **change))
        assert share_that_differs(case, wrong, right) > 0.02, change
    assert share_that_differs(case, right * float("nan"), right) == 1


def test_a_peer_that_cannot_run_is_named_and_left_out(tmp_path, capsys):
    case = SMALL["3d"].prepare(tmp_path, threads=1)
    times, _ = compare.time_steps(SMALL["3d"], case, ["absent", "plain"], rounds=2)
    assert {name: len(values) for name, values in times.items()} == {"kelpie": 2, "plain": 2}
    assert "absent cannot run" in capsys.readouterr().out


def test_the_gpu_report(kelpie):
    has_gpu = kelpie.json("info")["backend"] == "cuda"
    words = [sys.executable, Path(ROOT, "bench/gpu_report.py"), "--agents", "2000"]
    if not has_gpu:
        refused = subprocess.run(words, capture_output=True, text=True, check=False)
        assert (refused.returncode, refused.stdout) == (1, "")
        assert "no GPU to report on" in refused.stderr
    report = subprocess.check_output([*words, "--backend", "cuda" if has_gpu else "cpu"], text=True)
    assert report.count("the same bits as the CPU") == 11
    assert report.count(" ms a step (") == 9
    assert report.endswith("0 failed.\n")
