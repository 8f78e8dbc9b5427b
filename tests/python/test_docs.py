"""The commands in the docs work."""

import os
import re
import subprocess
import sys
from pathlib import Path

import kelpie as kp
import numpy as np
import pytest
from support.command import BUILD, ROOT


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def environment(kelpie):
    path = f"{BUILD}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    return os.environ | {"PATH": path, "PYTHONPATH": str(BUILD / "python")}


def test_the_tutorial(environment):
    subprocess.run(
        ["bash", "-euc", "".join(blocks("docs/tutorial.md", "sh"))], env=environment, check=True
    )
    assert {"herd.gif", "paths.png", "success.png", "cells.csv", "flock.png", "order.png"} <= {
        path.name for path in Path().iterdir()
    }


def test_the_python_page(environment):
    code = "".join(blocks("docs/python.md", "python"))
    assert "success_rate" in subprocess.check_output(
        [sys.executable, "-c", code], env=environment, text=True
    )


def test_the_page_on_dogs(environment):
    code = "".join(blocks("docs/own-dog.md", "python"))
    said = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert said.startswith("True")


def test_the_page_on_models(environment):
    Path("epidemic.py").write_text(blocks("docs/python-models.md", "python")[0])
    said = subprocess.check_output([sys.executable, "epidemic.py"], env=environment, text=True)
    assert said.startswith("1.0 {'steps': 3")


def test_the_whole_model_on_that_page(environment):
    Path("fetch.py").write_text(blocks("docs/python-models.md", "python")[1])
    said = subprocess.check_output([sys.executable, "fetch.py"], env=environment, text=True)
    rates = [float(rate) for rate in said.strip("[]\n").split()]
    assert rates[0] < rates[-1]


def test_the_readme(environment):
    Path("vicsek.py").write_text(blocks("README.md", "python")[0])
    said = subprocess.check_output([sys.executable, "vicsek.py"], env=environment, text=True)
    assert said == "(1000000, 2)\n"


@pytest.mark.parametrize(
    ("page", "part", "command", "model", "steps"),
    [
        ("fences", 0, "run", "shepherd", 2),
        ("space", 0, "run", "boids", 2),
        ("measuring", 0, "run", "boids", 1010),  # Past its burn-in.
        ("measuring", 1, "run", "school", 2),
        ("sweeps", 0, "sweep", "shepherd", 2),
    ],
)
def test_the_configs_run(kelpie, page, part, command, model, steps):
    text = blocks(f"docs/{page}.md", "toml")[part]
    Path("page.toml").write_text(f'model = "{model}"\nsteps = {steps}\n{text}')
    assert kelpie.json(command, "page.toml", "-o", "page.h5")["complete"]


def test_the_pages_name_only_presets_that_exist():
    presets = {path.stem for path in ROOT.glob("configs/*.toml")}
    families = "|".join({name.split("-")[0] for name in presets})
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        named = re.findall(rf"[` ]((?:{families})-[a-z0-9-]+)[` ]", page.read_text())
        assert set(named) <= presets, page.name


def test_the_readmes_links_lead_somewhere():
    """scripts/docs checks the manual's."""
    for target in re.findall(r"\]\((?!http)([^)#]+)", (ROOT / "README.md").read_text()):
        assert (ROOT / target).exists(), target


def test_the_models_on_the_page_of_richer_rules(kelpie):
    models = blocks("docs/richer-rules.md", "python")
    assert len(models) == 3
    for code in models:
        Path("model.py").write_text(code)
        run = kp.Simulation("model.py", backend="reference")
        before = run.positions
        run.step(2)
        assert not np.array_equal(run.positions, before)
