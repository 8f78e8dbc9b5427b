"""Mistakes with phases, claims, delays, choices and tables are told by their line."""

from pathlib import Path

import kelpie as kp
import pytest

MODEL = """\
import kelpie as kp
class Mine(kp.Model):
    defaults = {{"space.dimensions": 2}}
    hawks, w, mass = kp.Species(2), kp.Table([[1, 2], [3, 4]]), kp.Property()
    def rest(self, me):
        yield
    def step(self, me, world):
        prey = world.best(lambda other: other.mass, within=1)
        {line}
"""


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("me.mass = world.claim(prey).won; yield", "known only in the next phase"),
        ("world.claim(prey)", "write yield after it"),
        ("me.mass = world.claimed", "write world.claim and yield first"),
        ("world.claim(prey); world.claim(prey); yield", "one claim in a phase"),
        ("yield; world.claim(prey); yield", "from before a yield"),
        ("world.claim(me); yield", "the agent that world.best gives"),
        ("yield 1", "yield gives nothing"),
        ("yield self.rest(me)", "write yield from"),
        ("self.rest(me)", "put yield from before the call"),
        ("while True: yield", "at most 256 phases"),
        (
            "c = world.centre(); yield; me.mass = world.total(lambda a: a.mass - c.x)",
            "before a yield",
        ),
        ("me.mass = world.sum(lambda o: world.delayed(o.mass, 2))", "only its own delays"),
        ("me.mass = world.delayed(me.mass, me.id)", "the same for all agents"),
        ("me.mass = world.delayed(me.mass, 1.5)", "a whole number of steps"),
        ("me.mass = world.count(by=lambda o: o.mass)", "as in nearest=3"),
        ("me.mass = world.count(nearest=2, by=lambda o: o.offset)", "a score is one number"),
        ("me.mass = world.count(where=me.mass > 0)", "give a function of the other agent"),
        ("me.mass = world.count(withn=1)", "did you mean within"),
        ("me.mass = world.count(within=me.mass)", "as in most=50"),
        ("me.mass = world.count(within=me.mass, most=-1)", "most must be from 0"),
        ("me.mass = world.count(voronoi=True)", "write of=me.species"),
        ("me.mass = world.count(voronoi=True, within=2)", "no within or nearest"),
        ("me.mass = self.w[0, 2]", "outside the table mine.w"),
        ("me.mass = self.w[0, 0, 0]", "2 of the 3 axes"),
        ("me.mass = self.w[0]", "index it"),
        ("self.w[0, 0] = 1", "cannot change a table"),
        ("me.velocity = self.w @ [1, 2, 3]", "takes 2 numbers, and is given 3"),
    ],
)
def test_they_name_the_line_and_the_cause(kelpie, line, cause):
    Path("model.py").write_text(MODEL.format(line=line))
    with pytest.raises(kp.InputError, match=r"model\.py:9: ") as raised:
        kp.Simulation("model.py")
    assert cause in str(raised.value)
