"""A cost that is summed over the horizon as a cost at each step."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Expr, Model
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.walk import add, contains, negate


def spread_totals(expr: Expr, model: Model) -> tuple[Expr | None, Expr | None]:
    """Split what does not vary by step into `each` and `once`, so that it is total(each) + once.

        c * total(f) + total(g) + h    gives    c * f + g    and    h

    Removes the outer totals and introduces nothing. A part with nothing in it is `None`. The
    expression must not read outside a vector: that drops a total whole, but only some of `each`.
    """
    match expr:
        case ex.Total(operand):
            return operand, None
        case ex.Add(terms):
            parts = [spread_totals(term, model) for term in terms]
            if each := [part for part, _ in parts if part]:
                once = [part for _, part in parts if part]
                return add(each), add(once) if once else None
        case ex.Negate(operand):
            one, other = spread_totals(operand, model)
            return one and negate(one), other and negate(other)
        case ex.Multiply(left, right) | ex.Divide(left, right) if _is_factor(right, model):
            one, other = spread_totals(left, model)
            return one and replace(expr, left=one), other and replace(expr, left=other)
        case ex.Multiply(left, right) if _is_factor(left, model):
            one, other = spread_totals(right, model)
            return one and replace(expr, right=one), other and replace(expr, right=other)
    return None, expr


def _is_factor(expr: Expr, model: Model) -> bool:
    return not contains(expr, ex.VariableRef) and not varies(expr, model) & Varies.STEP
