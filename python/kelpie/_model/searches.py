"""Whom a sum, a count or a best is over. A search's value is the species that it looks at.

within      radius
reach       the agent's own radius, and the most
nearest     radius and count. A species has one, which is listed before its step
nearest_of  radius, count and a test
highest     radius, count, a test and a score
voronoi
everyone    for a best alone

A `cut` has a search and a key for each of several species. It finds the least of them all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import graph
from .agents import require_of_one_agent
from .graph import ALWAYS, Node, node
from .mistakes import Mistake, WrongDimensions, here
from .step import placed, remarks
from .values import Number, Vector, condition_of, number_of

Term = Callable[[Any], Any]


@dataclass
class Among:
    """The arguments, as the user gave them."""

    within: Any = None
    nearest: Any = None
    of: Any = None
    where: Term | None = None
    by: Term | None = None
    voronoi: bool = False
    most: Any = None


class Search(NamedTuple):
    node: Node
    test: Node = ALWAYS  # What is left for its terms to heed.


def limit_of(value: Any, what: str, advice: str) -> Node:
    if (limit := number_of(value)).varies:
        raise Mistake(f"{what} is the same for all agents and steps; {advice}")
    return limit


class Searcher:
    """Makes one species' searches. `traced` calls a function on another agent of some species."""

    def __init__(self, species: int, dimensions: int, traced: Callable[[Term, int], Any]) -> None:
        self._species, self._dimensions, self._traced = species, dimensions, traced
        self._listed: Node | None = None

    def __call__(self, among: Among, species: list[int]) -> dict[int, Search]:
        if among.by is not None and among.nearest is None:
            raise Mistake("by chooses a number of agents; give that too, as in nearest=3")
        tests = {s: self._test(among.where, s) for s in species}
        if among.voronoi is not False:
            return {self._species: Search(self._voronoi(among, species), tests[self._species])}
        radius = graph.INFINITY if among.within is None else number_of(among.within)
        if radius.varies:
            return {s: Search(self._reach(among, radius, s), tests[s]) for s in species}
        if among.most is not None:
            raise Mistake("most is for a within that differs between agents; leave it out here")
        if among.nearest is None:
            return {s: Search(placed(node("within", radius, value=s)), tests[s]) for s in species}
        return self._chosen(among, radius, tests)

    def _test(self, where: Term | None, species: int) -> Node:
        return ALWAYS if where is None else condition_of(self._traced(where, species))

    def _voronoi(self, among: Among, species: list[int]) -> Node:
        if among.voronoi is not True:
            raise Mistake("voronoi is True or False, and cannot be a parameter")
        if self._dimensions != 2:
            raise WrongDimensions("Voronoi neighbours are found in 2D; set space.dimensions to 2")
        if any(limit is not None for limit in (among.within, among.nearest, among.most)):
            raise Mistake(
                "Voronoi neighbours have no within or nearest; to leave some out, write "
                "where=lambda other: other.distance < ..."
            )
        if species != [self._species]:
            raise Mistake(
                "Voronoi cells are those of the agent's own species; write of=me.species, or make "
                "the kinds a property of one species"
            )
        return placed(node("voronoi", value=self._species))

    def _reach(self, among: Among, radius: Node, species: int) -> Node:
        require_of_one_agent(radius)
        if among.nearest is not None:
            raise Mistake(
                "with nearest, within is the same for all agents and steps; give the largest, and "
                "where=lambda other: other.distance < ..."
            )
        if among.most is None:
            raise Mistake(
                "this within differs between agents or steps; state the largest that it can be, "
                "as in most=50"
            )
        most = node("limit", limit_of(among.most, "most", "give the largest within of all"))
        search = placed(node("reach", radius, most, value=species))
        fails = node("not", node("at_most", radius, most))
        remarks.get().faults.setdefault(search, (fails, f"{here()}: within is above its most"))
        return search

    def _chosen(self, among: Among, radius: Node, tests: dict[int, Node]) -> dict[int, Search]:
        count = limit_of(among.nearest, "nearest", "give the largest")
        if len(tests) == 1 and among.where is None and among.by is None:
            (species,) = tests
            plain = node("nearest", radius, count, value=species)
            self._listed = self._listed or plain
            if self._listed is plain:
                return {species: Search(placed(plain))}
        limits = node("limit", radius), node("limit", count)
        searches, keys = {}, dict.fromkeys(tests, graph.DISTANCE2)
        for species, test in tests.items():
            if among.by is None:
                searches[species] = placed(node("nearest_of", *limits, test, value=species))
                continue
            score = self._traced(among.by, species)
            if isinstance(score, Vector):
                raise Mistake("a score is one number; return kp.length(...) or one axis")
            searches[species] = placed(
                node("highest", *limits, test, number_of(score), value=species)
            )
            keys[species] = _key_of(Number(number_of(score)))
        if len(searches) == 1:
            return {s: Search(one) for s, one in searches.items()}
        cut = node("cut", *(part for s in searches for part in (searches[s], keys[s])))
        return {
            s: Search(one, node("made_cut", cut, keys[s], value=s)) for s, one in searches.items()
        }


def _key_of(score: Number) -> Node:
    """Finite, and least for the best. As in a best, NaN counts as highest."""
    largest = graph.constant(3.4e38)
    low = node("where", (score < -3.4e38).node, largest, (-score).node)
    return node("where", (score < 3.4e38).node, low, node("negate", largest))
