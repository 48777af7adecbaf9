"""Exact rewrites that undo the many ways of saying the same thing."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from energyconv.units.recogniser.definitions import eliminate_definitions
from energyconv.units.recogniser.findings import Findings
from energyconv.units.recogniser.sheet import Row, Sheet, Term, Var
from energyconv.units.recogniser.tables import Interval, everything

_NOTHING = Interval(np.zeros((1, 1)), np.zeros((1, 1)))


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
    _join_parts(sheet)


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
    found = _NOTHING
    for (var, lag), coefficient in row.terms.items():
        part = var.reach().later(lag).times(coefficient)
        if row.total:
            part = Interval(*(side.sum(axis=0, keepdims=True) for side in part))
        found = found.plus(part)
    return found


def _absorb(sheet: Sheet, row: Row) -> None:
    """Remove a row that has no variable, or that bounds one."""
    if not row.terms or not row.present.any():
        if not row.sides.contains(_NOTHING).all():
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


def _join_parts(sheet: Sheet) -> None:
    """Fill the gaps of a constraint with others of its component, such as one for step 0."""
    of_node: dict[str, list[Row]] = defaultdict(list)
    for row in sheet.rows:
        if row.total or not row.present.all():
            of_node[row.node].append(row)
    for rows in of_node.values():
        for row in sorted((x for x in rows if not x.total), key=lambda x: -x.present.sum()):
            for part in rows:
                if part is not row and row in sheet.rows and part in sheet.rows:
                    _join(sheet, row, _at_gap(part, row) if part.total else part, part)


def _at_gap(total: Row, row: Row) -> Row | None:
    """Return a total as a row at the first or the last step, if it then reads what `row` does."""
    steps = len(row.present)
    if any(np.count_nonzero(value.any(axis=1)) > len(row.terms) for value in total.terms.values()):
        return None
    for step in (0, steps - 1):
        here = np.arange(steps)[:, None] == step
        terms = {
            Term(var, 0 if var.scalar else (step - int(read)) % steps): here * value[read]
            for (var, _), value in total.terms.items()
            for read in np.flatnonzero(value.any(axis=1))
        }
        if not row.present[step].any() and terms.keys() <= row.terms.keys():
            return Row(total.node, total.name, total.place, terms, total.sides.only(here))
    return None


def _join(sheet: Sheet, row: Row, part: Row | None, original: Row) -> None:
    if part is None or (part.present & row.present).any() or part.equality != row.equality:
        return
    if part.terms.keys() <= row.terms.keys():
        for term, value in row.terms.items():
            row.terms[term] = np.where(part.present, part.terms.get(term, 0.0), value)
        row.sides &= part.sides
        sheet.remove(original)
