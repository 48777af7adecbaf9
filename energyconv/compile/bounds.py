"""Bounds that the rows imply."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Program
from energyconv.ir.flat import Floats, Ints

_ROUNDS = 25
_NOISE = 1e-13
"""The relative difference from a whole number that is put down to rounding."""
_SLACK = 1e-9
"""By how much a whole number may break a bound or a row, in the units of that row."""


@np.errstate(all="ignore")
def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """Return bounds that every feasible point keeps, by passing bounds along the rows.

    They are not the tightest, and may be infinite where the problem is in fact bounded.
    """
    rows, columns, values = program.entry_rows(), program.indices, program.values
    lower, upper, positive = program.lower, program.upper, values > 0
    for _ in range(_ROUNDS):
        least = values * np.where(positive, lower[columns], upper[columns])
        most = values * np.where(positive, upper[columns], lower[columns])
        one = (program.row_lower[rows] - _sum_of_others(most, rows, np.inf)) / values
        other = (program.row_upper[rows] - _sum_of_others(least, rows, -np.inf)) / values
        new_lower, new_upper = lower.copy(), upper.copy()
        np.fmax.at(new_lower, columns, np.where(positive, one, other))
        np.fmin.at(new_upper, columns, np.where(positive, other, one))
        if np.allclose(new_lower, lower) and np.allclose(new_upper, upper):
            break
        lower, upper = new_lower, new_upper
    return lower, upper


@np.errstate(all="ignore")
def rounded_inwards(lower: Floats, upper: Floats, factors: Floats | float) -> tuple[Floats, Floats]:
    """Round to whole numbers the bounds that rows with these factors give to an integer."""
    slack = _SLACK / np.maximum(np.abs(factors), 1.0)
    least, most = (
        np.where(np.abs(x - x.round()) <= _NOISE * np.abs(x), x.round(), x) for x in (lower, upper)
    )
    return np.ceil(least - slack), np.floor(most + slack)


def _sum_of_others(terms: Floats, rows: Ints, infinity: float) -> Floats:
    # A huge term counts as infinite: taking it off the sum again would leave rounding noise.
    endless = ~(np.abs(terms) < 1e13)
    finite = np.where(endless, 0.0, terms)
    others_endless = np.bincount(rows, endless)[rows] > endless
    return np.where(others_endless, infinity, np.bincount(rows, finite)[rows] - finite)
