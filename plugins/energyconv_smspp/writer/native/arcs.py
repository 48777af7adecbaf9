"""Waterways, as the arcs of a hydro unit. An arc's flow is a volume per step, in Mm3."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.units.bridges.limits import ramp_limits
from energyconv.units.bridges.tables import by_step, table
from energyconv.units.bridges.turbines import Curve
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Pump, Series, Turbine, Waterway
from energyconv_smspp.writer.native.draft import Draft, constant


class Arc(NamedTuple):
    """`data` has the arc's entries of the variables of a HydroUnitBlock. `None` is the sea."""

    name: str
    start: str | None
    end: str | None
    data: dict[str, Series]
    bus: str | None = None
    pieces: tuple[tuple[float, float], ...] = ((0.0, 0.0),)


def arc_of(draft: Draft, way: Waterway) -> Arc:
    if isinstance(way, Turbine):
        return _turbine(draft, way)
    return _pump(draft, way) if isinstance(way, Pump) else _channel(draft, way)


def _channel(draft: Draft, way: Waterway) -> Arc:
    volume = VOLUME_PER_FLOW_HOUR * draft.hours
    least, most = (volume * np.maximum(table(each), 0) for each in (way.min_flow, way.max_flow))
    data: dict[str, Series] = {"MinFlow": least, "MaxFlow": most, "DownhillFlow": way.delay}
    if way.delay < 0:
        # The arc counts the water when it arrives, and takes it from its start that much later.
        least, most = (np.roll(by_step(x, draft.steps), way.delay, axis=0) for x in (least, most))
        data = {"MinFlow": least, "MaxFlow": most, "UphillFlow": -way.delay}
    if way.ramps is not None:
        up, down = ramp_limits(way.ramps, draft.steps)
        data |= {"DeltaRampUp": volume * up, "DeltaRampDown": volume * down}
        data["InitialFlowRate"] = volume * (way.ramps.initial or 0.0)
    return Arc(way.name, way.origin, way.destination, data)


def _turbine(draft: Draft, turbine: Turbine) -> Arc:
    curve, arc = Curve.of(turbine), _channel(draft, turbine)
    volume = VOLUME_PER_FLOW_HOUR * draft.hours
    reach = curve.cut_at(table(turbine.max_flow))
    data = arc.data | {
        "MaxFlow": volume * reach.end(),
        "MinPower": turbine.min_power,
        "MaxPower": np.minimum(
            table(turbine.max_power), np.maximum(reach.peak(), table(turbine.min_power))
        ),
        "ActivePowerCost": constant(draft.hours * table(turbine.cost)),
    }
    lines = ((constant(slope / volume), float(most.max())) for slope, _, most in curve.strips())
    pieces = tuple(each for each in lines if each[1] < np.inf)
    return arc._replace(data=data, bus=turbine.bus, pieces=pieces or arc.pieces)


def _pump(draft: Draft, pump: Pump) -> Arc:
    """A pump's arc points against the water, and has a negative flow."""
    ahead = _channel(draft, pump).data
    slope = constant(table(pump.consumption) / (VOLUME_PER_FLOW_HOUR * draft.hours))
    data = {
        "MinFlow": -ahead["MaxFlow"],
        "MaxFlow": -ahead["MinFlow"],
        "MinPower": -slope * ahead["MaxFlow"],
        "UphillFlow": pump.delay,
        "ActivePowerCost": constant(-draft.hours * table(pump.cost)),
    }
    if pump.ramps is not None:
        data |= {"DeltaRampUp": ahead["DeltaRampDown"], "DeltaRampDown": ahead["DeltaRampUp"]}
        data["InitialFlowRate"] = -ahead["InitialFlowRate"]
    return Arc(pump.name, pump.destination, pump.origin, data, pump.bus, ((slope, 0.0),))
