"""Differences in constraints. Rows are compared by what they say, and only then by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from energyconv.comparison.alignment import Alignment, Side
from energyconv.comparison.hashes import Hashes, hashed, multiset_hashes
from energyconv.comparison.inequalities import matching_rows
from energyconv.comparison.labels import pair_by_name
from energyconv.comparison.numbers import close, mask_of
from energyconv.comparison.result import Difference, contrast
from energyconv.ir.flat import Bools, Ints


def row_differences(pair: Alignment) -> Iterator[Difference]:
    a, b = pair.a, pair.b
    mine, theirs = _unmatched(a, b)
    if mine.any() or theirs.any():
        partners = _partners(a, b, mine, theirs)
        changed = np.flatnonzero(partners >= 0)
        yield from pair.report("constraint", changed, partners[changed], partial(_describe, a, b))
        yield from a.report("constraint", np.flatnonzero(mine & (partners < 0)))
        yield from b.report("constraint", np.flatnonzero(theirs & ~mask_of(partners, len(theirs))))


def _unmatched(a: Side, b: Side) -> tuple[Bools, Bools]:
    """Mark on each side the reduced rows of which a half has no equal on the other."""
    found = matching_rows(a.rows, b.rows)
    equal = a.rows.same_sides(np.append(b.rows.sides, np.nan)[found])
    mine, theirs = a.rows.origins[~equal], np.delete(b.rows.origins, found[equal])
    return mask_of(mine, len(a.reduced.rows)), mask_of(theirs, len(b.reduced.rows))


def _partners(a: Side, b: Side, mine: Bools, theirs: Bools) -> Ints:
    """Pair the rows that differ: by name, and then by having the same variables."""
    named = pair_by_name(a.problem, a.problem.rows, b.problem, b.problem.rows)
    places = np.full(b.problem.row_count + 1, -1)
    places[b.reduced.rows] = np.arange(len(theirs))
    partners = places[named[a.reduced.rows]]
    one, other = _supports(a), _supports(b)
    wrong_there = np.append(theirs, False)[partners]
    # Rows that a format numbers shift when one is dropped, so a name alone is not enough.
    same_variables = one == np.append(other, np.uint64(0))[partners]
    partners[~((mine & wrong_there) | ((mine | wrong_there) & same_variables))] = -1
    left = np.flatnonzero(mine & (partners < 0))
    right = np.flatnonzero(theirs & ~mask_of(partners, len(theirs)))
    _, here, there = np.intersect1d(one[left], other[right], return_indices=True)
    partners[left[here]] = right[there]
    return partners


def _supports(side: Side) -> Hashes:
    matrix, count = side.reduced.matrix, len(side.reduced.rows)
    owners = np.repeat(np.arange(count), np.diff(matrix.indptr))
    return multiset_hashes(hashed(side.numbers[matrix.indices]), owners, count)


def _describe(a: Side, b: Side, mine: int, theirs: int) -> str:
    """Show the first thing in which two rows differ, with B's on the scale of A's."""
    one, other = _terms(a, mine), _terms(b, theirs)
    # The scale is the commonest ratio of factors, taken to 13 digits.
    ratios = Counter(float(f"{one[k] / other[k]:.13g}") for k in one if k in other)
    scale = max(ratios, key=lambda r: (ratios[r], r == 1, r == -1), default=1.0)
    for column in one | other:
        factors = one.get(column, 0.0), scale * other.get(column, 0.0)
        if not close(*factors, 0.0):
            name = _column_name(a if column in one else b, column)
            return f"the factor of {name} is {contrast(*factors)}"
    scaled = sorted(scale * end[theirs] for end in (b.reduced.row_lower, b.reduced.row_upper))
    relation = _relation(a.reduced.row_lower[mine], a.reduced.row_upper[mine])
    return f"{relation} in A, {_relation(*scaled)} in B"


def _terms(side: Side, row: int) -> dict[int, float]:
    matrix = side.reduced.matrix
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns = side.numbers[matrix.indices[span]]
    return dict(zip(columns.tolist(), matrix.data[span].tolist(), strict=True))


def _column_name(side: Side, number: int) -> str:
    label = side.problem.column_label(side.compiled_columns[number])
    indices = [str(k) for k in (label.step, label.index, label.scenario) if k is not None]
    name = label.name if side.flat else f"{label.node}.{label.name}"
    return f"{name}[{','.join(indices)}]" if indices else name


def _relation(low: float, high: float) -> str:
    low, high = low + 0.0, high + 0.0
    if low == high:
        return f"= {low:.12g}"
    if np.isinf(low) or np.isinf(high):
        return f"<= {high:.12g}" if np.isinf(low) else f">= {low:.12g}"
    return f"between {low:.12g} and {high:.12g}"
