"""A mistake in a model is told by its line, with what to write instead."""

from pathlib import Path

import kelpie as kp
import pytest

MODEL = """\
import math, random
import numpy as np
import kelpie as kp

class Model(kp.Model):
    radius = kp.Parameter(1.0)
    sick = kp.Property()
    {declared}

    def step(self, me, world):
        {line}
"""

IN_STEP = {
    "if me.sick > 0: me.sick = 0": "kp.where(condition",
    "if self.radius: me.sick = 0": "kp.where(condition",
    "me.sick = 0 < me.sick < 1": "(a < b) & (b < c)",
    "me.sick = max(me.sick, 0)": "kp.maximum",
    "me.sick = me.sick > 0 & me.sick": "each in its brackets",
    "me.sick = math.exp(me.sick)": "write kp.exp",
    "me.sick = np.arctan2(me.sick, 1)": "write kp.atan2",
    "me.sick = np.linalg.norm(me.velocity)": "write kp.length",
    "me.sick = np.where(me.sick > 0, 1, 0)": "write kp.where",
    "me.velocity = np.array([me.sick, 0])": "write kp.vector",
    "me.sick = kp.arccos(me.sick)": "write kp.acos",
    "me.sick = random.random()": "world.uniform()",
    "me.velocity += np.random.normal(size=world.dimensions)": "world.normal()",
    "me.sick = me.velocity": "a vector, where a number belongs; write kp.length",
    "me.sick = kp.exp(me.velocity)": "a vector, where a number belongs",
    "me.sick = me.velocity > 1": "a vector, where a number belongs",
    "me.velocity = me.sick": "a number, where a vector belongs",
    "me.position += 1": "a number, where a vector belongs",
    "me.position[0] = 1": "kp.vector(x, y)",
    "me.sik = 1": "did you mean sick?",
    "me.sick = world.sum(lambda other: other.sik, within=1)": "did you mean sick?",
    "me.sick = me.age": "declare age = kp.Property()",
    "me.sick = me.radius": "write self.radius",
    "me.sick = self.sick": "write me.sick",
    "me.sick = self.radios": "did you mean self.radius?",
    "self.count = 1": "cannot change the model",
    "me.id = 1": "cannot be assigned",
    "me.sick = world.unifrom()": "did you mean uniform?",
    "me.sick = world.sum(me.sick)": "lambda other:",
    "me.sick = world.sum(lambda other: None)": "not None",
    "me.velocity = world.sum(lambda other: other.position)": "other.offset",
    "me.sick = world.sum(lambda other: world.count(within=1))": "cannot hold another sum",
    "world.sum(lambda other: setattr(other, 'sick', 1))": "changes only itself",
    "a = []; world.sum(lambda o: a.append(o.sick) or 1); me.sick = a[0]": "only inside their sum",
    "me.sick = world.count(within=me.sick)": "state the largest",
    "me.sick = world.count(within=-self.radius)": "0 or more, not -1",
    "me.sick = world.count(nearest=self.radius / 2)": "whole number",
    "me.sick = world.count(nearest=me.sick)": "give the largest",
    "me.sick = world.total(lambda agent: me.sick)": "world.sum(term)",
    "me.sick = world.sum(lambda other: world.finish(other.sick > 0))": "do that in step",
    "me.sick = world.best(lambda other: other.velocity).id": "a score is one number",
    "me.sick = world.best(lambda other: other.sick).position.x": "me.position + other.offset",
    "me.sick = world.wall(me.position, fence=2).distance": "there is no fence 2",
    "me.sick = world.total(lambda agent: world.wall(agent.position).distance)": "world.sum(term)",
    "me.sick = world.count(of='wolves')": "name a species",
    "me.sick = world.field('scent', me.position)": "name a field",
    "me.sick = me.species == 1": "me.species is self.flock",
    "for _ in range(self.radius): pass": "loop over a plain number",
    "me.sick = undefined": "NameError",
    "me.sick = = 1": "SyntaxError",
}
IN_CLASS = {
    "η = kp.Parameter(1)": "identifier of ASCII letters",
    "locals()['top-speed'] = kp.Parameter(1)": "write top_speed",
    "Age = kp.Property()": "write age",
    "Radius = kp.Parameter(2)": "keys ignore case",
    "position = kp.Property()": "Kelpie uses the name position",
    "age = kp.Property((0, 0, 0, 0))": "2 or 3 numbers",
    "way, way_x = kp.Property([0, 0]), kp.Property()": "way is stored as way_x",
    "home = kp.Goal(-1)": "the radius must be",
    "age = kp.Property('gamma(1, 2)')": '"uniform(low, high)"',
    "chance = kp.Parameter(2, most=1)": "to 1, not 2",
    "chance = kp.Parameter('high')": "must be a number",
    "scent = kp.Field(diffusion=2)": "from 0 to 1",
    "old = young = kp.Property()": "give each its own",
}


def refusal(tmp_path, declared="", line="pass", **keys):
    path = tmp_path / "model.py"
    path.write_text(MODEL.format(declared=declared, line=line).replace("class Model", "class Town"))
    with pytest.raises(kp.InputError) as raised:
        kp.Simulation(path, keys, backend="reference")
    assert "\n" not in str(raised.value)
    return str(raised.value).removeprefix(f"{tmp_path}/")


@pytest.mark.parametrize("line", IN_STEP)
def test_in_a_step(tmp_path, line):
    said = refusal(tmp_path, line=line)
    assert said.startswith(f"model.py:11: `{line}`: ")
    assert IN_STEP[line] in said


@pytest.mark.parametrize("declared", IN_CLASS)
def test_in_a_declaration(tmp_path, declared):
    said = refusal(tmp_path, declared=declared)
    assert said.startswith(f"model.py:8: `{declared}`: ")
    assert IN_CLASS[declared] in said


def test_of_the_model_as_a_whole(tmp_path):
    assert "did you mean space.size?" in refusal(tmp_path, "defaults = {'space.sise': 3}")
    assert "no __init__" in refusal(tmp_path, "def __init__(self): pass")
    assert "step returns nothing" in refusal(tmp_path, line="return me")
    assert "at most 20,000" in refusal(tmp_path, line="for _ in range(30000): me.sick += 1")
    said = refusal(tmp_path, line="me.sick = kp.angle(me.velocity)", **{"space.dimensions": 3})
    assert said.startswith("model.py:11: ") and said.endswith("(space.dimensions is 3)")
    # The mistake that is told is not the one that only 3D would make.
    assert "sik" in refusal(tmp_path, line="kp.angle(me.velocity); me.sik = 1")
    assert '"periodic", "open" or a list' in refusal(tmp_path, **{"space.boundary": "fence"})
    with pytest.raises(kp.InputError, match="write my_model"):
        kp.Simulation(type("my model", (kp.Model,), {}))
    with pytest.raises(kp.InputError, match=r"needs a method step\(self, me, world\)"):
        kp.Simulation(type("Idle", (kp.Model,), {}))


def test_of_the_file(kelpie):
    Path("two.py").write_text("import kelpie as kp\nclass A(kp.Model): pass\nclass B(A): pass\n")
    Path("none.py").write_text("")
    Path("latin.py").write_bytes(b"# caf\xe9\n")
    assert "name one, as two.py:B" in kelpie.refusal("run", "two.py")
    assert "no model C; it has A, B" in kelpie.refusal("run", "two.py:C")
    assert "no subclass of kp.Model" in kelpie.refusal("run", "none.py")
    assert "latin.py: this file is not in UTF-8" in kelpie.refusal("run", "latin.py")
    assert "there is no file lost.py" in kelpie.refusal(
        "run", "boids-birds", "--set", "model=lost.py"
    )
