"""Find which column of one problem is which of another, by colour refinement.

A column's colour is a hash of its own numbers and, after each round, of the colours of the rows
that it is in. Colours only propose a matching, which is then checked on the numbers themselves.
"""

from __future__ import annotations

import numpy as np

from energyconv.comparison.hashes import Hashes, hashed, multiset_hashes, number_hashes
from energyconv.comparison.inequalities import inequalities, matching_rows, same_left_sides
from energyconv.comparison.numbers import close
from energyconv.comparison.reduction import Reduced
from energyconv.ir.flat import Ints

_SEARCH_BUDGET = 60_000_000
"""Entries visited, beyond `_FREE_ROUNDS` rounds, before the search gives up."""
_FREE_ROUNDS = 12
_ROUND_OVERHEAD = 10_000
"""What a round costs whatever its size, counted in entries."""


class ColouredProblem:
    """A reduced problem with its rows in the standard form, and a colour for each column."""

    def __init__(self, problem: Reduced) -> None:
        self.problem, self.rows = problem, inequalities(problem)
        self._owners = self.rows.owners()
        self._factors = hashed(number_hashes(self.rows.matrix.data))
        self._sides = number_hashes(self.rows.sides)
        numbers = map(number_hashes, (problem.lower, problem.upper, problem.cost))
        self.colours: Hashes = hashed(*numbers, problem.integer)

    def refine(self) -> None:
        columns, width = self.rows.matrix.indices, len(self.colours)
        entries = hashed(self.colours[columns] ^ self._factors)
        rows = hashed(self._sides, multiset_hashes(entries, self._owners, len(self._sides)))
        around = multiset_hashes(hashed(rows[self._owners] ^ self._factors), columns, width)
        if self.problem.squares.nnz:
            squares = self.problem.squares.tocoo()
            around += multiset_hashes(
                hashed(self.colours[squares.col], number_hashes(squares.data)), squares.row, width
            )
        self.colours = hashed(self.colours, around)


def are_isomorphic(one: Reduced, other: Reduced) -> bool:
    """True proves that the problems, constants aside, differ only in the order of things.

    False is no proof of a difference: the search is bounded.
    """
    if len(one.cost) != len(other.cost):
        return False
    a, b = ColouredProblem(one), ColouredProblem(other)
    if (len(a.rows.sides), a.rows.matrix.nnz) != (len(b.rows.sides), b.rows.matrix.nnz):
        return False
    classes = 0
    round_cost = a.rows.matrix.nnz + len(one.cost) + _ROUND_OVERHEAD
    for turn in range(1, _FREE_ROUNDS + _SEARCH_BUDGET // round_cost + 1):
        a.refine()
        b.refine()
        mine, theirs = np.argsort(a.colours, kind="stable"), np.argsort(b.colours, kind="stable")
        colours = a.colours[mine]
        if not np.array_equal(colours, b.colours[theirs]):
            return False
        tied = np.flatnonzero(colours[1:] == colours[:-1])
        stable, classes = len(colours) - len(tied) == classes, len(colours) - len(tied)
        # Ties go by the order of the columns, which is right for the steps of one variable.
        # That is tried in rounds 1, 2, 4, 8... and whenever refining has no more to give.
        if stable or not len(tied) or turn.bit_count() == 1:
            numbers = np.empty(len(mine), dtype=np.intp)
            numbers[mine] = theirs
            if _is_isomorphism(a, b, numbers):
                return True
        if not len(tied):
            return False
        if stable:
            # What is left is symmetry, so any one pair of a class may be fixed.
            a.colours[mine[tied[0]]] ^= np.uint64(1)
            b.colours[theirs[tied[0]]] ^= np.uint64(1)
    return False


def _is_isomorphism(a: ColouredProblem, b: ColouredProblem, numbers: Ints) -> bool:
    """Check every number, given the permutation that takes a's columns to b's."""
    one, other = a.problem, b.problem
    if not (
        np.array_equal(one.integer, other.integer[numbers])
        and close(one.lower, other.lower[numbers]).all()
        and close(one.upper, other.upper[numbers]).all()
        and close(one.cost, other.cost[numbers]).all()
    ):
        return False
    if one.squares.nnz or other.squares.nnz:
        theirs = other.squares[numbers][:, numbers].sorted_indices()
        if not same_left_sides(one.squares.sorted_indices(), theirs).all():
            return False
    rows = matching_rows(a.rows.renumbered(numbers, len(numbers)), b.rows)
    one_to_one = np.array_equal(np.sort(rows), np.arange(len(b.rows.sides)))
    return one_to_one and bool(a.rows.same_sides(b.rows.sides[rows]).all())
