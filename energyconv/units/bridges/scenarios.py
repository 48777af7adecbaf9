"""Factors that vary by scenario, for a target in which only loads and a source's maximum do."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, times
from energyconv.units.bridges.tables import table, uncertain
from energyconv.units.plant import Row, Series

_MOST_VARIANTS = 8
"""A row with more variants than this would bury its component in them."""


def row_for_each_variant(bench: Bench, row: Row) -> None:
    """A row whose factors vary by scenario becomes one for each set of them, in its scenarios.

    With many sets there is no construction, and each factor becomes its mean.
    """
    if not (factors := [table(x.coefficient) for x in row.terms if uncertain(x.coefficient)]):
        return
    _, firsts, variant = np.unique(np.vstack(factors), True, True, axis=1)
    if len(firsts) > _MOST_VARIANTS:
        message = f"{bench.describe(row)} has the mean of factors that vary by scenario"
        bench.lose(row, "uncertain factor", message)
        terms = (x._replace(coefficient=_mean(bench, x.coefficient)) for x in row.terms)
        bench.change(row, terms=tuple(terms))
        return
    for first in sorted(firsts):
        own, name = variant.ravel() == variant.ravel()[first], bench.frame.scenarios.ids[first]
        terms = (x._replace(coefficient=_in_scenario(x.coefficient, first)) for x in row.terms)
        lower, upper = np.where(own, table(row.lower), -inf), np.where(own, table(row.upper), inf)
        purpose = f"{{}}, in the scenarios that are like {name}"
        bench.copy(row, f"s{name}", purpose, terms=tuple(terms), lower=lower, upper=upper)
    bench.remove(row)


def _mean(bench: Bench, series: Series) -> Floats:
    weights, values = np.array(bench.frame.scenarios.weights), table(series)
    return values @ weights[:, None] / weights.sum() if values.shape[1] > 1 else values


def _in_scenario(series: Series, scenario: int) -> Floats:
    values = table(series)
    return values[:, [scenario]] if values.shape[1] > 1 else values


def uncertain_total_to_column(bench: Bench, row: Row) -> None:
    """A sum over the horizon whose sides vary by scenario equals a column with those at step 0."""
    if row.single and uncertain(row.lower, row.upper):
        first = bench.step == 0
        reach = np.where(first, inf, 0.0)
        total = bench.column(row, "total", lower=-reach, upper=reach)
        bench.change(row, terms=(*row.terms, *times([total], -1.0)), lower=0.0, upper=0.0)
        lower, upper = (
            np.where(first, table(row.lower), -inf),
            np.where(first, table(row.upper), inf),
        )
        bench.row(row, "limit", [total], lower, upper)


def waive_sides(bench: Bench, row: Row) -> None:
    """A side that some scenarios lack is in all of them, with a column that is free in those.

    `sum - waiver <= upper`, where `0 <= waiver <= 0` in the scenarios that have the side.
    """
    lower, upper, terms = table(row.lower), table(row.upper), list(row.terms)
    lacks = [np.isinf(x) & np.isfinite(x).any(axis=1, keepdims=True) for x in (lower, upper)]
    for label, sign, lacking in zip(("min", "max"), (1.0, -1.0), lacks, strict=True):
        if lacking.any():
            waiver = bench.column(row, f"{label}_waiver", upper=np.where(lacking, inf, 0.0))
            terms += times([waiver], sign)
    if lacks[0].any() or lacks[1].any():
        stand_in = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
        lower, upper = np.where(lacks[0], stand_in, lower), np.where(lacks[1], stand_in, upper)
        bench.change(row, terms=tuple(terms), lower=lower, upper=upper)
