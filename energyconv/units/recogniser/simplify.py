"""Exact rewrites that undo the many ways of saying the same thing."""

from __future__ import annotations

import numpy as np

from energyconv.units.recogniser.definitions import eliminate_definitions
from energyconv.units.recogniser.findings import Findings
from energyconv.units.recogniser.parts import join_parts
from energyconv.units.recogniser.sheet import Row, Sheet, Var
from energyconv.units.recogniser.tables import NOTHING, Interval, everything


def simplify(sheet: Sheet, findings: Findings) -> None:
    """Turn rows into bounds, put in what is fixed or defined, and join split constraints."""
    while True:
        count = len(sheet.rows) + len(sheet.vars)
        for row in sheet.each_row():
            with findings.attempt():
                _absorb(sheet, row)
        for var in sheet.each_var():
            with findings.attempt():
                _settle(sheet, var)
        findings.stop_at_obstacles()
        if count == len(sheet.rows) + len(sheet.vars) and not eliminate_definitions(sheet):
            break
    join_parts(sheet)


def drop_idle_rows(sheet: Sheet) -> None:
    """Remove each side of a row that the limits of its variables keep from ever binding."""
    for row in [row for row in sheet.rows if not row.equality]:
        reach = _activity(row)
        lower, upper = everything(row.sides.lower.shape)
        if not Interval(row.sides.lower, upper).contains(reach).all():
            lower = row.sides.lower
        if not Interval(np.full_like(lower, -np.inf), row.sides.upper).contains(reach).all():
            upper = row.sides.upper
        row.sides = Interval(lower, upper)
        if not row.present.any():
            sheet.remove(row)


def _activity(row: Row) -> Interval:
    """Return the values that the sum of a row's terms can take."""
    found = NOTHING
    for (var, lag), coefficient in row.terms.items():
        part = var.reach().later(lag).times(coefficient)
        if row.total:
            part = Interval(*(side.sum(axis=0, keepdims=True) for side in part))
        found = found.plus(part)
    return found


def _absorb(sheet: Sheet, row: Row) -> None:
    """Remove a row that has no variable, or that bounds one."""
    if not row.terms or not row.present.any():
        if not row.sides.contains(NOTHING).all():
            raise row.mismatch("cannot hold")
        sheet.remove(row)
    elif len(row.terms) == 1 and _is_bound(row):
        [((var, lag), coefficient)] = row.terms.items()
        bounds = row.sides.over(coefficient)
        if row.total and not var.scalar:
            bounds = bounds.only((coefficient != 0) | ~coefficient.any(axis=0))
        var.restrict(bounds.later(-lag))
        sheet.remove(row)
        if row.equality and var.bounds.fixed.all():
            sheet.fix(var, var.bounds.lower)


def _is_bound(row: Row) -> bool:
    """Say whether a row of one term is a bound, rather than a sum or the balance of one unit."""
    [((var, _), coefficient)] = row.terms.items()
    if var.scalar:
        return True
    if row.total:
        return bool((np.count_nonzero(coefficient, axis=0) <= 1).all())
    if not row.joins or not coefficient.all():
        return True
    return not row.equality and any(map(_is_junction, var.rows))


def _settle(sheet: Sheet, var: Var) -> None:
    """Put in the value of a fixed variable. A unit that is merely shut stays a unit."""
    if (var.bounds.empty | (var.bounds.fixed & np.isinf(var.bounds.lower))).any():
        raise var.mismatch("has no value within its limits")
    if var.bounds.fixed.all():
        shut = not var.scalar and not var.integer and not var.bounds.lower.any()
        rows = [row for row in var.rows if not row.total]
        if not (shut and rows and all(map(_is_junction, rows))):
            sheet.fix(var, var.bounds.lower)


def _is_junction(row: Row) -> bool:
    return row.joins and not row.total and row.equality
