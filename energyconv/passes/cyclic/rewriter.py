"""Rewrite an expression so that it is right in the cells of a frame."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Edge, Expr, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree
from energyconv.ir.walk import children, contains, find, map_children, negate
from energyconv.passes.arithmetic import ONE, ZERO, plus, times
from energyconv.passes.cyclic.check import FUNCTIONS, CyclicCheck
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.frames import Frame, group_by, is_constant_within, moved_to
from energyconv.passes.cyclic.reads import Page, SeriesReader
from energyconv.passes.cyclic.sums import Summation
from energyconv.passes.probe import Probe

_SMALL_POWERS = range(1, 5)
"""The exponents that are written as products."""

PageField = Callable[[Group, ex.PortSum, int], str]
"""Names the port field that holds a page of the field that a group reads."""


class Rewriter:
    """Keeps the source's arithmetic where it can, and works the rest out into parameters.

    No instance of a frame is dropped, and none has an infinite value. So an infinite number in one
    has a factor 0, and is written as 0. `saw_infinity` tells the caller to make sure of that.
    """

    def __init__(
        self,
        probe: Probe,
        check: CyclicCheck,
        draft: Draft,
        field: PageField,
    ) -> None:
        self._probe, self._check, self._draft, self._field = probe, check, draft, field
        self._group, self._reader = draft.group, SeriesReader(probe, check, draft)
        self.pages: dict[str, list[Page]] = {}
        """The pages of each variable."""
        self.duals: dict[str, Expr] = {}
        """The dual of each constraint, in terms of the rows that it has become."""
        self.saw_infinity = False

    def rewrite(self, expr: Expr, frame: Frame) -> Expr:
        if not len(frame):
            return ZERO
        if self._is_plain_in(expr, frame):
            return expr
        if self._probe.is_data(self._group, expr) and not self._is_worth_keeping(expr):
            return self._tabulated(expr, frame)
        return self._by_kind(expr, frame)

    def _by_kind(self, expr: Expr, frame: Frame) -> Expr:  # noqa: C901
        match expr:
            case ex.ParameterRef():
                return self._parameter(expr, frame)
            case ex.VariableRef() | ex.PortSum() | ex.Query():
                return self._sequence(expr, frame)
            case ex.Add(terms):
                return plus(self.rewrite(term, frame) for term in terms)
            case ex.Negate(operand):
                return negate(self.rewrite(operand, frame))
            case ex.Multiply():
                return self._product(expr, frame)
            case ex.Divide(_, right) if self._probe.is_data(self._group, right):
                return self._quotient(expr, frame)
            case ex.Power(base, ex.Number(power)) if power in _SMALL_POWERS:
                return reduce(ex.Multiply, [self.rewrite(base, frame)] * int(power))
            case ex.Shift() | ex.At():
                return self._moved(expr, frame)
            case ex.Total() | ex.Window() | ex.Sum():
                tools = (self._probe, self._draft, self._reader, self.rewrite)
                return Summation(*tools, expr, frame).result()
            case ex.Expectation(operand):
                return self._expectation(operand, frame)
        return map_children(expr, lambda part: self.rewrite(part, frame))

    def _is_plain_in(self, expr: Expr, frame: Frame) -> bool:
        if not self._check.holds(self._group, expr):
            return False
        return frame.is_aligned or not self._probe.axes(self._group, expr) & Varies.STEP

    def _is_worth_keeping(self, expr: Expr) -> bool:
        """Should an expression of data stay a formula, at least at its top?"""
        if not contains(expr, ex.ParameterRef, ex.PortSum):
            return False
        match expr:
            case ex.ParameterRef(name):
                return self._check.is_finite(self._group, name)
            case ex.Call(function):
                return function in FUNCTIONS and self._stays_finite(expr)
            case ex.Power(_, ex.Number(power)):
                return power in _SMALL_POWERS and self._stays_finite(expr)
            case ex.Power() | ex.Compare():
                return False
            case ex.Total() | ex.Window() | ex.Sum():
                return contains(expr.operand, ex.PortSum)
        return True

    def _stays_finite(self, expr: Expr) -> bool:
        parts = children(expr)
        if any(contains(part, ex.Divide, ex.Power, ex.PortSum) for part in parts):
            return False
        numbers = (np.isfinite(each.value) for each in find(ex.Number, parts))
        names = (each.name for each in find(ex.ParameterRef, parts))
        return all(numbers) and all(self._check.is_finite(self._group, name) for name in names)

    def _tabulated(self, expr: Expr, frame: Frame, name: str | None = None) -> Expr:
        """Work data out into a parameter, or into a number and a mask."""
        self._draft.worked_in.append(expr)
        values, _ = self._probe.numbers(expr, frame.scope)
        if not np.isfinite(values).all():
            self.saw_infinity, values = True, np.where(np.isfinite(values), values, 0.0)
        if not contains(expr, ex.ParameterRef, ex.PortSum):
            chosen = np.flatnonzero(values)
            if len(chosen) and not np.ptp(values[chosen]):
                return times(ex.Number(float(values[chosen[0]])), self._draft.mask(frame, chosen))
            return self._draft.number_or_table(frame, values, f"{self._draft.subject}_factor")
        return self._draft.table(frame, values, name or self._name_for(expr))

    def _name_for(self, expr: Expr) -> str:
        first = next(find(ex.ParameterRef, [expr]), None)
        subject = self._draft.subject
        return f"{subject}_{first.name}" if first else f"{subject}_factor"

    def _parameter(self, expr: ex.ParameterRef, frame: Frame) -> Expr:
        position = frame.scope.position
        assert position is not None
        is_vector = self._group.model.parameter[expr.name].shape is Shape.VECTOR
        if not np.ptp(position) and (is_vector or frame.slot is None) and not frame.is_aligned:
            if is_vector:
                return self._tabulated(expr, frame, f"{expr.name}_{position[0]}")
            return ex.At(expr, ex.Number(float(position[0])), Edge.WRAP)
        within = position.max() < frame.period
        shifted = self._reader.shifted(frame, expr, position) if within else None
        suffix = "by_step" if position.min() < frame.period else f"from_{position.min()}"
        return shifted or self._tabulated(expr, frame, f"{expr.name}_{suffix}")

    def _sequence(self, expr: ex.VariableRef | ex.PortSum | ex.Query, frame: Frame) -> Expr:
        is_dual = isinstance(expr, ex.Query) and expr.quantity == "dual"
        own = self.duals[expr.name] if isinstance(expr, ex.Query) and is_dual else expr
        position = frame.scope.position
        if position is None or not self._probe.axes(self._group, expr) & Varies.STEP:
            return own

        def page(number: int) -> Page:
            if isinstance(expr, ex.VariableRef):
                return self.pages[expr.name][number]
            if isinstance(expr, ex.PortSum):
                field = self._field(self._group, expr, number)
                return Page(ex.PortSum(expr.port, field), by_step=True)
            return Page(own, by_step=True)

        if isinstance(expr, ex.Query):
            position = position % self._probe.steps
        return self._reader.read(frame, position, page)

    def _product(self, expr: ex.Multiply, frame: Frame) -> Expr:
        left, right = expr.left, expr.right
        if degree(left) and degree(right):
            for data, other in ((left, right), (right, left)):
                if self._probe.is_data(self._group, data):
                    return times(self._tabulated(data, frame), self.rewrite(other, frame))
        return times(self.rewrite(left, frame), self.rewrite(right, frame))

    def _quotient(self, expr: ex.Divide, frame: Frame) -> Expr:
        left, right = self.rewrite(expr.left, frame), expr.right
        if (
            degree(right)
            or not self._is_plain_in(right, frame)
            or not self._check.is_divisor(self._group, right)
        ):
            values, _ = self._probe.numbers(right, frame.scope)
            if not (np.isfinite(values) & (values != 0)).all():
                inverse = self._tabulated(
                    ex.Divide(ONE, right), frame, f"inverse_{self._name_for(right)}"
                )
                return times(inverse, left)
            self._draft.worked_in.append(right)
            right = self._draft.table(frame, values, self._name_for(right), fill=1.0)
        return ZERO if left == ZERO else ex.Divide(left, right)

    def _moved(self, expr: ex.Shift | ex.At, frame: Frame) -> Expr:
        position, steps = moved_to(self._probe, expr, frame.scope), self._probe.steps
        frame = frame.at(
            position % steps if expr.edge is Edge.WRAP else position, children(expr)[1]
        )
        if expr.edge is not Edge.ZERO:
            return self.rewrite(expr.operand, frame)
        inside = np.flatnonzero((position >= 0) & (position < steps))
        return times(
            self._draft.mask(frame, inside), self.rewrite(expr.operand, frame.take(inside))
        )

    def _expectation(self, operand: Expr, frame: Frame) -> Expr:
        scope, cells = frame.scope, frame.cells(by_scenario=False)
        if scope.scenario is None:
            return self._mean(operand, frame)
        readings = [*scope.counters.values(), *([] if scope.position is None else [scope.position])]
        if all(is_constant_within(cells, each) for each in readings):
            return self._mean(operand, frame.take(np.sort(np.unique(cells, return_index=True)[1])))
        return plus(
            times(self._draft.mask(frame, chosen), self._mean(operand, frame.take(chosen)))
            for _, chosen in group_by(scope.scenario)
        )

    def _mean(self, operand: Expr, frame: Frame) -> Expr:
        count = len(self._group.system.scenarios)
        slot = None if frame.slot is None else np.repeat(frame.slot, count)
        term = self.rewrite(
            operand, replace(frame, scope=frame.scope.in_each_scenario(), slot=slot)
        )
        return ZERO if term == ZERO else ex.Expectation(term)
