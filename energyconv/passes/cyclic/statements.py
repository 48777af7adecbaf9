"""Rewrite the constraints, costs, outputs and port fields of one model."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from energyconv.compile.group import Scope
from energyconv.compile.statements import require, require_defined
from energyconv.ir import Constraint, Cost, Expr, Output, Range, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.flat import Floats
from energyconv.ir.model import Declaration, expressions_of
from energyconv.ir.walk import contains, find
from energyconv.passes.arithmetic import ZERO, plus, times
from energyconv.passes.cyclic.baking import indices_in, structure_of
from energyconv.passes.cyclic.check import CyclicCheck, halves
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.frames import (
    MOST_SPELT_OUT,
    Frame,
    along_axis,
    best_positions,
    pages,
    split_by_cell,
)
from energyconv.passes.cyclic.reads import Page
from energyconv.passes.cyclic.rewriter import PageField, Rewriter
from energyconv.passes.cyclic.variables import variable_pages
from energyconv.passes.probe import Probe, difference, is_violated


class ModelRewriter:
    """Fills a draft with the variables and rows; holds the costs and outputs itself.

    The `settled` rows stay as they are.
    """

    def __init__(
        self,
        probe: Probe,
        check: CyclicCheck,
        draft: Draft,
        field: PageField,
        settled: Collection[str],
    ) -> None:
        self._probe, self._check, self.draft, self._group = probe, check, draft, draft.group
        self._rewriter = Rewriter(probe, check, draft, field)
        self._settled, model = settled, draft.group.model
        for variable in model.variables:
            parts = list(variable_pages(probe, check, draft, variable))
            draft.variables += parts
            self._rewriter.pages[variable.name] = [
                Page(ex.VariableRef(part.name), part.shape is Shape.STEP) for part in parts
            ]
        for constraint in model.constraints:
            self._constraint(constraint)
        self.costs = tuple(new for cost in model.costs if (new := self._cost(cost)))
        self.outputs = tuple(map(self._output, model.outputs))

    def definition(self, name: str, expr: Expr, page: int) -> Expr:
        """Return a port field over one period. It is never made of numbers alone."""
        self.draft.subject, period = name, self.draft.period
        timed = self._probe.axes(self._group, expr) & Varies.STEP
        found = expr
        if (page and timed) or not self._check.holds(self._group, expr):
            self._record([expr], indices_in([expr]))
            frame = self._full_frame(expr, period)
            frame = frame if frame.slot is None else frame.at(frame.slot + page * period)
            values, exists = self._probe.numbers(expr, frame.scope)
            real = exists if contains(expr, ex.Query) else exists & ~np.isnan(values)
            found = self._rewriter.rewrite(expr, frame.take(np.flatnonzero(real)))
        if contains(found, ex.ParameterRef, ex.VariableRef, ex.Query, ex.Step, ex.StepCount):
            return found
        frame = Frame(self._group.grid(Varies.NEVER), None, period)
        return self.draft.table(frame, self._probe.numbers(found, frame.scope)[0], name)

    def _constraint(self, constraint: Constraint) -> None:
        self.draft.subject, name = constraint.name, constraint.name
        self._rewriter.duals[name] = ex.Query("dual", name)
        if name in self._settled or self._check.statement(self._group, constraint):
            self.draft.constraints.append(constraint)
            return
        sides = halves(constraint)
        if len(sides) > 1:
            names = (self.draft.names.claim(f"{name}_{end}") for end in ("min", "max"))
            sides = [replace(half, name=new) for half, new in zip(sides, names, strict=True)]
        is_cyclic = all(self._check.statement(self._group, half) for half in sides)
        rows = sides if is_cyclic else self._masked(constraint, sides)
        self.draft.constraints += rows
        self._rewriter.duals[name] = plus(ex.Query("dual", row.name) for row in rows)

    def _masked(self, constraint: Constraint, sides: list[Constraint]) -> list[Constraint]:
        self._record(expressions_of(constraint), structure_of(constraint))
        scope = self._probe.instances(self._group, constraint)
        found = [self._probe.numbers(difference(half), scope) for half in sides]
        exists = np.flatnonzero(np.all([each for _, each in found], axis=0))
        return [
            row
            for half, (constants, _) in zip(sides, found, strict=True)
            for row in self._rows(half, scope.take(exists), constants[exists])
        ]

    def _record(self, exprs: Iterable[Expr], structure: Iterable[Expr]) -> None:
        """Note what decides the rows and terms: `structure`, and infinite products."""
        self.draft.is_rewritten = True
        self.draft.worked_in += structure
        for part in find(ex.Expr, exprs):
            names = (each.name for each in find(ex.ParameterRef, [part]))
            is_factor = isinstance(part, ex.ParameterRef | ex.Multiply)
            if is_factor and not all(self._check.is_finite(self._group, name) for name in names):
                self.draft.worked_in.append(part)

    def _rows(self, row: Constraint, scope: Scope, constants: Floats) -> Iterator[Constraint]:
        """An infinite constant leaves a row free, or makes it one that nothing can satisfy."""
        require_defined(constants, scope, row, "a constant")
        finite, expr = np.isfinite(constants), difference(row)
        never = scope.take(np.flatnonzero(~finite & is_violated(row.relation, constants)))
        for _, frame in self._frames(never, row.over, expr):
            name = self.draft.names.claim(f"{row.name}_impossible")
            yield Constraint(name, ZERO, ">=", self.draft.cover(frame), place=row.place)
        scope = scope.take(np.flatnonzero(finite))
        frames = list(self._frames(scope, row.over, expr))
        for suffix, frame in frames:
            name = row.name if len(frames) == 1 else self.draft.names.claim(row.name + suffix)
            self.draft.subject = name
            mask = self.draft.cover(frame)
            left, right = (
                times(mask, self._rewriter.rewrite(side, frame)) for side in (row.left, row.right)
            )
            yield replace(row, name=name, left=left, right=right, over=None, where=None)
        self._check_coefficients(row, expr, scope)

    def _cost(self, cost: Cost) -> Cost | None:
        self.draft.subject, expr = cost.name, cost.expression
        timed = self._probe.axes(self._group, expr) & Varies.STEP
        if self._check.statement(self._group, cost):
            return replace(cost, expression=ex.Total(expr)) if timed else cost
        self._record(expressions_of(cost), structure_of(cost))
        scope = self._probe.instances(self._group, cost)
        constants, exists = self._probe.numbers(expr, scope)
        require(
            np.isfinite(constants) | ~exists, None, scope, cost, "a constant that is not finite"
        )
        scope, terms = scope.take(np.flatnonzero(exists)), []
        for _, frame in self._frames(scope, cost.over, expr):
            term = times(self.draft.cover(frame), self._rewriter.rewrite(expr, frame))
            terms.append(term if frame.slot is None or term == ZERO else ex.Total(term))
        self._check_coefficients(cost, expr, scope)
        total = plus(terms)
        return None if total == ZERO else replace(cost, expression=total, over=None, where=None)

    def _output(self, output: Output) -> Output:
        self.draft.subject, expr = output.name, output.expression
        if self._check.holds(self._group, expr, in_output=True):
            return output
        self._record([expr], indices_in([expr]))
        frame = self._full_frame(expr, self._probe.steps)
        frame = frame.take(np.flatnonzero(self._probe.numbers(expr, frame.scope)[1]))
        new = times(self.draft.cover(frame), self._rewriter.rewrite(expr, frame))
        return replace(output, expression=new)

    def _full_frame(self, expr: Expr, steps: int) -> Frame:
        """Return every element and scenario, in the first slots if the expression has steps."""
        axes, period = self._probe.axes(self._group, expr), self.draft.period
        scope = self._group.grid(axes & Varies.SCENARIO)
        if not axes & Varies.STEP:
            return Frame(scope, None, period)
        return replace(along_axis(scope, steps), period=period)

    def _frames(self, scope: Scope, over: Range | None, expr: Expr) -> Iterator[tuple[str, Frame]]:
        """Split instances so that no two share a cell, with a suffix for each part."""
        period = self.draft.period
        frame = Frame(scope, scope.position, period)
        if not len(scope):
            return
        if over is None:
            yield "", frame if self._has_queries else frame.narrowed()
            return
        counter = scope.counters[over.name]
        if scope.position is None and period > 1 and len(np.unique(counter)) > MOST_SPELT_OUT:
            positions = best_positions(self._probe, expr, scope, counter, period)
            for _, chosen, page in pages(scope, positions, period):
                yield f"_from_{counter[chosen].min()}", page.narrowed()
        else:
            for key, chosen in split_by_cell(frame.cells(), counter):
                yield f"_{key}", frame.take(chosen).narrowed()

    @cached_property
    def _has_queries(self) -> bool:
        return any(contains(expr, ex.Query) for expr in self._group.model.expressions())

    def _check_coefficients(self, statement: Declaration, expr: Expr, scope: Scope) -> None:
        """Refuse a statement in which an infinity that was written as 0 had no factor 0."""
        if self._rewriter.saw_infinity:
            self._rewriter.saw_infinity = False
            values = self._probe.at_random(expr, scope)
            require(np.isfinite(values), None, scope, statement, "a coefficient that is not finite")
