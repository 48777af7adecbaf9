"""Cut vectors of variables into periods, and rewrite their bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.compile.statements import require_defined
from energyconv.ir import Expr, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.flat import Ints
from energyconv.passes.cyclic.check import CyclicCheck
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.frames import Frame, along_axis
from energyconv.passes.probe import Probe


def variable_pages(
    probe: Probe, check: CyclicCheck, draft: Draft, variable: Variable
) -> Iterator[Variable]:
    """Yield a variable for each page of a vector: a scalar for a last page of one entry.

    Slots past the end of a vector are in no row and no cost.
    """
    group, period = draft.group, draft.period
    owners = group.grid(Varies.SCENARIO if variable.by_scenario else Varies.NEVER)
    length = group.columns[variable.name].length
    if variable.length is not None:
        draft.worked_in.append(variable.length)
        draft.is_rewritten = True
    if length is None or (np.all(length == period) and period == probe.steps):
        shape = Shape.SCALAR if length is None else Shape.STEP
        whole = replace(variable, shape=shape, length=None)
        if all(check.bound(group, whole, bound) for bound in (whole.lower, whole.upper) if bound):
            yield variable if whole == variable else whole
            return
    lengths = np.broadcast_to(1 if length is None else length, len(group.elements))
    for start in range(0, int(lengths.max()), period):
        single = length is None or (lengths.max() == start + 1 and (period > 1 or start))
        frame = Frame(owners, None, period) if single else along_axis(owners, period)
        position = start + (
            np.zeros(len(frame), dtype=np.intp) if frame.slot is None else frame.slot
        )
        wanted = f"{variable.name}_{start}" if single else f"{variable.name}_from_{start}"
        page = replace(
            variable,
            name=draft.names.claim(wanted) if start else variable.name,
            shape=Shape.SCALAR if single else Shape.STEP,
            length=None,
        )
        real = np.flatnonzero(position < lengths[frame.scope.node])
        yield _bounded(probe, check, draft, page, frame.at(position), real)


def _bounded(
    probe: Probe, check: CyclicCheck, draft: Draft, variable: Variable, frame: Frame, real: Ints
) -> Variable:
    """Give a page its bounds. `real` has the instances that are entries of the vector."""
    group, scope = draft.group, frame.take(real).scope

    def stays(bound: Expr, default: float) -> bool:
        if len(real) < len(frame):
            return isinstance(bound, ex.Number) and 0 <= np.sign(default) * bound.value < np.inf
        return check.bound(group, variable, bound) and (
            frame.is_aligned or not probe.axes(group, bound)
        )

    def rewritten(bound: Expr | None, default: float, side: str) -> Expr | None:
        if bound is None or stays(bound, default):
            return bound
        draft.worked_in.append(bound)
        draft.is_rewritten = True
        found, exists = probe.numbers(bound, scope)
        values = np.zeros(len(frame))
        values[real] = np.where(exists, found, default)
        require_defined(values[real], scope, variable, "a bound")
        if (values == default).all():
            return None
        suffix = "value" if variable.lower == variable.upper else side
        return draft.number_or_table(frame, values, f"{variable.name}_{suffix}")

    lower = rewritten(variable.lower, -np.inf, "lower")
    return replace(variable, lower=lower, upper=rewritten(variable.upper, np.inf, "upper"))
