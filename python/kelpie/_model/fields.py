"""The fields' grid, for the reference."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .bounded import OPERATIONS, ROUNDING, Bounded, exact


class Grid:
    """Its arrays have one more cell, a wall, for all that is outside the box."""

    def __init__(self, values: dict[str, list[float]], levels: list[Any], walls: Any) -> None:
        self.cells = [int(count) for count in values["fields.cells"]]
        self.size = np.array(values["space.size"], np.float32).astype(np.float64)
        self.periodic = [wraps == 1 for wraps in values["space.periodic"]]
        self.walls = np.append(walls != 0, True)
        self.before = [np.append(level.astype(np.float64), 0) for level in levels]
        self.added = [np.zeros(len(self.walls)) for _ in levels]
        self.errors = [np.zeros(len(self.walls)) for _ in levels]

    def _index(self, cell: Any) -> Any:
        index, inside = np.float64(0), np.True_
        for at, count, wraps in reversed(list(zip(cell, self.cells, self.periodic, strict=True))):
            at = at % count if wraps else at
            index, inside = index * count + at, inside & (at >= 0) & (at < count)
        return np.where(inside, index, len(self.walls) - 1).astype(np.int64)

    def _cells_at(self, position: list[Bounded]) -> tuple[Any, list[Any], Any]:
        """The cell, those that rounding could give instead, and where there could be yet others."""
        along = [
            OPERATIONS["multiply_add"](x, exact(np.float32(count / size)), exact(count / 2))
            for x, count, size in zip(position, self.cells, self.size, strict=True)
        ]
        ends = [np.floor([at.value - at.error, at.value + at.error]) for at in along]
        lost = sum(1 * ~(high - low <= 1) for low, high in ends) > 0
        corners = [self._index(corner) for corner in itertools.product(*ends)]
        return self._index([np.floor(at.value) for at in along]), corners, lost

    def _read(self, array: Any, position: list[Bounded]) -> Bounded:
        cell, corners, lost = self._cells_at(position)
        error = np.max([np.abs(array[corner] - array[cell]) for corner in corners], axis=0)
        return Bounded(array[cell], np.where(lost, np.ptp(array), error))

    def level(self, field: int, position: list[Bounded]) -> Bounded:
        return self._read(self.before[field], position)

    def slope(self, field: int, position: list[Bounded]) -> list[Bounded]:
        """The gradient's axes, and then the level."""
        per_length = [
            np.float64(np.float32(n / size)) for n, size in zip(self.cells, self.size, strict=True)
        ]
        along = [
            OPERATIONS["subtract"](
                OPERATIONS["multiply_add"](x, exact(scale), exact(count / 2)), exact(0.5)
            )
            for x, scale, count in zip(position, per_length, self.cells, strict=True)
        ]

        def smooth(at: list[Any]) -> tuple[Any, Any]:
            """Also the size of what is added up."""
            low = np.floor(np.broadcast_arrays(*at))
            share = np.broadcast_arrays(*at) - low
            weights, levels, rises = [], [], []
            for corner in itertools.product((0, 1), repeat=len(at)):
                cell = self._index([x + side for x, side in zip(low, corner, strict=True)])
                shares = [x if side else 1 - x for x, side in zip(share, corner, strict=True)]
                is_open = 1.0 * ~self.walls[cell]
                weights.append(is_open * np.prod(shares, axis=0))
                levels.append(self.before[field][cell])
                rises.append(
                    [
                        is_open
                        * (2 * side - 1)
                        * per_length[d]
                        * np.prod([*shares[:d], *shares[d + 1 :]], axis=0)
                        for d, side in enumerate(corner)
                    ]
                )
            per_weight = np.where(sum(weights) > 0, 1 / sum(weights), 0)
            level = np.sum(np.multiply(weights, levels), axis=0) * per_weight
            gradient = sum(np.array(r) * (f - level) for r, f in zip(rises, levels, strict=True))
            size = np.abs(levels).max(axis=0)
            steepest = np.abs(rises).sum(axis=0) * size * per_weight
            return np.array([*(gradient * per_weight), level]), np.array([*steepest, size])

        value, size = smooth([at.value for at in along])
        ends = [
            (at.value - at.error - 2 * ROUNDING, at.value + at.error + 2 * ROUNDING) for at in along
        ]
        moved = np.max(
            [np.abs(smooth(list(at))[0] - value) for at in itertools.product(*ends)], axis=0
        )
        lost = sum(1 * ~(at.error < 0.5) for at in along) > 0
        return list(map(Bounded, value, np.where(lost, np.inf, 2 * moved + 32 * ROUNDING * size)))

    def in_wall(self, position: list[Bounded]) -> Bounded:
        return self._read(1.0 * self.walls, position)

    def add(self, field: int, position: list[Bounded], amount: Bounded) -> None:
        """All are arrays of one length."""
        cell, corners, lost = self._cells_at(position)
        np.add.at(self.added[field], cell, amount.value)
        np.add.at(self.errors[field], cell, amount.error + 2.0**-24 * (amount.value != 0))
        whole = np.abs(amount.value) + amount.error
        in_doubt = np.any([corner != cell for corner in corners], axis=0)
        for corner in corners:
            np.add.at(self.errors[field], corner[in_doubt], whole[in_doubt])
        self.errors[field] += whole[lost].sum()

    def _around(self, array: Any) -> Iterator[Any]:
        padded = array
        for axis, wraps in enumerate(reversed(self.periodic)):
            widths = [(int(axis == other),) * 2 for other in range(array.ndim)]
            padded = np.pad(padded, widths, "wrap") if wraps else np.pad(padded, widths)
        for start in itertools.product(range(3), repeat=array.ndim):
            if set(start) != {1}:
                yield padded[
                    tuple(slice(s, s + n) for s, n in zip(start, array.shape, strict=True))
                ]

    def after(self, field: int, diffusion: float, evaporation: float) -> Bounded:
        is_open = 1.0 * ~self.walls[:-1].reshape(self.cells[::-1])
        share = diffusion / (3**is_open.ndim - 1)
        stays = 1 - share * sum(self._around(is_open))

        def spread(flat: Any) -> Any:
            level = np.where(is_open, flat[:-1].reshape(is_open.shape), 0)
            level = stays * level + share * sum(self._around(level))
            return ((1 - evaporation) * is_open * level).ravel()

        level = self.before[field] + self.added[field]
        rounding = 32 * ROUNDING * (np.abs(level) + np.abs(self.before[field]))
        return Bounded(spread(level), spread(self.errors[field] + rounding))
