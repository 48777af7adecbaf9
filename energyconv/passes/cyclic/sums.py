"""Rewrite a total, a window or a sum over a counter."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from energyconv import limits
from energyconv.compile.evaluator import Run
from energyconv.compile.group import Scope
from energyconv.ir import Edge, Expr
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree
from energyconv.ir.flat import Ints
from energyconv.ir.walk import find, negate
from energyconv.passes.arithmetic import ZERO, plus, times
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.frames import (
    MOST_SPELT_OUT,
    Frame,
    along_axis,
    best_positions,
    is_constant_within,
    pages,
    split_by_cell,
)
from energyconv.passes.cyclic.reads import Page, SeriesReader
from energyconv.passes.probe import Probe


@dataclass(frozen=True)
class Summation:
    """One sum in one frame. The counter of a total or a window is the position that it reads.

    If all cells add up the same terms, only more or fewer of them, the sum becomes a total, a
    window or a difference of running totals. Any other is spelt out term by term.
    """

    probe: Probe
    draft: Draft
    reader: SeriesReader
    rewrite: Callable[[Expr, Frame], Expr]
    expr: ex.Total | ex.Window | ex.Sum
    frame: Frame

    def result(self) -> Expr:
        run, frame = self._run(), self.frame
        if not run.counts.any():
            return ZERO
        is_long = run.counts.max() > MOST_SPELT_OUT or isinstance(self.expr, ex.Total)
        if self._shares_terms():
            owners, ranges = frame.cells(by_step=False), (run.first, run.counts, run.stride)
            if is_long and all(is_constant_within(owners, part) for part in ranges):
                return self._total(run)
            if frame.slot is not None and (run.stride == 1).all():
                if (window := self._window(run, frame.slot)) is not None:
                    return window
                if is_long and degree(self.expr) <= 1:
                    return self._running(run)
        return self._spelt_out(run)

    def _run(self) -> Run:
        expr, scope, steps = self.expr, self.frame.scope, self.probe.steps
        run = self.probe.run(self.probe.range_of(expr), scope)
        if not isinstance(expr, ex.Window):
            return run
        first = run.first if scope.position is None else run.first + scope.position
        if expr.edge is not Edge.ZERO:
            return run._replace(first=first)
        inside, stop = np.maximum(first, 0), np.minimum(first + run.counts, steps)
        return run._replace(first=inside, counts=np.maximum(stop - inside, 0))

    def _shares_terms(self) -> bool:
        """Does a term depend on nothing but the element, the scenario and the counter?"""
        expr, scope = self.expr, self.frame.scope
        body = expr.operand
        if isinstance(expr, ex.Sum) and expr.where is not None:
            body = ex.Add((body, expr.where))
        used = {each.name for each in find(ex.Index, [body])}
        own = expr.over.name if isinstance(expr, ex.Sum) else None
        outer = [values for name, values in scope.counters.items() if name in used - {own}]
        reads_step = own is not None and self.probe.axes(scope.group, body) & Varies.STEP
        if reads_step and scope.position is not None:
            outer.append(scope.position)
        return all(is_constant_within(self.frame.cells(by_step=False), each) for each in outer)

    def _total(self, run: Run) -> Expr:
        """Write `total(mask * term)` for each page."""
        firsts, _ = self.frame.owners()
        _, scope, counter = self._terms(run, firsts)
        period, operand = self.frame.period, self.expr.operand
        if isinstance(self.expr, ex.Sum) and len(scope):
            counter = best_positions(self.probe, operand, scope, counter, period)
        owners, totals = self.frame.scope.take(firsts), []
        for _, _, page in pages(scope, counter, period):
            inner = page.narrowed()
            term = times(self.draft.cover(inner, owners), self.rewrite(operand, inner))
            totals.append(term if inner.slot is None or term == ZERO else ex.Total(term))
        return plus(totals)

    def _window(self, run: Run, slot: Ints) -> Expr | None:
        """Write a window, if its ends move with the slot and it stays within one page."""
        frame, expr = self.frame, self.expr
        if not all(is_constant_within(frame.scope.node, x) for x in (run.first - slot, run.counts)):
            return None
        wraps = isinstance(expr, ex.Window) and expr.edge is Edge.WRAP
        if wraps and frame.period == self.probe.steps:
            inner = along_axis(
                frame.scope.take(frame.owners()[0][self._owners_with_terms(run)]), frame.period
            )
            page, term = 0, self.rewrite(expr.operand, self._unless_dropped(inner))
        else:
            (page, inner, counter), *others = self._terms_by_page(run)
            if others:
                return None
            term = self._term(inner, counter)
        first = run.first - slot - page * frame.period
        hints = (expr.first, expr.last) if isinstance(expr, ex.Window) else (None, None)
        start = self.reader.offset(frame, first, hints[0], "first")
        stop = self.reader.offset(frame, first + run.counts - 1, hints[1], "last")
        return ZERO if term == ZERO else ex.Window(term, start, stop, Edge.WRAP)

    def _owners_with_terms(self, run: Run) -> Ints:
        return np.unique(self.frame.owners()[1][run.counts > 0])

    def _unless_dropped(self, frame: Frame) -> Frame:
        return frame.take(np.flatnonzero(self.probe.numbers(self.expr.operand, frame.scope)[1]))

    def _running(self, run: Run) -> Expr:
        """Write `s[last] - s[first - 1]` for each page, with s the running total of the terms."""
        frame, terms = self.frame, []
        for page, inner, counter in self._terms_by_page(run):
            total = self.draft.running_total(self._term(inner, counter))
            start = run.first - page * frame.period
            first, last = np.maximum(start, 0), np.minimum(start + run.counts, frame.period) - 1
            terms.append(self._read(total, last, np.flatnonzero(first <= last)))
            earlier = np.flatnonzero((first <= last) & (first > 0))
            terms.append(negate(self._read(total, first - 1, earlier)))
        return plus(terms)

    def _read(self, total: Expr, slots: Ints, chosen: Ints) -> Expr:
        frame = replace(self.frame.take(chosen), hint=None)
        term = self.reader.read(frame, slots[chosen], lambda _: Page(total, by_step=True))
        return times(self.draft.mask(self.frame, chosen), term)

    def _spelt_out(self, run: Run) -> Expr:
        """Write `m1 * term1 + m2 * term2...`, with a mask for the cells that have each."""
        parents, scope, counter = self._terms(run, np.arange(len(self.frame)))
        if self.frame.slot is not None:
            # A window that the edge cuts off has a term for each offset, and not for each step.
            offsets = counter - self.frame.slot[parents]
            counter = min(counter, offsets, key=lambda keys: len(np.unique(keys)))
        terms = []
        for _, chosen in split_by_cell(parents, counter):
            cells = parents[chosen]
            inner = replace(self.frame.take(cells), scope=scope.take(chosen), hint=None)
            term = self.rewrite(self.expr.operand, inner)
            terms.append(times(self.draft.mask(self.frame, cells), term))
        return plus(terms)

    def _terms(self, run: Run, chosen: Ints) -> tuple[Ints, Scope, Ints]:
        """Return the terms of some instances: whose each is, where it is read, and its counter."""
        size = run.counts[chosen].sum(dtype=float)
        limits.enforce("problem-size", size, f"a sum in '{self.draft.subject}'", self.expr.place)
        parents, counter = run.unrolled(chosen)
        scope, kept = self._at_counter(self.frame.scope.take(parents), counter)
        return parents[kept], scope.take(kept), counter[kept]

    def _terms_by_page(self, run: Run) -> Iterator[tuple[int, Frame, Ints]]:
        """Yield, a page at a time, each term that some instance has, and its counter."""
        firsts, owner = self.frame.owners()
        busy = run.counts > 0
        first, stop, owner = run.first[busy], (run.first + run.counts)[busy], owner[busy]
        base, width = first.min(), int(stop.max() - first.min()) + 1
        what = f"a sum in '{self.draft.subject}'"
        limits.enforce("problem-size", len(firsts) * width, what, self.expr.place)
        changes = np.zeros((len(firsts), width), dtype=np.intp)
        np.add.at(changes, (owner, first - base), 1)
        np.add.at(changes, (owner, stop - base), -1)
        owners, counter = np.nonzero(changes.cumsum(axis=1))
        scope = self.frame.scope.take(firsts[owners])
        for page, chosen, inner in pages(scope, counter + base, self.frame.period):
            yield page, inner, counter[chosen] + base

    def _term(self, frame: Frame, counter: Ints) -> Expr:
        scope, kept = self._at_counter(frame.scope, counter)
        term = self.rewrite(self.expr.operand, replace(frame, scope=scope).take(kept))
        return times(self.draft.mask(frame, kept), term)

    def _at_counter(self, scope: Scope, counter: Ints) -> tuple[Scope, Ints]:
        """Return where the operand is read, and the instances that the condition lets pass."""
        expr, every = self.expr, np.arange(len(scope))
        if isinstance(expr, ex.Sum):
            scope = replace(scope, counters={**scope.counters, expr.over.name: counter})
            return scope, every if expr.where is None else self.probe.holds(expr.where, scope)[0]
        wraps = isinstance(expr, ex.Window) and expr.edge is Edge.WRAP
        return scope.at(counter % self.probe.steps if wraps else counter), every
