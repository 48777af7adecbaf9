"""What has no construction. Each item is changed as little as will do, and recorded as a loss."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.lines import with_ends
from energyconv.units.bridges.tables import table, uncertain
from energyconv.units.plant import Column, Line, Row, Series


def _mean(bench: Bench, series: Series) -> Floats:
    weights = np.array(bench.frame.scenarios.weights)
    values = table(series)
    return values @ weights[:, None] / weights.sum() if values.shape[1] > 1 else values


def average_coefficients(bench: Bench, row: Row) -> None:
    """A factor that varies by scenario becomes its mean. A row that some lack is left out."""
    present = (1.0 * np.isfinite(side) for side in (row.lower, row.upper) if not row.single)
    if uncertain(*present):
        message = f"{bench.describe(row)} holds in some scenarios only, and is left out"
        bench.lose(row, "uncertain constraint", message)
        bench.remove(row)
    elif uncertain(*(each.coefficient for each in row.terms)):
        message = f"{bench.describe(row)} has the mean of factors that vary by scenario"
        bench.lose(row, "uncertain factor", message)
        terms = (x._replace(coefficient=_mean(bench, x.coefficient)) for x in row.terms)
        bench.change(row, terms=tuple(terms))


def average_efficiencies(bench: Bench, line: Line) -> None:
    """An efficiency that varies by scenario becomes its mean."""
    if uncertain(*(each.efficiency for each in line.ends)):
        message = f"{bench.describe(line)} has the mean of an efficiency that varies by scenario"
        bench.lose(line, "uncertain factor", message)
        with_ends(
            bench, line, (x._replace(efficiency=_mean(bench, x.efficiency)) for x in line.ends)
        )


def drop_row(bench: Bench, row: Row) -> None:
    """A row is left out."""
    bench.lose(row, "constraint", f"{bench.describe(row)} is left out")
    bench.remove(row)


def drop_column(bench: Bench, column: Column) -> None:
    """A column that no row reads is at its cheaper limit. Without such a limit it is left out."""
    cost = table(column.cost)
    lower, upper = table(column.lower), table(column.upper)
    if column.integer:
        lower, upper = np.ceil(lower), np.floor(upper)
    paid = np.where(cost > 0, cost * lower, np.where(cost < 0, cost * upper, 0.0))
    if (paid == -inf).any():
        bench.lose(column, "cost", f"{bench.describe(column)} is left out")
    else:
        bench.constant += bench.expected(paid) / (bench.steps if column.single else 1)
    bench.remove(column)
