"""Bring an expression into the part of GBOML that 0.1.10 compiles correctly.

The text holds for other data too. The present data only confirms, at the instances of a *frame*,
that gboml will take it: that a range is not empty, say. Where there is no such text,
`NeedsDataError` is raised, and `deciding` takes over.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile.group import Scope
from energyconv.ir import Edge, Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, children, contains, find, map_children, negate, walk
from energyconv.passes.arithmetic import ONE, ZERO, times
from energyconv.passes.positions import LAST_STEP, free_counters, is_whole
from energyconv_gboml.document.functions import SAYABLE
from energyconv_gboml.writer.algebra import constant_part, gathered, is_integer_arithmetic
from energyconv_gboml.writer.cases import (
    STEP,
    NeedsDataError,
    has_fixed_variable,
    has_variables,
)
from energyconv_gboml.writer.formulas import without_rounding
from energyconv_gboml.writer.functions import LiveFunctions
from energyconv_gboml.writer.probe import ElementProbe

_NEARLY_ONE = 0.999999
_WRAPPED = {
    ZERO: ZERO,
    ex.Number(-1.0): LAST_STEP,
    LAST_STEP: LAST_STEP,
    ex.Index(STEP): ex.Index(STEP),
}
"""Indices whose remainder by T is known."""


class Lowering:
    """`has_infinities` says that infinities may come up, which GBOML multiplies by 0 to NaN."""

    def __init__(self, probe: ElementProbe, has_infinities: bool) -> None:
        self._probe, self._has_infinities = probe, has_infinities
        self._in_formula = False

    def lower(self, expr: Expr, frame: Scope) -> Expr:  # noqa: C901
        match expr:
            case ex.At(ex.ParameterRef(name) as parameter) if self._probe.is_scalar(name):
                return parameter
            case ex.At(reference, index):
                return ex.At(reference, self._index(index, frame), Edge.DROP)
            case ex.Add(terms):
                return gathered(self.lower(term, frame) for term in terms)
            case ex.Negate(operand):
                return negate(self.lower(operand, frame))
            case ex.Multiply(left, right):
                return self._product(left, right, frame)
            case ex.Divide():
                return self._quotient(expr, frame)
            case ex.Sum():
                return self._sum(expr, frame)
            case ex.Call("mod") | ex.Power():
                return map_children(expr, lambda part: self.lower(part, frame))
            case ex.Call("trunc", (index,)) if self._is_count(index, frame):
                return self.lower(index, frame)
            case ex.Call("round", (argument,)):
                return self.lower(_half_to_even(argument), frame)
            case ex.Call(function) if function in SAYABLE:
                return self._function(expr, frame)
            case ex.Call() | ex.Compare():
                return self._decide(expr, frame)
        return expr

    def range(self, over: Range, frame: Scope) -> Range:
        """Return a range that is the same at every instance, and not empty."""
        ends = (over.first, over.last, over.stride)
        with self._probe.checking():
            is_filled = self._probe.run(over, frame).counts.all()
        lowered = [self._end(end, frame) for end in ends]
        if not is_filled or free_counters(ex.Add(tuple(lowered))):
            raise NeedsDataError
        return Range(over.name, *lowered)

    def _decide(self, expr: Expr, frame: Scope) -> Expr:
        """Replace data by its value."""
        raise NeedsDataError

    def _vanishes(self, factor: Expr, frame: Scope) -> bool:
        """Say whether a factor is 0."""
        raise NeedsDataError

    def _is_count(self, expr: Expr, frame: Scope) -> bool:
        """Is this made of whole numbers that will stay whole, such as a delay in steps?"""
        match expr:
            case ex.At(ex.ParameterRef(name) as parameter) if self._probe.is_scalar(name):
                return self._is_count(parameter, frame)
            case ex.ParameterRef():
                return (
                    self._probe.is_whole(expr, frame)
                    and (self._probe.peek(expr, frame) >= 0).all().item()
                )
            case ex.Add() | ex.Negate() | ex.Multiply() | ex.Call("mod" | "min" | "max" | "abs"):
                return all(self._is_count(part, frame) for part in children(expr))
        return self._probe.is_whole(expr, frame) if isinstance(expr, ex.At) else is_whole(expr)

    def _end(self, expr: Expr, frame: Scope) -> Expr:
        """gboml 0.1.10 may crash on more than arithmetic in a range, so that is a parameter."""
        end = self.lower(without_rounding(expr), frame)
        if is_integer_arithmetic(end) or free_counters(end):
            return end
        return self._probe.add("end", end)

    def _index(self, index: Expr, frame: Scope) -> Expr:
        match index:
            case ex.Index() | ex.Number():
                return index
            case ex.Call("floor" | "trunc", (argument,)) if self._truncates_alike(argument, frame):
                # gboml 0.1.10 refuses a fraction in a fixed index.
                if contains(lowered := self._without_sums(argument, frame), ex.Index):
                    return lowered
        lowered = self._without_sums(index, frame)
        match lowered:
            case ex.Call("mod", (position, ex.StepCount())):
                return _WRAPPED.get(position, lowered)
        return lowered

    def _truncates_alike(self, index: Expr, frame: Scope) -> bool:
        """GBOML truncates an index by itself, but not below 0 and not safely just below a whole."""
        values = self._probe.peek(index, frame)
        return not self._in_formula and bool(((values >= 0) & (values % 1 < _NEARLY_ONE)).all())

    def _without_sums(self, data: Expr, frame: Scope) -> Expr:
        """gboml 0.1.10 crashes on a sum as a coefficient or an index."""
        lowered = self.lower(data, frame)
        return self._decide(data, frame) if contains(lowered, ex.Sum) else lowered

    def _factor(self, factor: Expr, other: Expr, frame: Scope) -> Expr:
        is_coefficient = contains(factor, ex.Sum) and has_variables(other)
        return self._without_sums(factor, frame) if is_coefficient else self.lower(factor, frame)

    def _product(self, left: Expr, right: Expr, frame: Scope) -> Expr:
        for factor, other in ((left, right), (right, left)) if self._has_infinities else ():
            if self._masks_infinity(factor, other, frame) and self._vanishes(factor, frame):
                return ZERO
        # A mask that comes to 0 makes the other factor's cases needless, so data goes first.
        if isinstance(right, ex.Compare | ex.Call) and self.lower(right, frame) == ZERO:
            return ZERO
        first = self._factor(left, right, frame)
        return ZERO if first == ZERO else times(first, self._factor(right, left, frame))

    def _masks_infinity(self, factor: Expr, other: Expr, frame: Scope) -> bool:
        if has_variables(factor):
            return False
        with self._probe.checking():
            zero = self._probe.at_zero(factor, frame) == 0
            return not np.isfinite(self._probe.at_random(other, frame))[zero].all()

    def _quotient(self, expr: ex.Divide, frame: Scope) -> Expr:
        may_be_infinite = self._has_infinities and not has_variables(expr.left)
        if may_be_infinite and not self._probe.peek(expr.right, frame).all():
            return self._decide(expr, frame)
        dividend = self.lower(expr.left, frame)
        if dividend == ZERO:
            return ZERO
        return ex.Divide(dividend, self._factor(expr.right, expr.left, frame))

    def _function(self, call: ex.Call, frame: Scope) -> Expr:
        match call:
            case ex.Call("ceil" | "floor" as outer, (ex.Call("min" | "max" as inner, parts),)):
                # Of series, the inner one may leave a rounding error for the outer to blow up.
                if not all(self._probe.is_scalar(p.name) for p in find(ex.ParameterRef, parts)):
                    call = ex.Call(inner, tuple(ex.Call(outer, (part,)) for part in parts))
        arguments = tuple(self.lower(argument, frame) for argument in call.arguments)
        if all(isinstance(argument, ex.Number) for argument in arguments):
            return ex.Number(self._probe.value(replace(call, arguments=arguments), frame).constant)  # type: ignore[arg-type]
        return LiveFunctions(self._probe).call(call.function, arguments, frame)

    def _sum(self, expr: ex.Sum, frame: Scope) -> Expr:
        if expr.where is not None:
            raise NeedsDataError
        over = self.range(expr.over, frame)
        is_scalar = not has_variables(expr) and not free_counters(expr)
        term = self._summand(expr, frame, self._in_formula or is_scalar)
        if over.name not in free_counters(term):
            return times(_count(over), term)
        total = replace(expr, operand=term, over=over)
        if not has_variables(term) and not free_counters(total) and self._exists(total):
            return self._probe.add("total", total)
        is_fixed = bool(frame.counters) and has_fixed_variable(term)
        # gboml 0.1.10 adds up constants over a range of Python's, which takes no float.
        has_floats = constant_part(term) != ZERO and self._has_floats(over)
        if is_fixed or has_floats or contains(term, ex.Sum):
            raise NeedsDataError
        return total

    def _summand(self, expr: ex.Sum, frame: Scope, in_formula: bool) -> Expr:
        inner = replace(frame, counters={**frame.counters, expr.over.name: frame.node})
        if self._is_checked(expr.operand):
            with self._probe.checking():
                parents, counter = self._probe.run(expr.over, frame).unrolled()
            inner = frame.take(parents)
            inner = replace(inner, counters={**inner.counters, expr.over.name: counter})
        before, self._in_formula = self._in_formula, in_formula
        try:
            return self.lower(expr.operand, inner)
        finally:
            self._in_formula = before

    def _is_checked(self, expr: Expr) -> bool:
        """Will lowering look at data? If not, the terms of a long sum need not be listed."""
        calls = (each.function != "mod" for each in find(ex.Call, [expr]))
        return self._has_infinities or any(calls) or contains(expr, ex.Sum)

    def _exists(self, expr: Expr) -> bool:
        with self._probe.checking():
            return bool(self._probe.survives(expr, self._probe.once).all())

    def _has_floats(self, over: Range) -> bool:
        parts = walk(ex.Add((over.first, over.last, over.stride)))
        names = {each.name for each in parts if isinstance(each, ex.ParameterRef)}
        return any(name in self._probe.computed or name in self._probe.derived for name in names)


def _half_to_even(expr: Expr) -> Expr:
    """round(x) is ceil((x - 0.5) / 2) + floor((x + 0.5) / 2)."""
    low, high = (ex.Divide(add((expr, ex.Number(k))), ex.Number(2.0)) for k in (-0.5, 0.5))
    return ex.Add((ex.Call("ceil", (low,)), ex.Call("floor", (high,))))


def _count(over: Range) -> Expr:
    if over.stride != ONE:
        raise NeedsDataError
    first = over.first.terms if isinstance(over.first, ex.Add) else (over.first,)
    return gathered((over.last, *map(negate, first), ONE))
