"""Tighten the bounds of variables with what a row or a domain says."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.compile.columns import entries_of
from energyconv.compile.group import Group
from energyconv.ir import Constraint, Domain, Edge, Expr, Model, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree
from energyconv.ir.walk import contains, negate, tighter
from energyconv.passes.arithmetic import ONE, ZERO, plus, signed_terms
from energyconv.passes.bound_rows import bounds_to_rows
from energyconv.passes.positions import may_drop
from energyconv.passes.probe import Probe, difference

_LARGEST_FACTOR_WITH_INTEGERS = 100.0
"""Solvers round a bound that is nearly whole, so `1e10 * y >= 5` as a bound would allow y = 0.

A continuous y is no safer, since an alias or a row may make it equal to an integer.
"""


class _Bounds(NamedTuple):
    variable: str
    lower: Expr | None
    upper: Expr | None


@np.errstate(all="ignore")
def rows_to_bounds(
    system: System,
    wanted: Callable[[Model], bool] = lambda _: True,
    *,
    rows: Callable[[Constraint], bool] = lambda _: True,
) -> System:
    """Turn the chosen rows of the wanted models into bounds, where they limit one variable.

        k * x <= d, for every entry of x, with k > 0    x.upper = min(x.upper, d / k)

    Likewise for `>=`, `==` and a negative number k. Removes those rows and introduces nothing.
    A model that asks for duals or bounds after the solve stays as it is.
    """
    chosen = {
        model
        for model in system.instances
        if wanted(model)
        and any(map(rows, model.constraints))
        and not any(contains(expr, ex.Query) for expr in model.expressions())
    }
    if not chosen:
        return system
    domains = {each.domain for model in system.instances for each in model.variables}
    largest = np.inf if domains <= {Domain.CONTINUOUS} else _LARGEST_FACTOR_WITH_INTEGERS
    probe = Probe(system)
    return system.map_models(
        lambda old: _with_rows_as_bounds(probe, old, rows, largest) if old in chosen else old
    )


def binaries_to_integers(system: System) -> System:
    """Say with bounds what the binary domain says.

        x binary, l <= x <= u    x integer, max(l, 0) <= x <= min(u, 1)

    Removes the binary domain. Introduces rows for l and u if one of them may read outside a
    vector, because `max(l, 0)` would be no bound at all there.
    """

    def may_lack_bound(variable: Variable, model: Model) -> bool:
        bounds = filter(None, (variable.lower, variable.upper))
        return variable.domain is Domain.BINARY and any(may_drop(each, model) for each in bounds)

    def as_integer(variable: Variable) -> Variable:
        if variable.domain is not Domain.BINARY:
            return variable
        return replace(_tightened(variable, ZERO, ONE), domain=Domain.INTEGER)

    def without_binaries(model: Model) -> Model:
        if all(variable.domain is not Domain.BINARY for variable in model.variables):
            return model
        new = bounds_to_rows(model, lambda variable: may_lack_bound(variable, model))
        return replace(new, variables=tuple(map(as_integer, new.variables)))

    return system.map_models(without_binaries)


def _tightened(variable: Variable, lower: Expr | None, upper: Expr | None) -> Variable:
    return replace(
        variable,
        lower=tighter("max", variable.lower, lower),
        upper=tighter("min", variable.upper, upper),
    )


def _with_rows_as_bounds(
    probe: Probe, model: Model, is_chosen: Callable[[Constraint], bool], largest_factor: float
) -> Model:
    variables, remaining = dict(model.variable), []
    for row in model.constraints:
        bounds = is_chosen(row) and _as_bounds(probe, probe.groups[model], row, largest_factor)
        if bounds:
            name, lower, upper = bounds
            variables[name] = _tightened(variables[name], lower, upper)
        else:
            remaining.append(row)
    if len(remaining) == len(model.constraints):
        return model
    return replace(model, variables=tuple(variables.values()), constraints=tuple(remaining))


def _as_bounds(
    probe: Probe, group: Group, row: Constraint, largest_factor: float
) -> _Bounds | None:
    terms = list(signed_terms(difference(row)))
    with_variables = [(sign, term) for sign, term in terms if degree(term)]
    if len(with_variables) != 1 or row.where is not None or row.ceiling is not None:
        return None
    sign, term = with_variables[0]
    factor: Expr = ONE
    if isinstance(term, ex.Multiply):
        factor, term = sorted((term.left, term.right), key=degree)
    if isinstance(factor, ex.Number) and factor.value < 0:
        sign, factor = -sign, negate(factor)
    data = plus(negate(each) if own == sign else each for own, each in terms if not degree(each))
    limit = data if factor == ONE else ex.Divide(data, factor)
    variable = None if degree(factor) else _limited_variable(probe, group, row, term, limit)
    if variable is None:
        return None
    factors = probe.all_values(group, factor)
    if not ((factors > 0) & np.isfinite(factors) & (factors <= largest_factor)).all():
        return None
    limit = ZERO if data == ZERO else limit
    if row.relation == "==":
        return _Bounds(variable.name, limit, limit)
    if (row.relation == "<=") == (sign > 0):
        return _Bounds(variable.name, None, limit)
    return _Bounds(variable.name, limit, None)


def _limited_variable(
    probe: Probe, group: Group, row: Constraint, term: Expr, limit: Expr
) -> Variable | None:
    """Return the variable in a term, if the row gives each of its entries this limit."""
    reference, axes = term, probe.axes(group, limit)
    if row.over:
        # Only `x[i]` for the row's counter i, under a limit that is the same for every entry.
        if not isinstance(term, ex.At) or axes & Varies.STEP:
            return None
        if (term.index, term.edge) != (ex.Index(row.over.name), Edge.DROP):
            return None
        reference = term.operand
    if not isinstance(reference, ex.VariableRef) or contains(limit, ex.Index):
        return None
    if axes & ~probe.axes(group, reference):
        return None
    variable = group.model.variable[reference.name]
    # Merged into one expression, a bound that is dropped somewhere would take the other with it.
    for bound in filter(None, (limit, variable.lower, variable.upper)):
        if not probe.numbers(bound, probe.bound_scope(group, variable, bound))[1].all():
            return None
    return variable if _reaches_every_entry(probe, group, row, variable) else None


def _reaches_every_entry(probe: Probe, group: Group, row: Constraint, variable: Variable) -> bool:
    if variable.shape is not Shape.VECTOR and not row.over:
        return True
    scope = probe.instances(group, row)
    if row.over:
        scope = scope.at(scope.counters[row.over.name])
    columns, dropped = probe.columns(ex.VariableRef(variable.name), scope)
    reached = np.unique(columns if dropped is None else columns[~dropped])
    return len(reached) == len(entries_of(group, variable))
