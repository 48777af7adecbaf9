"""Lower what GBOML has no lasting form for, by the present data. What is consulted is frozen.

Whatever is the same at all instances of the frame is decided here. Whatever is not either becomes
a table, or raises `NeedsSplitError`, upon which the statement is written in several cases.
"""

from __future__ import annotations

from contextlib import suppress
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
from energyconv.ir.walk import add, children, contains, find, rewrite, walk
from energyconv.passes.arithmetic import ZERO, times
from energyconv.passes.positions import free_counters, substitute
from energyconv_gboml.writer.algebra import gathered, is_integer_arithmetic, with_plain_counter
from energyconv_gboml.writer.cases import STEP, NeedsDataError, has_fixed_variable, has_variables
from energyconv_gboml.writer.lowering import Lowering
from energyconv_gboml.writer.probe import ElementProbe

_FEW_TERMS = 8
"""A sum over uneven steps is written term by term if it has no more than this many."""
_NO_LIMIT = {"min": np.inf, "max": -np.inf}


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


class DecidingLowering(Lowering):
    def __init__(self, probe: ElementProbe, name: str, has_infinities: bool) -> None:
        super().__init__(probe, has_infinities)
        self._name, self._lasting = name, Lowering(probe, has_infinities)
        self._in_sum = False

    def table(
        self, values: Floats, frame: Scope, counter: str, kind: str, meaning: Expr | str
    ) -> Expr:
        """Return a new vector that has these values at the counter's, and 0 elsewhere."""
        positions = frame.counters[counter]
        lowest = min(0, int(positions.min()))
        table = np.zeros(self._probe.steps if counter == STEP else positions.max() - lowest + 1)
        table[positions - lowest] = values
        vector = self._probe.add(f"{self._name}_{kind}", table, meaning)
        return ex.At(vector, gathered((ex.Index(counter), ex.Number(-float(lowest)))), Edge.DROP)

    def range_end(self, expr: Expr, value: int, frame: Scope) -> Expr:
        """Keep an end as it is written if it is whole arithmetic on scalars, which is safe."""
        if not free_counters(expr) and self._probe.at_zero(expr, frame)[0] == value:
            lowered = self.lower(expr, frame)
            leaves = [part for part in walk(lowered) if not children(part)]
            is_plain = is_integer_arithmetic(lowered) and not self._has_floats(
                Range("", lowered, ZERO)
            )
            if is_plain and all(self._probe.is_whole(leaf, self._probe.once) for leaf in leaves):
                return lowered
        return ex.Number(float(value))

    def _vanishes(self, factor: Expr, frame: Scope) -> bool:
        return bool(_uniform(self._probe.at_zero(factor, frame) == 0))

    def _function(self, call: ex.Call, frame: Scope) -> Expr:
        with suppress(NeedsDataError):
            return self._lasting.lower(call, frame)
        endless = _NO_LIMIT.get(call.function)
        idle = [each for each in call.arguments if (self._probe.peek(each, frame) == endless).all()]
        if rest := idle and tuple(each for each in call.arguments if each not in idle):
            self._probe.at_zero(ex.Add(tuple(idle)), frame)  # This freezes them, and no more.
            return self.lower(replace(call, arguments=rest), frame)
        return self._decide(call, frame)

    def _decide(self, expr: Expr, frame: Scope) -> Expr:
        values, kind = self._probe.at_zero(expr, frame), _kind(expr)
        if kind == "mask" and not (values.min() != values.max() and self._is_table(expr)):
            return ex.Number(float(_uniform(values)))
        meaning, counters = rewrite(expr, self._without_scalar_index), free_counters(expr)
        if (values == values[0]).all():
            return ex.Number(float(values[0]))
        if len(counters) > 1:
            raise NeedsSplitError(values)
        return self.table(values, frame, counters.pop(), kind, meaning)

    def _is_table(self, mask: Expr) -> bool:
        """A mask that only `t` decides reads better as cases."""
        return self._in_sum or any(
            isinstance(part.operand, ex.ParameterRef)
            and not self._probe.is_scalar(part.operand.name)
            and free_counters(part)
            for part in find(ex.At, [mask])
        )

    def _without_scalar_index(self, expr: Expr) -> Expr:
        match expr:
            case ex.At(ex.ParameterRef(name) as parameter) if self._probe.is_scalar(name):
                return parameter
        return expr

    def _sum(self, expr: ex.Sum, frame: Scope) -> Expr:
        with suppress(NeedsDataError):
            lowered = self._lasting.lower(expr, frame)
            if not (self._in_sum and contains(lowered, ex.Sum)):
                return lowered
        # `explicit_positions` writes a term that is 0 outside the horizon as a sum of one term.
        is_guard = expr.over.first == expr.over.last
        if not is_guard and not has_variables(expr):
            return self._decide(expr, frame)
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
            name_and_values = f"{self._name}_terms", values.astype(float)
            listed = self._probe.add(*name_and_values, "the terms of the sum")
            counter = ex.At(listed, counter, Edge.DROP)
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
            return self._decide(expr, frame)
        if contains(term, ex.Sum) or (frame.counters and has_fixed_variable(term)):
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


def _kind(expr: Expr) -> str:
    """Say in a word what data holds, for the name of its table."""
    match expr:
        case ex.Compare() | ex.Call("and" | "or" | "not"):
            return "mask"
        case ex.Call(function):
            return function
    return "ratio" if isinstance(expr, ex.Divide) else "sum"
