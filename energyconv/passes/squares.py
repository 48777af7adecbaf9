"""A convex quadratic objective as a sum of squares, and the chords that stand in for them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from energyconv.ir import Quadratic
from energyconv.ir.flat import Floats, Ints

PIECES = 32
"""Chords for each square. The error falls with the square of this number."""
LARGEST_BLOCK = 2000
"""How many variables that multiply one another are taken apart into squares."""


class Squares(NamedTuple):
    """The sum of `weights[k] * y[k] ** 2`. Entry e adds `factors[e] * x[columns[e]]` to
    `y[owners[e]]`, and the owners ascend."""

    weights: Floats
    owners: Ints
    columns: Ints
    factors: Floats

    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the range of each y, given those of x."""
        ends = self.factors * lower[self.columns], self.factors * upper[self.columns]
        low, high = np.minimum(*ends), np.maximum(*ends)
        return np.bincount(self.owners, low).astype(float), np.bincount(self.owners, high).astype(
            float
        )


class Chords(NamedTuple):
    """The squares of a compiled problem, and the range over which each is approximated."""

    squares: Squares
    low: Floats
    high: Floats


def chord_error(weights: Floats, low: Floats, high: Floats) -> float:
    """Return the most by which the chords lie above the squares: w h^2 / 4 for a chord h wide."""
    return float(weights @ ((high - low) / PIECES) ** 2 / 4)


def coupled_sets(quadratic: Quadratic, width: int) -> Iterator[Ints]:
    """Yield the terms of each set of variables that multiply one another."""
    if (quadratic.first == quadratic.second).all():
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(quadratic.values)), quadratic[:2]), shape=(width, width))
    labels = connected_components(graph, directed=False)[1][quadratic.first]
    coupled = np.flatnonzero(np.isin(labels, labels[quadratic.first != quadratic.second]))
    coupled = coupled[np.argsort(labels[coupled], kind="stable")]
    yield from np.split(coupled, np.flatnonzero(np.diff(labels[coupled])) + 1)


def as_squares(quadratic: Quadratic, sets: list[Ints]) -> Squares:
    """Take each coupled set apart along its eigenvectors. A negative weight means not convex."""
    alone = np.ones(len(quadratic.values), dtype=bool)
    alone[np.concatenate([np.arange(0), *sets])] = False
    count = int(alone.sum())
    parts = [
        Squares(quadratic.values[alone], np.arange(count), quadratic.first[alone], np.ones(count))
    ]
    for terms in sets:
        columns, (first, second) = _numbered(quadratic.first[terms], quadratic.second[terms])
        half = np.zeros((len(columns), len(columns)))
        half[first, second] = quadratic.values[terms] / 2
        weights, vectors = np.linalg.eigh(half + half.T)
        real = np.abs(weights) > 1e-13 * np.abs(weights).max()
        vectors = vectors.T[real]
        owners, places = np.nonzero(np.abs(vectors) > 1e-15)
        parts.append(
            Squares(weights[real], owners + count, columns[places], vectors[owners, places])
        )
        count += len(vectors)
    return Squares(*map(np.concatenate, zip(*parts, strict=True)))


def _numbered(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    columns, numbers = np.unique(np.concatenate([first, second]), return_inverse=True)
    return columns, numbers.reshape(2, -1)
