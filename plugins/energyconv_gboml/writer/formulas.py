"""Bring the formula of a parameter into the part of GBOML that 0.1.10 computes correctly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from energyconv.ir import Edge, Expr, InputRef, Range
from energyconv.ir import expressions as ex
from energyconv.ir.walk import children, map_children
from energyconv.passes.arithmetic import ONE, ZERO
from energyconv_gboml.document.functions import SAYABLE, spelled
from energyconv_gboml.writer.algebra import is_negative, unsigned
from energyconv_gboml.writer.cases import NeedsDataError

_NAMES = (ex.ParameterRef, InputRef)


class FormulaLowering:
    """`length` gives the number of entries of a name, or `None` for a scalar."""

    def __init__(self, length: Callable[[Expr], int | None]) -> None:
        self._length = length

    def formula(self, expr: Expr) -> Expr:
        """Raises `NeedsDataError` if GBOML cannot compute it."""
        if isinstance(expr, ex.Call) and expr.function == "vector":
            return _entries(*map(self._lower, expr.arguments))
        lengths = self._lengths(expr)
        if len(lengths) > 1:
            raise NeedsDataError
        # gboml 0.1.10 makes a scalar of any result that has one entry.
        return _entries(self._lower(self._first(expr))) if lengths == {1} else self._lower(expr)

    def _lengths(self, expr: Expr) -> set[int]:
        """Return the lengths of the vectors that are used whole."""
        if isinstance(expr, _NAMES):
            return set(filter(None, [self._length(expr)]))
        parts = (expr.index,) if isinstance(expr, ex.At) else children(expr)
        return {length for part in parts for length in self._lengths(part)}

    def _first(self, expr: Expr) -> Expr:
        if not self._lengths(expr):
            return expr
        if isinstance(expr, _NAMES):
            return ex.At(expr, ZERO, Edge.DROP)
        return map_children(expr, self._first)

    def _lower(self, expr: Expr) -> Expr:
        match expr:
            case ex.At(ex.ParameterRef() | InputRef() as name, index, Edge.DROP):
                if not self._lengths(index):
                    return replace(expr, index=self._lower(index)) if self._length(name) else name
            case ex.Add(terms):
                return self._sum_of([self._lower(term) for term in terms])
            case ex.Call(function, arguments) if function in SAYABLE:
                return self._lower(self._spelled(function, arguments))
            case ex.Sum(operand, over, where) if not self._lengths(expr):
                ends = map(self._end, (over.first, over.last, over.stride))
                condition = where and self._condition(where)
                return ex.Sum(self._lower(operand), Range(over.name, *ends), condition)
            case ex.Multiply() | ex.Divide() | ex.Power() | ex.Call("mod"):
                left, right = map(self._lengths, children(expr))
                if not right or (isinstance(expr, ex.Multiply) and not left):
                    return map_children(expr, self._lower)
            case ex.Negate() | ex.Number() | ex.StepCount() | ex.Index():
                return map_children(expr, self._lower)
            case ex.ParameterRef() | InputRef():
                return expr
        raise NeedsDataError

    def _spelled(self, function: str, arguments: tuple[Expr, ...]) -> Expr:
        if function not in ("min", "max"):
            return spelled(function, arguments, False)
        selects = not self._lengths(ex.Add(arguments))
        return reduce(lambda *pair: spelled(function, pair, selects), arguments)

    def _sum_of(self, terms: list[Expr]) -> Expr:
        """gboml 0.1.10 miscomputes the subtraction of a vector, so such terms go first."""
        subtracted = [bool(is_negative(term) and self._lengths(term)) for term in terms]
        if not any(subtracted[1:]):
            return ex.Add(tuple(terms))
        minus = [unsigned(term) for term, flag in zip(terms, subtracted, strict=True) if flag]
        others = [term for term, flag in zip(terms, subtracted, strict=True) if not flag]
        total = minus[0] if len(minus) == 1 else self._sum_of(minus)
        return ex.Add((ex.Negate(total), *others)) if others else ex.Negate(total)

    def _end(self, expr: Expr) -> Expr:
        return self._lower(without_rounding(expr))

    def _condition(self, expr: Expr) -> Expr:
        if isinstance(expr, ex.Call) and expr.function in ("and", "or", "not"):
            return map_children(expr, self._condition)
        test = expr if isinstance(expr, ex.Compare) else ex.Compare(expr, "!=", ZERO)
        return map_children(test, self._lower)


def without_rounding(end: Expr) -> Expr:
    """GBOML rounds the end of a range by itself."""
    return end.arguments[0] if isinstance(end, ex.Call) and end.function == "round" else end


def _entries(*entries: Expr) -> Expr:
    """gboml 0.1.10 crashes on a bare name as an entry."""
    safe = (
        ex.Multiply(ONE, e) if isinstance(e, (*_NAMES, ex.At, ex.StepCount)) else e for e in entries
    )
    return ex.Call("vector", tuple(safe))
