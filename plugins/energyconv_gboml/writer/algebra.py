"""Tidy the sums that deciding masks and fixing counters leave."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from energyconv.ir import Expr
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, contains, map_children, rewrite, walk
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


def without_constants(expr: Expr) -> Expr:
    """Return the terms of a linear expression that have variables."""
    if not has_variables(expr):
        return ZERO
    match expr:
        case ex.Add(terms):
            return gathered(map(without_constants, terms))
        case ex.Negate(operand) | ex.Sum(operand):
            return replace(expr, operand=without_constants(operand))
        case ex.Multiply(left) | ex.Divide(left) if has_variables(left):
            return replace(expr, left=without_constants(left))
        case ex.Multiply(_, right):
            return replace(expr, right=without_constants(right))
    return expr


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
