"""Rows that say nothing. Libraries have them for options that a component does not use."""

from __future__ import annotations

import numpy as np

from energyconv.units.recogniser.problem import Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import ZERO, Interval, add, product, unlimited


def drop_free_slacks(problem: SeriesProblem) -> None:
    """Remove each flow that can grow at no cost until all its rows hold, and those rows."""
    for var in problem.each_var():
        if var.scalar or var.kept or not var.rows or any(x.joins or x.total for x in var.rows):
            continue
        endless = (var.bounds.upper == np.inf).all() and not var.cost.any()
        if endless and all(_gives_way(row, var) for row in var.rows):
            for row in list(var.rows):
                problem.remove(row)
            del problem.vars[var]


def _gives_way(row: Row, var: Var) -> bool:
    """Say whether a row holds at every step, once a flow is large enough."""
    factors = [row.terms[Term(var, lag)] for lag in row.lags(var)]
    eased = ((x != 0) & (row.sides.over(x).upper == np.inf) for x in factors)
    return all((each | ~row.present).all() for each in eased)


def drop_redundant_rows(problem: SeriesProblem) -> None:
    """Remove the rows that repeat others, and each side that limits keep from ever binding."""
    for row in [row for row in problem.rows if row.equality and not row.total]:
        for total in dict.fromkeys(x for var in row.vars for x in var.rows if x.total):
            if _repeats(total, row):
                problem.remove(total)
    for row in [row for row in problem.rows if not row.equality]:
        reach = activity(row)
        lower, upper = unlimited(row.sides.lower.shape)
        if not Interval(row.sides.lower, upper).contains(reach).all():
            lower = row.sides.lower
        if not Interval(np.full_like(lower, -np.inf), row.sides.upper).contains(reach).all():
            upper = row.sides.upper
        row.sides = Interval(lower, upper)
        if not row.present.any():
            problem.remove(row)


def activity(row: Row) -> Interval:
    """Return the values that the sum of a row's terms can take."""
    found = ZERO
    for (var, lag), coefficient in row.terms.items():
        part = var.reach().later(lag).times(coefficient)
        if row.total:
            part = Interval(*(side.sum(axis=0, keepdims=True) for side in part))
        found = found.plus(part)
    return found


def _repeats(total: Row, row: Row) -> bool:
    """Say whether a total follows from one step of an equality, and from values that are fixed."""
    if not all(row.lags(var) for var in total.vars) or any(var.scalar for var in row.vars):
        return False
    first, table = next(iter(total.terms.items()))
    read = int(table.any(axis=1).argmax())
    for lag in row.lags(first.var):
        step = (read + lag) % len(table)
        ratio = table[read] / row.terms[Term(first.var, lag)][step]
        if np.isfinite(ratio).all() and row.present[step].all():
            rest = {var: total.terms.get(Term(var), 0 * table).copy() for var in row.vars}
            for (var, back), factor in row.terms.items():
                rest[var][step - back] = add(rest[var][step - back], -ratio * factor[step])
            value = ratio * row.sides.lower[step]
            value += sum(product(x, var.bounds.lower).sum(axis=0) for var, x in rest.items())
            known = all(var.bounds.fixed[x != 0].all() for var, x in rest.items())
            if known and total.sides.contains(Interval(value, value)).all():
                return True
    return False
