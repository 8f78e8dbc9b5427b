"""Who meets whom, for the reference."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .bounded import OPERATIONS, ROUNDING, Bounded, compared, exact, rounded


def squared(offset: list[Bounded]) -> Bounded:
    distance2 = exact(0)
    for axis in offset:
        distance2 = OPERATIONS["multiply_add"](axis, axis, distance2)
    return distance2


@dataclass
class Pairs:
    own: Any  # Among the rows that were asked for.
    other: Any  # A row of the state.
    offset: list[Bounded]
    distance2: Bounded
    counts: Bounded  # A condition.

    def only(self, kept: Any) -> "Pairs":
        def part(one: Bounded) -> Bounded:
            return Bounded(one.value[kept], one.error[kept])

        offset = list(map(part, self.offset))
        return Pairs(
            self.own[kept], self.other[kept], offset, part(self.distance2), part(self.counts)
        )


class Search:
    """Finds the pairs within a radius, or the nearest of them, through cubic cells.

    The period of an axis that does not wrap is 0.
    """

    def __init__(
        self, position: Any, others: range, period: Any, radius: float, nearest: int | None
    ) -> None:
        self.position, self.period, self.radius, self.nearest = position, period, radius, nearest
        wraps = period > 0
        size = max(np.abs(position[:, ~wraps]).max(initial=1), period.max())
        self.width = np.full(position.shape[1], max(1.01 * radius, size * 2.0**-18))
        self.cells = np.full(position.shape[1], 2**20 if np.isfinite(radius) else 1)
        self.cells[wraps] = np.maximum(period // (self.width + 1e-6 * size), 1)[wraps]
        self.width[wraps] = (period / self.cells)[wraps]
        keys = self._keys(np.arange(others.start, others.stop), 0)
        self.order = others.start + np.argsort(keys)
        self.keys = np.sort(keys)

    def _keys(self, rows: Any, aside: Any) -> Any:
        cell = np.floor(self.position[rows] / self.width).astype(np.int64) + aside
        return np.ravel_multi_index(tuple(cell.T), tuple(self.cells), mode="wrap")

    def candidates(self, rows: Any) -> tuple[Any, Any]:
        own, other = [], []
        for aside in itertools.product(*([0, 1, -1][:cells] for cells in self.cells)):
            keys = self._keys(rows, np.array(aside))
            first = np.searchsorted(self.keys, keys)
            count = np.searchsorted(self.keys, keys, "right") - first
            own.append(np.repeat(np.arange(len(rows)), count))
            skipped = np.repeat(first - (np.cumsum(count) - count), count)
            other.append(self.order[np.arange(count.sum()) + skipped])
        return np.concatenate(own), np.concatenate(other)

    def _offset(self, direct: Any, axis: int) -> Bounded:
        if self.period[axis] == 0:
            return rounded(direct, np.zeros_like(direct))
        period = self.period[axis]
        offset = direct - period * np.floor(direct / period + 0.5)
        spread = np.where(offset == direct, 0, 2 * ROUNDING * period)
        either_way = np.abs(np.abs(offset) - period / 2) < 4 * ROUNDING * period
        return rounded(offset, np.where(either_way, period, spread))

    def _roughly_near(self, rows: Any, ids: Any) -> tuple[Any, Any]:
        """Leaves out only those that no rounding could admit."""
        own, other = self.candidates(rows)
        direct = self.position[other] - self.position[rows[own]]
        direct -= self.period * np.rint(direct / np.where(self.period > 0, self.period, np.inf))
        slack = 1e-6 * self.period.max()
        distance = np.sqrt(np.einsum("ij,ij->i", direct, direct))
        kept = (distance <= 1.001 * self.radius + slack) & (other != rows[own]) & (self.radius > 0)
        own, other, distance = own[kept], other[kept], distance[kept]
        if self.nearest is None:
            return own, other
        order = np.lexsort((ids[other], distance, own))
        own, other, distance = own[order], other[order], distance[order]
        kept = distance <= 1.001 * _at_rank(distance, own, self.nearest - 1) + slack
        return own[kept], other[kept]

    def pairs(self, rows: Any, ids: Any) -> Pairs:
        own, other = self._roughly_near(rows, ids)
        direct = self.position[other] - self.position[rows[own]]
        offset = [self._offset(direct[:, axis], axis) for axis in range(direct.shape[1])]
        distance2 = squared(offset)
        limit = exact(np.float32(self.radius) ** 2)
        counts = compared(distance2.value <= limit.value, distance2, limit)
        if self.nearest is not None:
            counts = among_least(distance2, counts, own, ids[other], self.nearest)
        return Pairs(own, other, offset, distance2, counts).only(counts.value + counts.error > 0)


def _at_rank(values: Any, own: Any, rank: int) -> Any:
    """For each pair, the value at that rank among its agent's, or infinity. Both are sorted."""
    at = np.searchsorted(own, own) + max(rank, 0)
    return np.where(at < np.searchsorted(own, own, "right"), values.take(at, mode="clip"), np.inf)


def among_least(key: Bounded, counts: Bounded, own: Any, ids: Any, count: int) -> Bounded:
    """Whether each pair that counts is among its agent's least, with ties going to the lower id."""
    holds, doubt = counts.value > 0, counts.error > 0
    in_order = np.sort(own)

    def at_rank(values: Any, rank: int) -> Any:
        return _at_rank(values[np.lexsort((values, own))], in_order, rank)[
            np.searchsorted(in_order, own)
        ]

    ranks = np.empty(len(own), int)
    ranks[np.lexsort((ids, key.value, ~holds, own))] = np.arange(len(own)) - np.searchsorted(
        in_order, in_order
    )
    inside = holds & (ranks < count)
    low = np.where(holds | doubt, np.nan_to_num(key.value - key.error, nan=-np.inf), np.inf)
    high = np.where(holds & ~doubt, np.nan_to_num(key.value + key.error, nan=np.inf), np.inf)
    may_leave = doubt | (high > at_rank(low, count))
    may_enter = low < at_rank(high, count - 1)
    return Bounded(1.0 * inside, 1.0 * (np.where(inside, may_leave, may_enter) & (count > 0)))
