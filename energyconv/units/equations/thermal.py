"""The committed thermal unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.ir import Domain, Edge
from energyconv.ir.builder import Term, t, window
from energyconv.units.equations.draft import Draft
from energyconv.units.plant import Thermal


class _State(NamedTuple):
    on: Term
    start: Term
    stop: Term


def thermal(draft: Draft, unit: Thermal) -> None:
    on, start, stop = state = _commitment(draft, unit)
    power = draft.variable("power")
    draft.constrain("floor", power >= draft.series("min_power", unit.min_power) * on)
    draft.constrain("ceiling", power <= draft.series("max_power", unit.max_power) * on)
    _transitions(draft, unit, power, state)
    hourly = draft.series("cost", unit.cost) * power
    hourly += draft.series("running_cost", unit.running_cost) * on
    if np.any(unit.quadratic_cost):
        hourly += draft.series("quadratic_cost", unit.quadratic_cost) * power * power
    draft.pay("operation", draft.hours * hourly)
    draft.pay("starts", draft.series("start_cost", unit.start_cost) * start)
    draft.pay("stops", draft.series("stop_cost", unit.stop_cost) * stop)
    draft.inject(unit.bus, power)
    draft.emit(power)


def _commitment(draft: Draft, unit: Thermal) -> _State:
    initial = None if unit.cyclic else unit.initial
    may_change = None if unit.cyclic or initial else t > 0
    on = draft.variable("on", domain=Domain.BINARY)
    start = draft.variable("start", upper=may_change, domain=Domain.BINARY)
    stop = draft.variable("stop", upper=may_change, domain=Domain.BINARY)
    was_on = draft.before("on", on, float(initial.on) if initial else None, unit.cyclic)
    draft.constrain("switching", on - was_on == start - stop)
    edge = Edge.WRAP if unit.cyclic else Edge.ZERO
    up, down = draft.number("min_up", unit.min_up), draft.number("min_down", unit.min_down)
    draft.constrain("stay_on", window(start, 1 - up, 0, edge) <= on)
    draft.constrain("stay_off", window(stop, 1 - down, 0, edge) <= 1 - on)
    if initial:
        owed = draft.number("owed", (unit.min_up if initial.on else unit.min_down) - initial.steps)
        draft.constrain("held", on == float(initial.on), where=t < owed)
    return _State(on, start, stop)


def _transitions(draft: Draft, unit: Thermal, power: Term, state: _State) -> None:
    """Limit the rise and the fall of power. The unit's largest power stands for no limit."""
    initial_power = unit.initial.power * unit.initial.on if unit.initial else None
    largest = max(float(np.max(unit.max_power)), initial_power or 0.0)
    limits = {
        name: np.minimum(getattr(unit, name), largest)
        for name in ("ramp_up", "start_limit", "ramp_down", "stop_limit")
    }
    if all(np.all(limit == largest) for limit in limits.values()):
        return
    up, at_start, down, at_stop = (draft.series(name, limit) for name, limit in limits.items())
    rise = power - draft.before("power", power, initial_power, unit.cyclic)
    stays = state.on - state.start
    draft.constrain("rise", rise <= up * stays + at_start * state.start)
    draft.constrain("fall", -rise <= down * stays + at_stop * state.stop)
