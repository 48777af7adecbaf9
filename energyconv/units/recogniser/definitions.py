"""Eliminate the variables that an equality only defines. Balances stay."""

from __future__ import annotations

import numpy as np

from energyconv.units.recogniser.sheet import Definition, Row, Sheet, Term, Var
from energyconv.units.recogniser.tables import Interval, add


def eliminate_definitions(sheet: Sheet) -> bool:
    """Make one pass over the rows, and say whether any variable went."""
    count = len(sheet.vars)
    for rule in (_within_component, _across_components):
        for row in sheet.each_row():
            if (row.total or row.simultaneous) and row.sides.fixed.all():
                rule(sheet, row)
        if len(sheet.vars) < count:
            return True
    return False


def _within_component(sheet: Sheet, row: Row) -> None:
    if row.total or all(var.scalar for var in row.vars):
        _define_scalar(sheet, row)
    elif not row.joins and not any(var.integer and not var.scalar for var in row.vars):
        _define_flow(sheet, row)


def _across_components(sheet: Sheet, row: Row) -> None:
    """Bring what a hyperedge hands to a component into that component's own rows."""
    if row.joins and not row.total:
        for var in row.vars:
            if _is_inlet(var) and row.terms[Term(var)].all():
                for other in var.rows:
                    other.joins = True
                _eliminate(sheet, row, var)
                return


def _is_inlet(var: Var) -> bool:
    """Say whether a flow does nothing but carry one hyperedge into equalities or totals."""
    if var.scalar or not var.free or var.cost.any() or len(var.rows) < 2:
        return False
    rows = [row for row in var.rows if not row.total]
    if not all(row.simultaneous and row.equality for row in rows):
        return False
    return sum(row.joins and row.node != var.node for row in rows) == 1


def _define_flow(sheet: Sheet, row: Row) -> None:
    flows = [var for var in row.vars if not var.scalar]
    if len(flows) > 2 and sum(map(_is_inlet, flows)) > 1:
        return
    pivots = sorted((var for var in flows if row.terms[Term(var)].all()), key=_substance)
    if len(flows) == len(row.terms) == 2:
        elsewhere = any(_in_other_balance(var, row) for var in flows)
        if pivots and (elsewhere or pivots[0].free):
            _eliminate(sheet, row, pivots[0])
        return
    for var in pivots:
        if len(flows) > 1 and _is_plain(var, row):
            _share_bounds(row, var)
            if var.free or (len(var.rows) > 1 and _implied(row, var)):
                var.bounds = var.bounds.only(np.zeros((1, 1), dtype=bool))
                _eliminate(sheet, row, var)
                return


def _define_scalar(sheet: Sheet, row: Row) -> None:
    scalars = [var for var in row.vars if var.scalar and (not var.integer or _copies(row))]
    layered = len(scalars) > 1 and not all(var.scalar for var in row.vars)
    for var in sorted(scalars, key=_substance):
        if layered and not var.free:
            continue
        others = [other for other in row.vars if other is not var]
        if not row.terms[Term(var)].all() or not _may_stand_for(row, var, others):
            continue
        if not row.total:
            row.terms = {term: value[:1] for term, value in row.terms.items()}
            row.sides, row.total, row.given = Interval(*(x[:1] for x in row.sides)), True, {}
        _eliminate(sheet, row, var)
        return


def _copies(row: Row) -> bool:
    """Say whether a row makes two whole numbers equal."""
    if len(row.terms) != 2 or not all(var.integer for var in row.vars) or row.sides.lower.any():
        return False
    return all(var.scalar for var in row.vars) and not np.add(*row.terms.values()).any()


def _may_stand_for(row: Row, var: Var, others: list[Var]) -> bool:
    """Say whether a row gives a scalar one value, which the scalar's other rows can take."""
    tables = [*row.terms.values(), row.sides.lower]
    if not row.total and not all((table == table[:1]).all() for table in tables):
        return False
    if not all(other.scalar for other in others) and not all(each.total for each in var.rows):
        return False
    if var.shared and row.sides.lower.shape[1] > 1:
        alike = all((table == table[:, :1]).all() for table in tables)
        return alike and all(other.shared for other in others)
    return True


def _substance(var: Var) -> tuple[bool, int, bool]:
    """Rank a variable by how much there is to it. The slightest is the one to eliminate."""
    limits = sum(bool(np.isfinite(side).any()) for side in var.bounds)
    limits += sum(not row.equality for row in var.rows)
    return bool(var.cost.any()), limits, not any(row.joins for row in var.rows)


def _in_other_balance(var: Var, row: Row) -> bool:
    rows = (other for other in var.rows if other is not row and not other.total)
    return any(other.joins or other.equality for other in rows)


def _is_plain(var: Var, row: Row) -> bool:
    """Say whether a flow is no unit's main quantity: nothing sizes, commits or stores it."""
    for other in var.rows:
        if other is not row and not other.total and not other.joins:
            if other.equality and not other.simultaneous:
                return False
            if any(each.scalar or each.integer for each in other.vars):
                return False
    return True


def _definition(row: Row, var: Var) -> Definition:
    pivot = row.terms[Term(var)]
    terms = {other: -value / pivot for (other, _), value in row.terms.items() if other is not var}
    given = {node: -value / pivot for node, value in row.given.items()}
    rest = row.sides.lower / pivot
    if given:
        rest = add(rest, -sum(given.values(), np.zeros_like(rest)))
    given[row.node] = given.get(row.node, 0.0) + rest
    return Definition(terms, given)


def _implied(row: Row, var: Var) -> bool:
    """Say whether the bounds of the other variables of a row keep one within its own."""
    reach = row.sides
    for (other, _), value in row.terms.items():
        if other is not var:
            reach = reach.plus(other.bounds.times(-value))
    return bool(var.bounds.contains(reach.over(row.terms[Term(var)])).all())


def _share_bounds(row: Row, var: Var) -> None:
    """In `flow = forward - backward`, give each part the limit of its direction.

    That loses no optimum if the parts have no other use, and raising both never pays.
    """
    parts = {other: -value / row.terms[Term(var)] for (other, _), value in row.terms.items()}
    del parts[var]
    if len(parts) != 2 or row.sides.lower.any() or (var.bounds.lower > 0).any():
        return
    (one, first), (other, second) = parts.items()
    apart = all(len(x.rows) == 1 and not x.scalar and not x.bounds.lower.any() for x in parts)
    if not apart or (first * second >= 0).any() or (var.bounds.upper < 0).any():
        return
    if (add(one.cost / abs(first), other.cost / abs(second)) >= 0).all():
        for part, factor in parts.items():
            part.restrict(var.bounds.over(factor))


def _eliminate(sheet: Sheet, row: Row, var: Var) -> None:
    """Substitute a row for a variable. If that has bounds, the row stays to carry them."""
    sheet.remove(row)
    definition = _definition(row, var)
    offset = row.sides.lower / row.terms[Term(var)]
    sheet.substitute(var, definition)
    if not var.free:
        row.terms = {Term(other): value for other, value in definition.terms.items() if value.any()}
        row.sides = var.bounds.minus(offset)
        row.joins, row.given = False, {}
        sheet.add(row)
