"""The columns and rows of the source that no unit stands for, still labelled."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from energyconv.units.plant.traits import Quantity, Series, Unit


@dataclass(frozen=True, eq=False, kw_only=True)
class Column(Unit):
    """The component's variable `label`: `lower <= value <= upper`, and it costs `cost * value`.

    It has a value at each step, whose length does not enter the cost; or one for the horizon if
    `single`, and then its series have one step. A single column may be `shared` by all scenarios.
    """

    label: str = ""
    lower: Series = 0.0
    upper: Series = inf
    cost: Series = 0.0
    integer: bool = False
    single: bool = False
    shared: bool = False


class Term(NamedTuple):
    """`coefficient[t]` times a quantity of a unit or a column, at the step `t - lag`.

    That step is taken round the horizon, so a term that does not wrap has the coefficient 0 where
    it would. A negative lag reads a later step. Sizes, single columns and single rows have none.
    """

    unit: str
    quantity: Quantity
    coefficient: Series = 1.0
    lag: int = 0

    @property
    def wraps(self) -> bool:
        """Whether some step reads round the end of the horizon."""
        table = np.atleast_1d(self.coefficient)
        return bool((table[: self.lag] if self.lag >= 0 else table[self.lag :]).any())


@dataclass(frozen=True, eq=False, kw_only=True)
class Row(Unit):
    """The component's constraint `label`: `lower <= sum of terms <= upper`, in each scenario.

    It holds at each step; a step without a row has infinite sides. A `single` row adds each term
    up over the steps, but counts a size or a single column once: the coefficients of those, and
    the sides, have one step.
    """

    label: str = ""
    terms: tuple[Term, ...]
    lower: Series = -inf
    upper: Series = inf
    single: bool = False


@dataclass(frozen=True, eq=False)
class Residue:
    """With the units, these are exactly the source's problem. It is false if it is empty."""

    columns: tuple[Column, ...] = ()
    rows: tuple[Row, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.columns or self.rows)
