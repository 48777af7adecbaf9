"""Small operations on a problem's arrays."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from energyconv.compile.affine import ragged
from energyconv.ir import Program
from energyconv.ir.flat import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

AnyProgram = TypeVar("AnyProgram", bound=Program)

_WHOLE = 1e-6
"""A bound that is this near a whole number counts as that number."""
_NEARLY_WHOLE = 1e-3


def with_plain_bounds(program: AnyProgram) -> AnyProgram:
    """Round the bounds of integers inwards, as GLPK needs, and make every limit reachable."""
    if program.integer.any():
        lower = np.where(program.integer, np.ceil(program.lower - _WHOLE) + 0.0, program.lower)
        upper = np.where(program.integer, np.floor(program.upper + _WHOLE), program.upper)
        program = replace(program, lower=lower, upper=upper)
    return with_reachable_limits(program)


def with_reachable_limits(program: AnyProgram) -> AnyProgram:
    """Turn `>= +inf` and `<= -inf`, which solvers refuse, into the empty range from 1 to 0."""
    lower, upper = _reachable(program.lower, program.upper)
    row_lower, row_upper = _reachable(program.row_lower, program.row_upper)
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def without_objective(program: AnyProgram) -> AnyProgram:
    return replace(program, cost=np.zeros(program.column_count), constant=0.0, quadratic=None)


def with_integers_fixed(program: AnyProgram, x: Floats) -> AnyProgram:
    """Return the continuous problem in which each integer has the whole value nearest to `x`."""
    return replace(
        program,
        lower=np.where(program.integer, x.round(), program.lower),
        upper=np.where(program.integer, x.round(), program.upper),
        integer=np.zeros_like(program.integer),
    )


def row_sums(program: Program, entries: Floats) -> Floats:
    """Add up, for each row, a number that is given for each entry of the matrix."""
    sums, filled = np.zeros(program.row_count), np.flatnonzero(np.diff(program.starts))
    sums[filled] = np.add.reduceat(entries, program.starts[filled])
    return sums


def nearly_whole(program: Program, x: Floats) -> Bools:
    """Mark the integer columns whose values miss a whole number only by a solver's tolerance."""
    return np.asarray(program.integer & (np.abs(x - x.round()) <= _NEARLY_WHOLE))


def with_whole_numbers(program: Program, x: Floats) -> Floats:
    return np.where(nearly_whole(program, x), x.round(), x) + 0.0


def violation_at(program: Program, x: Floats) -> float:
    """Return the most by which a point misses a row, a bound or a whole number."""
    rows = row_sums(program, program.values * x[program.indices])
    misses = (
        program.row_lower - rows,
        rows - program.row_upper,
        program.lower - x,
        x - program.upper,
        np.abs(x - x.round())[program.integer],
    )
    return max(float(each.max(initial=0)) for each in misses)


def objective_at(program: Program, x: Floats) -> float:
    """Return the objective without its constant."""
    amount = program.cost @ x
    if program.quadratic is not None:
        first, second, values = program.quadratic
        amount += values @ (x[first] * x[second])
    return float(amount)


def entries_in(program: Program, rows: Ints) -> tuple[Ints, Ints]:
    """Return the `starts` that the given rows would have alone, and where their entries are."""
    sizes = program.starts[rows + 1] - program.starts[rows]
    owners, rank = ragged(sizes)
    return np.concatenate([[0], np.cumsum(sizes)]), program.starts[rows][owners] + rank


def matrix_of(program: Program) -> csr_array:
    from scipy.sparse import csr_array

    shape = program.row_count, program.column_count
    return csr_array((program.values, program.indices, program.starts), shape=shape)


def _reachable(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    empty = (lower == np.inf) | (upper == -np.inf)
    if not empty.any():
        return lower, upper
    return np.where(empty, 1.0, lower), np.where(empty, 0.0, upper)
