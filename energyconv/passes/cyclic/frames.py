"""Instances of an expression, laid out on the target's time axis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from energyconv.compile.group import Scope
from energyconv.ir import Edge, Expr
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Ints
from energyconv.ir.walk import children
from energyconv.passes.probe import Probe, at_each_step

MOST_SPELT_OUT = 3
"""Up to so many values of a counter read better spelt out than laid along the time axis."""
_MOST_CANDIDATES = 8
"""How many reads of variables `best_positions` looks at."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Each instance of `scope` has a cell of its own: its element, its `slot` and its scenario.

    `slot` is the target's step, or `None` where the result must not vary by step. What is written
    for a frame must be right in its cells, and may be anything finite in others. `hint` is the
    offset or index that the source gave last, to be used again if it still fits.
    """

    scope: Scope
    slot: Ints | None
    period: int
    hint: Expr | None = None

    def __len__(self) -> int:
        return len(self.scope)

    @cached_property
    def is_aligned(self) -> bool:
        """Is each instance read at the position that is its slot?"""
        position = self.scope.position
        return (
            self.slot is not None and position is not None and np.array_equal(position, self.slot)
        )

    def take(self, chosen: Ints) -> Frame:
        """Keep the instances with these numbers, which ascend."""
        if len(chosen) == len(self):
            return self
        slot = None if self.slot is None else self.slot[chosen]
        return replace(self, scope=self.scope.take(chosen), slot=slot)

    def at(self, position: Ints, hint: Expr | None = None) -> Frame:
        return replace(self, scope=self.scope.at(position), hint=hint)

    def narrowed(self) -> Frame:
        """Give up the time axis if all instances are in one slot."""
        single = self.slot is not None and self.period > 1 and not np.ptp(self.slot)
        return replace(self, slot=None) if single else self

    def cells(self, by_step: bool = True, by_scenario: bool = True) -> Ints:
        """Number the cells by (element, slot, scenario), leaving out the axes not asked for."""
        cells = self.scope.node
        if by_step and self.slot is not None:
            cells = cells * self.period + self.slot
        if by_scenario and self.scope.scenario is not None:
            cells = cells * len(self.scope.group.system.scenarios) + self.scope.scenario
        return cells

    def owners(self) -> tuple[Ints, Ints]:
        """Return one instance for each (element, scenario), and for each instance its owner."""
        _, firsts, back = np.unique(self.cells(False), return_index=True, return_inverse=True)
        return firsts, back


def along_axis(owners: Scope, period: int) -> Frame:
    """Repeat each instance in every slot."""
    scope = at_each_step(owners, period)
    return Frame(scope, scope.position, period)


def is_constant_within(keys: Ints, values: NDArray[Any]) -> bool:
    """Do instances with the same key have the same value?"""
    seen = np.zeros(int(keys.max(initial=0)) + 1, dtype=values.dtype)
    seen[keys] = values
    return bool((seen[keys] == values).all())


def group_by(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each key in rising order, with the instances that have it."""
    if len(keys) and not np.ptp(keys):
        yield int(keys[0]), np.arange(len(keys))
    elif len(keys):
        order = np.argsort(keys, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            yield int(keys[chosen[0]]), chosen


def split_by_cell(cells: Ints, counter: Ints) -> Iterator[tuple[int, Ints]]:
    """Split instances by their counter, or by their rank in the cell if that gives fewer parts."""
    order = np.argsort(cells, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return group_by(counter if len(np.unique(counter)) <= rank.max(initial=0) + 1 else rank)


def pages(scope: Scope, positions: Ints, period: int) -> Iterator[tuple[int, Ints, Frame]]:
    """Lay instances along the time axis, a period at a time."""
    for page, chosen in group_by(positions // period):
        yield page, chosen, Frame(scope.take(chosen), positions[chosen] % period, period)


def best_positions(probe: Probe, expr: Expr, scope: Scope, counter: Ints, period: int) -> Ints:
    """Choose where on the time axis a counter's instances go: where they read a variable.

    The reads that lie furthest apart win. So a row for each day sits at the day's first hour, and
    reads the hours with plain shifts.
    """
    owners = Frame(scope, None, period).cells()
    candidates = []
    for positions in islice(_positions_read(probe, expr, scope), _MOST_CANDIDATES):
        order = np.lexsort((positions, owners))
        if (np.diff(owners[order]) | np.diff(positions[order])).all():
            candidates.append(positions)

    def penalty(each: Ints) -> tuple[int, int, bool]:
        return len(np.unique(each // period)), -int(np.ptp(each)), not np.array_equal(each, counter)

    return min(candidates or [counter], key=penalty)


def moved_to(probe: Probe, expr: ex.Shift | ex.At, scope: Scope) -> Ints:
    """Return the positions that an index names, before its edge applies."""
    position, _ = probe.whole(children(expr)[1], scope)
    return (
        position if isinstance(expr, ex.At) or scope.position is None else position + scope.position
    )


def _positions_read(probe: Probe, expr: Expr, scope: Scope) -> Iterator[Ints]:
    match expr:
        case ex.VariableRef() | ex.PortSum() if scope.position is not None:
            yield scope.position
        case ex.Shift(operand, _, edge) | ex.At(operand, _, edge):
            position = moved_to(probe, expr, scope)
            position = position % probe.steps if edge is Edge.WRAP else position
            yield from _positions_read(probe, operand, scope.at(position))
        case ex.Sum(operand, over):
            counters = {**scope.counters, over.name: probe.run(over, scope).first}
            yield from _positions_read(probe, operand, replace(scope, counters=counters))
        case ex.Add() | ex.Negate() | ex.Multiply() | ex.Divide() | ex.Window():
            for part in children(expr):
                if not probe.is_data(scope.group, part):
                    yield from _positions_read(probe, part, scope)
