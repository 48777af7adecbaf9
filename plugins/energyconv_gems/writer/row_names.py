"""Name the rows and costs that the source left without a name after what they say."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Cost, Expr, Model, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.walk import contains, find
from energyconv.passes.arithmetic import ZERO, signed_terms
from energyconv.passes.names import Namer
from energyconv.passes.probe import difference


def with_row_names(model: Model) -> Model:
    unnamed = {each.name for each in model.statements if not each.named}
    if not unnamed or any(contains(expr, ex.Query) for expr in model.expressions()):
        return model
    namer = Namer(str, (name for name in model.names if name not in unnamed))
    rows = (
        r if r.named else replace(r, name=namer.claim(_row_name(r, model)))
        for r in model.constraints
    )
    costs = (
        c if c.named else replace(c, name=namer.claim(_cost_name(c, model))) for c in model.costs
    )
    return replace(model, constraints=tuple(rows), costs=tuple(costs))


def _cost_name(cost: Cost, model: Model) -> str:
    names = list(dict.fromkeys(each.name for each in find(ex.VariableRef, [cost.expression])))
    if len(names) == 1:
        return "objective" if "cost" in names[0].lower() else f"{names[0]}_cost"
    if all(model.variable[name].shape is Shape.SCALAR for name in names):
        return "investment_cost" if names else "fixed_cost"
    return "operating_cost"


def _row_name(row: Constraint, model: Model) -> str:
    terms = [(sign, term) for sign, term in signed_terms(difference(row)) if degree(term)]
    named = [(sign, term, v.name) for sign, term in terms for v in find(ex.VariableRef, [term])]
    if not named:
        return "balance" if row.relation == "==" else "limit"
    # A row is about a series rather than a size, unless it defines the size.
    is_scalar = {name: model.variable[name].shape is Shape.SCALAR for _, _, name in named}
    defines = row.relation == "==" and isinstance(row.left, ex.VariableRef)
    sign, term, name = named[0] if defines else min(named, key=lambda each: is_scalar[each[2]])
    own = [each for _, each, other in named if other == name]
    if row.relation == "==":
        return f"{name}_{_kind_of_equality(row, own, len(is_scalar) > 1)}"
    is_upper = (row.relation == "<=") == (sign > 0)
    if len(own) == 2 and any(contains(each, ex.Shift) for each in own):
        is_later = _offset(own[0]) > _offset(own[1])
        return f"{name}_ramp_{'up' if is_upper == is_later else 'down'}"
    total = "_total" if contains(term, ex.Total, ex.Sum, ex.Window) else ""
    return f"{name}{total}_{'max' if is_upper else 'min'}"


def _kind_of_equality(row: Constraint, own: list[Expr], has_others: bool) -> str:
    fixed = [each.index for each in find(ex.At, own) if not contains(each.index, ex.Step, ex.Index)]
    if len(fixed) == 2 and not has_others:
        return "cycle"
    if len(fixed) == 1 and (fixed[0] == ZERO or contains(fixed[0], ex.StepCount)):
        return "initial" if fixed[0] == ZERO else "final"
    if contains(difference(row), ex.Shift):
        return "balance" if len(own) > 1 else "delay"
    return "definition" if has_others else "fixed"


def _offset(term: Expr) -> float:
    """Return the sign of a term's shift, or 0."""
    shift = next(find(ex.Shift, [term]), None)
    if shift is None:
        return 0
    return (
        shift.offset.value
        if isinstance(shift.offset, ex.Number)
        else next(signed_terms(shift.offset))[0]
    )
