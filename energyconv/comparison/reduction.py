"""Undo the ways in which formats restate a problem. Each step keeps it equivalent."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from energyconv.comparison.numbers import NOISE, close, denoised
from energyconv.compile import Problem
from energyconv.compile.bounds import rounded_inwards
from energyconv.ir.flat import INFINITE, Bools, Floats, Ints

Matrix: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"

_ROUNDS = 16
_GROWTH, _SPARE_ENTRIES = 4, 100_000
"""Definitions are put in if they add at most this multiple of the entries, plus this number."""


@dataclass(frozen=True, kw_only=True)
class Reduced:
    """Minimise `cost . x + x . squares . x + constant`, where `squares` is symmetric.

    `columns` and `rows` give the numbers that those which are left had in the compiled problem.
    """

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    squares: Matrix
    constant: float
    columns: Ints
    rows: Ints


@np.errstate(all="ignore")
def reduced(problem: Problem, removable: Bools, auxiliary: Bools) -> Reduced:
    """Turn rows with one variable into bounds, and leave out rows that are empty and true.

    Of the `removable` columns, put in the value of one that is fixed, merge one that a row makes
    equal to another, leave out one that nothing uses, and negate one that is never positive. Of
    the `auxiliary` ones, put in the definition of one that is free and that an equality defines.
    """
    current = _unreduced(problem)
    for _ in range(_ROUNDS):
        current = before = _with_rows_as_bounds(current)
        current = _without_copies(current, removable[current.columns])
        current = _without_fixed(current, removable[current.columns])
        if current is before:
            current = _without_defined(current, auxiliary[current.columns])
        if current is before:
            break
    current = _with_rows_as_bounds(current)
    current = _without_unused(current, removable[current.columns])
    return _with_negatives_flipped(current, removable[current.columns])


def _unreduced(problem: Problem) -> Reduced:
    def with_infinities(numbers: Floats) -> Floats:
        return np.where(np.abs(numbers) < INFINITE, numbers, numbers * np.inf)

    height, width = problem.row_count, problem.column_count
    return Reduced(
        matrix=sparse.csr_array((problem.values, problem.indices, problem.starts), (height, width)),
        row_lower=with_infinities(problem.row_lower),
        row_upper=with_infinities(problem.row_upper),
        lower=with_infinities(problem.lower),
        upper=with_infinities(problem.upper),
        integer=problem.integer,
        cost=problem.cost,
        squares=problem.hessian().astype(np.float64) * 0.5,
        constant=problem.constant,
        columns=np.arange(width),
        rows=np.arange(height),
    )


def _with_rows_as_bounds(p: Reduced) -> Reduced:
    sizes = np.diff(p.matrix.indptr)
    single = np.flatnonzero(sizes == 1)
    entries = p.matrix.indptr[single]
    columns, factors = p.matrix.indices[entries], p.matrix.data[entries]
    one, other = p.row_lower[single] / factors, p.row_upper[single] / factors
    limits = np.where(factors > 0, one, other), np.where(factors > 0, other, one)
    least, most = _whole_for_integers(*limits, p.integer[columns], factors)
    lower, upper = _whole_for_integers(p.lower, p.upper, p.integer, 1.0)
    np.maximum.at(lower, columns, least)
    np.minimum.at(upper, columns, most)
    free = (p.row_lower == -np.inf) & (p.row_upper == np.inf)
    true = (sizes == 0) & (p.row_lower <= NOISE) & (p.row_upper >= -NOISE)
    remaining = np.flatnonzero(~free & ~true & (sizes != 1))
    return replace(
        p,
        matrix=p.matrix if len(remaining) == len(sizes) else p.matrix[remaining],
        row_lower=p.row_lower[remaining],
        row_upper=p.row_upper[remaining],
        rows=p.rows[remaining],
        lower=lower,
        upper=upper,
    )


def _whole_for_integers(
    lower: Floats, upper: Floats, integer: Bools, factors: Floats | float
) -> tuple[Floats, Floats]:
    least, most = rounded_inwards(lower, upper, factors)
    return np.where(integer, least, lower), np.where(integer, most, upper)


def _without_fixed(p: Reduced, removable: Bools) -> Reduced:
    fixed = removable & np.isfinite(p.lower) & close(p.lower, p.upper, 0.0)
    fixed &= ~p.integer | ((p.lower == p.upper) & (p.lower == p.lower.round()))
    return _substituted(p, fixed, None, np.where(fixed, p.lower, 0.0)) if fixed.any() else p


def _without_unused(p: Reduced, removable: Bools) -> Reduced:
    unused = removable & (p.cost == 0) & (p.lower <= p.upper)
    unused &= (p.lower < np.inf) & (p.upper > -np.inf)
    unused[p.matrix.indices] = unused[p.squares.indices] = False
    return _substituted(p, unused, None, np.zeros(len(unused))) if unused.any() else p


def _with_negatives_flipped(p: Reduced, removable: Bools) -> Reduced:
    flipped = removable & (p.lower < 0) & (p.upper <= 0)
    if not flipped.any():
        return p
    signs = sparse.diags_array(np.where(flipped, -1.0, 1.0), format="csr")
    return replace(
        p,
        matrix=p.matrix @ signs,
        lower=np.where(flipped, -p.upper, p.lower),
        upper=np.where(flipped, -p.lower, p.upper),
        cost=signs @ p.cost,
        squares=signs @ p.squares @ signs,
    )


def _without_copies(p: Reduced, removable: Bools) -> Reduced:
    """Merge x and y where rows say x = y. Those rows are then empty."""
    width = len(removable)
    # A column points to its first neighbour, and those that must stay come before all others.
    rank = np.arange(width) + width * removable
    best = rank.copy()
    one, other = _equal_pairs(p)
    np.minimum.at(best, one, rank[other])
    roots = np.where(removable, best % max(width, 1), np.arange(width))
    while not np.array_equal(roots, roots[roots]):
        roots = roots[roots]
    gone = roots != np.arange(width)
    if not gone.any():
        return p
    lower, upper, integer = p.lower.copy(), p.upper.copy(), p.integer.copy()
    np.maximum.at(lower, roots, p.lower)
    np.minimum.at(upper, roots, p.upper)
    integer[roots[p.integer]] = True
    copies = np.flatnonzero(gone)
    definitions = sparse.csr_array((np.ones(len(copies)), (copies, roots[copies])), (width, width))
    merged = replace(p, lower=lower, upper=upper, integer=integer)
    return _substituted(merged, gone, definitions, np.zeros(width))


def _equal_pairs(p: Reduced) -> tuple[Ints, Ints]:
    """Return the x and y for which rows say both x >= y and y >= x."""
    matrix, width = p.matrix, len(p.cost)
    rows = np.flatnonzero(np.diff(matrix.indptr) == 2)
    rows = rows[matrix.data[matrix.indptr[rows]] == -matrix.data[matrix.indptr[rows] + 1]]
    starts = matrix.indptr[rows]
    first_is_plus = matrix.data[starts] > 0
    plus = matrix.indices[starts + ~first_is_plus].astype(np.int64)
    minus = matrix.indices[starts + first_is_plus].astype(np.int64)
    above, below = p.row_lower[rows] == 0, p.row_upper[rows] == 0
    greater = np.concatenate([plus[above], minus[below]])
    lesser = np.concatenate([minus[above], plus[below]])
    both = np.isin(greater * width + lesser, lesser * width + greater)
    return greater[both], lesser[both]


def _without_defined(p: Reduced, auxiliary: Bools) -> Reduced:
    """Solve an equality for its only free auxiliary, and put that in. The row is then empty."""
    free = auxiliary & ~p.integer & (p.lower == -np.inf) & (p.upper == np.inf)
    matrix, width, sizes = p.matrix, len(free), np.diff(p.matrix.indptr)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    entries = np.flatnonzero(free[matrix.indices])
    defining = np.bincount(owners[entries], minlength=len(sizes)) == 1
    defining &= np.isfinite(p.row_lower) & (p.row_lower == p.row_upper)
    entries = entries[defining[owners[entries]]]
    if not len(entries):
        return p
    # The first such row is the likeliest to be the definition, rather than a use.
    columns, firsts = np.unique(matrix.indices[entries], return_index=True)
    rows, pivots = owners[entries[firsts]], matrix.data[entries[firsts]]
    uses = np.bincount(matrix.indices, minlength=width)[columns]
    if uses @ sizes[rows].astype(float) > _GROWTH * matrix.nnz + _SPARE_ENTRIES:
        return p
    gone, values = np.zeros(width, dtype=bool), np.zeros(width)
    gone[columns], values[columns] = True, p.row_lower[rows] / pivots
    chosen = sparse.csr_array((-1 / pivots, (columns, rows)), (width, len(sizes)))
    return _substituted(p, gone, chosen @ matrix, values)


def _substituted(p: Reduced, gone: Bools, definitions: Matrix | None, values: Floats) -> Reduced:
    """Put in `x[j] = definitions[j] . x + values[j]` for each j that is gone."""
    remaining = np.flatnonzero(~gone)
    change = sparse.eye_array(len(gone), format="csr")
    change = (change if definitions is None else change + definitions)[:, remaining]
    shift, shift_size = p.matrix @ values, abs(p.matrix) @ np.abs(values)
    slope = p.squares @ values
    cost = p.cost + 2 * slope
    if p.squares.nnz:
        squares = _product(sparse.csr_array(change.T @ p.squares), change)
    else:
        squares = p.squares[remaining][:, remaining]
    return replace(
        p,
        matrix=p.matrix[:, remaining] if definitions is None else _product(p.matrix, change),
        row_lower=denoised(p.row_lower - shift, shift_size),
        row_upper=denoised(p.row_upper - shift, shift_size),
        lower=p.lower[remaining],
        upper=p.upper[remaining],
        integer=p.integer[remaining],
        cost=denoised(cost @ change, np.abs(cost) @ abs(change)),
        squares=squares,
        constant=p.constant + float((p.cost + slope) @ values),
        columns=p.columns[remaining],
    )


def _product(left: Matrix, right: Matrix) -> Matrix:
    """Multiply, and leave out the entries in which the terms cancel."""
    product = left @ right
    result = sparse.csr_array(product.multiply(abs(product) > NOISE * (abs(left) @ abs(right))))
    result.eliminate_zeros()
    return result
