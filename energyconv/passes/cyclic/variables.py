"""Cut vectors of variables into periods, and rewrite their bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.compile.group import Scope
from energyconv.compile.statements import require_defined
from energyconv.ir import Expr, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Ints
from energyconv.passes.cyclic.draft import Draft
from energyconv.passes.cyclic.frames import Frame, along_axis
from energyconv.passes.cyclic.plain import Plain
from energyconv.passes.probe import Probe


def paged(probe: Probe, plain: Plain, draft: Draft, variable: Variable) -> Iterator[Variable]:
    """Yield a variable for each period that a vector reaches into; a scalar if only just.

    Slots past the end of a vector are in no row and no cost.
    """
    group, period = draft.group, draft.period
    owners = Scope(group, np.arange(len(group.elements)))
    owners = owners.in_each_scenario() if variable.by_scenario else owners
    length = group.columns[variable.name].length
    if length is None or (np.all(length == period) and period == probe.steps):
        shape = Shape.SCALAR if length is None else Shape.STEP
        whole = replace(variable, shape=shape, length=None)
        if all(plain.bound(group, whole, bound) for bound in (whole.lower, whole.upper) if bound):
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
        yield _bounded(probe, plain, draft, page, frame.at(position), real)


def _bounded(
    probe: Probe, plain: Plain, draft: Draft, variable: Variable, frame: Frame, real: Ints
) -> Variable:
    """Give a page its bounds. `real` has the instances that are entries of the vector."""
    bounds = {"lower": (variable.lower, -np.inf), "upper": (variable.upper, np.inf)}
    group, scope = draft.group, frame.take(real).scope

    def stays(bound: Expr | None, default: float) -> bool:
        if bound is None:
            return True
        if len(real) < len(frame):
            return isinstance(bound, ex.Number) and 0 <= np.sign(default) * bound.value < np.inf
        return plain.bound(group, variable, bound) and (
            frame.is_aligned or not probe.axes(group, bound)
        )

    new: dict[str, Expr | None] = {}
    for side, (bound, default) in bounds.items():
        new[side] = bound
        if bound is not None and not stays(bound, default):
            found, exists = probe.numbers(bound, scope)
            values = np.zeros(len(frame))
            values[real] = np.where(exists, found, default)
            require_defined(values[real], scope, variable, "a bound")
            name = f"{variable.name}_{'value' if variable.lower == variable.upper else side}"
            new[side] = (
                None if (values == default).all() else draft.number_or_table(frame, values, name)
            )
    return replace(variable, lower=new["lower"], upper=new["upper"])
