"""The reference's Voronoi neighbours, from Qhull's triangles."""

import itertools
from typing import Any

import numpy as np

from .bounded import ROUNDING, Bounded, rounded
from .pairs import Pairs, squared


def _cross(a: Any, b: Any) -> Any:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _edges_of(points: Any) -> tuple[Any, Any, Any]:
    """Each edge both ways, its Voronoi edge's length over its own, and the triangles."""
    from scipy.spatial import Delaunay  # It takes long to import.

    arms = points - points[0]
    if not _cross(arms, arms[np.abs(arms).sum(axis=1).argmax()]).any():
        line = np.lexsort(points.T)
        edges = np.column_stack([line[:-1], line[1:]])
        return (
            np.concatenate([edges, edges[:, ::-1]]),
            np.ones(2 * len(edges)),
            np.empty((0, 3), int),
        )
    triangles = Delaunay(points - points.mean(axis=0)).simplices
    corners = np.concatenate([np.roll(triangles, turn, axis=1) for turn in range(3)])
    a, b = (points[corners[:, k]] - points[corners[:, 2]] for k in (0, 1))
    cotangents = (a * b).sum(axis=1) / np.abs(_cross(a, b))
    edges, which, sides = np.unique(
        np.sort(corners[:, :2]), axis=0, return_inverse=True, return_counts=True
    )
    lengths = np.bincount(which.ravel(), cotangents) / (
        1 + np.bincount(which.ravel(), np.abs(cotangents))
    )
    lengths = np.where(sides == 1, 1, lengths)
    return np.concatenate([edges, edges[:, ::-1]]), np.tile(lengths, 2), triangles


def _neighbours_of(site: int, points: Any) -> set[int]:
    """Inverted about a site, its neighbours are the corners of the hull. This takes all points."""
    from scipy.spatial import ConvexHull

    arms = points - points[site]
    squares = (arms**2).sum(axis=1, keepdims=True)
    return {*ConvexHull(arms / np.where(squares > 0, squares, 1)).vertices.tolist()} - {site}


def _mended(edges: Any, lengths: Any, points: Any, count: int) -> tuple[Any, Any]:
    """Qhull's digits are relative to the whole flock, so in a tight clump it may miss a site or an
    edge. This goes over those of the first `count` sites where it could have."""
    margins = lengths * ((points[edges[:, 0]] - points[edges[:, 1]]) ** 2).sum(axis=1)
    unsure = (np.abs(lengths) > 1e-13) & (margins < 1e-12 * np.ptp(points) ** 2)
    waiting = {*edges[unsure, 0].tolist(), *np.setdiff1d(np.arange(len(points)), edges).tolist()}
    waiting = {site for site in waiting if site < count}
    mended: dict[int, set[int]] = {}
    while waiting:
        site = waiting.pop()
        mended[site] = _neighbours_of(site, points)
        differences = mended[site] ^ {*edges[(edges[:, 0] == site) & (lengths > 1e-11), 1].tolist()}
        waiting |= {other for other in differences if other < count and other not in mended}
    kept = ~np.isin(edges[:, 0], list(mended))
    more = np.array([(a, b) for a in mended for b in mended[a]], int).reshape(-1, 2)
    return np.concatenate([edges[kept], more]), np.append(lengths[kept], np.ones(len(more)))


def _widest_circle(corners: Any) -> float:
    sides = corners - np.roll(corners, 1, axis=1)
    diameters = np.linalg.norm(sides, axis=2).prod(axis=1) / np.abs(
        _cross(sides[:, 0], sides[:, 1])
    )
    return float(diameters.max(initial=0))


class Voronoi:
    """It has a Search's methods."""

    def __init__(self, position: Any, others: range, period: Any) -> None:
        self._position, self._period = position, period
        self._edges, self._images, self._lengths = (
            np.empty((0, 2), int),
            np.empty((0, 2)),
            np.empty(0),
        )
        # Rows are in order of id, so this keeps the lowest at each point.
        rows = (
            others.start
            + np.unique(position[others.start : others.stop] + 0.0, axis=0, return_index=True)[1]
        )
        if len(rows) < 2:
            return
        ways = [(0, -1, 1) if wraps else (0,) for wraps in period > 0]
        images = np.repeat(list(itertools.product(*ways)), len(rows), axis=0)
        sites = np.resize(rows, len(images))
        points = position[sites] + images * period
        for margin in period.max() * min(10 / len(rows) ** 0.5, 1) * np.array([1, 4, np.inf]):
            near = np.flatnonzero(
                ((np.abs(points) <= period / 2 + margin) | (period == 0)).all(axis=1)
            )
            edges, lengths, triangles = _edges_of(points[near])
            own = triangles[(triangles < len(rows)).any(axis=1)]
            is_closed = (period > 0).all() and np.bincount(own.ravel())[: len(rows)].sum() == (
                edges[:, 0] < len(rows)
            ).sum()
            if len(near) == len(points) or (
                is_closed and _widest_circle(points[near][own]) < margin
            ):
                break
        edges, lengths = _mended(edges, lengths, points[near], len(rows))
        kept = (edges[:, 0] < len(rows)) & (sites[near[edges[:, 0]]] != sites[near[edges[:, 1]]])
        edges = near[edges[kept]]
        self._edges, self._images, self._lengths = sites[edges], images[edges[:, 1]], lengths[kept]

    def candidates(self, rows: Any) -> tuple[Any, Any]:
        """Each one's place among the rows, and its edge."""
        edges = np.flatnonzero(np.isin(self._edges[:, 0], rows))
        return np.searchsorted(rows, self._edges[edges, 0]), edges

    def pairs(self, rows: Any, ids: Any) -> Pairs:
        own, edges = self.candidates(rows)
        other, shift = self._edges[edges, 1], self._images[edges] * self._period
        direct = self._position[other] + shift - self._position[rows[own]]
        offset = [rounded(direct[:, d], 2 * ROUNDING * np.abs(shift[:, d])) for d in range(2)]
        lengths = self._lengths[edges]
        counts = Bounded(1.0 * (lengths > 1e-11), 1.0 * ((lengths > 1e-13) & (lengths < 1e-9)))
        return Pairs(own, other, offset, squared(offset), counts)
