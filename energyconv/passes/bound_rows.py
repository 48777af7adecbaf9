"""Bounds and two-sided constraints as plain rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Constraint, Domain, Expr, Model, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.model import Relation
from energyconv.passes.entries import for_each_entry
from energyconv.passes.names import Namer
from energyconv.passes.positions import may_drop
from energyconv.passes.probe import Probe


def bounds_to_rows(model: Model, wanted: Callable[[Variable], bool] = lambda _: True) -> Model:
    """Turn the bounds of the wanted variables into rows, before the model's own.

        l <= x <= u    x_lower: x >= l    x_upper: x <= u
        l <= x <= l    x_fixed: x == l

    Removes those bounds and introduces the rows. A binary variable stays binary, and gets no row
    for the bounds 0 and 1.
    """
    namer, chosen = Namer(str, model.names), list(filter(wanted, model.variables))
    rows = tuple(row for variable in chosen for row in _rows(variable, namer))
    free = {each.name: replace(each, lower=None, upper=None) for each in chosen}
    variables = tuple(free.get(each.name, each) for each in model.variables)
    if variables == model.variables:
        return model
    return replace(model, variables=variables, constraints=rows + model.constraints)


@np.errstate(all="ignore")
def crossed_bounds_to_rows(system: System) -> System:
    """Apply `bounds_to_rows` to each variable that its bounds leave no value somewhere.

    Removes bounds with l > u, l = inf or u = -inf, which some targets refuse, and introduces rows
    that keep the problem infeasible.
    """
    probe = Probe(system)

    def uncrossed(model: Model) -> Model:
        group = probe.groups.get(model)
        return bounds_to_rows(model, partial(_is_crossed, probe, group)) if group else model

    return system.map_models(uncrossed)


def split_ranged_rows(model: Model) -> Model:
    """Turn each ranged row into two.

        name: l <= f <= u    name_lower: f >= l    name_upper: f <= u

    Removes every `ceiling` and introduces the halves. A side that reads outside a vector drops the
    whole row, so each half has the other side in its condition, as `u == u`, if that side might.
    """
    if all(each.ceiling is None for each in model.constraints):
        return model
    namer = Namer(str, model.names)
    rows = (half for each in model.constraints for half in _halves(each, model, namer))
    return replace(model, constraints=tuple(rows))


def _rows(variable: Variable, namer: Namer) -> Iterator[Constraint]:
    for label, relation, bound in _bounds(variable):
        name, left = namer.claim(f"{variable.name}_{label}"), ex.VariableRef(variable.name)
        row = Constraint(name, left, relation, bound, named=False, place=variable.place)
        yield for_each_entry(variable, row)


def _bounds(variable: Variable) -> Iterator[tuple[str, Relation, Expr]]:
    lower, upper = variable.lower, variable.upper
    implied = (ex.Number(0.0), ex.Number(1.0)) if variable.domain is Domain.BINARY else (None, None)
    if lower is not None and lower == upper:
        yield "fixed", "==", lower
        return
    if lower is not None and lower != implied[0]:
        yield "lower", ">=", lower
    if upper is not None and upper != implied[1]:
        yield "upper", "<=", upper


def _is_crossed(probe: Probe, group: Group, variable: Variable) -> bool:
    lower, upper = variable.lower or ex.Number(-np.inf), variable.upper or ex.Number(np.inf)
    scope = probe.bound_scope(group, variable, ex.Add((lower, upper)))
    (low, has_low), (high, has_high) = probe.numbers(lower, scope), probe.numbers(upper, scope)
    low, high = np.where(has_low, low, -np.inf), np.where(has_high, high, np.inf)
    return bool(((low > high) | (low == np.inf) | (high == -np.inf)).any())


def _halves(row: Constraint, model: Model, namer: Namer) -> Iterator[Constraint]:
    if row.ceiling is None:
        yield row
        return
    halves: list[tuple[str, Relation, Expr, Expr]] = [
        ("lower", ">=", row.right, row.ceiling),
        ("upper", "<=", row.ceiling, row.right),
    ]
    for label, relation, side, other in halves:
        where = row.where
        if may_drop(other, model):
            exists = ex.Compare(other, "==", other)
            where = exists if where is None else ex.Call("and", (where, exists))
        name = namer.claim(f"{row.name}_{label}")
        yield replace(row, name=name, relation=relation, right=side, ceiling=None, where=where)
