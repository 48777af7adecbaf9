"""Place the vertices of a graph in the plane, so that an edge is about 1 long."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from energyconv.ir.flat import Floats, Ints

_PIVOTS = 40
_REFINED = 500
"""The most vertices for which distances between all pairs are worth the time."""


def place(count: int, links: Sequence[tuple[int, int]]) -> Floats:
    """Lay out the vertices that have several neighbours, then fan the others out round them."""
    ends = np.array([pair for pair in links if pair[0] != pair[1]], dtype=np.intp).reshape(-1, 2)
    graph = sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(count, count))
    graph = sparse.csr_array(graph + graph.T)
    degrees = np.diff(graph.indptr)
    hub = np.arange(count)
    hub[degrees == 1] = graph.indices[graph.indptr[:-1][degrees == 1]]
    is_leaf = (degrees == 1) & ((degrees[hub] > 1) | (hub < np.arange(count)))
    core = np.flatnonzero(~is_leaf)
    points = np.zeros((count, 2))
    points[core] = _place_parts(sparse.csr_array(graph[core][:, core]))
    _fan_out(points, np.flatnonzero(is_leaf), hub)
    return points


def _place_parts(graph: sparse.csr_array[np.float64]) -> Floats:
    """Lay out each connected part, and put the parts on shelves, largest first."""
    _, part = csgraph.connected_components(graph, directed=False)
    groups = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    points = np.zeros((len(part), 2))
    corner, shelf, width = np.zeros(2), 0.0, 1.8 * np.sqrt(len(part))
    for members in sorted(groups, key=len, reverse=True) if len(part) else ():
        local = np.zeros((1, 2))
        if len(members) > 1:
            local = _scale(sparse.csr_array(graph[members][:, members]))
        size = np.ptp(local, axis=0) + 1.5
        if corner[0] > width:
            corner, shelf = np.array([0.0, corner[1] + shelf]), 0.0
        points[members] = local - local.min(axis=0) + corner
        corner[0], shelf, width = corner[0] + size[0], max(shelf, size[1]), max(width, size[0])
    return points


def _scale(graph: sparse.csr_array[np.float64]) -> Floats:
    """Multidimensional scaling of the distances from a few pivots, refined on small graphs."""
    count = graph.shape[0]
    pivots = np.unique(np.linspace(0, count - 1, _PIVOTS).astype(np.intp))
    squared = csgraph.shortest_path(graph, unweighted=True, indices=pivots).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    left, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points: Floats = left[:, :2] * np.sqrt(sizes[:2])
    one, other = graph.nonzero()
    points /= np.linalg.norm(points[one] - points[other], axis=1).mean() or 1.0
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    if count > _REFINED:
        return points
    distances = csgraph.shortest_path(graph, unweighted=True)
    weights = 1 / np.maximum(distances, 1) ** 2 * (distances > 0)
    for _round in range(80):
        apart = points[:, None] - points
        pull = weights * distances / np.maximum(np.linalg.norm(apart, axis=2), 1e-9)
        points = weights @ points + np.einsum("ij,ijk->ik", pull, apart)
        points /= weights.sum(axis=1, keepdims=True)
    return points


def _fan_out(points: Floats, leaves: Ints, hub: Ints) -> None:
    leaves = leaves[np.argsort(hub[leaves], kind="stable")]
    hubs = hub[leaves]
    siblings = np.bincount(hubs, minlength=len(points))[hubs]
    rank = np.arange(len(leaves)) - np.searchsorted(hubs, hubs)
    angle = 2 * np.pi * (rank + 0.3) / siblings
    radius = 0.45 + 0.15 * (siblings > 16) * (rank % 3)
    points[leaves] = points[hubs] + radius[:, None] * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )
