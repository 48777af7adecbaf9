"""Expressions as text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from energyconv.ir import Edge, Expr
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find
from energyconv.passes.arithmetic import ONE, ZERO, signed_terms
from energyconv.passes.cyclic.check import FUNCTIONS

RELATIONS = {"==": "=", "<=": "<=", ">=": ">="}
_LONGEST_SUM = 40
"""GemsPy's parser recurses once for each term, so a longer sum is bracketed in parts."""


class NoFormError(Exception):
    """GEMS cannot say this. The message names it."""


class _Level(IntEnum):
    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    ATOM = 3


def text_of(expr: Expr) -> str:
    return _printed(expr)[0]


def drops_rows(exprs: Iterable[Expr]) -> bool:
    """Do these need `mode: drop`?"""
    moves = (part for part in find(ex.Expr, exprs) if isinstance(part, ex.Shift | ex.Window))
    return any(part.edge is Edge.DROP for part in moves)


def side_text(expr: Expr) -> str:
    """Return one side of a comparison."""
    return _within(expr, _Level.SUM)


def _within(expr: Expr, level: _Level) -> str:
    """Return the text, in brackets if it binds less tightly than `level`."""
    text, own = _printed(expr)
    return text if own >= level else f"({text})"


def _printed(expr: Expr) -> tuple[str, _Level]:
    match expr:
        case ex.Number(value):
            return _number(value), _Level.PRODUCT if value < 0 else _Level.ATOM
        case ex.Add(terms):
            return _sum([_within(term, _Level.PRODUCT) for term in terms] or ["0"]), _Level.SUM
        case ex.Negate(operand):
            text = _within(operand, _Level.PRODUCT)
            return text[1:] if text.startswith("-") else f"-{text}", _Level.PRODUCT
        case ex.Multiply(left, right) | ex.Divide(left, right):
            mark = "*" if isinstance(expr, ex.Multiply) else "/"
            text = f"{_within(left, _Level.PRODUCT)} {mark} {_within(right, _Level.ATOM)}"
            return text, _Level.PRODUCT
        case ex.Power(left, right):
            # Antares modeler binds a sign before a power, so the whole goes in brackets.
            return f"({_within(left, _Level.ATOM)}^{_within(right, _Level.ATOM)})", _Level.ATOM
        case ex.Compare(left, operator, right) if operator in RELATIONS:
            return f"{side_text(left)} {RELATIONS[operator]} {side_text(right)}", _Level.COMPARISON
    return _atom(expr), _Level.ATOM


def _atom(expr: Expr) -> str:
    match expr:
        case ex.ParameterRef(name) | ex.VariableRef(name):
            return name
        case ex.PortSum(port, field):
            return f"sum_connections({port}.{field})"
        case ex.Query(quantity, name):
            return f"{quantity}({name})"
        case ex.Call("min" | "max", (only,)):
            return _within(only, _Level.ATOM)
        case ex.Call(function, arguments) if function in FUNCTIONS:
            return f"{function}({', '.join(map(text_of, arguments))})"
        case ex.Expectation(operand):
            return f"expec({text_of(operand)})"
        case ex.Total(operand):
            return f"sum({text_of(operand)})"
    return _indexed(expr)


def _indexed(expr: Expr) -> str:
    """Return an expression that reads other steps. Dropping rows is for the settings to say."""
    match expr:
        case ex.Shift(operand, offset, Edge.WRAP | Edge.DROP):
            return f"{_indexable(operand)}[{_from_t(offset)}]"
        case ex.At(operand, index, edge) if edge is Edge.WRAP or _is_position(index):
            return f"{_indexable(operand)}[{side_text(index)}]"
        case ex.Window(operand, first, last, Edge.WRAP | Edge.DROP):
            return f"sum({_from_t(first)} .. {_from_t(last)}, {text_of(operand)})"
        case ex.Sum(ex.At(operand, ex.Index(counter), Edge.WRAP), over, None) if (
            counter == over.name and over.stride == ONE
        ):
            return f"sum({_end(over.first)} .. {_end(over.last)}, {text_of(operand)})"
    raise NoFormError(_described(expr))


def _number(value: float) -> str:
    if not math.isfinite(value):
        raise NoFormError("a number that is not finite")
    return np.format_float_positional(value + 0.0, trim="-")


def _sum(terms: list[str]) -> str:
    if len(terms) > _LONGEST_SUM:
        starts = range(0, len(terms), _LONGEST_SUM)
        return _sum([f"({_sum(terms[k : k + _LONGEST_SUM])})" for k in starts])
    rest = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    return terms[0] + "".join(rest)


def _indexable(expr: Expr) -> str:
    is_name = isinstance(expr, ex.ParameterRef | ex.VariableRef)
    return text_of(expr) if is_name else f"({text_of(expr)})"


def _is_position(index: Expr) -> bool:
    return isinstance(index, ex.Number) and index.value >= 0 and index.value.is_integer()


def _from_t(offset: Expr) -> str:
    """Bracket all but names and numbers: GemsPy reads `t+a/b/c` from the right."""
    text = "t"
    for sign, term in signed_terms(offset):
        if isinstance(term, ex.Number) and term.value < 0:
            sign, term = -sign, ex.Number(-term.value)
        if term != ZERO:
            bare = isinstance(term, ex.Number | ex.ParameterRef)
            text += ("+" if sign > 0 else "-") + (text_of(term) if bare else f"({text_of(term)})")
    return text


def _end(end: Expr) -> str:
    match end:
        case ex.Step():
            return "t"
        case ex.Add((ex.Step(), *rest)):
            return _from_t(ex.Add(tuple(rest)))
    return side_text(end)


def _described(expr: Expr) -> str:
    match expr:
        case ex.Shift() | ex.At() | ex.Window():
            return "an index that does not wrap round the horizon"
        case ex.Call(function):
            return f"the function {function}"
        case ex.Compare(_, operator):
            return f"the comparison {operator}"
        case ex.Step() | ex.StepCount():
            return "t or T as a number"
    return "a sum over a counter"
