"""Two problems with their columns paired, and reduced so that the pairs stay."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from energyconv.comparison.hashes import Hashes, hashed
from energyconv.comparison.inequalities import Inequalities
from energyconv.comparison.labels import grouped, has_own_names, pair_by_name, position_words
from energyconv.comparison.matching import ColouredProblem
from energyconv.comparison.numbers import mask_of
from energyconv.comparison.reduction import Reduced, reduced
from energyconv.comparison.result import Difference, Kind
from energyconv.compile import Problem
from energyconv.ir.flat import Ints

_ROUNDS = 4


@dataclass(frozen=True)
class Side:
    """One of the two problems. `numbers` and `rows` number its columns as both sides do."""

    letter: str
    problem: Problem
    reduced: Reduced
    rows: Inequalities
    numbers: Ints

    @cached_property
    def flat(self) -> bool:
        return has_own_names(self.problem.columns)

    @cached_property
    def compiled_columns(self) -> Ints:
        """For each of `numbers`, the column of the compiled problem."""
        columns = np.full(self.rows.matrix.shape[1], -1)
        columns[self.numbers] = self.reduced.columns
        return columns

    def report(
        self, kind: Kind, items: Ints, describe: Callable[[int], str] | None = None
    ) -> Iterator[Difference]:
        """Group reduced columns, or rows for a constraint. `describe` takes a place in `items`.

        Without it, they are reported as missing from the other side.
        """
        problem, rows = self.problem, kind == "constraint"
        entries = (self.reduced.rows if rows else self.reduced.columns)[items]
        for first, count in grouped(problem.rows if rows else problem.columns, entries):
            label = (problem.row_label if rows else problem.column_label)(entries[first])
            message = position_words(label) + (
                describe(first) if describe else f"only in {self.letter}"
            )
            yield Difference(kind, None if self.flat else label.node, label.name, message, count)


class Alignment:
    """Column `mine[k]` of side `a` is column `theirs[k]` of side `b`.

    Columns are paired by name. One without a namesake is reduced away, or paired by structure.
    `by_name` says that every column of one side has a namesake.
    """

    def __init__(self, one: Problem, other: Problem) -> None:
        named = pair_by_name(one, one.columns, other, other.columns)
        left, right = named < 0, ~mask_of(named, other.column_count)
        self.by_name = not (left.any() and right.any())
        a = ColouredProblem(reduced(one, left, left))
        b = ColouredProblem(reduced(other, right, right))
        named = named[a.problem.columns]
        partners = np.where(named < 0, -1, np.searchsorted(b.problem.columns, named))
        _pair_by_structure(a, b, partners)
        self.mine = np.flatnonzero(partners >= 0)
        self.theirs = partners[self.mine]
        width = len(a.colours) + len(b.colours)
        own, numbers = np.split(np.arange(width), [len(a.colours)])
        numbers[self.theirs] = self.mine
        self.a = Side("A", one, a.problem, a.rows.renumbered(own, width), own)
        self.b = Side("B", other, b.problem, b.rows.renumbered(numbers, width), numbers)

    def report(
        self, kind: Kind, mine: Ints, theirs: Ints, describe: Callable[[int, int], str]
    ) -> Iterator[Difference]:
        """Group pairs that differ, in A's names unless only B has those of a model."""
        side, items = (self.b, theirs) if self.a.flat and not self.b.flat else (self.a, mine)
        return side.report(kind, items, lambda k: describe(int(mine[k]), int(theirs[k])))


def _pair_by_structure(a: ColouredProblem, b: ColouredProblem, partners: Ints) -> None:
    """Pair the columns that look alike, those with the most alike surroundings first."""
    known = np.flatnonzero(partners >= 0)
    if len(known) in (len(a.colours), len(b.colours)):
        return
    a.colours[known] = b.colours[partners[known]] = hashed(known)
    history = [(a.colours, b.colours)]
    for _ in range(_ROUNDS):
        a.refine()
        b.refine()
        history.append((a.colours, b.colours))
    for mine, theirs in reversed(history):
        left = np.flatnonzero(partners < 0)
        right = np.flatnonzero(~mask_of(partners, len(theirs)))
        one, other = _with_ranks(mine[left]), _with_ranks(theirs[right])
        _, here, there = np.intersect1d(one, other, return_indices=True)
        partners[left[here]] = right[there]


def _with_ranks(colours: Hashes) -> Hashes:
    """Tell columns of one colour apart by their order."""
    order = np.argsort(colours, kind="stable")
    ranks = np.empty(len(colours), dtype=np.intp)
    ranks[order] = np.arange(len(colours)) - np.searchsorted(colours[order], colours[order])
    return hashed(colours, ranks)
