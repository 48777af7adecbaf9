"""Write one constraint or cost of one element with its own range and condition."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.compile.group import Scope
from energyconv.compile.statements import instances, require_defined
from energyconv.ir import Constraint, Cost, Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, statement_varies
from energyconv.ir.walk import add, contains, find, negate, rewrite
from energyconv.passes.arithmetic import ONE, ZERO, times
from energyconv.passes.positions import (
    LAST_STEP,
    explicit_positions,
    free_counters,
    is_whole,
    may_drop,
    substitute,
)
from energyconv.passes.probe import ROW_TOLERANCE, is_violated
from energyconv.passes.totals import spread_totals
from energyconv_gboml.writer.algebra import constant_part, variable_part
from energyconv_gboml.writer.cases import DUMMY, STEP, Case, NeedsDataError, has_variables, sides_of
from energyconv_gboml.writer.lowering import Lowering
from energyconv_gboml.writer.probe import ElementProbe
from energyconv_gboml.writer.selectors import as_condition

Selection = tuple[Range | None, Expr | None]
_NO_LIMIT = {"<=": ex.Number(np.inf), ">=": ex.Number(-np.inf)}


class StatementWriter:
    """Gives text that holds for other data and horizons too, or raises `NeedsDataError`.

    `has_infinities` says that some part of the statement may be infinite.
    """

    def __init__(
        self, probe: ElementProbe, statement: Constraint | Cost, has_infinities: bool
    ) -> None:
        self._probe, self._statement, self._has_infinities = probe, statement, has_infinities
        self._lowering = Lowering(probe, has_infinities)
        self._by_step = bool(statement_varies(statement, probe.model) & Varies.STEP)
        self._sides = sides_of(statement)
        self._may_drop = may_drop(ex.Add(self._sides), probe.model)
        self._is_selective = bool(statement.over or statement.where or self._may_drop)

    def cases(self) -> list[Case]:
        statement = self._statement
        if isinstance(statement, Constraint) and statement.right == _NO_LIMIT.get(
            statement.relation
        ):
            return []
        if self._by_step and statement.over:
            raise NeedsDataError
        with self._probe.checking():
            frame = self._instances()
            if self._probe.has_data and not len(frame):
                frame = self._idle_frame()
            if isinstance(statement, Cost) and not (self._by_step or self._is_selective):
                return list(self._spread(statement))
            return list(self._cases(self._explicit(self._sides, self._by_step), frame))

    def _idle_frame(self) -> Scope:
        """A row whose condition is never true stays, for other values, if gboml allows it."""
        statement = self._statement
        is_plain = isinstance(statement, Constraint) and not (statement.over or self._may_drop)
        where = self._explicit((statement.where or ONE,), self._by_step)[0]
        sides = ex.Add(self._explicit(self._sides, self._by_step))
        if not (is_plain and self._by_step) or contains(where, ex.At) or contains(sides, ex.Sum):
            raise NeedsDataError
        return self._probe.every_step

    def _spread(self, cost: Cost) -> Iterator[Case]:
        """Write a single cost as a term at every step, for its totals, and a term for the rest."""
        each, once = spread_totals(cost.expression, self._probe.model)
        if each:
            yield from self._cases(self._explicit((each,), True), self._probe.every_step)
        if once:
            for case in self._cases(self._explicit((once,), False), self._probe.once):
                yield replace(case, label="once") if each and not case.label else case

    def _explicit(self, exprs: tuple[Expr, ...], by_step: bool) -> tuple[Expr, ...]:
        position = ex.Index(STEP) if by_step else ZERO
        return tuple(explicit_positions(expr, self._probe.model, position) for expr in exprs)

    def _source_selectors(self) -> Selection:
        over, where = self._statement.over, self._statement.where
        if over:
            ends = self._explicit((over.first, over.last, over.stride), self._by_step)
            over = Range(over.name, *ends)
        return over, where and self._explicit((where,), self._by_step)[0]

    def _instances(self) -> Scope:
        probe, statement = self._probe, self._statement
        if not probe.has_data and statement.over:
            return probe.frame({statement.over.name: np.arange(1)})
        if not (probe.has_data and (self._is_selective or self._has_infinities)):
            return probe.every_step if self._by_step else probe.once
        scope = next(instances(probe, probe.group, statement))
        if len(scope):
            scope = scope.take(np.flatnonzero(probe.survives(ex.Add(self._sides), scope)))
        if self._has_infinities and len(scope):
            scope = self._binding(scope)
        return self._frame(scope) if len(scope) else scope

    def _frame(self, scope: Scope) -> Scope:
        steps = {} if scope.position is None else {STEP: scope.position}
        return self._probe.frame({**scope.counters, **steps})

    def _binding(self, scope: Scope) -> Scope:
        """Rows with an infinite side stay, since another value would make them bind."""
        with self._probe.checking():
            values = self._probe.at_random(self._difference(self._sides), scope)
        require_defined(values, scope, self._statement, "a value")
        return scope

    @staticmethod
    def _difference(sides: tuple[Expr, ...]) -> Expr:
        return add((sides[0], *map(negate, sides[1:])))

    def _cases(self, sides: tuple[Expr, ...], frame: Scope) -> Iterator[Case]:
        lowered = tuple(self._lowering.lower(side, frame) for side in sides)
        if self._may_drop:
            self._check_drops(ex.Add(sides), ex.Add(lowered))
        return self._finished(lowered, frame)

    def _check_drops(self, source: Expr, lowered: Expr) -> None:
        """A series that is written as one number no longer drops the rows that read outside it."""
        probe = self._probe
        for entry in find(ex.At, [source]):
            is_scalar = isinstance(entry.operand, ex.ParameterRef) and probe.is_scalar(
                entry.operand.name
            )
            if is_scalar and not _is_always_inside(entry.index):
                raise NeedsDataError
        if probe.has_data:
            scope = next(instances(probe, probe.group, self._statement))
            before = probe.survives(ex.Add(self._sides), scope)
            if (before != probe.survives(lowered, self._frame(scope))).any():
                raise NeedsDataError

    def _finished(self, sides: tuple[Expr, ...], frame: Scope) -> Iterator[Case]:
        statement = self._statement
        if isinstance(statement, Cost):
            return self._term(sides[0], frame)
        return self._row(statement.relation, sides, frame)

    def _row(self, relation: str, sides: tuple[Expr, ...], frame: Scope) -> Iterator[Case]:
        """A row without variables can make the problem infeasible, and must go on doing so."""
        if has_variables(*sides):
            yield Case(relation, sides, *self._selectors(sides, frame))
        elif contains(ex.Add(sides), ex.ParameterRef, ex.StepCount) and not self._has_infinities:
            anchored = (ex.Add((ex.VariableRef(DUMMY), sides[0])), sides[1])
            yield Case(relation, anchored, *self._selectors(sides, frame))
        elif self._is_false(relation, self._difference(sides), frame):
            yield Case(">=", (ex.VariableRef(DUMMY), ONE))

    def _is_false(self, relation: str, difference: Expr, frame: Scope) -> bool:
        if self._is_selective or contains(difference, ex.ParameterRef, ex.StepCount, ex.Index):
            raise NeedsDataError
        value = np.asarray(self._probe.value(difference, frame).constant)
        return bool(is_violated(relation, value, ROW_TOLERANCE).any())

    def _term(self, term: Expr, frame: Scope) -> Iterator[Case]:
        is_whole_horizon, constant = self._is_whole_horizon(frame), constant_part(term)
        if free_counters(constant) and not (is_whole_horizon and has_variables(term)):
            # gboml 0.1.10 looks up a constant that varies in the wrong place, or crashes on it.
            term, total = variable_part(term), self._total(constant, frame)
            if total != ZERO:
                yield Case("min", (total,), label="" if term == ZERO else "constant")
        if term == ZERO:
            return
        if frame.counters and not free_counters(term):
            yield Case(
                "min",
                (times(ex.StepCount() if is_whole_horizon else self._total(ONE, frame), term),),
            )
        else:
            yield Case("min", (term,), *self._selectors((term,), frame))

    def _is_whole_horizon(self, frame: Scope) -> bool:
        return STEP in frame.counters and not self._is_selective

    def _total(self, data: Expr, frame: Scope) -> Expr:
        """Add up data over the instances."""
        if not self._is_whole_horizon(frame):
            raise NeedsDataError
        counter = ex.Index("#all")
        term = rewrite(substitute(data, {STEP: counter}), _truncated)
        total = ex.Sum(term, Range(counter.name, ZERO, LAST_STEP))
        return self._lowering.lower(total, self._probe.once)

    def _selectors(self, sides: tuple[Expr, ...], frame: Scope) -> Selection:
        probe, (over, where) = self._probe, self._source_selectors()
        if not (over or where):
            return None, None
        if not free_counters(ex.Add(sides)):
            raise NeedsDataError
        whole = probe.every_step
        if over:
            whole = probe.frame({over.name: probe.run(over, probe.once).unrolled()[1]})
            over = self._lowering.range(over, probe.once)
        if where is None:
            return over, None
        condition = as_condition(where, lambda side: self._lowering.lower(side, whole))
        if condition is None or not probe.survives(where, whole).all():
            raise NeedsDataError
        return over, condition


def _truncated(expr: Expr) -> Expr:
    """A statement truncates an index by itself, and a parameter's formula does not."""
    if isinstance(expr, ex.At) and not is_whole(expr.index):
        return replace(expr, index=ex.Call("trunc", (expr.index,)))
    return expr


def _is_always_inside(index: Expr) -> bool:
    match index:
        case ex.Call("mod", (_, ex.StepCount())):
            return True
    return index in (ex.Index(STEP), ZERO, LAST_STEP)
