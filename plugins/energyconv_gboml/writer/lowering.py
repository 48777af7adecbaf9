"""Bring an expression into the part of GBOML that 0.1.10 compiles correctly.

The expression is lowered for a *frame*: the instances that the statement is to have. Whatever is
the same at all of them is decided here. Whatever is not either becomes a parameter, or raises
`NeedsSplitError`, upon which the statement is written in several cases.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from energyconv.compile.affine import ragged
from energyconv.compile.evaluator import Run
from energyconv.compile.group import Scope
from energyconv.ir import Edge, Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Floats, Ints
from energyconv.ir.walk import add, children, contains, find, map_children, negate, rewrite, walk
from energyconv.passes.arithmetic import ZERO, times
from energyconv.passes.positions import LAST_STEP, free_counters, substitute
from energyconv_gboml.writer.algebra import gathered, with_plain_counter
from energyconv_gboml.writer.cases import STEP, DerivedParameter, has_fixed_variable, has_variables
from energyconv_gboml.writer.probe import ElementProbe, written_value

_FEW_TERMS = 8
"""A sum over uneven steps is written term by term if it has no more than this many."""
_NEARLY_ONE = 0.999999


class NeedsSplitError(Exception):
    """The instances with different labels need different statements."""

    def __init__(self, labels: NDArray[Any]) -> None:
        super().__init__()
        self._labels = labels

    def groups(self) -> list[Ints]:
        """Return the instances of each label, in order of their first."""
        numbers = np.unique(self._labels, return_inverse=True)[1]
        order = np.argsort(numbers, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        return sorted(groups, key=lambda group: group[0])


class Lowering:
    """`has_infinities` says that infinities may come up, which GBOML multiplies by 0 to NaN."""

    def __init__(self, probe: ElementProbe, name: str, has_infinities: bool) -> None:
        self._probe, self._name, self._has_infinities = probe, name, has_infinities
        self._in_sum = False

    def lower(self, expr: Expr, frame: Scope) -> Expr:  # noqa: C901
        match expr:
            case ex.At(ex.ParameterRef(name) as parameter) if self._is_scalar(name):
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
            case ex.Call("trunc" | "floor" | "ceil" | "round", (x,)) if self._is_whole(x, frame):
                return self.lower(x, frame)
            case ex.Compare() | ex.Call("and" | "or" | "not"):
                return self._mask(expr, frame)
            case ex.Call(function):
                return self._derive(expr, frame, function)
        return expr

    def table(self, values: Floats, frame: Scope, counter: str, derived: DerivedParameter) -> Expr:
        """Return a new vector that has these values at the counter's, and 0 elsewhere."""
        positions = frame.counters[counter]
        lowest = min(0, int(positions.min()))
        table = np.zeros(self._probe.steps if counter == STEP else positions.max() - lowest + 1)
        table[positions - lowest] = values
        vector = self._probe.derived.add(derived._replace(value=table))
        return ex.At(vector, gathered((ex.Index(counter), ex.Number(-float(lowest)))), Edge.DROP)

    def range_end(self, expr: Expr, value: int, frame: Scope) -> Expr:
        """Keep an end as it is written if it is whole arithmetic on scalars, which is safe."""
        if not free_counters(expr) and self._probe.at_zero(expr, frame)[0] == value:
            lowered = self.lower(expr, frame)
            leaves = [part for part in walk(lowered) if not children(part)]
            is_plain = not contains(lowered, ex.At, ex.Divide, ex.Power, ex.Call)
            if is_plain and all(self._is_whole(leaf, self._probe.once) for leaf in leaves):
                return lowered
        return ex.Number(float(value))

    def _is_scalar(self, name: str) -> bool:
        probe = self._probe
        if name in probe.derived:
            return False
        return isinstance(written_value(probe.node, name, probe.steps), float)

    def _without_scalar_index(self, expr: Expr) -> Expr:
        match expr:
            case ex.At(ex.ParameterRef(name) as parameter) if self._is_scalar(name):
                return parameter
        return expr

    def _is_whole(self, expr: Expr, frame: Scope) -> bool:
        values = self._probe.at_zero(expr, frame)
        return bool((values == np.floor(values)).all())

    def _index(self, index: Expr, frame: Scope) -> Expr:
        match index:
            case ex.Index() | ex.Number():
                return index
            case ex.Call("floor" | "trunc", (argument,)) if self._truncates_alike(argument, frame):
                # gboml 0.1.10 refuses a fraction in a fixed index.
                if contains(lowered := self.lower(argument, frame), ex.Index):
                    return lowered
        lowered = self.lower(index, frame)
        if lowered == ex.Call("mod", (ex.Index(STEP), ex.StepCount())):
            return ex.Index(STEP)
        is_sum = not contains(lowered, ex.Call, ex.Multiply, ex.Divide)
        if is_sum or contains(lowered, ex.Index, ex.ParameterRef):
            return lowered
        value = float(self._probe.at_zero(lowered, frame)[0])
        is_last = value == self._probe.steps - 1 and contains(lowered, ex.StepCount)
        return LAST_STEP if is_last else ex.Number(value)

    def _truncates_alike(self, index: Expr, frame: Scope) -> bool:
        """GBOML truncates an index by itself, but not below 0 and not safely just below a whole."""
        values = self._probe.at_zero(index, frame)
        return bool(((values >= 0) & (values % 1 < _NEARLY_ONE)).all())

    def _product(self, left: Expr, right: Expr, frame: Scope) -> Expr:
        for factor, other in ((left, right), (right, left)) if self._has_infinities else ():
            if not has_variables(factor):
                zero = self._probe.at_zero(factor, frame) == 0
                finite = np.isfinite(self._probe.at_random(other, frame))
                if not finite[zero].all() and _uniform(zero):
                    return ZERO
        # A mask that comes to 0 makes the other factor's cases needless, so data goes first.
        if isinstance(right, ex.Compare | ex.Call) and self.lower(right, frame) == ZERO:
            return ZERO
        first = self.lower(left, frame)
        return ZERO if first == ZERO else times(first, self.lower(right, frame))

    def _quotient(self, expr: ex.Divide, frame: Scope) -> Expr:
        may_be_infinite = self._has_infinities and not has_variables(expr.left)
        if may_be_infinite and not self._probe.at_zero(expr.right, frame).all():
            return self._derive(expr, frame, "ratio")
        dividend = self.lower(expr.left, frame)
        return ZERO if dividend == ZERO else ex.Divide(dividend, self.lower(expr.right, frame))

    def _mask(self, expr: Expr, frame: Scope) -> Expr:
        values = self._probe.at_zero(expr, frame)
        from_series = any(
            isinstance(part.operand, ex.ParameterRef)
            and not self._is_scalar(part.operand.name)
            and free_counters(part)
            for part in find(ex.At, [expr])
        )
        if values.min() != values.max() and (from_series or self._in_sum):
            return self._derive(expr, frame, "mask")
        return ex.Number(float(_uniform(values)))

    def _derive(self, expr: Expr, frame: Scope, kind: str) -> Expr:
        values = self._probe.at_zero(expr, frame)
        meaning = rewrite(expr, self._without_scalar_index)
        derived = DerivedParameter(f"{self._name}_{kind}", float(values[0]), meaning)
        counters = free_counters(expr)
        if (values == values[0]).all():
            is_named = contains(meaning, ex.ParameterRef) and not free_counters(meaning)
            return self._probe.derived.add(derived) if is_named else ex.Number(float(values[0]))
        if len(counters) > 1:
            raise NeedsSplitError(values)
        return self.table(values, frame, counters.pop(), derived)

    def _sum(self, expr: ex.Sum, frame: Scope) -> Expr:
        # `explicit_positions` writes a term that is 0 outside the horizon as a sum of one term.
        is_guard = expr.over.first == expr.over.last
        if not is_guard and not has_variables(expr):
            return self._derive(expr, frame, "sum")
        name, run = expr.over.name, self._probe.run(expr.over, frame)
        ranks = self._ranks(expr, frame, run)
        if not len(ranks):
            return ZERO
        offsets = ranks * (_uniform(run.stride) if ranks.any() else 1)
        start = expr.over.first
        if len(offsets) > 1:
            try:
                return self._as_sum(expr, frame, offsets, run.first)
            except NeedsSplitError:
                pass
        if not free_counters(start) and offsets[-1]:
            start = ex.Number(float(run.first[0]))
        terms = (
            substitute(expr.operand, {name: gathered((start, ex.Number(float(k))))})
            for k in offsets
        )
        return gathered(self.lower(term, frame) for term in terms)

    def _ranks(self, expr: ex.Sum, frame: Scope, run: Run) -> Ints:
        """Return which terms of the range are summed: the same at every instance."""
        if expr.where is None:
            return np.arange(_uniform(run.counts))
        parents, ranks = ragged(run.counts)
        counter = run.first[parents] + ranks * run.stride[parents]
        inner = frame.take(parents)
        inner = replace(inner, counters={**inner.counters, expr.over.name: counter})
        true = self._probe.holds(expr.where, inner)[0]
        count = _uniform(np.bincount(parents[true], minlength=len(frame)))
        chosen = ranks[true].reshape(len(frame), count)
        if (chosen != chosen[0]).any():
            raise NeedsSplitError(np.unique(chosen, axis=0, return_inverse=True)[1].reshape(-1))
        return np.asarray(chosen[0])

    def _as_sum(self, expr: ex.Sum, frame: Scope, offsets: Ints, first: Ints) -> Expr:
        """Write a sum whose range is the same in every row, or raise `NeedsSplitError`."""
        if self._in_sum:
            raise NeedsSplitError(first)
        name, moves = expr.over.name, bool(free_counters(expr.over.first))
        values = offsets if moves else offsets + first[0]
        counter: Expr = ex.Index(name)
        stride = np.diff(values)
        if stride.min() != stride.max():
            if len(values) <= _FEW_TERMS:
                raise NeedsSplitError(first)
            meaning = "the terms of the sum"
            listed = DerivedParameter(f"{self._name}_terms", values.astype(float), meaning)
            counter = ex.At(self._probe.derived.add(listed), counter, Edge.DROP)
            values, stride = np.arange(len(values)), np.ones(1, dtype=np.intp)
        operand = substitute(
            expr.operand, {name: add((expr.over.first, counter)) if moves else counter}
        )
        inner = frame.take(np.repeat(np.arange(len(frame)), len(values)))
        inner = replace(inner, counters={**inner.counters, name: np.tile(values, len(frame))})
        self._in_sum = True
        try:
            term = self.lower(operand, inner)
        finally:
            self._in_sum = False
        if name not in free_counters(term):
            return times(ex.Number(float(len(values))), term)
        if not has_variables(term):
            return self._derive(expr, frame, "sum")
        if frame.counters and has_fixed_variable(term):
            raise NeedsSplitError(first)
        low = self.range_end(expr.over.first, int(values[0]), frame)
        high = self.range_end(expr.over.last, int(values[-1]), frame)
        total = ex.Sum(term, Range(name, low, high, ex.Number(float(stride[0]))))
        return total if frame.counters else with_plain_counter(total)


def _uniform(values: NDArray[Any]) -> Any:
    """Return the value that all instances have, or split them by it."""
    if values.min() != values.max():
        raise NeedsSplitError(values)
    return values[0]
