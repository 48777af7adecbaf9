"""Exact rewrites that undo the many ways of saying the same thing."""

from __future__ import annotations

from collections import Counter

import numpy as np

from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.definitions import eliminate_definitions
from energyconv.units.recogniser.partial_rows import join_partial_rows
from energyconv.units.recogniser.problem import Row, SeriesProblem, Var
from energyconv.units.recogniser.redundancy import drop_free_slacks
from energyconv.units.recogniser.tables import ZERO, later


def simplify(problem: SeriesProblem) -> None:
    """Turn rows into bounds, put in what is fixed or defined, and join split constraints."""
    for row in problem.each_row():
        _to_bound(problem, row)
    own = Counter(var.node for var in problem.vars)
    for var in problem.vars:
        kind = problem.kinds.get(var.node)
        var.kept |= kind in kinds.MACHINES and not (var.free or var.scalar)
        var.kept |= kind in kinds.RESERVOIRS and any(len(row.lags(var)) > 1 for row in var.rows)
        var.kept |= kind in kinds.TUNNELS and (own[var.node] == 1 or _is_conduit(problem, var))
        on_grid = any(problem.kinds[row.node] in kinds.GRIDS for row in var.rows)
        var.kept |= kind in kinds.BUSES and on_grid
    while True:
        count = len(problem.rows) + len(problem.vars)
        for row in problem.each_row():
            _to_bound(problem, row)
        for var in problem.each_var():
            _substitute_if_fixed(problem, var)
        drop_free_slacks(problem)
        if count == len(problem.rows) + len(problem.vars) and not eliminate_definitions(problem):
            join_partial_rows(problem)
            if count == len(problem.rows) + len(problem.vars):
                return


def _is_conduit(problem: SeriesProblem, var: Var) -> bool:
    """Say whether a flow of a tunnel loses pressure, and is in a balance too."""
    laws = [problem.is_law(row) for row in var.rows if row.equality]
    return not var.scalar and any(laws) and not all(laws)


def _to_bound(problem: SeriesProblem, row: Row) -> None:
    """Remove a row that has no variable, or that bounds one."""
    if not row.terms or not row.present.any():
        if not row.sides.contains(ZERO).all():
            raise row.mismatch("cannot hold")
        problem.remove(row)
    elif len(row.terms) == 1 and _is_bound(row):
        [((var, lag), coefficient)] = row.terms.items()
        bounds = row.sides.over(coefficient)
        if row.total and not var.scalar:
            bounds = bounds.only((coefficient != 0) | ~coefficient.any(axis=0))
        var.restrict(bounds.later(-lag), later(coefficient, -lag))
        if row.node == var.node and any(side[np.isfinite(side)].any() for side in bounds):
            var.limited_by = row.name
        problem.remove(row)
        if row.equality and var.bounds.fixed.all() and not _stays_if_fixed(problem, var):
            problem.fix(var, var.bounds.lower)


def _stays_if_fixed(problem: SeriesProblem, var: Var) -> bool:
    """Say whether a flow belongs to a watercourse, where it cannot become part of a load."""
    kind = problem.kinds.get(var.node)
    balances = [problem.kinds.get(row.node) for row in var.rows if _is_junction(row)]
    if var.kept or not kind or var.scalar:
        return var.kept
    if kind in kinds.MACHINES or (kind in kinds.GROUPS and balances):
        return True
    return kind not in kinds.RESERVOIRS and not kinds.RESERVOIRS.isdisjoint(balances)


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


def _substitute_if_fixed(problem: SeriesProblem, var: Var) -> None:
    """Put in the value of a fixed variable. A unit that is merely shut stays a unit."""
    if (var.bounds.empty | (var.bounds.fixed & np.isinf(var.bounds.lower))).any():
        raise var.mismatch("has no value within its limits")
    if var.bounds.fixed.all() and not _stays_if_fixed(problem, var):
        shut = not var.scalar and not var.integer and not var.bounds.lower.any()
        rows = [row for row in var.rows if not row.total]
        if not (shut and rows and all(map(_is_junction, rows))):
            problem.fix(var, var.bounds.lower)


def _is_junction(row: Row) -> bool:
    return row.joins and not row.total and row.equality
