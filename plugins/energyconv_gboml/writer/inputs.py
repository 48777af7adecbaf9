"""Decide for each value whether it keeps its formula, moves to the globals, or is frozen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from energyconv.compile.definitions import (
    FormulaError,
    evaluate_formula,
    ordered_formulas,
    stored_value,
)
from energyconv.ir import Expr, InputRef, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import HORIZON, Input, references
from energyconv.ir.walk import contains, find
from energyconv.passes.arithmetic import ONE
from energyconv.passes.positions import free_counters
from energyconv_gboml.writer.cases import NeedsDataError
from energyconv_gboml.writer.formulas import FormulaLowering
from energyconv_gboml.writer.probe import written_value

_TOLERANCE = 1e-10


class Inputs:
    """`formulas` has those that GBOML can compute, and `lost` names the others.

    `frozen` has the values that the output does not offer, each with the reason. `moved` has the
    parameters that are read from outside their block, and so must be globals.
    """

    def __init__(self, system: System) -> None:
        self._system, self._sources = system, ordered_formulas(system)
        self.formulas: dict[Input, Expr] = {}
        self.lost: list[Input] = []
        self.frozen: dict[Input, str] = {}
        self.moved: set[Input] = set()
        for key, formula in self._sources.items():
            try:
                self.formulas[key] = self._lowered(key, formula)
            except (NeedsDataError, FormulaError):
                self.lost.append(key)

    def value(self, key: Input) -> Value | None:
        """Return a value as GBOML is to hold it, or `None` if a library leaves it open."""
        (owner, name), system = key, self._system
        value = stored_value(system, key)
        if owner is None or value is None:
            return value
        return written_value(system.elements[owner], name, system.horizon.steps)

    def copied(self, key: Input) -> Input | None:
        """Return the value that this one is only another name for."""
        formula = self._sources.get(key)
        if isinstance(formula, InputRef) and key not in self.lost:
            return formula.owner, formula.name
        return None

    def freeze(self, keys: Iterable[Input], reason: str) -> None:
        """Freeze values, and all that they rest on."""
        pending = list(keys)
        for key in pending:
            if key not in self.frozen:
                self.frozen[key] = reason
                self.formulas.pop(key, None)
                pending += self.reads(key)

    def reads(self, key: Input) -> Iterator[Input]:
        if formula := self._sources.get(key):
            yield from (read for _, read in references(formula, key[0]))
            yield from [HORIZON] * contains(formula, ex.StepCount, ex.Step)

    def move(self, keys: Iterable[Input], parents: Mapping[str, str | None]) -> None:
        """Make globals of these, of what a formula cannot see, and of what all those read."""
        pending = list(keys)
        for key in self.formulas:
            visible = [key[0]]
            while (owner := visible[-1]) is not None:
                visible.append(parents[owner])
            pending += (read for read in self.reads(key) if read[0] not in visible)
        for key in pending:
            if key[0] in self._system.elements and key not in self.moved:
                self.moved.add(key)
                pending += self.reads(key) if key in self.formulas else ()

    def _lowered(self, key: Input, formula: Expr) -> Expr:
        reads = dict(references(formula, key[0]))
        indexed = {each.operand for each in find(ex.At, [formula])}

        def length(name: Expr) -> int | None:
            value = self.value(reads[name])
            if value is None:
                return 2 if name in indexed else None
            if np.ndim(value) > 1 or not np.size(value):
                raise NeedsDataError
            return np.size(value) if np.ndim(value) else None

        lowered = FormulaLowering(length).formula(formula)
        if all(self.value(each) is not None for each in (key, *reads.values())):
            self._check(key, formula if isinstance(formula, InputRef) else lowered)
        return lowered

    def _check(self, key: Input, formula: Expr) -> None:
        """It must give the value, and have no sum without terms, which gboml 0.1.10 refuses."""

        def evaluated(expr: Expr) -> Value:
            return evaluate_formula(expr, key[0], self._known, self._system.horizon.steps)

        found, wanted = evaluated(formula), self._known(key)
        if np.shape(found) != np.shape(wanted):
            raise NeedsDataError
        if found is not wanted and not np.allclose(found, wanted, rtol=_TOLERANCE, atol=0):
            raise NeedsDataError
        for each in find(ex.Sum, [formula]):
            if contains(each.operand, ex.Sum) and _is_ragged(each.operand):
                raise NeedsDataError
            if not evaluated(replace(each, operand=ONE)):
                raise NeedsDataError

    def _known(self, key: Input) -> Value:
        value = self.value(key)
        assert value is not None
        return value


def _is_ragged(expr: Expr) -> bool:
    """Might an inner sum have no terms for some value of the outer counter?"""
    sums = (replace(each, operand=ONE) for each in find(ex.Sum, [expr]))
    return any(map(free_counters, sums))
