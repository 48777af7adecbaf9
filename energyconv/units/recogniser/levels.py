"""The dynamics of a level: its retention, its inflow and its initial value."""

from __future__ import annotations

from typing import NamedTuple

from energyconv.ir.flat import Floats
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import add, constant, rounded


class Dynamics(NamedTuple):
    """`inflow` is per hour. An `initial` of `None` means that the level is cyclic."""

    retention: Floats
    inflow: Floats
    initial: float | None


def dynamics_of(builder: PlantBuilder, row: Row, level: Var, *, inflows: bool = True) -> Dynamics:
    """Read the balance of a level. Without `inflows`, its constants are left to be loads.

    A cycle through a fixed level starts from that level. Otherwise step 0's constant is the
    initial level and an inflow in one, and the inflow is taken to be that of step 1.
    """
    hours = builder.hours
    initial: float | None
    gain = -row.sides.lower * hours * inflows
    if len(hours) == 1:
        initial = max(float(gain.min()), 0.0)
        return Dynamics(hours / hours, (gain - initial) / hours, initial)
    retention = row.terms[Term(level, 1)] * hours
    if retention[0].any():
        pinned = level.bounds.fixed[-1].all()
        initial = constant(retention[0] * level.bounds.lower[-1]) if pinned else None
    else:
        initial = max(float(add(gain[0], -gain[1] * hours[0] / hours[1]).min()), 0.0)
        if gain[1:].any():
            initial = min(initial, max(float(level.bounds.upper[0].min()), 0.0))
        initial = rounded(initial)
        gain[0] = add(gain[0], -initial)
    if initial is not None:
        retention[0] = retention[1]
    return Dynamics(retention, gain / hours, initial)
