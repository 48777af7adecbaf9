"""Remove the spills of stores where they have no effect on the optimum."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import Omission
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.problem import Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import later


def drop_needless_spills(problem: SeriesProblem, network: Network) -> None:
    """Remove the spills of stores, if there can be no reason to use one.

    Where nothing forces energy into the network and nothing pays for moving it, any flow splits
    into parts, each of which feeds one use. The parts that feed a spill can be left undone.
    """
    spills = [
        var
        for row, level in network.levels.items()
        for var in row.vars
        if not row.joins and var is not level and _is_spill(var, row)
    ]
    if not spills or not all(_may_shrink(network, var) for var in problem.vars if not var.scalar):
        return
    if all(_allows_shrinking(network, row) for row in problem.rows):
        for var in spills:
            problem.fix(var, np.zeros(problem.shape))
        nodes = tuple(dict.fromkeys(var.node for var in spills))
        message = "no optimum needs to spill from a store, so the spills are left out"
        problem.left_out.append(Omission("spills", nodes, message))


def _is_spill(var: Var, row: Row) -> bool:
    if len(var.rows) != 1 or var.scalar or var.size or row.lags(var) != [0]:
        return False
    factor = row.terms[Term(var)]
    return not var.bounds.times(factor).upper.any() and bool((var.cost * factor <= 0).all())


def _may_shrink(network: Network, var: Var) -> bool:
    """Say whether a flow can move towards 0 at no cost, unless it only takes from the network."""
    factors = [later(end.factor, -end.lag) for end in network.ends(var)]
    if var.integer or len(factors) > 2 or (len(factors) == 2 and (np.multiply(*factors) > 0).any()):
        return False
    lower, upper = var.bounds if var.size is None else var.bounds & var.size.shares
    rises, falls = upper > 0, lower < 0
    if len(factors) == 1:
        rises, falls = rises & (factors[0] > 0), falls & (factors[0] < 0)
    return not (
        (rises & ((lower > 0) | (var.cost < 0))) | (falls & ((upper < 0) | (var.cost > 0)))
    ).any()


def _allows_shrinking(network: Network, row: Row) -> bool:
    """Say whether a row is a balance without a surplus, or a cap that shrinking cannot break."""
    if row in network.balances:
        return bool((row.sides.lower >= 0).all()) and not any(var.scalar for var in row.vars)
    parts = (var.reach().later(lag).times(x) for (var, lag), x in row.terms.items())
    if any(var.scalar for var in row.vars) or (row.sides.lower > 0).any():
        return False
    return all((part.lower >= 0).all() for part in parts)
