"""Find which column of one problem is which of another, by colour refinement.

A column's colour is a hash of its own numbers and, after each round, of the colours of the rows
that it is in. Colours only propose a matching. `is_same` decides, on the numbers themselves.
"""

from __future__ import annotations

import numpy as np

from energyconv.comparison.inequalities import inequalities, same_left_sides, twins
from energyconv.comparison.numbers import Hashes, close, mixed, rounded, summed
from energyconv.comparison.reduction import Reduced
from energyconv.ir.flat import Ints

_WORK = 60_000_000
"""Entries visited, beyond a few rounds, before the search gives up."""


class Graph:
    """A reduced problem with its rows in the standard form, and a colour for each column."""

    def __init__(self, problem: Reduced) -> None:
        self.problem, self.rows = problem, inequalities(problem)
        self._owners, self._factors = self.rows.owners(), mixed(rounded(self.rows.matrix.data))
        self._sides = rounded(self.rows.sides)
        numbers = map(rounded, (problem.lower, problem.upper, problem.cost))
        self.colours: Hashes = mixed(*numbers, problem.integer)

    def refine(self) -> None:
        columns, width = self.rows.matrix.indices, len(self.colours)
        entries = mixed(self.colours[columns] ^ self._factors)
        rows = mixed(self._sides, summed(entries, self._owners, len(self._sides)))
        around = summed(mixed(rows[self._owners] ^ self._factors), columns, width)
        if self.problem.squares.nnz:
            squares = self.problem.squares.tocoo()
            around += summed(
                mixed(self.colours[squares.col], rounded(squares.data)), squares.row, width
            )
        self.colours = mixed(self.colours, around)


def are_the_same(one: Reduced, other: Reduced) -> bool:
    """True proves that the problems, constants aside, differ only in the order of things.

    False is no proof of a difference: the search is bounded.
    """
    if len(one.cost) != len(other.cost):
        return False
    a, b = Graph(one), Graph(other)
    if (len(a.rows.sides), a.rows.matrix.nnz) != (len(b.rows.sides), b.rows.matrix.nnz):
        return False
    classes = 0
    for turn in range(12 + _WORK // (a.rows.matrix.nnz + len(one.cost) + 10_000)):
        a.refine()
        b.refine()
        mine, theirs = np.argsort(a.colours, kind="stable"), np.argsort(b.colours, kind="stable")
        colours = a.colours[mine]
        if not np.array_equal(colours, b.colours[theirs]):
            return False
        tied = np.flatnonzero(colours[1:] == colours[:-1])
        stable, classes = len(colours) - len(tied) == classes, len(colours) - len(tied)
        # Ties go by the order of the columns, which is right for the steps of one variable.
        if stable or not len(tied) or (turn & (turn + 1)) == 0:
            numbers = np.empty(len(mine), dtype=np.intp)
            numbers[mine] = theirs
            if is_same(a, b, numbers):
                return True
        if not len(tied):
            return False
        if stable:
            # What is left is symmetry, so any one pair of a class may be fixed.
            a.colours[mine[tied[0]]] ^= np.uint64(1)
            b.colours[theirs[tied[0]]] ^= np.uint64(1)
    return False


def is_same(a: Graph, b: Graph, numbers: Ints) -> bool:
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
    rows = twins(a.rows.renumbered(numbers, len(numbers)), b.rows)
    one_to_one = np.array_equal(np.sort(rows), np.arange(len(b.rows.sides)))
    return one_to_one and bool(close(a.rows.sides, b.rows.sides[rows]).all())
