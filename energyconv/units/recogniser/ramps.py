"""Limits on the change of a unit's power from one step to the next."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Ramps
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import Interval, close, later, rounded, series, unlimited


def take_ramps(builder: PlantBuilder, power: Mapping[Var, Floats]) -> Ramps | None:
    """Take the rows that limit the change of a sum of flows, each times its factor."""
    problem = builder.problem
    rows = [row for row in next(iter(power)).rows if row not in builder.network.balances]
    if not rows:
        return None
    rise, start = unlimited(problem.shape), unlimited((1, problem.shape[1]))
    for row in rows:
        if found := _limits(row, power):
            limits, wraps = found
            first = Interval(limits.lower[:1], limits.upper[:1])
            if not wraps:
                start &= first
                limits = limits.only(np.arange(problem.steps)[:, None] > 0)
            rise &= limits
            problem.remove(row)
    if rise.unlimited.all() and start.unlimited.all():
        return None
    cyclic = not rise.unlimited[0].all()
    if (rise.lower > 0).any() or (rise.upper < 0).any():
        raise next(iter(power)).mismatch("is forced to rise or to fall")
    initial = None if start.unlimited.all() else _initial(start, rise)
    if not start.unlimited.all() and (cyclic or initial is None):
        raise next(iter(power)).mismatch("has ramps that start from no single value")
    if initial is not None:
        rise.lower[0], rise.upper[0] = (side[0] for side in start.minus(initial))
    return Ramps(up=series(rise.upper), down=series(-rise.lower), initial=initial, cyclic=cyclic)


def _limits(row: Row, power: Mapping[Var, Floats]) -> tuple[Interval, bool] | None:
    """Return a row's limits on the change, and whether its first step reads the last."""
    if row.total or row.terms.keys() != {Term(var, lag) for var in power for lag in (0, 1)}:
        return None
    some = next(iter(power))
    scale, present = row.terms[Term(some)] / power[some], row.present
    wraps = bool(row.terms[Term(some, 1)][0].any())
    for var, factor in power.items():
        before = -scale * later(factor, 1)
        before[0] *= wraps
        fits = close(row.terms[Term(var)], scale * factor) & close(row.terms[Term(var, 1)], before)
        if not (fits & (scale != 0))[present].all():
            return None
    return row.sides.over(scale).only(present), wraps


def _initial(start: Interval, rise: Interval) -> float | None:
    """Return a power within the limits of step 0, from which step 1's ramps give those limits."""
    lower, upper = float(start.lower.max()), float(start.upper.min())
    guesses = (start.upper[0, 0] - rise.upper[1, 0], start.lower[0, 0] - rise.lower[1, 0], 0.0)
    guess = next(each for each in guesses if np.isfinite(each))
    return min(max(rounded(guess), lower), upper) if lower <= upper else None
