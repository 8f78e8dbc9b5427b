"""The reference's claims."""

from typing import Any

import numpy as np

from .bounded import Bounded


def settled(tickets: Bounded, scores: Bounded, ids: Any) -> tuple[Bounded, Bounded]:
    """For all agents, whether each won and was claimed. A ticket is 1 more than an id, or 0."""
    by_id = np.argsort(ids)
    claimers = np.flatnonzero(tickets.value > 0)
    target = by_id[np.searchsorted(ids[by_id], tickets.value[claimers] - 1)]
    rank, error = (
        np.nan_to_num(scores.value[claimers], nan=np.inf, posinf=np.inf),
        scores.error[claimers],
    )
    order = np.lexsort((ids[claimers], -rank, target))
    firsts = order[np.diff(target[order], prepend=-1) != 0]
    won, claimed, winner = np.zeros(len(ids)), np.zeros(len(ids)), np.zeros(len(ids), int)
    won[claimers[firsts]], claimed[target], winner[target[firsts]] = 1, 1, firsts

    # Rounding may move a claim to any id within its error, or swap two close scores.
    unsure = np.zeros(len(ids))
    for ticket, spread in zip(*(part[tickets.error > 0] for part in tickets), strict=True):
        unsure[~(np.abs(ids + 1 - ticket) > spread)] = 1
    best = winner[target]
    slack = error + error[best]
    contested = unsure.copy()
    contested[target[(claimers != claimers[best]) & (slack > 0) & ~(rank[best] - rank > slack)]] = 1
    in_doubt = 1.0 * (tickets.error > 0)
    in_doubt[claimers] = np.maximum(in_doubt[claimers], contested[target])
    return Bounded(won, in_doubt), Bounded(claimed, unsure)
