"""Build expressions without the terms and factors that say nothing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from energyconv.ir import Expr
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, negate

ZERO, ONE = ex.Number(0.0), ex.Number(1.0)


def plus(terms: Iterable[Expr]) -> Expr:
    return add(term for term in terms if term != ZERO)


def times(factor: Expr, operand: Expr) -> Expr:
    """Multiply. A factor joins a product at its start, so that no brackets are needed."""
    if ZERO in (factor, operand):
        return ZERO
    if ONE in (factor, operand):
        return operand if factor == ONE else factor
    match factor, operand:
        case ex.Number(one), ex.Number(other):
            return ex.Number(one * other)
        case _, ex.Negate(inner):
            return negate(times(factor, inner))
        case ex.Number(-1.0), _:
            return negate(operand)
        case _, ex.Multiply(left, right):
            return ex.Multiply(times(factor, left), right)
    return ex.Multiply(factor, operand)


def signed_terms(expr: Expr, sign: int = 1) -> Iterator[tuple[int, Expr]]:
    """Yield the terms of a sum, through any brackets, each with 1 or -1."""
    match expr:
        case ex.Add(terms):
            for term in terms:
                yield from signed_terms(term, sign)
        case ex.Negate(operand):
            yield from signed_terms(operand, -sign)
        case _:
            yield sign, expr


def opposite(expr: Expr) -> Expr:
    """Negate term by term."""
    return plus(term if sign < 0 else negate(term) for sign, term in signed_terms(expr))
