"""Differences in variables, bounds, domains and costs."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from energyconv.comparison.alignment import Alignment, Side
from energyconv.comparison.numbers import TOLERANCE, close, mask_of, same_constant
from energyconv.comparison.result import Difference, Kind, contrast
from energyconv.diagnostics import listing
from energyconv.ir.flat import Floats, Ints


def column_differences(pair: Alignment) -> Iterator[Difference]:
    for side, paired in ((pair.a, pair.mine), (pair.b, pair.theirs)):
        yield from side.report("variable", np.flatnonzero(~mask_of(paired, len(side.numbers))))
    a, b = pair.a.reduced, pair.b.reduced
    yield from _bounds(pair, "lower", a.lower, b.lower)
    yield from _bounds(pair, "upper", a.upper, b.upper)
    words = ("continuous in A, integer in B", "integer in A, continuous in B")
    domains = a.integer.astype(float), b.integer.astype(float)
    yield from _compared(pair, "domain", *domains, lambda k, _: words[int(a.integer[k])])
    yield from _costs(pair)


def _compared(
    pair: Alignment, kind: Kind, one: Floats, other: Floats, describe: Callable[[int, int], str]
) -> Iterator[Difference]:
    wrong = ~close(one[pair.mine], other[pair.theirs])
    return pair.report(kind, pair.mine[wrong], pair.theirs[wrong], describe)


def _bounds(pair: Alignment, end: str, one: Floats, other: Floats) -> Iterator[Difference]:
    sides = [(side, _bounding_rows(side, end)) for side in (pair.a, pair.b)]

    def describe(*columns: int) -> str:
        words = f"{end} {contrast(one[columns[0]], other[columns[1]])}"
        names = [
            side.problem.row_label(rows[column]).name
            for (side, rows), column in zip(sides, columns, strict=True)
            if rows[column] >= 0
        ]
        return f"{words}, from the constraint {listing(names)}" if names else words

    return _compared(pair, "bound", one, other, describe)


def _bounding_rows(side: Side, end: str) -> Ints:
    """Return for each reduced column the row that gives it its bound, or -1."""
    problem = side.problem
    rows = np.flatnonzero(np.diff(problem.starts) == 1)
    columns, factors = problem.indices[problem.starts[rows]], problem.values[problem.starts[rows]]
    from_lower = (factors > 0) == (end == "lower")
    limits = np.where(from_lower, problem.row_lower[rows], problem.row_upper[rows]) / factors
    bounds = np.full(problem.column_count, np.nan)
    bounds[side.reduced.columns] = getattr(side.reduced, end)
    gives = np.isfinite(limits) & close(limits, bounds[columns])
    found = np.full(problem.column_count, -1)
    found[columns[gives]] = rows[gives]
    return found[side.reduced.columns]


def _costs(pair: Alignment) -> Iterator[Difference]:
    a, b, sign = pair.a.reduced, pair.b.reduced, pair.a.problem.sign
    mine, theirs = sign * a.cost, sign * b.cost
    yield from _compared(pair, "cost", mine, theirs, lambda j, k: contrast(mine[j], theirs[k]))
    if a.squares.nnz or b.squares.nnz:
        one, other = a.squares[pair.mine][:, pair.mine], b.squares[pair.theirs][:, pair.theirs]
        wrong = np.unique(sparse.coo_array(abs(one - other) > TOLERANCE * abs(one)).row)
        columns = pair.mine[wrong], pair.theirs[wrong]
        yield from pair.report("cost", *columns, lambda *_: "the quadratic terms differ")
    if not same_constant(a.constant, b.constant):
        constants = contrast(sign * a.constant, sign * b.constant)
        yield Difference("objective", None, "constant", constants)
