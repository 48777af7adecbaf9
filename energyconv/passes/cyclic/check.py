"""Tell what is in cyclic form already, and can stay as its author wrote it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Constraint, Cost, Edge, Expr, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree
from energyconv.ir.walk import children, contains, find, walk
from energyconv.passes.probe import Probe

FUNCTIONS = frozenset(("min", "max", "floor", "ceil", "abs", "round"))
INDEXED = (ex.Shift, ex.Window, ex.At, ex.Total, ex.Expectation)
Statement = TypeVar("Statement", Constraint, Cost)


class Dialect(NamedTuple):
    """Whether an offset may vary by step or scenario, and whether there are powers."""

    moving_offsets: bool = False
    powers: bool = False


def halves(statement: Statement) -> list[Statement]:
    """Return the two sides of a ranged row as rows; any other statement alone."""
    if isinstance(statement, Cost) or statement.ceiling is None:
        return [statement]
    low = replace(statement, ceiling=None)
    return [low, replace(low, relation="<=", right=statement.ceiling)]


class CyclicCheck:
    """Cyclic form has scalars and series, wrapping shifts and windows, fixed steps and totals.

    It has `t` and `T` too. An infinite parameter may stand only in a limit, where the target can
    take a huge number for it. `period` is the length of the time axis.
    """

    def __init__(self, probe: Probe, period: int, dialect: Dialect) -> None:
        self._probe, self._dialect = probe, dialect
        self._same_axis = period == probe.steps
        self.is_finite = cache(self._is_finite)
        self._is_series = cache(self._fits_axis)
        self._is_cyclic_port = cache(self._partners_are_cyclic)

    def statement(self, group: Group, statement: Constraint | Cost) -> bool:
        """Is a constraint or a cost in cyclic form?"""
        if statement.over or statement.where is not None:
            return False
        if isinstance(statement, Cost):
            return self.holds(group, statement.expression)
        sign = {"<=": 1, ">=": -1, "==": 0}[statement.relation]
        sides = ((statement.left, -sign), (statement.right, sign))
        return statement.ceiling is None and all(
            self.holds(group, side) or self._is_open_side(group, side, way) for side, way in sides
        )

    def bound(self, group: Group, variable: Variable, bound: Expr) -> bool:
        """Can a variable have this bound?"""
        axes = self._probe.axes(group, bound)
        if axes & Varies.SCENARIO and not variable.by_scenario:
            return False
        match bound:
            case ex.ParameterRef(name) | ex.Negate(ex.ParameterRef(name)):
                return self._is_series(group, ex.ParameterRef(name))
        # Some targets lose track of the axes of a bound that gains them in another order.
        parts = (self._probe.axes(group, part) for part in walk(bound))
        if axes & Varies.STEP and Varies.SCENARIO in parts:
            return False
        return not contains(bound, ex.PortSum) and self._is_limit(group, bound)

    def holds(self, group: Group, expr: Expr, *, in_output: bool = False) -> bool:
        """Is an expression in cyclic form? An output may be nonlinear or infinite."""
        return all(self._allows(group, part, in_output) for part in walk(expr))

    def reads_series(self, group: Group, exprs: Iterable[Expr]) -> bool:
        """Is all that these read a scalar, or a series that covers the time axis?"""
        return all(
            self._is_cyclic_port(group, part)
            if isinstance(part, ex.PortSum)
            else self._is_series(group, part)
            for part in find(ex.Expr, exprs)
            if isinstance(part, ex.ParameterRef | ex.VariableRef | ex.PortSum)
        )

    def is_offset(self, group: Group, expr: Expr) -> bool:
        """Can this be the offset of a shift, or an end of a window?"""
        if contains(expr, ex.PortSum, ex.Step, ex.StepCount, *INDEXED) or not self.holds(
            group, expr
        ):
            return False
        if self._probe.axes(group, expr):
            return self._dialect.moving_offsets
        return (
            contains(expr, ex.ParameterRef) or not (self._probe.all_values(group, expr) % 1).any()
        )

    def is_divisor(self, group: Group, expr: Expr) -> bool:
        """Is this in cyclic form, and nowhere 0?"""
        return self.holds(group, expr) and bool(self._probe.all_values(group, expr).all())

    def _allows(self, group: Group, expr: Expr, in_output: bool) -> bool:  # noqa: C901
        """Judge the top of an expression alone."""
        match expr:
            case ex.Number(value):
                return math.isfinite(value)
            case ex.Add() | ex.Negate() | ex.Expectation():
                return True
            case ex.ParameterRef(name):
                return self._is_series(group, expr) and (in_output or self.is_finite(group, name))
            case ex.Query("dual", name):
                return self.statement(group, group.model.constraint[name])
            case ex.VariableRef(name) | ex.Query(_, name):
                return self._is_series(group, ex.VariableRef(name))
            case ex.PortSum():
                return self._is_cyclic_port(group, expr)
            case ex.Multiply(left, right):
                looks_quadratic = degree(left) and degree(right)
                return in_output or not (looks_quadratic and self._has_data_port(group, expr))
            case ex.Divide(_, right):
                return in_output or self._allows_division(group, right)
            case ex.Call(function):
                return function in FUNCTIONS and (in_output or not self._has_data_port(group, expr))
            case ex.Power(_, exponent):
                is_steady = not self._probe.axes(group, exponent) & Varies.STEP
                return self._dialect.powers and is_steady and not contains(expr, ex.PortSum)
            case ex.Compare(_, operator):
                return in_output and operator in ("==", "<=", ">=")
        return self._same_axis and self._allows_index(group, expr)

    def _allows_division(self, group: Group, divisor: Expr) -> bool:
        if not self._probe.is_data(group, divisor):
            return True
        return not degree(divisor) and self.is_divisor(group, divisor)

    def _allows_index(self, group: Group, expr: Expr) -> bool:
        match expr:
            case ex.Total() | ex.Step() | ex.StepCount():
                return True
            case ex.At(_, ex.Number(index)):
                return index.is_integer() and 0 <= index < self._probe.steps
            case ex.Shift(_, offset, Edge.WRAP):
                return self.is_offset(group, offset)
            case ex.Window(_, first, last, Edge.WRAP):
                filled = ex.Compare(ex.Call("trunc", (first,)), "<=", ex.Call("trunc", (last,)))
                plain = self.is_offset(group, first) and self.is_offset(group, last)
                return plain and bool(self._probe.all_values(group, filled).any())
        return False

    def _has_data_port(self, group: Group, expr: Expr) -> bool:
        """Is a direct part a port with only data behind it? On syntax, that is a variable."""
        parts = (part for part in children(expr) if contains(part, ex.PortSum))
        return any(self._probe.is_data(group, part) for part in parts)

    def _is_open_side(self, group: Group, side: Expr, way: int) -> bool:
        """Is this data that is infinite only where that leaves the row free?"""
        if not way or degree(side) or not self._is_limit(group, side):
            return False
        return bool((way * self._probe.all_values(group, side) > -np.inf).all())

    def _is_limit(self, group: Group, expr: Expr) -> bool:
        """Is this in cyclic form, if a huge number may stand for an infinite factor or term?"""
        match expr:
            case ex.ParameterRef():
                return self._is_series(group, expr)
            case ex.Add() | ex.Negate() | ex.Multiply() | ex.Call("min" | "max"):
                parts = (self._is_limit(group, part) for part in children(expr))
                return self._allows(group, expr, False) and all(parts)
        return self.holds(group, expr)

    def _is_finite(self, group: Group, name: str) -> bool:
        return bool(np.isfinite(group.data(name)[1]).all())

    def _fits_axis(self, group: Group, reference: ex.ParameterRef | ex.VariableRef) -> bool:
        steps, name = self._probe.steps, reference.name
        if isinstance(reference, ex.VariableRef):
            length = group.columns[name].length
            return length is None or (self._same_axis and bool(np.all(length == steps)))
        if group.model.parameter[name].shape is Shape.SCALAR:
            return True
        length = group.data(name)[0].length
        return self._same_axis and length is not None and bool(np.all(length >= steps))

    def _partners_are_cyclic(self, group: Group, port_sum: ex.PortSum) -> bool:
        links = self._probe.links(group, port_sum)
        return all(self.holds(link.group, link.definition) for link in links)
