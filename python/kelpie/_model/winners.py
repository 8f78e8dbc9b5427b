"""The reference's bests."""

from typing import Any

import numpy as np

from .bounded import Bounded
from .pairs import Pairs


class Winners:
    """Each agent's best pair, and the rivals that rounding could make it instead."""

    def __init__(self, pairs: Pairs, score: Bounded, ids: Any, agents: int) -> None:
        self._own, self._agents = pairs.own, agents
        rank = np.where(np.isnan(score.value), np.inf, score.value)
        counts, doubt = (np.broadcast_to(part, rank.shape) > 0 for part in pairs.counts)
        order = np.lexsort((ids[pairs.other], -rank, ~counts, pairs.own))
        firsts = order[np.diff(pairs.own[order], prepend=-1) != 0]
        self._pair = np.full(agents, -1)
        self._pair[pairs.own[firsts]] = np.where(counts[firsts], firsts, -1)

        sure = counts & ~doubt
        floor = self._most(
            np.where(sure, np.nan_to_num(rank - score.error, nan=-np.inf), -np.inf), -np.inf
        )
        is_exact = (
            ~doubt
            & (score.error == 0)
            & ~self._most(1.0 * (sure & (score.error > 0)), 0).astype(bool)[pairs.own]
        )
        # An exact tie goes by id on every back end.
        self._rivals = ~(rank + score.error < floor[pairs.own]) & ~(
            is_exact & (rank == floor[pairs.own])
        )
        has_pairs, has_sure = (self._most(1.0 * some, 0) for some in (counts | doubt, sure))
        self.found = Bounded(1.0 * (self._pair >= 0), has_pairs - has_sure)

    def _most(self, values: Any, least: float) -> Any:
        most = np.full(self._agents, float(least))
        np.maximum.at(most, self._own, values)
        return most

    def taken(self, of_pairs: Bounded) -> Bounded:
        value, error = (np.append(part, 0)[self._pair] for part in of_pairs)
        apart = np.where(
            of_pairs.value == value[self._own], 0, np.abs(of_pairs.value - value[self._own])
        )
        spread = self._most(np.where(self._rivals, apart + of_pairs.error, 0), 0)
        return Bounded(
            value, np.maximum.reduce([error, spread, np.where(self.found.error, np.abs(value), 0)])
        )
