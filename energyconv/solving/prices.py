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
