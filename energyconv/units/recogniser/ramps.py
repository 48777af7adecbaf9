"""Limits on the change of a unit's power from one step to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Ramps
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import (
    ZERO,
    Interval,
    close,
    later,
    rounded,
    series,
    unlimited,
)


class _Limits(NamedTuple):
    """A row's limits on the change, for each unit of `size`. Step 0 may read the last."""

    row: Row
    rise: Interval
    wraps: bool
    size: Var | None


def take_ramps(builder: PlantBuilder, power: Mapping[Var, Floats]) -> Ramps | None:
    """Take the rows that limit the change of a sum of flows, each times its factor."""
    rows = (row for row in next(iter(power)).rows if row not in builder.network.balances)
    found = [each for row in rows if (each := _limits(row, power))]
    size = next((each.size for each in found if each.size), None)
    found = [x for x in found if x.size is size or (not x.size and _fits_any_size(x.rise))]
    ramps = _ramps(found, builder.problem.shape) if found else None
    if ramps is None:
        return None
    for each in found:
        builder.problem.remove(each.row)
    return ramps if size is None else replace(ramps, size=builder.size(size))


def _ramps(found: list[_Limits], shape: tuple[int, int]) -> Ramps | None:
    rise, start = unlimited(shape), unlimited((1, shape[1]))
    for _, limits, wraps, _ in found:
        if not wraps:
            start &= Interval(limits.lower[:1], limits.upper[:1])
        rise &= limits.only(np.arange(shape[0])[:, None] >= (not wraps))
    cyclic, initial = not rise.unlimited[0].all(), None
    if (rise.lower > 0).any() or (rise.upper < 0).any():
        return None
    if not start.unlimited.all():
        sized = any(each.size for each in found)
        initial = _initial(start, rise) if not sized or start.contains(ZERO).all() else None
        if cyclic or initial is None:
            return None
        initial = 0.0 if sized else initial
        rise.lower[0], rise.upper[0] = (side[0] for side in start.minus(initial))
    return Ramps(up=series(rise.upper), down=series(-rise.lower), initial=initial, cyclic=cyclic)


def _fits_any_size(limits: Interval) -> bool:
    return all((np.isinf(side) | (side == 0)).all() for side in limits)


def _limits(row: Row, power: Mapping[Var, Floats]) -> _Limits | None:
    size = next((var for var in row.vars if var.scalar), None)
    wanted = {Term(var, lag) for var in power for lag in (0, 1)} | ({Term(size)} if size else set())
    if row.total or row.terms.keys() != wanted:
        return None
    sides = row.sides
    if size is not None:
        if not size.shared or (size.bounds.lower < 0).any() or not _fits_any_size(sides):
            return None
        sides = sides.minus(row.terms[Term(size)])
    some = next(iter(power))
    scale, present = row.terms[Term(some)] / power[some], row.present
    wraps = bool(row.terms[Term(some, 1)][0].any())
    for var, factor in power.items():
        before = -scale * later(factor, 1)
        before[0] *= wraps
        fits = close(row.terms[Term(var)], scale * factor) & close(row.terms[Term(var, 1)], before)
        if not (fits & (scale != 0))[present].all():
            return None
    return _Limits(row, sides.over(scale).only(present), wraps, size)


def _initial(start: Interval, rise: Interval) -> float | None:
    """Return a power within the limits of step 0, from which step 1's ramps give those limits."""
    lower, upper = float(start.lower.max()), float(start.upper.min())
    guesses = (start.upper[0, 0] - rise.upper[1, 0], start.lower[0, 0] - rise.lower[1, 0], 0.0)
    guess = next(each for each in guesses if np.isfinite(each))
    return min(max(rounded(guess), lower), upper) if lower <= upper else None
