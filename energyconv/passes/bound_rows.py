"""Bounds and two-sided constraints as plain rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from energyconv.ir import Constraint, Domain, Expr, Model, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.model import Relation
from energyconv.passes.entries import for_each_entry
from energyconv.passes.names import Namer
from energyconv.passes.positions import may_drop


def bounds_to_rows(model: Model) -> Model:
    """Free every variable, and put `x_lower: x >= l` and `x_upper: x <= u` before the constraints.

    Equal bounds give one row, `x_fixed: x == l`. A binary variable stays binary, and gets no row
    for the bounds 0 and 1.
    """
    namer = Namer(str, model.names)
    rows = tuple(row for variable in model.variables for row in _rows(variable, namer))
    variables = tuple(replace(each, lower=None, upper=None) for each in model.variables)
    if variables == model.variables:
        return model
    return replace(model, variables=variables, constraints=rows + model.constraints)


def split_ranged_rows(model: Model) -> Model:
    """Replace `l <= f <= u` by `name_lower: f >= l` and `name_upper: f <= u`.

    A side that reads outside a vector drops the whole row, so each half has the other side in
    its condition, as `u == u`, if that side might.
    """
    if all(each.ceiling is None for each in model.constraints):
        return model
    namer = Namer(str, model.names)
    rows = (half for each in model.constraints for half in _halves(each, model, namer))
    return replace(model, constraints=tuple(rows))


def _rows(variable: Variable, namer: Namer) -> Iterator[Constraint]:
    for label, relation, bound in _bounds(variable):
        name, left = namer.claim(f"{variable.name}_{label}"), ex.VariableRef(variable.name)
        yield for_each_entry(
            variable, Constraint(name, left, relation, bound, place=variable.place)
        )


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
