"""Evaluates nodes in NumPy, in double, with bounds on how far float could be from that."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import draws, graph, walls
from .bounded import OPERATIONS, ROUNDING, Bounded, exact, rounded
from .fields import Grid
from .graph import Node

Values = dict[str, list[float]]


def table_in(values: Values, key: str) -> Any:
    shape = [int(size) for size in values[key][:2] if size]
    return np.array(values[key][2:], np.float32).astype(np.float64).reshape(shape)


def _place_in(table: list[float], indices: tuple[int, ...]) -> int:
    shape = [int(size) for size in table[: len(indices)]]
    return int(np.ravel_multi_index(indices, shape, mode="wrap"))


def _element(table: Any, row: Bounded, column: Bounded) -> Bounded:
    matrix = table.reshape(len(table), -1)
    inside = (
        (row.value >= 0)
        & (row.value < len(matrix))
        & (column.value >= 0)
        & (column.value < matrix.shape[1])
    )
    at = tuple(np.where(inside, one.value, 0).astype(int) for one in (row, column))
    return Bounded(
        np.where(inside, matrix[at], 0),
        np.where(row.error + column.error > 0, 2 * np.abs(matrix).max(), 0),
    )


def _product(table: Any, is_transposed: bool, inputs: list[Bounded]) -> list[Bounded]:
    matrix = np.atleast_2d(table.T if is_transposed else table)
    values, errors = np.split(
        np.array(np.broadcast_arrays(*(one[k] for k in (0, 1) for one in inputs))), 2
    )
    spread = np.abs(matrix) @ (errors + len(inputs) * ROUNDING * (np.abs(values) + errors))
    return list(map(rounded, matrix @ values, spread))


class Evaluation:
    """The values of nodes, over whatever `leaf` gives arrays for. It returns None for the rest."""

    def __init__(self, values: Values, leaf: Callable[[Node], Any] = lambda _: None) -> None:
        self.values, self.leaf = values, leaf
        self.known: dict[Node, Any] = {}

    def _is_settled(self, one: Node) -> bool:
        if one not in self.known and (found := self.leaf(one)) is not None:
            self.known[one] = found
        return one in self.known

    def __call__(self, root: Node) -> Any:
        for one in graph.ordered([root], self._is_settled):
            self.known[one] = self.computed(one, [self.known[arg] for arg in one.args])
        return self.known[root]

    def computed(self, one: Node, args: list[Any]) -> Any:
        if one.op == "constant":
            return exact(one.value)
        if one.op == "parameter":
            return exact(np.float32(self.values[one.value[0]][one.value[1]]))
        if one.op == "limit":
            return rounded(args[0].value, args[0].error)
        if one.op == "size":
            return exact(self.values[one.value[0]][one.value[1]])
        if one.op == "entry":
            key, indices = one.value
            return exact(np.float32(self.values[key][2 + _place_in(self.values[key], indices)]))
        if one.op == "element":
            return _element(table_in(self.values, one.value), *args)
        if one.op == "product":
            key, _, _, input_stride = one.value
            table = table_in(self.values, key)
            return _product(
                table, table.ndim == 2 and (input_stride > 1 or table.shape[1] != len(args)), args
            )
        if one.op in ("axis", "wall_offset", "gradient", "item"):
            return args[0][one.value]
        if one.op in ("wall_distance", "level"):
            return args[0][-1]
        if one.op == "uniform":
            return draws.uniform(args[0][one.value])
        if one.op == "normal":
            return draws.normal(args[0])
        return OPERATIONS[one.op](*args)


class OnGrid(Evaluation):
    def __init__(
        self, values: Values, leaf: Callable[[Node], Any], grid: Grid, state: dict[str, Any]
    ) -> None:
        super().__init__(values, leaf)
        self.grid, self.state = grid, state

    def computed(self, one: Node, args: list[Any]) -> Any:
        if one.op == "wall":
            return walls.wall(self.state, args, one.value)
        if one.op == "slide":
            return walls.slide(self.state, args[: len(args) // 2], args[len(args) // 2 :])
        if one.op == "slope":
            return self.grid.slope(one.value, args)
        if one.op == "field":
            return self.grid.level(one.value, args)
        return self.grid.in_wall(args) if one.op == "in_wall" else super().computed(one, args)


def value_of(constant: Node, values: Values) -> float:
    """Of a node that depends on the config alone."""
    with np.errstate(all="ignore"):
        return float(np.float32(Evaluation(values)(constant).value))


def limits_of(search: Node, values: Values) -> tuple[float, float]:
    """The farthest that it reaches, and how many it takes, or 0."""
    limits = search.args[1:] if search.op == "reach" else search.args[:2] or (graph.INFINITY,)
    radius, count, *_ = (*(value_of(limit, values) for limit in limits), 0.0)
    return radius, count
