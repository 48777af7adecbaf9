"""Limits that grow with a size: `low * size <= flow <= high * size`."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import Investment
from energyconv.units.recogniser.problem import Definition, Row, SeriesProblem, Size, Term, Var
from energyconv.units.recogniser.tables import Interval, constant, rounded, unlimited


def absorb_sized_limits(problem: SeriesProblem) -> None:
    """Move the rows of one flow and one size into `Var.size`."""
    for size in problem.each_var():
        if size.scalar and size.shared:
            rows = [row for row in size.rows if _is_limit(row)]
            if rows:
                _absorb(problem, _measured_from_zero(problem, size, rows[0]))


def limits_of(var: Var) -> Interval:
    """Return the limits of a flow, for each unit of its size if it has one."""
    if var.size is None:
        return var.bounds
    signs = Interval(
        np.where(var.bounds.lower >= 0, 0.0, -np.inf), np.where(var.bounds.upper <= 0, 0.0, np.inf)
    )
    shares = var.size.shares & signs
    if not var.bounds.contains(Size(var.size.var, shares).reach()).all():
        raise var.mismatch(
            f"has a fixed limit as well as one that grows with '{var.size.var.name}'"
        )
    if shares.empty.any():
        raise var.mismatch(f"has limits that leave no room for any '{var.size.var.name}' but 0")
    return shares


def investment_in(size: Var) -> Investment:
    numbers = (size.cost.sum(), size.bounds.lower[0, 0], size.bounds.upper[0, 0])
    cost, minimum, maximum = map(rounded, numbers)
    return Investment(cost, minimum, maximum, size.integer)


def _is_limit(row: Row) -> bool:
    flows = [var for var in row.vars if not var.scalar]
    return row.reads_one_step and len(row.terms) == 2 and len(flows) == 1 and not row.joins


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
    problem.substitute(size, Definition({whole: zero + 1}, {size.node: zero - existing}))
    return whole


def _absorb(problem: SeriesProblem, size: Var) -> None:
    for row in list(filter(_is_limit, size.rows)):
        [flow] = (var for var in row.vars if not var.scalar)
        own, per_size = row.terms[Term(flow)], row.terms[Term(size)]
        homogeneous = all((np.isinf(side) | (side == 0)).all() for side in row.sides)
        if not homogeneous or not (own != 0)[row.present].all():
            return
        if flow.size is not None and flow.size.var is not size:
            return
        shares = row.sides.minus(per_size).over(own).only(row.present)
        known = flow.size.shares if flow.size else unlimited(problem.shape)
        if not _never_negative(size, flow, known & shares):
            return
        flow.size = Size(size, known & shares)
        problem.remove(row)


def _never_negative(size: Var, flow: Var, shares: Interval) -> bool:
    """Say whether a size is at least 0, by its bound or because it caps a flow that is."""
    caps = np.isfinite(shares.upper) & (shares.upper > 0) & (flow.bounds.lower >= 0)
    if caps.any():
        size.restrict(Interval(np.zeros((1, 1)), np.full((1, 1), np.inf)))
    return bool((size.bounds.lower >= 0).all())
