"""Build expressions without the zeros and ones that deciding their masks leaves."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from energyconv.ir import Expr
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, negate
from energyconv_gboml.writer.cases import has_variables

ZERO, ONE = ex.Number(0.0), ex.Number(1.0)


def plus(terms: Iterable[Expr]) -> Expr:
    """Add terms. Several numbers among them become one, at the end."""
    total = add(terms)
    if not isinstance(total, ex.Add):
        return total
    numbers = [term.value for term in total.terms if isinstance(term, ex.Number)]
    if len(numbers) < 2 and 0 not in numbers:
        return total
    others = [term for term in total.terms if not isinstance(term, ex.Number)]
    return add([*others, ex.Number(sum(numbers))] if sum(numbers) else others)


def times(left: Expr, right: Expr) -> Expr:
    for factor, other in ((left, right), (right, left)):
        if isinstance(factor, ex.Number) and factor.value in (-1, 0, 1):
            return ZERO if not factor.value else other if factor.value > 0 else negate(other)
    return ex.Multiply(left, right)


def without_constants(expr: Expr) -> Expr:
    """Return the terms of a linear expression that have variables."""
    if not has_variables(expr):
        return ZERO
    match expr:
        case ex.Add(terms):
            return plus(map(without_constants, terms))
        case ex.Negate(operand) | ex.Sum(operand):
            return replace(expr, operand=without_constants(operand))
        case ex.Multiply(left) | ex.Divide(left) if has_variables(left):
            return replace(expr, left=without_constants(left))
        case ex.Multiply(_, right):
            return replace(expr, right=without_constants(right))
    return expr
