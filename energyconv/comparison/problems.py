"""Differences between two compiled problems, in the names of their sources."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from energyconv.comparison.alignment import align
from energyconv.comparison.inequalities import Inequalities, twins
from energyconv.comparison.labels import grouped, pair_by_name, where
from energyconv.comparison.numbers import Hashes, close, mixed, summed
from energyconv.comparison.proof import Proof
from energyconv.comparison.reduction import Reduced
from energyconv.comparison.result import Difference, Kind, contrast
from energyconv.compile import Label, Problem
from energyconv.ir.flat import Floats, Ints


class Side:
    """One of the two problems. `numbers` gives its reduced columns numbers that both share."""

    def __init__(
        self,
        letter: str,
        problem: Problem,
        reduced: Reduced,
        rows: Inequalities,
        numbers: Ints,
        width: int,
    ) -> None:
        self.letter, self.problem, self.reduced, self.numbers = letter, problem, reduced, numbers
        self.rows = rows.renumbered(numbers, width)
        self.flat = any(block.names is not None for block in problem.columns)

    def report(
        self, kind: Kind, items: Ints, describe: Callable[[int], str]
    ) -> Iterator[Difference]:
        """Group reduced columns, or rows for a constraint. `describe` takes a place in `items`."""
        rows = kind == "constraint"
        entries = (self.reduced.rows if rows else self.reduced.columns)[items]
        for first, count in grouped(self.problem.rows if rows else self.problem.columns, entries):
            label = (self.problem.row_label if rows else self.problem.column_label)(entries[first])
            node = None if self.flat else label.node
            yield Difference(kind, node, label.name, where(label) + describe(first), count)

    def column_name(self, column: int) -> str:
        return self._name(self.problem.column_label(self.reduced.columns[column]))

    def row(self, row: int) -> dict[int, float]:
        matrix = self.reduced.matrix
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns = self.numbers[matrix.indices[span]]
        return dict(zip(columns.tolist(), matrix.data[span].tolist(), strict=True))

    def bounding_rows(self) -> Ints:
        """Return for each reduced column a row that has it alone, or -1."""
        problem, found = self.problem, np.full(self.problem.column_count, -1)
        single = np.flatnonzero(np.diff(problem.starts) == 1)
        found[problem.indices[problem.starts[single]]] = single
        return found[self.reduced.columns]

    def _name(self, label: Label) -> str:
        numbers = [str(n) for n in (label.step, label.index, label.scenario) if n is not None]
        name = label.name if self.flat else f"{label.node}.{label.name}"
        return f"{name}[{','.join(numbers)}]" if numbers else name


class ProblemComparison:
    def __init__(self, one: Problem, other: Problem) -> None:
        a, b, partners = align(one, other)
        self._mine = np.flatnonzero(partners >= 0)
        self._theirs = partners[self._mine]
        count, self._width = len(partners), len(partners) + len(b.colours)
        numbers = count + np.arange(len(b.colours))
        numbers[self._theirs] = self._mine
        self._a = Side("A", one, a.problem, a.rows, np.arange(count), self._width)
        self._b = Side("B", other, b.problem, b.rows, numbers, self._width)

    def differences(self) -> Iterator[Difference]:
        for side, paired in ((self._a, self._mine), (self._b, self._theirs)):
            alone = np.setdiff1d(np.arange(len(side.numbers)), paired)
            yield from side.report("variable", alone, partial(_only, side))
        yield from self._bounds()
        yield from self._domains()
        yield from self._costs()
        yield from self._constraints()

    def _paired(
        self, kind: Kind, mine: Ints, theirs: Ints, describe: Callable[[int, int], str]
    ) -> Iterator[Difference]:
        """Report pairs that differ, in A's names unless only B has those of a model."""
        side, items = (self._b, theirs) if self._a.flat and not self._b.flat else (self._a, mine)
        return side.report(kind, items, lambda k: describe(int(mine[k]), int(theirs[k])))

    def _columns(
        self, kind: Kind, one: Floats, other: Floats, describe: Callable[[int, int], str]
    ) -> Iterator[Difference]:
        wrong = ~close(one[self._mine], other[self._theirs])
        return self._paired(kind, self._mine[wrong], self._theirs[wrong], describe)

    def _bounds(self) -> Iterator[Difference]:
        sides = [(side, side.bounding_rows()) for side in (self._a, self._b)]

        def describe(end: str, one: Floats, other: Floats, *columns: int) -> str:
            words = f"{end} {contrast(one[columns[0]], other[columns[1]])}"
            for (side, rows), column in zip(sides, columns, strict=True):
                if rows[column] >= 0:
                    name = side.problem.row_label(rows[column]).name
                    words += f"; {side.letter} has the constraint '{name}' on it"
            return words

        for end in ("lower", "upper"):
            one, other = getattr(self._a.reduced, end), getattr(self._b.reduced, end)
            yield from self._columns("bound", one, other, partial(describe, end, one, other))

    def _domains(self) -> Iterator[Difference]:
        one, other = self._a.reduced.integer, self._b.reduced.integer
        words = ("continuous in A, integer in B", "integer in A, continuous in B")
        return self._columns(
            "domain", one.astype(float), other.astype(float), lambda k, _: words[int(one[k])]
        )

    def _costs(self) -> Iterator[Difference]:
        a, b, sign = self._a.reduced, self._b.reduced, self._a.problem.sign
        yield from self._columns(
            "cost", a.cost, b.cost, lambda j, k: contrast(sign * a.cost[j], sign * b.cost[k])
        )
        if a.squares.nnz or b.squares.nnz:
            one = a.squares[self._mine][:, self._mine]
            other = b.squares[self._theirs][:, self._theirs]
            wrong = np.unique(sparse.coo_array(abs(one - other) > 1e-10 * abs(one)).row)
            pairs = self._mine[wrong], self._theirs[wrong]
            yield from self._paired("cost", *pairs, lambda *_: "the quadratic terms differ")
        if not Proof(a.constant, b.constant).holds():
            yield Difference(
                "objective", None, "constant", contrast(sign * a.constant, sign * b.constant)
            )

    def _constraints(self) -> Iterator[Difference]:
        a, b = self._a, self._b
        mine, theirs = _unmatched(a.rows, b.rows), _unmatched(b.rows, a.rows)
        if not len(mine) and not len(theirs):
            return
        partners = self._row_partners(mine, theirs)
        wrong = np.flatnonzero(
            (partners >= 0) & (np.isin(np.arange(len(partners)), mine) | np.isin(partners, theirs))
        )
        yield from self._paired("constraint", wrong, partners[wrong], self._describe_rows)
        yield from a.report("constraint", np.setdiff1d(mine, wrong), partial(_only, a))
        yield from b.report("constraint", np.setdiff1d(theirs, partners), partial(_only, b))

    def _row_partners(self, mine: Ints, theirs: Ints) -> Ints:
        """Pair the rows that differ: by name, and then by having the same variables."""
        a, b = self._a, self._b
        named = pair_by_name(a.problem, a.problem.rows, b.problem, b.problem.rows)
        places = np.full(b.problem.row_count + 1, -1)
        places[b.reduced.rows] = np.arange(len(b.reduced.rows))
        partners = places[named[a.reduced.rows]]
        # Rows that formats number, rather than name, shift when one is dropped.
        wrong_there = np.isin(partners, theirs)
        wrong_here = np.isin(np.arange(len(partners)), mine)
        one, other = _supports(a), _supports(b)
        kin = (partners >= 0) & (one == np.append(other, np.uint64(0))[partners])
        partners[~(wrong_here & wrong_there) & ~kin] = -1
        left, right = mine[partners[mine] < 0], np.setdiff1d(theirs, partners)
        _, here, there = np.intersect1d(one[left], other[right], return_indices=True)
        partners[left[here]] = right[there]
        return partners

    def _describe_rows(self, mine: int, theirs: int) -> str:
        a, b = self._a, self._b
        one, other = a.row(mine), b.row(theirs)
        scale = _usual_ratio([one[column] / other[column] for column in one if column in other])
        for column in one | other:
            factors = one.get(column, 0.0), scale * other.get(column, 0.0)
            if not close(*factors, 0.0):
                side = a if column in one else b
                name = side.column_name(int(np.argmax(side.numbers == column)))
                return f"the factor of {name} is {contrast(*factors)}"
        low, high = sorted(
            scale * end[theirs] for end in (b.reduced.row_lower, b.reduced.row_upper)
        )
        relation = _relation(a.reduced.row_lower[mine], a.reduced.row_upper[mine])
        return f"{relation} in A, {_relation(low, high)} in B"


def _usual_ratio(ratios: list[float]) -> float:
    """Return the scale that explains most of a row; of equally good ones, the plainest."""
    counts = Counter(float(f"{ratio:.13g}") for ratio in ratios)
    return max(counts, key=lambda r: (counts[r], r == 1, r == -1), default=1.0)


def _only(side: Side, _: int) -> str:
    return f"only in {side.letter}"


def _unmatched(rows: Inequalities, others: Inequalities) -> Ints:
    """Return the reduced rows of which a half has no equal among the others."""
    found = twins(rows, others)
    sides = np.append(others.sides, np.nan)[found]
    return np.unique(rows.origins[~close(rows.sides, sides)])


def _supports(side: Side) -> Hashes:
    matrix, count = side.reduced.matrix, len(side.reduced.rows)
    owners = np.repeat(np.arange(count), np.diff(matrix.indptr))
    return summed(mixed(side.numbers[matrix.indices]), owners, count)


def _relation(low: float, high: float) -> str:
    low, high = low + 0.0, high + 0.0
    if low == high:
        return f"= {low:.12g}"
    if np.isinf(low) or np.isinf(high):
        return f"<= {high:.12g}" if np.isinf(low) else f">= {low:.12g}"
    return f"between {low:.12g} and {high:.12g}"
