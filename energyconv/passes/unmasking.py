"""The way back from live masks to the conditions that they stand for."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from energyconv.ir import Constraint, Cost, Edge, Expr, Model
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.walk import add, contains, negate, rewrite
from energyconv.passes.arithmetic import ONE, ZERO, times
from energyconv.passes.conditions import LAST, STEP, Linear, Masks

_MIRRORED: dict[ex.Operator, ex.Operator] = {">": "<", ">=": "<=", "==": "==", "!=": "!="}


def unmasked(model: Model, whole: Collection[Expr]) -> Model:
    """Undo what `to_live_masks` makes. `whole` has the parameters that are whole numbers.

    min(1, max(0, t - k + 1))      t >= k
    m * (left - right) <= 0        left <= right, where m holds
    (x[t-1])[0]                    x[T-1]
    """
    if not any(contains(expr, ex.Call, ex.At) for expr in model.expressions()):
        return model
    masks = Masks(frozenset(whole))
    new = model.map_expressions(lambda expr: rewrite(expr, lambda part: _raised(part, masks)))
    rows = tuple(map(_unmasked_row, new.constraints))
    return replace(new, constraints=rows, costs=tuple(_unmasked_cost(c, new) for c in new.costs))


def _raised(expr: Expr, masks: Masks) -> Expr:
    match expr:
        case ex.At(ex.Shift(operand, ex.Number(-1.0), Edge.WRAP), ex.Number(0.0)):
            return ex.At(operand, LAST.expr, Edge.DROP)
        case ex.Call("min", (ex.Number(1.0), ex.Call("max", (ex.Number(0.0), number)))):
            return _above_zero(number, masks) or expr
        case ex.Call("min", (ex.Number(1.0), number)) if Masks().proves(Linear.of(number)):
            return _above_zero(number, masks) or expr
        case ex.Call("max", (ex.Number(0.0), number)) if Masks().proves(Linear.of(number) * -1 + 1):
            return _above_zero(number, masks) or expr
        case ex.Call("max", parts) if all(map(_is_condition, parts)):
            return ex.Call("or", parts)
        case ex.Add((ex.Number(1.0), ex.Negate(part))) if _is_condition(part):
            return ex.Call("not", (part,))
    return expr


def _above_zero(number: Expr, masks: Masks) -> Expr | None:
    """Return the comparison that holds where a whole number is above 0."""
    if not masks.is_whole(number):
        return None
    linear = Linear.of(number)
    match list(linear.terms.items()), linear.constant:
        case ([(ex.Call("abs", (gap,)) | ex.Call("ceil", (ex.Call("abs", (gap,)),)), -1)], 1):
            return _compared(Linear.of(gap), "==")
        case ([(ex.Call("abs", (gap,)) | ex.Call("ceil", (ex.Call("abs", (gap,)),)), 1)], 0):
            return _compared(Linear.of(gap), "!=")
        case [(ex.Call("ceil", (gap,)), 1)], 0:
            return _compared(Linear.of(gap), ">")
        case [(ex.Call("floor", (gap,)), 1)], 1:
            return _compared(Linear.of(gap), ">=")
    # Only what surely is whole may stand in a comparison that the clamp would blur.
    return _compared(linear - 1, ">=") if linear[STEP] or Masks().is_whole(number) else None


def _compared(gap: Linear, operator: ex.Operator) -> Expr:
    """Compare `t`, or else what is added, with the rest."""
    if gap[STEP] < 0:
        gap, operator = gap * -1, _MIRRORED[operator]
    added: dict[Expr, float] = (
        {STEP: gap[STEP]} if gap[STEP] else {term: k for term, k in gap.terms.items() if k > 0}
    )
    return ex.Compare(Linear(added).expr, operator, (Linear(added) - gap).expr)


def _is_condition(expr: Expr) -> bool:
    is_logic = isinstance(expr, ex.Call) and expr.function in ("and", "or", "not")
    return is_logic or isinstance(expr, ex.Compare)


def _split(expr: Expr) -> tuple[tuple[Expr, ...], Expr]:
    """Return the conditions that a product starts with, and the rest."""
    match expr:
        case ex.Negate(operand):
            conditions, rest = _split(operand)
            return conditions, negate(rest) if conditions else expr
        case ex.Multiply(left, right) | ex.Divide(left, right):
            conditions, rest = _split(left)
            if not conditions:
                return (), expr
            if isinstance(expr, ex.Divide):
                return conditions, ex.Divide(rest, right)
            if rest == ONE and _is_condition(right):
                return (*conditions, right), ONE
            return conditions, times(rest, right) if isinstance(rest, ex.Number) else ex.Multiply(
                rest, right
            )
    return ((expr,), ONE) if _is_condition(expr) else ((), expr)


def _all(conditions: tuple[Expr, ...]) -> Expr:
    return conditions[0] if len(conditions) == 1 else ex.Call("and", conditions)


def _unmasked_row(row: Constraint) -> Constraint:
    (mine, left), (theirs, right) = _split(row.left), _split(row.right)
    conditions = mine or theirs
    are_masked = (mine == conditions or left == ZERO) and (theirs == conditions or right == ZERO)
    if not conditions or not are_masked or row.ceiling is not None:
        return row
    match left, right:
        case ex.Add((*terms, ex.Negate() | ex.Number() as last)), ex.Number(0.0):
            left, right = add(terms), negate(last)
    where = _all(conditions if row.where is None else (*conditions, row.where))
    return replace(row, left=left, right=right, where=where)


def _unmasked_cost(cost: Cost, model: Model) -> Cost:
    if isinstance(cost.expression, ex.Total):
        conditions, rest = _split(cost.expression.operand)
        if conditions and varies(_all(conditions), model) & Varies.STEP:
            return replace(cost, expression=rest, where=_all(conditions))
    return cost
