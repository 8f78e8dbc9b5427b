"""A model in Python fits a card, finds its NVRTC, and does not keep a job waiting."""

from pathlib import Path

import kelpie as kp
import pytest
from kelpie._model import nvrtc
from kelpie._model.program import Program
from support.command import assert_same_data, emulated, sets

LARGE = """\
import kelpie as kp
class Large(kp.Model):
    defaults = {{"space.dimensions": 2, "agents.count": 140, "steps": 2, "output.images": True}}
    def step(self, me, world):
        if me.species.count > 5:
            return
        seen = world.mean(lambda other: other.offset * other.p{last}, of={of})
        me.p0 = sum(getattr(self, f"k{{k}}") for k in range({parameters})) * me.p{last}
        me.position += 9 * kp.unit(seen)
for k in range({species} - 1):
    setattr(Large, f"s{{k}}", kp.Species(3 + k))
for k in range({last} + 1):
    setattr(Large, f"p{{k}}", kp.Property("uniform(0, 1)"))
for k in range({parameters}):
    setattr(Large, f"k{{k}}", kp.Parameter(k))
"""
SIZES = {
    "all pairs of 4 species": {"species": 4, "last": 0, "parameters": 1, "of": None},
    "20 species": {"species": 20, "last": 0, "parameters": 1, "of": "self.s17"},
    "many numbers": {"species": 1, "last": 99, "parameters": 1100, "of": None},
}


def model_of(name):
    Path("large.py").write_text(LARGE.format(**SIZES[name]))
    return "large.py"


@pytest.fixture
def with_nvrtc(kelpie, monkeypatch):
    monkeypatch.setenv("KELPIE_CACHE", "cache")
    try:
        nvrtc._load(13)
    except kp.RunError:
        pytest.skip("there is no NVRTC")


def program_of(name):
    names = {}
    exec(Path(model_of(name)).read_text(), names)
    return Program(names["Large"])


@pytest.mark.parametrize("name", SIZES)
def test_a_large_model_keeps_to_a_cards_limits(kelpie, name):
    run = ["run", model_of(name), *sets("output.every=1")]
    kelpie(*run, "--backend", "cpu", "-o", "cpu.h5")
    emulated()(*run, "--backend", "cuda", "-o", "cuda.h5")
    assert_same_data("cuda.h5", "cpu.h5")


@pytest.mark.usefixtures("with_nvrtc")
def test_a_compile_is_announced_and_has_a_limit_where_the_cpu_would_do(capsys, monkeypatch):
    program = program_of("all pairs of 4 species")
    with monkeypatch.context() as hurried, pytest.raises(kp.RunError, match=r"takes over 0\.01 s"):
        hurried.setattr(nvrtc, "MOST_SECONDS", 0.01)
        program.compile_for_cuda(2, 80, 13, required=False)
    assert "compiling the model for the GPU" in capsys.readouterr().err
    image = program.compile_for_cuda(2, 80, 13, required=False)
    capsys.readouterr()
    assert image.startswith(b"\x7fELF") and program.compile_for_cuda(2, 80, 13) == image
    assert capsys.readouterr().err == ""


def test_the_nvrtc_that_knows_the_card_is_chosen(monkeypatch):
    known = {13: [75, 80, 90, 120], 12: [50, 70, 75, 80, 90, 101]}
    monkeypatch.setattr(nvrtc, "_installed", lambda driver: [v for v in known if v <= driver])
    monkeypatch.setattr(nvrtc, "_architectures_of", known.get)
    chosen = [nvrtc._load(13, card) for card in (70, 80, 101, 130)]
    assert chosen == [(12, "sm_70"), (13, "sm_80"), (12, "sm_101"), (13, "compute_120")]
    del known[12]
    with pytest.raises(kp.RunError, match=r"too new for sm_70; .* nvidia-cuda-nvrtc-cu12"):
        nvrtc._load(13, 70)


@pytest.mark.usefixtures("with_nvrtc")
def test_nvrtc_takes_the_richer_parts():
    class Rich(kp.Model):
        weights, scent = kp.Table([[1, 2], [3, 4]]), kp.Field()

        def step(self, me, world):
            claim = world.claim(world.best(lambda other: other.distance, voronoi=True))
            yield
            seen = world.count(nearest=2, where=lambda other: other.id > me.id)
            near = world.count(within=self.weights[claim.won, 0], most=3)
            me.velocity = self.weights @ [seen, near] + world.gradient(self.scent, me.position)
            me.position += world.delayed(me.velocity, 2)

    assert Program(Rich).compile_for_cuda(2, 80, 13).startswith(b"\x7fELF")
