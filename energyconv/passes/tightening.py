"""Tighten the bounds of variables with what a row or a domain says."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from energyconv.compile.columns import entries_of
from energyconv.compile.group import Group
from energyconv.ir import Constraint, Domain, Edge, Expr, Model, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree
from energyconv.ir.walk import contains, negate, tighter
from energyconv.passes.arithmetic import ONE, ZERO, plus, signed_terms
from energyconv.passes.probe import Probe, difference


@np.errstate(all="ignore")
def rows_to_bounds(system: System, wanted: Callable[[Model], bool] = lambda _: True) -> System:
    """Make `k * x <= data` the bound `x <= data / k`, if there is such a row for every entry of x.

    A model that asks for duals or bounds after the solve stays as it is.
    """
    probe = Probe(system)

    def bounded(model: Model) -> Model:
        if model not in probe.groups or not wanted(model):
            return model
        if any(contains(expr, ex.Query) for expr in model.expressions()):
            return model
        variables, rows = dict(model.variable), []
        for row in model.constraints:
            if (found := _as_bounds(probe, probe.groups[model], row)) is None:
                rows.append(row)
            else:
                variables[found[0]] = _tightened(variables[found[0]], *found[1:])
        if len(rows) == len(model.constraints):
            return model
        return replace(model, variables=tuple(variables.values()), constraints=tuple(rows))

    return system.map_models(bounded)


def binaries_to_integers(system: System) -> System:
    """Make a binary variable an integer one within 0 and 1."""

    def plain(variable: Variable) -> Variable:
        if variable.domain is not Domain.BINARY:
            return variable
        return replace(_tightened(variable, ZERO, ONE), domain=Domain.INTEGER)

    def spelt_out(model: Model) -> Model:
        variables = tuple(map(plain, model.variables))
        return model if variables == model.variables else replace(model, variables=variables)

    return system.map_models(spelt_out)


def _tightened(variable: Variable, lower: Expr | None, upper: Expr | None) -> Variable:
    return replace(
        variable,
        lower=tighter("max", variable.lower, lower),
        upper=tighter("min", variable.upper, upper),
    )


def _as_bounds(
    probe: Probe, group: Group, row: Constraint
) -> tuple[str, Expr | None, Expr | None] | None:
    terms = list(signed_terms(difference(row)))
    live = [(sign, term) for sign, term in terms if degree(term)]
    if len(live) != 1 or row.where is not None or row.ceiling is not None:
        return None
    sign, term = live[0]
    factor: Expr = ONE
    if isinstance(term, ex.Multiply):
        factor, term = sorted((term.left, term.right), key=degree)
    if isinstance(factor, ex.Number) and factor.value < 0:
        sign, factor = -sign, negate(factor)
    limit = plus(negate(each) if own == sign else each for own, each in terms if not degree(each))
    limit = limit if factor == ONE else ex.Divide(limit, factor)
    variable = _limited(probe, group, row, term, limit)
    if variable is None or degree(factor):
        return None
    factors, _ = probe.numbers(factor, probe.everywhere(group, factor))
    if not ((factors > 0) & np.isfinite(factors)).all():
        return None
    if isinstance(limit, ex.Divide) and limit.left == ZERO:
        limit = ZERO
    is_upper = (row.relation == "<=") == (sign > 0)
    both = row.relation == "=="
    return (
        variable.name,
        limit if both or not is_upper else None,
        limit if both or is_upper else None,
    )


def _limited(
    probe: Probe, group: Group, row: Constraint, term: Expr, limit: Expr
) -> Variable | None:
    """Return the variable in a term, if the row gives each of its entries this limit."""
    by_counter = (
        row.over is not None
        and isinstance(term, ex.At)
        and term.index == ex.Index(row.over.name)
        and term.edge is Edge.DROP
    )
    reference = term.operand if isinstance(term, ex.At) and by_counter else term
    if not isinstance(reference, ex.VariableRef) or contains(limit, ex.Index):
        return None
    variable, axes = group.model.variable[reference.name], probe.axes(group, limit)
    if axes & ~probe.axes(group, reference) or (
        row.over and (axes & Varies.STEP or not by_counter)
    ):
        return None
    # Merged into one expression, a bound that is dropped somewhere would take the other with it.
    for bound in filter(None, (limit, variable.lower, variable.upper)):
        if not probe.numbers(bound, probe.everywhere(group, bound))[1].all():
            return None
    if variable.shape is not Shape.VECTOR and not row.over:
        return variable
    scope = probe.instances(group, row)
    if isinstance(term, ex.At):
        scope = scope.at(probe.whole(term.index, scope)[0])
    columns, dropped = probe.columns(reference, scope)
    reached = np.unique(columns if dropped is None else columns[~dropped])
    return variable if len(reached) == len(entries_of(group, variable)) else None
