"""Arithmetic on arrays by (step, scenario), and on intervals of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.compile.bounds import rounded_inwards
from energyconv.ir.data import compact
from energyconv.ir.flat import Bools, Floats
from energyconv.units.plant import Series

_ROUNDING = 1e-13


class Interval(NamedTuple):
    lower: Floats
    upper: Floats

    def __and__(self, other: Interval) -> Interval:
        return Interval(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def plus(self, other: Interval) -> Interval:
        return Interval(self.lower + other.lower, self.upper + other.upper)

    def minus(self, amount: Floats | float) -> Interval:
        return Interval(add(self.lower, -amount), add(self.upper, -amount))

    def times(self, factor: Floats | float) -> Interval:
        """Return the values of `factor * x` for x within. 0 times infinity is 0."""
        one, other = product(self.lower, factor), product(self.upper, factor)
        return Interval(np.where(factor < 0, other, one), np.where(factor < 0, one, other))

    def over(self, factor: Floats | float) -> Interval:
        """Return the x that put `factor * x` within: all or none of them where the factor is 0."""
        one, other = self.lower / factor, self.upper / factor
        reach = np.where((self.lower <= 0) & (self.upper >= 0), np.inf, -np.inf)
        return Interval(
            np.where(factor == 0, -reach, np.where(factor < 0, other, one)),
            np.where(factor == 0, reach, np.where(factor < 0, one, other)),
        )

    def whole_numbers(self, factor: Floats | float) -> Interval:
        """Round inwards the limits that a row with this factor gives."""
        return Interval(*rounded_inwards(self.lower, self.upper, factor))

    def only(self, where: Bools) -> Interval:
        """Return the interval where a condition holds, and no limit elsewhere."""
        return Interval(np.where(where, self.lower, -np.inf), np.where(where, self.upper, np.inf))

    def later(self, steps: int) -> Interval:
        return Interval(later(self.lower, steps), later(self.upper, steps))

    def contains(self, other: Interval) -> Bools:
        return at_most(self.lower, other.lower) & at_most(other.upper, self.upper)

    @property
    def empty(self) -> Bools:
        return ~at_most(self.lower, self.upper)

    @property
    def unlimited(self) -> Bools:
        return np.equal(self.lower, -np.inf) & np.equal(self.upper, np.inf)

    @property
    def fixed(self) -> Bools:
        return np.equal(self.lower, self.upper)


ZERO = Interval(np.zeros((1, 1)), np.zeros((1, 1)))
"""Only 0."""


def unlimited(shape: tuple[int, ...]) -> Interval:
    return Interval(np.full(shape, -np.inf), np.full(shape, np.inf))


def later(table: Floats, steps: int) -> Floats:
    """Return at each step the value that many steps earlier, round the horizon."""
    steps %= len(table)
    return np.concatenate((table[-steps:], table[:-steps])) if steps else table


def add(one: Floats, other: Floats | float) -> Floats:
    """Add, and take what is left of two numbers that cancel but for rounding as 0."""
    total = one + other
    return np.where(np.abs(total) < _ROUNDING * np.abs(one), 0.0, total)


def product(one: Floats, other: Floats | float) -> Floats:
    """Multiply, with 0 times infinity as 0."""
    return np.where((one == 0) | (other == 0), 0.0, one * other)


def close(one: Floats, other: Floats | float) -> Bools:
    """Say where two tables are equal but for rounding."""
    equal: Bools = (one == other) | (np.abs(one - other) < _ROUNDING * np.abs(one))
    return equal


def at_most(one: Floats, other: Floats | float) -> Bools:
    return (one <= other) | close(one, other)


def rounded(number: float) -> float:
    """Return a number without the last digit or two, which arithmetic has spoilt."""
    return float(f"{number:.15g}") + 0.0


def constant(table: Floats) -> float | None:
    """Return the one value of a table, if it has one."""
    first = float(table.flat[0])
    return rounded(first) if (table == first).all() or close(table, first).all() else None


def series(table: Floats) -> Series:
    """Return the smallest series that is a table but for rounding."""
    if (value := constant(table)) is not None:
        return value
    return compact(table[:, :1] if close(table, table[:, :1]).all() else table)
