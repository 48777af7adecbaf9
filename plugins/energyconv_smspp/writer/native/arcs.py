"""Waterways, as the arcs of a hydro unit. An arc's flow is a volume per step, in Mm3."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Line, Pump, Turbine, Waterway
from energyconv_smspp.writer.native.draft import Draft, NoFormError
from energyconv_smspp.writer.native.lines import add_line
from energyconv_smspp.writer.native.sizes import ramp_limits
from energyconv_smspp.writer.native.sources import add_toll
from energyconv_smspp.writer.native.waste import WasteCheck, largest_flow, largest_power


@dataclass(frozen=True)
class Arc:
    """`None` is the sea, and any other name that is no reservoir a junction that holds no water.

    `data` has the arc's entries of the variables of a HydroUnitBlock; `pieces` (slope, constant).
    """

    start: str | None
    end: str | None
    data: dict[str, Floats | float]
    bus: str | None = None
    pieces: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])


def arcs_of(draft: Draft, way: Waterway, waste: WasteCheck) -> list[Arc]:
    if np.any(np.less(way.min_flow, 0)):
        raise NoFormError("lets water flow both ways, and an arc in SMS++ has one direction")
    if way.origin is None and not isinstance(way, Pump):
        raise NoFormError("takes water from outside, which in SMS++ only a pump does")
    if way.origin is None and way.destination is None:
        raise NoFormError("touches no reservoir, and every arc in SMS++ does")
    if isinstance(way, Turbine):
        return list(_turbine(draft, way, waste))
    return [_pump(draft, way) if isinstance(way, Pump) else _channel(draft, way)]


def _channel(draft: Draft, way: Waterway) -> Arc:
    """Only a pump's power is tied to its flow, so water that costs money goes through one."""
    cost = _flow_cost(draft, way)
    if not cost.any():
        return _downhill(draft, way)
    return _uphill(draft, way, add_toll(draft, way.name, cost), 1.0, 0.0)


def _pump(draft: Draft, pump: Pump) -> Arc:
    if pump.consumption <= 0:
        raise NoFormError("is a pump that takes no power")
    per_energy = _flow_cost(draft, pump) * VOLUME_PER_FLOW_HOUR / pump.consumption
    bus, hours, cost = _terminal(draft, pump, -(draft.table(pump.cost) + per_energy))
    return _uphill(draft, pump, bus, pump.consumption / (VOLUME_PER_FLOW_HOUR * hours), cost)


def _turbine(draft: Draft, turbine: Turbine, waste: WasteCheck) -> Iterator[Arc]:
    if any(slope < 0 for _, slope in turbine.segments) or (
        turbine.wasteful and np.any(np.less(turbine.min_power, 0))
    ):
        raise NoFormError("is a turbine whose power can be negative")
    if not waste.is_harmless(turbine):
        raise NoFormError(
            "makes all the power of its water, and a turbine in SMS++ may waste some; it has no "
            "free spillway beside it, and more power does not always pay"
        )
    bus, hours, cost = _terminal(draft, turbine, draft.table(turbine.cost))
    way = replace(turbine, max_flow=largest_flow(draft, turbine))
    if len(draft.hours) == 1 and not _flow_cost(draft, way).any():
        yield _curve(draft, way, bus, hours, cost)
        return
    # A second arc, below a junction, holds what the first ones cannot.
    junction = draft.names.claim(f"{turbine.name}_tailrace")
    if len(draft.hours) == 1:
        yield _curve(draft, replace(way, destination=junction, delay=0), bus, hours, cost)
    else:
        yield from _segments(draft, turbine, junction, bus)
    yield _channel(draft, replace(way, origin=junction))


def _curve(draft: Draft, turbine: Turbine, bus: str, hours: float, cost: float) -> Arc:
    arc = _downhill(draft, turbine)
    data: dict[str, Floats | float] = {
        "MinPower": np.maximum(draft.certain(turbine.min_power, "a power limit"), 0),
        "MaxPower": draft.certain(largest_power(draft, turbine), "a power limit"),
        "ActivePowerCost": cost,
    }
    pieces = list(_pieces(turbine, VOLUME_PER_FLOW_HOUR * hours))
    return replace(arc, data=arc.data | data, bus=bus, pieces=pieces)


def _pieces(turbine: Turbine, volume_per_flow: float) -> Iterator[tuple[float, float]]:
    flow = power = 0.0
    for width, slope in turbine.segments or [(0.0, 0.0)]:
        if np.isfinite(flow):
            yield slope / volume_per_flow, power - slope * flow
        flow, power = flow + width, power + slope * width


def _segments(draft: Draft, turbine: Turbine, junction: str, bus: str) -> Iterator[Arc]:
    """With steps of several lengths, no one set of pieces fits: each segment is an arc."""
    for width, slope in turbine.segments:
        most = VOLUME_PER_FLOW_HOUR * width * draft.hours[:, 0]
        data: dict[str, Floats | float] = {"MaxFlow": most, "MaxPower": np.inf}
        yield Arc(turbine.origin, junction, data, bus, [(slope / VOLUME_PER_FLOW_HOUR, 0.0)])


def _terminal(draft: Draft, machine: Turbine | Pump, cost: Floats) -> tuple[str, float, float]:
    """Return an arc's bus, the hours that its power lasts, and its one `ActivePowerCost`.

    Where step lengths or costs vary, the arc feeds a bus of its own, and a line does the rest.
    That bus carries energy if step lengths vary.
    """
    even, cost = len(draft.hours) == 1, draft.table(cost)
    hours = float(draft.hours[0, 0]) if even else 1.0
    if even and cost.size == 1:
        return machine.bus, hours, hours * float(cost.item())
    bus, per_power = draft.new_bus(f"{machine.name}_terminal"), draft.hours / hours
    least, most = draft.table(-np.inf), draft.table(0.0)
    if isinstance(machine, Turbine):
        least, most = np.maximum(draft.table(machine.min_power), 0), largest_power(draft, machine)
    line = Line(
        name=draft.names.claim(f"{machine.name}_outlet"),
        start=bus,
        end=machine.bus,
        min_flow=least * per_power,
        max_flow=most * per_power,
        efficiency=1 / per_power,
        cost=cost / per_power,
        backward_cost=-cost / per_power,
    )
    add_line(draft, line)
    return bus, hours, 0.0


def _flow_cost(draft: Draft, way: Waterway) -> Floats:
    """Return the cost per Mm3, less what water earns that is still on its way at the end."""
    cost = draft.by_step(way.flow_cost)
    cost[max(draft.steps - way.delay, 0) :] -= way.transit_value
    return draft.table(cost)


def _downhill(draft: Draft, way: Waterway) -> Arc:
    volume = VOLUME_PER_FLOW_HOUR * draft.hours[:, 0]
    up, down, initial = ramp_limits(draft, way.ramps)
    if len(volume) > 1 and np.isfinite([up, down]).any():
        raise NoFormError(
            "has ramps over steps of several lengths, and SMS++ ramps a volume per step"
        )
    data: dict[str, Floats | float] = {
        "MinFlow": volume * draft.certain(way.min_flow, "a flow limit"),
        "MaxFlow": volume * draft.certain(way.max_flow, "a flow limit"),
        "DeltaRampUp": volume * up,
        "DeltaRampDown": volume * down,
        "InitialFlowRate": volume[0] * initial,
        "DownhillFlow": way.delay,
    }
    return Arc(way.origin, way.destination, data)


def _uphill(draft: Draft, way: Waterway, bus: str, slope: float, cost: float) -> Arc:
    """Return a pump's arc, which points against the water and has a negative flow."""
    ahead = _downhill(draft, way).data
    data: dict[str, Floats | float] = {
        "MinFlow": -ahead["MaxFlow"],
        "MaxFlow": -ahead["MinFlow"],
        "MinPower": -slope * ahead["MaxFlow"],
        "DeltaRampUp": ahead["DeltaRampDown"],
        "DeltaRampDown": ahead["DeltaRampUp"],
        "InitialFlowRate": -ahead["InitialFlowRate"],
        "UphillFlow": way.delay,
        "ActivePowerCost": cost,
    }
    return Arc(way.destination, way.origin, data, bus, [(slope, 0.0)])
