"""Series as tables by (step, scenario), with size 1 along an axis that makes no change."""

from __future__ import annotations

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Series

ROUNDING = 1e-12
"""Numbers that differ by less than this share are the same but for rounding."""


def table(series: Series) -> Floats:
    values = np.asarray(series, dtype=float)
    values = values.reshape(-1, 1) if values.ndim < 2 else values
    if values.shape[1] > 1 and (values == values[:, :1]).all():
        values = values[:, :1]
    return values[:1] if len(values) > 1 and (values == values[:1]).all() else values


def by_step(series: Series, steps: int) -> Floats:
    """Return a writable copy that has every step."""
    values = table(series)
    return np.array(np.broadcast_to(values, (steps, values.shape[1])))


def later(series: Series, lag: int) -> Floats:
    """Return the value of `lag` steps earlier, round the horizon."""
    return np.roll(table(series), lag, axis=0)


def uncertain(*series: Series) -> bool:
    """Does any of them vary by scenario?"""
    return any(np.ndim(each) > 1 and table(each).shape[1] > 1 for each in series)


def one_number(series: Series) -> float | None:
    """Return the value of a series that does not vary but by rounding."""
    values = table(series)
    first = float(values[0, 0])
    return first if values.size == 1 or np.allclose(values, first, ROUNDING, 0) else None


def same(one: Series, other: Series) -> bool:
    return bool((table(one) == table(other)).all())


def scaled(limit: Series, factor: Series) -> Floats:
    """Multiply a limit by a factor >= 0. No limit stays no limit, and 0 stays 0."""
    values = table(limit)
    return np.where(np.isinf(values) | (values == 0), values, values * table(factor))
