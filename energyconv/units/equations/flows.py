"""The traits of a flow: its size, its ramps and its commitment."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Domain, Edge
from energyconv.ir.builder import Term, t, window
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.plant import Commitment, Flow, Series, Turbine


def flow_of(builder: UnitBuilder, unit: Flow, name: str, lower: Series, upper: Series) -> Term:
    builder.quantities["flow"] = flow = builder.limited(
        name, lower, upper, builder.sized(unit.size)
    )
    builder.ramp(flow, unit.ramps)
    if (commitment := unit.commitment) is not None:
        on = _switch(builder, commitment)
        if not isinstance(unit, Turbine):
            builder.constrain("floor", flow >= builder.series("least", commitment.least) * on)
        builder.constrain("ceiling", flow <= builder.series("most", commitment.most) * on)
        _transitions(builder, commitment, flow)
    return flow


def _switch(builder: UnitBuilder, trait: Commitment) -> Term:
    """Return how many units are on, and tie their starts and stops to it."""
    initial = None if trait.cyclic else trait.initial
    domain = Domain.INTEGER if trait.integer else Domain.CONTINUOUS
    count = builder.number("count", trait.count)
    most = builder.series("max_on", np.minimum(trait.max_on, trait.count))
    on = builder.variable(
        "on", lower=builder.series("min_on", trait.min_on), upper=most, domain=domain
    )
    changes = count if trait.cyclic or initial else count * (t > 0)
    start = builder.variable("start", lower=0, upper=changes, domain=domain)
    stop = builder.variable("stop", lower=0, upper=changes, domain=domain)
    builder.quantities |= {"on": on, "start": start, "stop": stop}
    was_on = builder.before("on", on, initial.on * trait.count if initial else None, trait.cyclic)
    builder.constrain("switching", on - was_on == start - stop)
    edge = Edge.WRAP if trait.cyclic else Edge.ZERO
    up, down = builder.number("min_up", trait.min_up), builder.number("min_down", trait.min_down)
    builder.constrain("stay_on", window(start, 1 - up, 0, edge) <= on)
    builder.constrain("stay_off", window(stop, 1 - down, 0, edge) <= count - on)
    if initial:
        owed = (trait.min_up if initial.on else trait.min_down) - initial.steps
        held = t < builder.number("owed", owed)
        builder.constrain("held", on == float(initial.on) * count, where=held)
    builder.charge("running_cost", trait.running_cost, builder.hours * on)
    builder.charge("start_cost", trait.start_cost, start)
    builder.charge("stop_cost", trait.stop_cost, stop)
    return on


def _transitions(builder: UnitBuilder, trait: Commitment, flow: Term) -> None:
    """Limit the rise and the fall of the flow. The largest flow stands for no limit."""
    initial = trait.initial.power * trait.initial.on if trait.initial else None
    largest = max(float(np.max(trait.most)), initial or 0.0)
    limits = {
        name: np.minimum(getattr(trait, name), largest)
        for name in ("ramp_up", "start_limit", "ramp_down", "stop_limit")
    }
    if all(np.all(limit == largest) for limit in limits.values()):
        return
    up, at_start, down, at_stop = (builder.series(f"on_{k}", x) for k, x in limits.items())
    on, start, stop = (builder.quantities[name] for name in ("on", "start", "stop"))
    rise = flow - builder.before("flow", flow, initial, trait.cyclic)
    builder.constrain("rise", rise <= up * (on - start) + at_start * start)
    builder.constrain("fall", -rise <= down * (on - start) + at_stop * stop)
