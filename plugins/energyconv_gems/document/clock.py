"""The two series that stand for `t` and `T` in the studies that we write."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.ir import Edge, Expr
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Floats


class SharedSeries(NamedTuple):
    name: str
    about: str
    formula: Expr

    def values(self, count: int) -> Floats:
        return np.arange(count, dtype=float) if self.formula == ex.Step() else np.ones(count)


STEP = SharedSeries("step", "0, 1, 2...: step - step[0] counts the steps so far", ex.Step())
EACH_STEP = SharedSeries(
    "each_step",
    "1 at each step: sum(each_step) is the number of steps",
    ex.Compare(ex.Step(), ">=", ex.Number(0.0)),
)


def position(step: str) -> Expr:
    """Return `t`. It counts from the first step of the horizon, whichever row that is."""
    series = ex.ParameterRef(step)
    return ex.Add((series, ex.Negate(ex.At(series, ex.Number(0.0), Edge.WRAP))))


def step_count(each_step: str) -> Expr:
    """Return `T`."""
    return ex.Total(ex.ParameterRef(each_step))
