"""Work out reduced costs, and check duals that another solver gives."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Program
from energyconv.ir.flat import Floats
from energyconv.solving.programs import row_sums

_SHARE = 1e-4
"""Of the terms that a number is made of. Some solvers give only six digits."""
_NOTHING = 1e-6


def reduced_costs(program: Program, primal: Floats, duals: Floats) -> Floats:
    return _gradient(program, primal) - _column_sums(program, _priced(program, duals))


def completed_duals(program: Program, primal: Floats, duals: Floats) -> Floats:
    """Replace each NaN by 0, except for a row on one column, which the solver had as a bound.

    That gets the column's reduced cost, if it is the row that holds the column back.
    """
    unknown, duals = np.isnan(duals), np.nan_to_num(duals)
    rows = np.flatnonzero(unknown & (np.diff(program.starts) == 1))
    if not len(rows):
        return duals
    columns, factors = program.indices[program.starts[rows]], program.values[program.starts[rows]]
    prices = reduced_costs(program, primal, duals)[columns] / factors
    sides = np.where(prices > 0, program.row_lower[rows], program.row_upper[rows])
    slack = np.abs(sides / factors - primal[columns])
    tight = np.flatnonzero(slack <= _SHARE * (1 + np.abs(primal[columns])))
    loosest_first = tight[np.argsort(-slack[tight], kind="stable")]
    holder = np.full(program.column_count, -1)
    holder[columns[loosest_first]] = loosest_first
    chosen = holder[holder >= 0]
    duals[rows[chosen]] = prices[chosen]
    return duals


def prove_optimal(program: Program, primal: Floats, duals: Floats) -> bool:
    """Say whether each dual and reduced cost pushes only on a limit that `primal` has reached."""
    priced, gradient = _priced(program, duals), _gradient(program, primal)
    reduced = gradient - _column_sums(program, priced)
    noise = _SHARE * (np.abs(gradient) + _column_sums(program, np.abs(priced)))
    reduced[np.abs(reduced) <= noise] = 0
    terms = program.values * primal[program.indices]
    levels, sizes = row_sums(program, terms), row_sums(program, np.abs(terms))
    return _push_on_limits(
        reduced, primal, np.abs(primal), program.lower, program.upper
    ) and _push_on_limits(duals, levels, sizes, program.row_lower, program.row_upper)


def _push_on_limits(
    prices: Floats, levels: Floats, sizes: Floats, lower: Floats, upper: Floats
) -> bool:
    slack = np.where(prices > 0, levels - lower, upper - levels)
    return bool(((np.abs(prices) <= _NOTHING) | (slack <= _SHARE * (1 + sizes))).all())


def _gradient(program: Program, primal: Floats) -> Floats:
    if program.quadratic is None:
        return program.cost
    return np.asarray(program.cost + program.hessian() @ primal)


def _priced(program: Program, duals: Floats) -> Floats:
    return program.values * np.repeat(duals, np.diff(program.starts))


def _column_sums(program: Program, entries: Floats) -> Floats:
    return np.asarray(np.bincount(program.indices, entries, program.column_count), dtype=float)
