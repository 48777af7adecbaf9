"""Limits that grow with a size: `low * size <= flow <= high * size`."""

from __future__ import annotations

import numpy as np

from energyconv.units.recogniser.problem import Definition, Row, SeriesProblem, Size, Term, Var
from energyconv.units.recogniser.tables import Interval, at_most, constant, unlimited


def absorb_sized_limits(problem: SeriesProblem) -> None:
    """Move the rows of one flow and one size into `Var.size`."""
    for size in problem.each_var():
        if size.scalar and size.shared:
            rows = [row for row in size.rows if _is_limit(row)]
            if rows:
                _absorb(problem, _measured_from_zero(problem, size, rows[0]))


def limits_of(var: Var) -> Interval:
    """Return the limits of a flow, for each unit of its size if it has one."""
    return var.bounds if var.size is None else var.size.shares & _signs(var)


def shares_in(row: Row, flow: Var, size: Var) -> Interval | None:
    """Return the limits that a row puts on a flow for each unit of another variable, if it does."""
    if row.total or row.terms.keys() != {Term(flow), Term(size)}:
        return None
    homogeneous = all((np.isinf(side) | (side == 0)).all() for side in row.sides)
    if not homogeneous or not (row.terms[Term(flow)] != 0)[row.present].all():
        return None
    return row.sides.minus(row.terms[Term(size)]).over(row.terms[Term(flow)]).only(row.present)


def separate_fixed_limits(problem: SeriesProblem) -> None:
    """Leave each sized flow with limits that all grow with its size. The others become rows."""
    for var in problem.vars:
        if var.size is None:
            continue
        shares = limits_of(var)
        if shares.empty.any():
            release_size(problem, var)
            continue
        reach = var.size._replace(shares=shares).reach()
        lower = np.where(at_most(var.bounds.lower, reach.lower), -np.inf, var.bounds.lower)
        fixed = Interval(
            lower, np.where(at_most(reach.upper, var.bounds.upper), np.inf, var.bounds.upper)
        )
        if not fixed.unlimited.all():
            terms = {Term(var): np.ones(problem.shape)}
            problem.add(var.limit_row(terms, fixed))
            var.bounds = _signs(var)


def release_size(problem: SeriesProblem, var: Var) -> None:
    """State the limits that grow with a size as rows again."""
    if var.size is None:
        return
    for sign, share in zip((-1.0, 1.0), var.size.shares, strict=True):
        if (finite := np.isfinite(share)).any():
            terms = {
                Term(var): finite * sign,
                Term(var.size.var): np.where(finite, -sign * share, 0.0),
            }
            sides = Interval(np.full(problem.shape, -np.inf), np.where(finite, 0.0, np.inf))
            problem.add(Row(var.node, var.size.label, var.place, terms, sides))
    var.size = None


def _signs(var: Var) -> Interval:
    lower, upper = var.bounds
    return Interval(np.where(lower >= 0, 0.0, -np.inf), np.where(upper <= 0, 0.0, np.inf))


def _is_limit(row: Row) -> bool:
    flows = [var for var in row.vars if not var.scalar]
    is_balance = row.joins and row.equality
    return row.reads_one_step and len(row.terms) == 2 and len(flows) == 1 and not is_balance


def _measured_from_zero(problem: SeriesProblem, size: Var, row: Row) -> Var:
    """Where limits grow with `existing + size`, make that sum the size."""
    side = np.where(np.isfinite(row.sides.upper), row.sides.upper, row.sides.lower)
    used = (row.terms[Term(size)] != 0) & row.present
    existing = constant((-side / row.terms[Term(size)])[used]) if used.any() else None
    if not existing or (size.integer and existing % 1):
        return size
    zero = np.zeros_like(size.cost)
    whole = Var(size.node, size.name, size.place, size.bounds.minus(-existing), zero, True, True)
    whole.integer = size.integer
    problem.vars[whole] = None
    problem.substitute(size, Definition({Term(whole): zero + 1}, {size.node: zero - existing}))
    return whole


def _absorb(problem: SeriesProblem, size: Var) -> None:
    for row in list(filter(_is_limit, size.rows)):
        [flow] = (var for var in row.vars if not var.scalar)
        shares = shares_in(row, flow, size)
        if shares is None or (flow.size is not None and flow.size.var is not size):
            continue
        shares &= flow.size.shares if flow.size else unlimited(problem.shape)
        if _never_negative(size, flow, shares):
            flow.size = Size(size, shares, row.name)
            problem.remove(row)


def _never_negative(size: Var, flow: Var, shares: Interval) -> bool:
    """Say whether a size is at least 0, by its bound or because it caps a flow that is."""
    caps = np.isfinite(shares.upper) & (shares.upper > 0) & (flow.bounds.lower >= 0)
    if caps.any():
        size.restrict(Interval(np.zeros((1, 1)), np.full((1, 1), np.inf)))
    return bool((size.bounds.lower >= 0).all())
