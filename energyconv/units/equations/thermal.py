"""The committed thermal unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.ir import Domain, Edge
from energyconv.ir.builder import Term, t, window
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.plant import Thermal


class _State(NamedTuple):
    on: Term
    start: Term
    stop: Term


def thermal(builder: UnitBuilder, unit: Thermal) -> None:
    on, start, stop = state = _commitment(builder, unit)
    power = builder.variable("power")
    builder.constrain("floor", power >= builder.series("min_power", unit.min_power) * on)
    builder.constrain("ceiling", power <= builder.series("max_power", unit.max_power) * on)
    _transitions(builder, unit, power, state)
    hourly = builder.series("cost", unit.cost) * power
    hourly += builder.series("running_cost", unit.running_cost) * on
    if np.any(unit.quadratic_cost):
        hourly += builder.series("quadratic_cost", unit.quadratic_cost) * power * power
    builder.pay("operation", builder.hours * hourly)
    builder.pay("starts", builder.series("start_cost", unit.start_cost) * start)
    builder.pay("stops", builder.series("stop_cost", unit.stop_cost) * stop)
    builder.inject(unit.bus, power)
    builder.emit(power)


def _commitment(builder: UnitBuilder, unit: Thermal) -> _State:
    initial = None if unit.cyclic else unit.initial
    may_change = None if unit.cyclic or initial else t > 0
    on = builder.variable("on", domain=Domain.BINARY)
    start = builder.variable("start", upper=may_change, domain=Domain.BINARY)
    stop = builder.variable("stop", upper=may_change, domain=Domain.BINARY)
    was_on = builder.before("on", on, float(initial.on) if initial else None, unit.cyclic)
    builder.constrain("switching", on - was_on == start - stop)
    edge = Edge.WRAP if unit.cyclic else Edge.ZERO
    up, down = builder.number("min_up", unit.min_up), builder.number("min_down", unit.min_down)
    builder.constrain("stay_on", window(start, 1 - up, 0, edge) <= on)
    builder.constrain("stay_off", window(stop, 1 - down, 0, edge) <= 1 - on)
    if initial:
        owed = builder.number(
            "owed", (unit.min_up if initial.on else unit.min_down) - initial.steps
        )
        builder.constrain("held", on == float(initial.on), where=t < owed)
    return _State(on, start, stop)


def _transitions(builder: UnitBuilder, unit: Thermal, power: Term, state: _State) -> None:
    """Limit the rise and the fall of power. The unit's largest power stands for no limit."""
    initial_power = unit.initial.power * unit.initial.on if unit.initial else None
    largest = max(float(np.max(unit.max_power)), initial_power or 0.0)
    limits = {
        name: np.minimum(getattr(unit, name), largest)
        for name in ("ramp_up", "start_limit", "ramp_down", "stop_limit")
    }
    if all(np.all(limit == largest) for limit in limits.values()):
        return
    up, at_start, down, at_stop = (builder.series(name, limit) for name, limit in limits.items())
    rise = power - builder.before("power", power, initial_power, unit.cyclic)
    stays = state.on - state.start
    builder.constrain("rise", rise <= up * stays + at_start * state.start)
    builder.constrain("fall", -rise <= down * stays + at_stop * state.stop)
