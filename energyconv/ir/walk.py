"""Visit and rebuild expression trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from energyconv.ir import expressions as ex

Kind = TypeVar("Kind", bound=ex.Expr)


def children(expr: ex.Expr) -> tuple[ex.Expr, ...]:
    """Return the direct parts of an expression, index arithmetic included."""
    match expr:
        case ex.Add(parts) | ex.Call(_, parts):
            return parts
        case ex.Multiply() | ex.Divide() | ex.Power() | ex.Compare():
            return expr.left, expr.right
        case ex.Negate(operand) | ex.Total(operand) | ex.Expectation(operand):
            return (operand,)
        case ex.Shift(operand, index) | ex.At(operand, index):
            return operand, index
        case ex.Window(operand, first, last):
            return operand, first, last
        case ex.Sum(operand, over, where):
            parts = (operand, over.first, over.last, over.stride)
            return parts if where is None else (*parts, where)
    return ()


def walk(expr: ex.Expr) -> Iterator[ex.Expr]:
    """Yield the expression and all that it holds, parents first, left to right."""
    pending = [expr]
    while pending:
        current = pending.pop()
        yield current
        pending.extend(reversed(children(current)))


def find(kind: type[Kind], exprs: Iterable[ex.Expr]) -> Iterator[Kind]:
    """Yield every part of one kind in some expressions, in the order of `walk`."""
    return (part for expr in exprs for part in walk(expr) if isinstance(part, kind))


def contains(expr: ex.Expr, *kinds: type[ex.Expr]) -> bool:
    return any(isinstance(part, kinds) for part in walk(expr))


def map_children(expr: ex.Expr, change: Callable[[ex.Expr], ex.Expr]) -> ex.Expr:
    """Return the expression with `change` applied to each direct part."""
    old = children(expr)
    new = tuple(change(part) for part in old)
    if all(before is after for before, after in zip(old, new, strict=True)):
        return expr
    match expr:
        case ex.Add():
            return replace(expr, terms=new)
        case ex.Call():
            return replace(expr, arguments=new)
        case ex.Multiply() | ex.Divide() | ex.Power() | ex.Compare():
            return replace(expr, left=new[0], right=new[1])
        case ex.Negate() | ex.Total() | ex.Expectation():
            return replace(expr, operand=new[0])
        case ex.Shift():
            return replace(expr, operand=new[0], offset=new[1])
        case ex.At():
            return replace(expr, operand=new[0], index=new[1])
        case ex.Window():
            return replace(expr, operand=new[0], first=new[1], last=new[2])
        case ex.Sum():
            where = None if expr.where is None else new[4]
            return replace(
                expr, operand=new[0], over=ex.Range(expr.over.name, *new[1:4]), where=where
            )
    return expr


def rewrite(expr: ex.Expr, rule: Callable[[ex.Expr], ex.Expr]) -> ex.Expr:
    """Apply `rule` to every part, leaves first."""
    return rule(map_children(expr, lambda part: rewrite(part, rule)))


def add(terms: Iterable[ex.Expr]) -> ex.Expr:
    """Add terms into one flat sum."""
    flat = [
        part for term in terms for part in (term.terms if isinstance(term, ex.Add) else (term,))
    ]
    if not flat:
        return ex.Number(0.0)
    return flat[0] if len(flat) == 1 else ex.Add(tuple(flat))


def negate(expr: ex.Expr) -> ex.Expr:
    match expr:
        case ex.Negate(operand):
            return operand
        case ex.Number(value):
            return ex.Number(0.0 - value, place=expr.place)
    return ex.Negate(expr)


def tighter(function: ex.Function, old: ex.Expr | None, new: ex.Expr | None) -> ex.Expr | None:
    """Join two lower bounds with "max", or two upper bounds with "min"."""
    if old is None or new is None or old == new:
        return old or new
    if isinstance(old, ex.Number) and isinstance(new, ex.Number):
        return ex.Number((max if function == "max" else min)(old.value, new.value))
    earlier = old.arguments if isinstance(old, ex.Call) and old.function == function else (old,)
    return ex.Call(function, (*earlier, new))
