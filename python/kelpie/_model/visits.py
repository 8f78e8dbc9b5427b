"""Writes a step's passes over its neighbours."""

import contextlib
from collections.abc import Iterator

from .constants import SQUARED
from .formulas import Formulas
from .graph import INFINITY, SEARCHES, Node, Varies
from .passes import Pass

_OTHER = "[&](const Neighbour<Real, D, P>& other) {"


def _is_finite(one: Node) -> bool:
    """Whether a masked factor of 0 is enough to cancel it, whoever the neighbour is."""
    stored = ("own", "other")
    return one.op in stored or (one.op == "subtract" and all(a.op in stored for a in one.args))


class Visits(Formulas):
    def accumulate(self, total: str, counts: str, part: Node) -> str:
        """Each form gives the same bits."""
        if part.op != "multiply":
            return f"{total} += masked({counts}, {self.name[part]});"
        a, b = sorted(part.args, key=_is_finite)
        if _is_finite(b):
            return f"{total} = mul_add(masked({counts}, {self.name[a]}), {self.name[b]}, {total});"
        added = f"mul_add({self.name[a]}, {self.name[b]}, {total})"
        return f"{total} = select({counts}, {added}, {total});"

    @contextlib.contextmanager
    def for_other(self, before: str, after: str) -> Iterator[None]:
        """A function of the other agent. What it defines ends with it."""
        outside = set(self.defined)
        self.lines.append(before + _OTHER)
        yield
        self.lines.append("}" + after)
        self.defined = outside

    def returning(self, before: str, one: Node, after: str) -> None:
        with self.for_other(before, after):
            self.define([one])
            self.lines.append(f"return {self.name[one]};")

    def call_of(self, search: Node) -> str:
        """Writes the call as far as its visit, and returns the end of that."""
        names, species = [self.name[arg] for arg in search.args], search.value
        if search.op in ("nearest", "voronoi"):
            return (
                "world.for_each_nearest("
                if search.op == "nearest"
                else "world.for_each_in_voronoi("
            )
        if search.op == "within":
            return f"world.for_each_in({species}, "
        if search.op == "reach":
            return f"world.for_each_within({species}, {names[0]}, first_lane({names[1]}), "
        kind = "best" if search.op == "highest" else "nearest"
        is_unlimited = kind == "nearest" and search.args[0].args[0] is INFINITY
        within = "" if is_unlimited else f"first_lane({names[0]}),"
        self.lines.append(
            f"world.for_each_{kind}({species}, to_integer(first_lane({names[1]})), {within}"
        )
        for function in reversed(search.args[2:]):
            self.returning("", function, ",")
        return ""

    def write_pass(self, one_pass: Pass, species: int, call: int) -> None:
        """`call` counts the searches of everyone."""
        first = one_pass.results[0]
        inside = [arg for one in one_pass.results for arg in one.args if arg.op not in SEARCHES]
        searches = [arg for one in one_pass.results for arg in one.args if arg.op in SEARCHES]
        inside += [arg for search in searches if search.op not in SQUARED for arg in search.args]
        self.define(inside, leaving=Varies.BY_PAIR)
        if first.op == "cut":
            self.cut(first)
        elif one_pass.search.op == "everyone":
            start = f"const auto {self.name[first]} = world.best({call}, {one_pass.search.value}, "
            self.returning(start, first.args[1], ");")
        else:
            self.gather(one_pass, species)
        self.defined |= {*one_pass.results}

    def cut(self, cut: Node) -> None:
        count = self.name[cut.args[0].args[1]]
        self.lines.append(
            f"const auto {self.name[cut]} = least_of<Real>({count}, [&](auto each) {{"
        )
        for search, key in zip(cut.args[::2], cut.args[1::2], strict=True):
            with self.for_other(self.call_of(search), ");"):
                self.define([key])
                self.lines.append(f"each(keyed(other, {self.name[key]}));")
        self.lines.append("});")

    def test_of(self, search: Node, species: int) -> str:
        tests = ["other.in_range"]
        if search.op in ("within", "reach") and search.value == species:
            tests.append("other.id != me.id")
        # The grid's visit reaches as far as the longest.
        alike = {
            s
            for step in self.trace.of_species(species)
            for s in step.searches
            if s.value == search.value and s.op != "everyone"
        }
        if search.op in SQUARED and len(alike) > 1:
            tests.append(f"other.distance2 <= constants[{self.constants.index[search]}]")
        return " && ".join(tests)

    def gather(self, one_pass: Pass, species: int) -> None:
        results, is_shared = one_pass.results, self.constants.species > 0
        for one in results:
            kind = "Best<Real, D, P>" if one.op == "best" else "Real"
            self.lines.append(
                f"{kind} {self.name[one]}{f'[{self.constants.species}]' * is_shared}{{}};"
            )
        if one_pass.needed:
            condition, truth = one_pass.needed
            self.define([condition])
            self.lines.append(f"if (any({'' if truth else '!'}{self.name[condition]}))")
        with self.for_other(self.call_of(one_pass.search), ");"):
            if is_shared:
                table = f"constants + {self.constants.species_table}"
                self.lines.append(
                    f"const auto other_species = species_with_id({table}, first_lane(other.id));"
                )
            for search in dict.fromkeys(one.args[0] for one in results):
                self.lines.append(
                    f"const auto {self.name[search]} = {self.test_of(search, species)};"
                )
            for one in results:
                self.define(list(one.args[1:]))
                total, counts = (
                    self.name[one] + "[other_species]" * is_shared,
                    self.name[one.args[0]],
                )
                if one.op == "best":
                    self.lines.append(
                        f"{total}.consider(other, {self.name[one.args[1]]}, {counts});"
                    )
                else:
                    self.lines += [self.accumulate(total, counts, part) for part in one.args[1:]]
        # A masked term can change the sign of a zero on one back end only.
        self.lines += [f"{self.name[one]} += 0.0F;" for one in results if one.op == "sum"]
