"""Write a statement as cases that have exactly its instances for the present data and horizon."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from energyconv.compile.group import Scope
from energyconv.ir import Constraint, Cost, Expr
from energyconv.ir import expressions as ex
from energyconv.passes.positions import LAST_STEP, free_counters, substitute
from energyconv.passes.probe import ROW_TOLERANCE, is_violated
from energyconv_gboml.writer.cases import STEP, Case, NeedsDataError
from energyconv_gboml.writer.deciding import DecidingLowering, NeedsSplitError
from energyconv_gboml.writer.probe import ElementProbe
from energyconv_gboml.writer.selectors import Selectors
from energyconv_gboml.writer.statements import Selection, StatementWriter


class SplittingWriter(StatementWriter):
    """The fallback, which never raises `NeedsDataError`. The probe learns what it has baked in."""

    _lowering: DecidingLowering

    def __init__(
        self, probe: ElementProbe, statement: Constraint | Cost, has_infinities: bool
    ) -> None:
        super().__init__(probe, statement, has_infinities)
        self._lowering = DecidingLowering(probe, statement.name, has_infinities)

    def cases(self) -> list[Case]:
        frame = self._instances()
        if not len(frame):
            return []
        if isinstance(self._statement, Cost) and not frame.counters:
            return list(self._spread(self._statement))
        return list(self._cases(self._explicit(self._sides, self._by_step), frame))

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
        for case in self._finished(lowered, frame):
            yield replace(case, label=f"{label}_{case.label}".strip("_")) if label else case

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

    def _is_false(self, relation: str, difference: Expr, frame: Scope) -> bool:
        values = self._probe.at_zero(difference, frame)
        return bool(is_violated(relation, values, ROW_TOLERANCE).any())

    def _is_whole_horizon(self, frame: Scope) -> bool:
        return STEP in frame.counters and len(frame) == self._probe.steps

    def _total(self, data: Expr, frame: Scope) -> Expr:
        with suppress(NeedsDataError):
            return super()._total(data, frame)
        return ex.Number(float(self._probe.at_zero(data, frame).sum()))

    def _selectors(self, sides: tuple[Expr, ...], frame: Scope) -> Selection:
        if frame is self._probe.every_step or not (frame.counters and free_counters(ex.Add(sides))):
            return None, None
        selectors = Selectors(self._probe, self._lowering, *self._source_selectors())
        return selectors.choose(sides, frame)
