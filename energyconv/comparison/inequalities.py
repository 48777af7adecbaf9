"""Rows in a form that does not depend on their scale, their sign or how they were split."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from energyconv.comparison.hashes import Hashes, hashed, multiset_hashes, number_hashes
from energyconv.comparison.numbers import NOISE, close, mask_of
from energyconv.comparison.reduction import Matrix, Reduced
from energyconv.ir.flat import Bools, Floats, Ints


class Inequalities(NamedTuple):
    """`matrix x >= sides`, with 1 the largest size of a factor in each row.

    `origins` gives the row of the reduced problem that each comes from. An equality gives two.
    """

    matrix: Matrix
    sides: Floats
    origins: Ints

    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.sides), dtype=np.int32), np.diff(self.matrix.indptr))

    def take(self, chosen: Ints) -> Inequalities:
        return Inequalities(self.matrix[chosen], self.sides[chosen], self.origins[chosen])

    def same_sides(self, sides: Floats) -> Bools:
        """Compare the sides with others. What counts as noise scales with a row's least factor."""
        least = np.ones(len(self.sides))
        np.minimum.at(least, self.owners(), np.abs(self.matrix.data))
        return close(self.sides, sides, NOISE * least)

    def patterns(self) -> Hashes:
        """Hash each row's left side."""
        entries = hashed(self.matrix.indices, number_hashes(self.matrix.data))
        return multiset_hashes(entries, self.owners(), len(self.sides))

    def renumbered(self, numbers: Ints, width: int) -> Inequalities:
        """Return the rows with column j as column `numbers[j]` of `width`."""
        old = self.matrix
        parts = (old.data.copy(), numbers[old.indices], old.indptr)
        matrix: Matrix = sparse.csr_array(parts, (len(self.sides), width), dtype=np.float64)
        matrix.sort_indices()
        return self._replace(matrix=matrix)


def inequalities(problem: Reduced) -> Inequalities:
    """Split, turn and scale the rows. Of those with the same left side, the tightest stays."""
    above = np.flatnonzero(problem.row_lower > -np.inf)
    below = np.flatnonzero(problem.row_upper < np.inf)
    origins = np.concatenate([above, below])
    sides = np.concatenate([problem.row_lower[above], problem.row_upper[below]])
    rows = Inequalities(problem.matrix[origins], sides, origins)
    rows.matrix.sort_indices()
    owners, scales = rows.owners(), np.zeros(len(origins))
    np.maximum.at(scales, owners, np.abs(rows.matrix.data))
    scales[scales == 0] = 1
    scales[len(above) :] *= -1
    rows.matrix.data /= scales[owners]
    return _tightest(rows._replace(sides=sides / scales))


def same_left_sides(one: Matrix, other: Matrix) -> Bools:
    """Compare two matrices with sorted rows, row by row and entry by entry."""
    same: Bools = np.diff(one.indptr) == np.diff(other.indptr)
    rows = np.flatnonzero(same)
    if not same.all():
        one, other = one[rows], other[rows]
    wrong = np.flatnonzero((one.indices != other.indices) | ~close(one.data, other.data, 0.0))
    same[rows[np.searchsorted(one.indptr, wrong, side="right") - 1]] = False
    return same


def matching_rows(one: Inequalities, other: Inequalities) -> Ints:
    """Return for each row of `one` the row of `other` with the same left side, or -1."""
    found = np.full(len(one.sides), -1)
    if not len(other.sides):
        return found
    mine, theirs = one.patterns(), other.patterns()
    my_order, order = np.argsort(mine), np.argsort(theirs)
    places = np.searchsorted(theirs[order], mine[my_order])
    found[my_order] = order[np.minimum(places, len(order) - 1)]
    return np.where(same_left_sides(one.matrix, other.matrix[found]), found, -1)


def _tightest(rows: Inequalities) -> Inequalities:
    patterns = rows.patterns()
    order = np.argsort(patterns)
    repeats = np.flatnonzero(patterns[order][1:] == patterns[order][:-1])
    if not len(repeats):
        return rows
    order = order[mask_of(np.append(repeats, repeats + 1), len(order))]
    order = order[np.lexsort((order, -rows.sides[order], patterns[order]))]
    _, firsts, sets = np.unique(patterns[order], return_index=True, return_inverse=True)
    leaders = order[firsts][sets]
    needless = (order != leaders) & same_left_sides(rows.matrix[order], rows.matrix[leaders])
    return rows.take(np.delete(np.arange(len(patterns)), order[needless]))
