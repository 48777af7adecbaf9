"""Waterways and reservoirs, for a target in which only a pump's power is tied to its flow."""

from __future__ import annotations

from dataclasses import fields
from math import inf
from typing import Any

import numpy as np

from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.limits import limit_to_rows, ramps_to_rows
from energyconv.units.bridges.tables import one_number, table
from energyconv.units.plant import (
    Junction,
    Pump,
    Reservoir,
    Source,
    Spillway,
    Term,
    Turbine,
    Unit,
    Waterway,
)


def _course_of(way: Waterway) -> dict[str, Any]:
    return {each.name: getattr(way, each.name) for each in fields(Waterway)}


def as_spillway(bench: Bench, way: Waterway) -> None:
    bench.put(Spillway(**_course_of(way)))


def junction_to_reservoir(bench: Bench, junction: Junction) -> None:
    """A junction is a reservoir that holds nothing."""
    bench.recast(junction, Reservoir, max_volume=0.0, inflow=junction.inflow)


def penalty_to_spillways(bench: Bench, lake: Reservoir) -> None:
    """Water that is added or taken away at a penalty comes from the sea, or goes there."""
    for label, ends in (("deficit", (None, lake.name)), ("excess", (lake.name, None))):
        if lake.penalty < inf:
            course = {"origin": ends[0], "destination": ends[1], "flow_cost": lake.penalty}
            bench.add(Spillway, lake, label, f"the {label} of water in {{}}", **course)
    bench.change(lake, penalty=inf)


def split_spillway(bench: Bench, way: Spillway) -> None:
    """A flow that may be negative becomes one each way: `q = there - back`."""
    if np.min(way.min_flow) >= 0:
        return
    if way.size:
        limit_to_rows(bench, way, "flow")
    ramps_to_rows(bench, way)
    way = bench.now(way)
    least, most = table(way.min_flow), table(way.max_flow)
    if way.delay:
        bench.lose(
            way, "backward flow", f"{bench.describe(way)} is delayed, and flows one way only"
        )
    else:
        ends = {"origin": way.destination, "destination": way.origin}
        limits = {"min_flow": np.maximum(-most, 0), "max_flow": np.maximum(-least, 0)}
        cost = -table(way.flow_cost)
        back = bench.copy(way, "back", "the backward flow of {}", flow_cost=cost, **ends, **limits)
        bench.redirect(way, "flow", Term(way.name, "flow"), Term(back.name, "flow", -1.0))
    bench.change(way, min_flow=np.maximum(least, 0), max_flow=np.maximum(most, 0))


def uneven_ramps_to_rows(bench: Bench, way: Waterway) -> None:
    """A ramp of a flow is one of the volume of a step only if steps have one length."""
    if len(bench.hours) > 1 or way.delay < 0:
        ramps_to_rows(bench, way)


def water_costs_to_rows(bench: Bench, way: Waterway) -> None:
    """A column pays for the volume, less what it earns in transit, and for a varying power."""
    in_transit = way.transit_value * (bench.step >= bench.steps - way.delay)
    price = table(way.flow_cost) - in_transit
    bench.pay(way, "water_cost", [Term(way.name, "flow", bench.volume_per_flow)], price)
    bench.change(way, flow_cost=0.0, transit_value=0.0)
    if isinstance(way, Turbine | Pump) and one_number(bench.hours * table(way.cost)) is None:
        bench.pay(way, "power_cost", [Term(way.name, "power")], bench.hours * table(way.cost))
        bench.change(way, cost=0.0)


def odd_pump_to_rows(bench: Bench, pump: Pump) -> None:
    """A pump whose power for each volume is not one positive number is a spillway and a sink."""
    consumption = table(pump.consumption)
    if (one_number(consumption / bench.volume_per_flow) or 0) > 0:
        return
    data = {"bus": pump.bus, "min_power": -inf, "cost": -table(pump.cost)}
    sink = Term(bench.add(Source, pump, "power", "the power of {}", **data).name, "flow", -1.0)
    bench.redirect(pump, "power", sink)
    bench.row(pump, "consumption", [sink, Term(pump.name, "flow", -consumption)])
    as_spillway(bench, pump)


def flow_to_power(bench: Bench, way: Waterway) -> None:
    """Rows read the flow of a waterway as the power of a pump, which takes 1 for each Mm3.

    A spillway becomes that pump. The water of a turbine passes one below a junction.
    """
    if not bench.readers(way, "flow"):
        return
    if isinstance(way, Pump):
        pump = way
    elif isinstance(way, Turbine):
        tailrace = bench.add(Junction, way, "tailrace", "takes the water of {}").name
        course = {"origin": tailrace, "destination": way.destination, "delay": way.delay}
        pump = meter(bench, way, "discharge", **course)
        bench.change(way, destination=tailrace, delay=0)
    else:
        pump = bench.put(Pump(**_course_of(way), **_metering(bench)))
    bench.redirect(way, "flow", Term(pump.name, "power", 1 / table(pump.consumption)))


def meter(bench: Bench, owner: Unit, label: str, **course: Any) -> Pump:
    """Add a pump whose power is the volume that it carries."""
    return bench.add(Pump, owner, label, "measures water for {}", **course, **_metering(bench))


def _metering(bench: Bench) -> dict[str, Any]:
    return {"bus": bench.ground, "consumption": bench.volume_per_flow}


def through_a_junction(bench: Bench, way: Waterway) -> None:
    """A waterway gets a junction to start from, if it starts where it ends.

    So does one from the sea, unless it is a pump. A pump then feeds that junction.
    """
    if way.origin == way.destination or (way.origin is None and not isinstance(way, Pump)):
        intake = bench.add(Junction, way, "intake", "feeds {}").name
        meter(bench, way, "feed", origin=way.origin, destination=intake)
        bench.change(way, origin=intake)


def drop_negative_volumes(bench: Bench, lake: Reservoir) -> None:
    """A volume below 0 has no construction."""
    if np.min(lake.min_volume) < 0:
        bench.lose(lake, "negative volume", f"the volume of {bench.describe(lake)} stays above 0")
        bench.change(lake, min_volume=np.maximum(table(lake.min_volume), 0))
