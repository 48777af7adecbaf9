"""Soft limits: a limit on one quantity, with a slack that has a price and no other use."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Quantity, SoftLimit
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import Interval, series


def is_slack(var: Var) -> bool:
    """Say whether a flow is in one row only, where it may take any positive value at a price."""
    if len(var.rows) != 1 or var.scalar or var.integer or var.size or var.square is not None:
        return False
    if len(next(iter(var.rows)).lags(var)) > 1:
        return False
    unbounded = not var.bounds.lower.any() and (var.bounds.upper == np.inf).all()
    return bool(unbounded and var.cost.any() and (var.cost >= 0).all())


def split_soft_equalities(problem: SeriesProblem) -> None:
    """State `x == limit + excess - shortfall` within a component as two inequalities."""
    for row in problem.each_row():
        if row.joins or not row.reads_one_step or not row.equality:
            continue
        slacks = [term for term in row.terms if is_slack(term.var)]
        signs = [set(np.sign(row.terms[term][row.present]).tolist()) for term in slacks]
        if len(slacks) == 2 < len(row.terms) and signs in ([{-1}, {1}], [{1}, {-1}]):
            problem.remove(row)
            for other, sign in zip(slacks, signs, strict=True):
                sides = row.sides.plus(_ABOVE if sign == {-1} else _BELOW)
                terms = {term: value for term, value in row.terms.items() if term != other}
                problem.add(replace(row, terms=terms, sides=sides, constants={}))


_ABOVE = Interval(np.zeros((1, 1)), np.full((1, 1), np.inf))
_BELOW = _ABOVE.times(-1.0)


def take_soft_limits(
    builder: PlantBuilder, var: Var, quantity: Quantity, factor: Floats | float = 1.0
) -> Iterator[SoftLimit]:
    """Take the soft limits on a quantity that is `factor` times a variable."""
    for row in list(var.rows):
        slack = next((other for other in row.vars if other is not var), var)
        if row.total or row.terms.keys() != {Term(var), Term(slack)} or slack is var:
            continue
        scale = np.where(row.present, row.terms[Term(var)] / factor, 1.0)
        if row in builder.network.balances or not is_slack(slack) or not scale.all():
            continue
        (lower, upper), gives = row.sides.over(scale), -row.terms[Term(slack)] / scale
        is_upper = bool(np.isfinite(upper).any())
        eases = gives > 0 if is_upper else gives < 0
        if eases[row.present].all() and not (is_upper and np.isfinite(lower).any()):
            penalty = builder.price(slack, np.where(row.present, abs(gives), 1.0), hourly=False)
            builder.use_up(slack)
            yield SoftLimit(
                name=row.name,
                quantity=quantity,
                upper=is_upper,
                limit=series(upper if is_upper else lower),
                penalty=series(penalty),
            )
