"""Thermal units. Every limit that SMS++ would default to the minimum power is written out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import InitialState, Source, Thermal
from energyconv_smspp.writer.native.draft import Draft, LineRow, NoFormError, nonzero
from energyconv_smspp.writer.native.sizes import ramp_limits

_LONGEST_HISTORY = np.iinfo(np.int32).max


def add_thermal(draft: Draft, unit: Thermal) -> None:
    if unit.cyclic and _has_memory(unit):
        raise NoFormError("links its last step to its first, and SMS++ starts from a given state")
    if unit.cyclic or unit.initial is None:
        unit = _with_a_past(draft, unit)
    assert unit.initial is not None
    least, most, up, down, start, stop = (
        draft.by_step(draft.certain(getattr(unit, name), "a limit"))[:, 0]
        for name in ("min_power", "max_power", "ramp_up", "ramp_down", "start_limit", "stop_limit")
    )
    start, stop = _at_minimum(start, least), _at_minimum(stop, least)
    power = unit.initial.power if unit.initial.on else 0.0
    if unit.initial.on and power < least[0]:
        # SMS++ raises the initial power to the first minimum, so the first limits move with it.
        up[0], down[0] = up[0] + power - least[0], down[0] + least[0] - power
        stop[0] = max(stop[0], least[0]) if power <= stop[0] else stop[0]
        power = float(least[0])
    bus, largest = unit.bus, max(most.max(), least.max(), power)
    if (least > most).any() or (np.minimum(stop, np.append(power, most[:-1])) > most).any():
        bus, most = _behind_a_line(draft, unit, most), np.full(draft.steps, largest)
    data = {
        "MinPower": least,
        "MaxPower": most,
        "StartUpLimit": np.minimum(start, most),
        "ShutDownLimit": np.minimum(stop, most),
        "DeltaRampUp": np.minimum(up, largest) if (up < largest).any() else None,
        "DeltaRampDown": np.minimum(down, largest) if (down < largest).any() else None,
        "LinearTerm": draft.hours * draft.table(unit.cost),
        "QuadTerm": nonzero(draft.hours * draft.table(unit.quadratic_cost)),
        "ConstTerm": nonzero(draft.hours * draft.table(unit.running_cost)),
        "StartUpCost": nonzero(unit.start_cost),
        "ShutDownCost": nonzero(unit.stop_cost),
        "MinUpTime": max(unit.min_up, 1),
        "MinDownTime": max(unit.min_down, 1),
        "InitUpDownTime": min(unit.initial.steps, _LONGEST_HISTORY)
        * (1 if unit.initial.on else -1),
        "InitialPower": power,
    }
    draft.add_unit("ThermalUnitBlock", unit.name, bus, data)


def add_ramped_source(draft: Draft, source: Source) -> None:
    """Only a thermal unit has ramps, so the source is one that stays on throughout."""
    if source.investment is not None:
        raise NoFormError("has ramps and an investment, and no SMS++ unit has both")
    if np.any(np.less(source.min_power, 0)) or np.isinf(source.max_power).any():
        raise NoFormError("has ramps, which in SMS++ need power from 0 up to a finite maximum")
    up, down, initial = ramp_limits(draft, source.ramps)
    unit = Thermal(
        name=source.name,
        bus=source.bus,
        min_power=source.min_power,
        max_power=source.max_power,
        cost=source.cost,
        ramp_up=up,
        ramp_down=down,
        stop_limit=source.max_power,
        min_up=draft.steps + 1,
        initial=InitialState(True, 1, initial),
    )
    add_thermal(draft, unit)


def _at_minimum(limit: Floats, least: Floats) -> Floats:
    """SMS++ refuses a limit that is below the minimum power, if only by rounding."""
    return np.where(np.isclose(limit, least, rtol=1e-12, atol=0), least, limit)


def _has_memory(unit: Thermal) -> bool:
    limits = (unit.ramp_up, unit.ramp_down, unit.start_limit, unit.stop_limit)
    return bool(
        max(unit.min_up, unit.min_down) > 1
        or np.any(unit.start_cost)
        or np.any(unit.stop_cost)
        or any(np.min(each) < np.max(unit.max_power) for each in limits)
    )


def _with_a_past(draft: Draft, unit: Thermal) -> Thermal:
    """Make step 0 free: the unit starts there, or stops, at no cost and with no time to serve."""

    def first(name: str, value: float) -> Floats:
        series = draft.by_step(getattr(unit, name))
        series[0] = value
        return series

    if unit.min_up <= 1:
        return replace(
            unit,
            initial=InitialState(False, max(unit.min_down, 1)),
            start_cost=first("start_cost", 0.0),
            start_limit=first("start_limit", np.inf),
            stop_limit=first("stop_limit", np.inf),
        )
    if unit.min_down <= 1:
        return replace(
            unit,
            initial=InitialState(True, unit.min_up, float(draft.table(unit.min_power)[0, 0])),
            stop_cost=first("stop_cost", 0.0),
            ramp_up=first("ramp_up", np.inf),
            start_limit=first("start_limit", np.inf),
            stop_limit=first("stop_limit", np.inf),
        )
    raise NoFormError("has minimum up and down times and no initial state, which SMS++ needs")


def _behind_a_line(draft: Draft, unit: Thermal, most: Floats) -> str:
    """Let a line hold a maximum that falls below the unit's other limits, as SMS++ forbids."""
    terminal = draft.new_bus(f"{unit.name}_terminal")
    name, end = draft.names.claim(f"{unit.name}_outlet"), (draft.buses[unit.bus], np.ones(1))
    draft.lines.append(LineRow(name, draft.buses[terminal], [end], np.zeros(1), most))
    return terminal
