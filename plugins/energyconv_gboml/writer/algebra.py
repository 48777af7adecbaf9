"""Tidy expressions, and take them apart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from energyconv.ir import Expr, InputRef
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, children, contains, map_children, negate, rewrite, walk
from energyconv.passes.arithmetic import ONE, ZERO
from energyconv_gboml.writer.cases import has_variables


def gathered(terms: Iterable[Expr]) -> Expr:
    """Add terms. Several numbers among them become one, at the end."""
    total = add(terms)
    if not isinstance(total, ex.Add):
        return total
    numbers = [term.value for term in total.terms if isinstance(term, ex.Number)]
    if len(numbers) < 2 and 0 not in numbers:
        return total
    others = [term for term in total.terms if not isinstance(term, ex.Number)]
    return add([*others, ex.Number(sum(numbers))] if sum(numbers) else others)


def variable_part(expr: Expr) -> Expr:
    """Return the terms of a linear expression that have variables."""
    return _part(expr, True)


def constant_part(expr: Expr) -> Expr:
    return _part(expr, False)


def _part(expr: Expr, variable: bool) -> Expr:
    if not has_variables(expr):
        return ZERO if variable else expr
    if isinstance(expr, ex.Add):
        return gathered(_part(term, variable) for term in expr.terms)
    if isinstance(expr, ex.At | ex.VariableRef):
        return expr if variable else ZERO
    inner = next(part for part in children(expr) if has_variables(part))
    kept = _part(inner, variable)
    return ZERO if kept == ZERO else map_children(expr, lambda e: kept if e is inner else e)


def is_integer_arithmetic(expr: Expr) -> bool:
    """Would Python give an integer, if the names in it stand for integers?"""
    if isinstance(expr, ex.Number):
        return expr.value.is_integer()
    kinds = (ex.Add, ex.Negate, ex.Multiply, ex.ParameterRef, InputRef, ex.StepCount)
    return isinstance(expr, kinds) and all(map(is_integer_arithmetic, children(expr)))


def is_negative(expr: Expr) -> bool:
    """Does the text start with a minus sign?"""
    if isinstance(expr, ex.Multiply | ex.Divide):
        return is_negative(expr.left)
    return isinstance(expr, ex.Negate) or (isinstance(expr, ex.Number) and expr.value < 0)


def unsigned(expr: Expr) -> Expr:
    if isinstance(expr, ex.Multiply | ex.Divide):
        return replace(expr, left=unsigned(expr.left))
    return negate(expr)


def with_plain_counter(total: ex.Sum) -> ex.Sum:
    """Write `sum(x[5 + i] for i in [-2:0])` as `sum(x[i] for i in [3:5])`."""
    over, counter = total.over, ex.Index(total.over.name)
    parts = list(walk(total.operand))
    indices = [part.index for part in parts if isinstance(part, ex.At)]
    match list(set(indices)), over.first, over.last:
        case [ex.Add((ex.Number(shift), ex.Index())) as index], ex.Number(first), ex.Number(last):
            if shift.is_integer() and parts.count(counter) == len(indices):
                term = rewrite(total.operand, lambda part: counter if part == index else part)
                over = replace(over, first=ex.Number(first + shift), last=ex.Number(last + shift))
                return replace(total, operand=term, over=over)
    return total


def with_scaled_entries(expr: Expr) -> Expr:
    """Write a term `a[0]` as `1 * a[0]`: gboml 0.1.10 crashes on it as an objective's constant."""
    match expr:
        case ex.At(ex.ParameterRef(), index) if not contains(index, ex.Index):
            return ex.Multiply(ONE, expr)
        case ex.Add():
            return map_children(expr, with_scaled_entries)
    return expr
