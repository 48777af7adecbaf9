"""The columns of the residue, as sizes, sources and thermal units."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.units.bridges.bench import Bench, times
from energyconv.units.bridges.tables import table, uncertain
from energyconv.units.plant import (
    Bus,
    Column,
    Commitment,
    InitialState,
    Line,
    Load,
    Size,
    Source,
    Term,
)

_MOST_DIGITS = 20
"""More binary digits than this make a solver's tolerance as large as the lowest one."""


def single_to_size(bench: Bench, column: Column) -> None:
    """A column with one value becomes a size, or the difference of two if it may be negative.

    One that each scenario chooses becomes a column that has its value at step 0. If rows read it
    at every step, it keeps that value by the row `x[t] = x[t-1]`.
    """
    if not column.single:
        return
    alone = len(bench.frame.scenarios) == 1
    needs_size = column.integer or bench.is_read_by_step(column, "value")
    if (alone and needs_size) or (column.shared and not alone):
        _to_sizes(bench, column)
    else:
        _to_first_step(bench, column)


def _to_sizes(bench: Bench, column: Column) -> None:
    least, most = float(np.max(column.lower)), float(np.min(column.upper))
    cost = bench.expected(column.cost) / bench.steps
    bench.auxiliary[column.name] = bench.describe(column)
    limits = {"minimum": max(least, 0), "maximum": max(most, 0), "integer": column.integer}
    if least < 0:
        below = {**limits, "minimum": max(-most, 0), "maximum": -least, "cost": -cost}
        negative = bench.add(Size, column, "negative", "the negative part of {}", **below)
        terms = Term(column.name, "value"), Term(negative.name, "value", -1.0)
        bench.redirect(column, "value", *terms)
    bench.recast(column, Size, cost=cost, **limits)


def _to_first_step(bench: Bench, column: Column) -> None:
    first, value = bench.at_first(1.0), Term(column.name, "value")
    if bench.is_read_by_step(column, "value"):
        for row in (each for each in bench.readers(column, "value") if each.single):
            terms = (times([x], first)[0] if x.unit == column.name else x for x in row.terms)
            bench.change(row, terms=tuple(terms))
        steady = [value, *times([bench.before(value, cyclic=False)], -1.0)]
        bench.row(column, "steadiness", steady, *(np.where(first, x, 0.0) for x in (-inf, inf)))
        bench.change(column, single=False, shared=False, cost=first * table(column.cost))
    else:
        lower, upper = (np.where(first, table(x), 0.0) for x in (column.lower, column.upper))
        bench.change(column, single=False, shared=False, lower=lower, upper=upper)


def integer_to_switches(bench: Bench, column: Column) -> None:
    """A whole number at each step is `least + sum of 2^k u_k`, with a thermal unit for each u_k.

    A line carries the sum within the column's limits. Without limits there is no construction.
    """
    if not column.integer:
        return
    lower, upper = np.ceil(table(column.lower)), np.floor(table(column.upper))
    least, span = float(lower.min()), float(upper.max() - lower.min())
    if not span < 2**_MOST_DIGITS:
        message = f"{bench.describe(column)} has no close limits, and may take fractions"
        bench.lose(column, "whole numbers", message)
        bench.change(column, integer=False)
        return
    bus = bench.add(Bus, column, "digits", "adds up the binary digits of {}").name
    for k in range(max(int(span), 0).bit_length()):
        trait = Commitment(least=2.0**k, most=2.0**k, initial=InitialState(False, 1))
        purpose = f"adds {2**k} to {{}} when it is on"
        bench.add(Source, column, str(2**k), purpose, bus=bus, commitment=trait)
    if least:
        bench.add(Load, column, "least", "the least of {}", bus=bus, power=-least)
    bench.auxiliary[column.name] = bench.describe(column)
    price = table(column.cost) / bench.hours
    data = {"min_flow": lower, "max_flow": upper, "cost": price, "backward_cost": -price}
    bench.recast(column, Line, start=bus, end=bench.ground, **data)
    bench.redirect(column, "value", Term(column.name, "flow"))


def column_to_source(bench: Bench, column: Column) -> None:
    """A column is a source on the ground, until the rows that read it give it a place."""
    assert not (column.single or column.integer or uncertain(column.lower))
    bench.auxiliary[column.name] = bench.describe(column)
    data = {"min_power": column.lower, "max_power": column.upper}
    bench.recast(column, Source, bus=bench.ground, cost=table(column.cost) / bench.hours, **data)
    bench.redirect(column, "value", Term(column.name, "flow"))
