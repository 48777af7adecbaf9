"""Write one constraint or cost of one element as cases that have exactly its instances."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.compile.codes import NOT_LINEAR
from energyconv.compile.group import Scope
from energyconv.compile.statements import instances, require_defined
from energyconv.errors import InvalidInputError
from energyconv.ir import Constraint, Cost, Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, statement_varies
from energyconv.ir.walk import add, negate
from energyconv.passes.arithmetic import ONE, ZERO, times
from energyconv.passes.positions import (
    LAST_STEP,
    explicit_positions,
    free_counters,
    may_drop,
    substitute,
)
from energyconv.passes.probe import ROW_TOLERANCE, is_violated
from energyconv.passes.totals import spread_totals
from energyconv_gboml.writer.algebra import without_constants
from energyconv_gboml.writer.cases import DUMMY, STEP, Case, has_variables, sides_of
from energyconv_gboml.writer.lowering import Lowering, NeedsSplitError
from energyconv_gboml.writer.probe import ElementProbe
from energyconv_gboml.writer.selectors import Selectors


class StatementWriter:
    """`has_infinities` says that some part of the statement may be infinite."""

    def __init__(
        self, probe: ElementProbe, statement: Constraint | Cost, has_infinities: bool
    ) -> None:
        self._probe, self._statement, self._has_infinities = probe, statement, has_infinities
        self._lowering = Lowering(probe, statement.name, has_infinities)
        self._by_step = bool(statement_varies(statement, probe.model) & Varies.STEP)
        self._sides = sides_of(statement)

    def cases(self) -> list[Case]:
        statement = self._statement
        if max(map(degree, self._sides)) > 1:
            message = f"'{statement.name}' of '{self._probe.node.name}' is not linear"
            raise InvalidInputError.of(NOT_LINEAR, message, statement.place)
        frame = self._instances()
        if not len(frame):
            return []
        if isinstance(statement, Constraint) or frame.counters:
            return list(self._cases(self._explicit(self._sides, self._by_step), frame))
        return list(self._spread(statement))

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

    def _instances(self) -> Scope:
        probe, statement = self._probe, self._statement
        is_selective = statement.over or statement.where or self._has_infinities
        if not (is_selective or may_drop(ex.Add(self._sides), probe.model)):
            return probe.every_step if self._by_step else probe.once
        scope = next(instances(probe, probe.group, statement))
        if len(scope):
            scope = scope.take(np.flatnonzero(probe.survives(ex.Add(self._sides), scope)))
        if self._has_infinities and len(scope):
            scope = self._binding(scope)
        counters = dict(scope.counters)
        if scope.position is not None:
            counters[STEP] = scope.position
        return probe.frame(counters) if len(scope) else scope

    def _binding(self, scope: Scope) -> Scope:
        """Leave out the rows with an infinite side, unless a plain series says so by itself."""
        probe, statement = self._probe, self._statement
        difference = add((self._sides[0], *map(negate, self._sides[1:])))
        require_defined(probe.at_random(difference, scope), scope, statement, "a value")
        if isinstance(statement, Cost) or statement.relation == "==":
            return scope
        unlimited = np.inf if statement.relation == ">=" else -np.inf
        free = probe.at_zero(difference, scope) == unlimited
        is_plain = tuple(map(type, self._sides)) == (ex.VariableRef, ex.ParameterRef)
        return scope if is_plain and not free.all() else scope.take(np.flatnonzero(~free))

    def _cases(self, sides: tuple[Expr, ...], frame: Scope, label: str = "") -> Iterator[Case]:
        fixed = self._fixed(frame)
        if fixed:
            sides = tuple(substitute(side, fixed) for side in sides)
            label += "".join(f"_{frame.counters[name][0]}".replace("-", "minus") for name in fixed)
            frame = self._probe.frame({k: v for k, v in frame.counters.items() if k not in fixed})
        try:
            if len(frame.counters) > 1:
                coarsest = min(frame.counters.values(), key=lambda values: len(np.unique(values)))
                raise NeedsSplitError(coarsest)
            lowered = tuple(self._lowering.lower(side, frame) for side in sides)
        except NeedsSplitError as split:
            for group in split.groups():
                yield from self._cases(sides, frame.take(group), label)
            return
        finish = self._row if isinstance(self._statement, Constraint) else self._term
        for case in finish(lowered, frame):
            yield replace(case, label=(label + case.label).lstrip("_")) if label else case

    def _fixed(self, frame: Scope) -> dict[str, Expr]:
        """Return the counters that have one value. With one step in all, `t` stays."""
        fixed: dict[str, Expr] = {}
        last = self._probe.steps - 1
        for name, values in frame.counters.items():
            stays = name == STEP and not last and len(frame) == 1
            if frame is not self._probe.every_step and values.min() == values.max() and not stays:
                is_last = name == STEP and values[0] == last > 0
                fixed[name] = LAST_STEP if is_last else ex.Number(float(values[0]))
        return fixed

    def _row(self, sides: tuple[Expr, ...], frame: Scope) -> Iterator[Case]:
        assert isinstance(self._statement, Constraint)
        relation = self._statement.relation
        if has_variables(*sides):
            yield Case(relation, sides, *self._selectors(sides, frame))
            return
        differences = self._probe.at_zero(ex.Add((sides[0], negate(sides[1]))), frame)
        if is_violated(relation, differences, ROW_TOLERANCE).any():
            # A false row without variables makes the problem infeasible, and must go on doing so.
            yield Case(">=", (ex.VariableRef(DUMMY), ONE))

    def _term(self, sides: tuple[Expr, ...], frame: Scope) -> Iterator[Case]:
        (term,), probe = sides, self._probe
        is_whole_horizon = len(frame) == probe.steps and STEP in frame.counters
        if free_counters(term) and not (is_whole_horizon and has_variables(term)):
            # gboml 0.1.10 looks up a constant that varies in the wrong place, or crashes on it.
            linear = without_constants(term)
            if linear != term:
                if total := float(probe.at_zero(term, frame).sum()):
                    label = "" if linear == ZERO else "_constant"
                    yield Case("min", (ex.Number(total),), label=label)
                term = linear
        if term == ZERO:
            return
        if frame.counters and not free_counters(term):
            term = times(ex.StepCount() if is_whole_horizon else ex.Number(float(len(frame))), term)
        yield Case("min", (term,), *self._selectors((term,), frame))

    def _selectors(self, sides: tuple[Expr, ...], frame: Scope) -> tuple[Range | None, Expr | None]:
        if frame is self._probe.every_step or not (frame.counters and free_counters(ex.Add(sides))):
            return None, None
        statement, over = self._statement, self._statement.over
        if over:
            ends = self._explicit((over.first, over.last, over.stride), self._by_step)
            over = Range(over.name, *ends)
        where = statement.where and self._explicit((statement.where,), self._by_step)[0]
        selectors = Selectors(self._probe, self._lowering, statement.name, over, where)
        return selectors.choose(sides, frame)
