"""Formulas of ids and steps alone, which stay exact where a float has too few digits.

See kernels/common/step/counted.hpp.
"""

from collections.abc import Iterable

from .graph import Node, Varies

COUNTERS = {
    "steps": "counted::of_step<Real>(world.step())",
    "id": "counted::of_id<Real>(me.id)",
    "member_id": "counted::of_id<Real>(me.id)",
    "other_id": "counted::of_id<Real>(other.id)",
    "chosen_id": "counted::of_id<Real>({}.id)",
}
COMPARISONS = ("less", "at_most", "equal")
_ARITHMETIC = ("add", "subtract", "multiply", "multiply_add", "divide", "negate", "floor")


def counted_among(nodes: Iterable[Node]) -> set[Node]:
    """Each node must come after its arguments."""
    counted: set[Node] = set()
    for one in nodes:
        varying = [arg for arg in one.args if arg.varies is not Varies.NOT]
        is_formula = one.op in _ARITHMETIC + COMPARISONS and bool(varying)
        if one.op in COUNTERS or (is_formula and counted.issuperset(varying)):
            counted.add(one)
    return counted
