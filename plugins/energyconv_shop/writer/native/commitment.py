"""What SHOP has of a commitment: a minimum when on, and the costs of a start and a stop."""

from __future__ import annotations

from energyconv.units.plant import Commitment, Flow
from energyconv_shop.document.case import Series
from energyconv_shop.writer.native.builder import CaseBuilder


def switching_costs(
    builder: CaseBuilder, unit: Flow, trait: Commitment
) -> dict[str, Series | None]:
    start, stop = builder.plant.table(trait.start_cost), builder.plant.table(trait.stop_cost)
    if (start < 0).any() or (stop < 0).any():
        builder.refuse(unit, "a negative start or stop cost")
    if trait.cyclic and (start[0] + stop[0]).any():
        builder.drop(unit, "cyclic commitment", "the first step is free of start and stop costs")
    return {"startcost": builder.series(start), "stopcost": builder.series(stop)}


def drop_dynamics(builder: CaseBuilder, unit: Flow, trait: Commitment, top: float) -> None:
    """Report each limit across steps that could bind. `top` is the most that can flow."""
    table, initial = builder.plant.table, trait.initial
    if trait.count != 1:
        builder.drop(unit, "cluster of units", "it is one unit, with the minimum of one")
    top = max(top, initial.power if initial else 0.0)
    floor = min(float(table(trait.least).min()), initial.power if initial and initial.on else top)
    if min(table(trait.ramp_up).min(), table(trait.ramp_down).min()) < top - floor:
        builder.drop(unit, "ramp limit")
    if min(table(trait.start_limit).min(), table(trait.stop_limit).min()) < top:
        builder.drop(unit, "limit on the output at a start or a stop")
    if trait.min_up > 1:
        builder.drop(unit, "minimum up time")
    if trait.min_down > 1:
        builder.drop(unit, "minimum down time")
