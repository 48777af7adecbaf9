"""Read a series at given positions, with shifts, fixed steps and masks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from energyconv.ir import Edge, Expr
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Ints
from energyconv.ir.walk import contains
from energyconv.passes.arithmetic import ZERO, plus, times
from energyconv.passes.cyclic.check import CyclicCheck
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.frames import Frame, group_by, is_constant_within
from energyconv.passes.probe import Probe

_MOST_MASKS = 32
"""With more different offsets than this, a read becomes one shift by a series of offsets."""


class Page(NamedTuple):
    """What holds one period of a sequence: a series, or a scalar for a single entry."""

    expr: Expr
    by_step: bool


class SeriesReader:
    def __init__(self, probe: Probe, check: CyclicCheck, draft: Draft) -> None:
        self._probe, self._check, self._draft = probe, check, draft

    def read(self, frame: Frame, positions: Ints, page: Callable[[int], Page]) -> Expr:
        """Read a sequence of any length, whose k-th period is `page(k)`."""
        terms = []
        for number, chosen in group_by(positions // frame.period):
            series, timed = page(number)
            slots = positions[chosen] % frame.period
            parts = self._parts(frame.take(chosen), series, slots) if timed else [(None, series)]
            for own, term in parts:
                mask = self._draft.mask(frame, chosen if own is None else chosen[own])
                terms.append(times(mask, term))
        return plus(terms)

    def shifted(self, frame: Frame, series: Expr, slots: Ints) -> Expr | None:
        """Read with one shift, if one offset for each element is enough."""
        if frame.slot is None:
            return None
        offsets = _offsets(frame, slots)
        if not is_constant_within(frame.scope.node, offsets):
            return None
        return _shift(series, self.offset(frame, offsets, frame.hint, "shift", cyclic=True))

    def offset(
        self, frame: Frame, values: Ints, hint: Expr | None, name: str, *, cyclic: bool = False
    ) -> Expr:
        """Return an offset: the source's own parameters if they give these values, else data."""
        group = frame.scope.group
        if hint is not None and contains(hint, ex.ParameterRef, ex.Number):
            fixed = not contains(hint, ex.Index) and not self._probe.axes(group, hint)
            if fixed and self._check.is_offset(group, hint):
                error = self._probe.whole(hint, frame.scope)[0] - values
                if not (error % frame.period if cyclic else error).any():
                    return hint
        return self._draft.number_or_table(frame, values, f"{self._draft.subject}_{name}")

    def _parts(self, frame: Frame, series: Expr, slots: Ints) -> Iterator[tuple[Ints | None, Expr]]:
        """Yield the ways of reading, each with the instances that it serves."""
        if (term := self.shifted(frame, series, slots)) is not None:
            yield None, term
        elif not np.ptp(slots) and not (frame.hint and contains(frame.hint, ex.ParameterRef)):
            yield None, _fixed(series, int(slots[0]))
        elif is_constant_within(frame.scope.node, slots):
            step = self.offset(frame, slots, frame.hint, "step", cyclic=True)
            if isinstance(step, ex.Number):
                yield None, _fixed(series, int(slots[0]))
            else:
                yield None, _fixed(_shift(series, step), 0)
        else:
            yield from self._scattered(frame, series, slots)

    def _scattered(
        self, frame: Frame, series: Expr, slots: Ints
    ) -> Iterator[tuple[Ints | None, Expr]]:
        """Read with a mask for each step read or for each offset, whichever takes fewer."""
        targets = len(np.unique(slots))
        offsets = None if frame.slot is None else _offsets(frame, slots)
        shifts = 0 if offsets is None else len(np.unique(offsets))
        if offsets is None or targets < min(shifts, max(_MOST_MASKS, shifts // 4)):
            yield from ((own, _fixed(series, slot)) for slot, own in group_by(slots))
        elif shifts <= _MOST_MASKS:
            yield from ((own, _shift(series, ex.Number(float(k)))) for k, own in group_by(offsets))
        else:
            yield None, _shift(series, self.offset(frame, offsets, None, "shift"))


def _offsets(frame: Frame, slots: Ints) -> Ints:
    """Return the shortest way round from each instance's slot."""
    assert frame.slot is not None
    half = frame.period // 2
    return np.asarray((slots - frame.slot + half) % frame.period - half)


def _shift(series: Expr, offset: Expr) -> Expr:
    return series if offset == ZERO else ex.Shift(series, offset, Edge.WRAP)


def _fixed(series: Expr, slot: int) -> Expr:
    return ex.At(series, ex.Number(float(slot)), Edge.WRAP)
