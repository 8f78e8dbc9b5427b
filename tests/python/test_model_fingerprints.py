"""A model in Python has the same hash and bits in every release.

tests/fixtures/model-fingerprints.json was begun by release 0.2, commit 599318b. It is never made
again: a new example adds its line.
"""

import hashlib
import json

import kelpie as kp
import numpy as np
import pytest
from support.command import ROOT, contents
from support.random_models import random_model

RECORDED = json.loads((ROOT / "tests/fixtures/model-fingerprints.json").read_text())


def fingerprint(name, output):
    model = random_model(int(name)) if name.isdigit() else ROOT / name
    with kp.run(model, output, {"steps": 20, "output.every": 10}, backend="cpu") as run:
        formula = run.config["python"]["hash"]
    digest = hashlib.sha256()
    for path, values in sorted(contents(output).items()):
        if path.startswith(("/particles", "/fields", "/observables")):
            digest.update(np.asarray(values).tobytes())
    return {"hash": formula[:16], "bits": digest.hexdigest()[:16]}


@pytest.mark.filterwarnings("ignore:.*cannot be replayed", "ignore:.*rounding takes")
@pytest.mark.parametrize("name", RECORDED)
def test_they_are_the_releases(tmp_path, name):
    assert fingerprint(name, tmp_path / "run.h5") == RECORDED[name]


def test_every_example_has_one():
    examples = {str(path.relative_to(ROOT)) for path in ROOT.glob("examples/python/*.py")}
    assert examples <= RECORDED.keys()
