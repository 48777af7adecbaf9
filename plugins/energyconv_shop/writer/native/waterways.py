"""Spillways as SHOP's rivers and gates, and the outlet that they share with plants."""

from __future__ import annotations

import numpy as np

from energyconv.diagnostics import Log
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Pump, Spillway, Waterway
from energyconv_shop.document.case import HOUR, Key
from energyconv_shop.equations.study import Study
from energyconv_shop.equations.watercourse import Watercourse
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.lakes import Lakes


def upper_and_lower(way: Waterway) -> tuple[str | None, str | None]:
    return (way.destination, way.origin) if isinstance(way, Pump) else (way.origin, way.destination)


def can_be_led(builder: CaseBuilder, way: Waterway) -> bool:
    """Say whether SHOP has the course of a waterway, and refuse it if not."""
    hours, is_pump = builder.plant.hours, isinstance(way, Pump)
    whole_minutes = round(way.delay * hours[0] * HOUR) % 60 == 0
    if upper_and_lower(way)[0] is None or way.origin == way.destination:
        builder.refuse(way, "no reservoir at its upper end, or the same one at both ends")
    elif way.delay and (way.delay < 0 or is_pump or (hours != hours[0]).any() or not whole_minutes):
        builder.refuse(
            way, "a delay on a pump, backwards, of seconds, or over steps of unequal length"
        )
    else:
        return True
    return False


def add_spillway(builder: CaseBuilder, way: Spillway, lakes: Lakes, overflows: bool) -> None:
    """A river's limits have a penalty that the manual does not state, so hard ones need a gate."""
    if not can_be_led(builder, way) or way.origin is None:
        return
    if way.commitment:
        builder.drop(way, "commitment of a waterway")
    series, (low, high) = builder.series, builder.flow_limits(way, way.min_flow, way.max_flow)
    if overflows or way.kind == "gate" or way.ramps or low.any() or np.isfinite(high).any():
        (up, down), is_steady = builder.hourly_ramps(way), high.min() == high.max()
        key = builder.add(
            "gate",
            way.name,
            max_discharge=float(high.max()) if np.isfinite(high).all() else None,
            max_flow=None if is_steady else series(high),
            min_flow=series(low, unless=0),
            discharge_fee=series(way.flow_cost, unless=0),
            ramping_up=up,
            ramping_down=down,
        )
    else:
        cost = series(VOLUME_PER_FLOW_HOUR * way.flow_cost, unless=0)
        key = builder.add(
            "river", way.name, upstream_elevation=lakes.floor(way.origin), flow_cost=cost
        )
    _add_soft_limits(builder, key, way)
    builder.connect(Key("reservoir", way.origin), key, "connection_spill" if overflows else None)
    add_outlet(builder, key, way, way.destination)


def _add_soft_limits(builder: CaseBuilder, key: Key, way: Spillway) -> None:
    for side in ("min", "max") if key.kind == "gate" else ():
        if builder.has(key, f"{side}_flow"):
            builder.add(*key, **{f"{side}_q_penalty_flag": builder.series(0.0)})
    for limit in way.soft_limits:
        side = "max" if limit.upper else "min"
        if builder.has(key, f"{side}_flow"):
            builder.drop(way, "second limit on one side of a flow")
            continue
        cost = builder.plant.table(limit.penalty) / builder.plant.hours[:, None]
        prices = {f"{side}_flow_penalty_cost": cost}
        if key.kind == "gate":
            prices = {
                f"{side}_q_penalty_cost": cost / VOLUME_PER_FLOW_HOUR,
                f"{side}_q_penalty_flag": np.ones(1),
            }
        builder.add_series(key, {f"{side}_flow": limit.limit, **prices})


def add_outlet(builder: CaseBuilder, key: Key, way: Waterway, lower: str | None) -> None:
    if lower is not None:
        builder.connect(key, Key("reservoir", lower))
    if not way.delay:
        return
    builder.delayed[key], hours = way, way.delay * float(builder.plant.hours[0])
    if key.kind == "river":
        builder.add(*key, time_delay_const=hours)
    else:
        builder.settle("time_delay_unit", "MINUTE")
        builder.add(*key, time_delay=round(60 * hours))


def correct_transit_values(builder: CaseBuilder) -> None:
    """SHOP values water in transit in its own way; a fee in the last steps corrects that."""
    if not builder.delayed:
        return
    study = Study(builder.case, Log())
    values = Watercourse(study, Log()).values
    for key, way in builder.delayed.items():
        item = study.items[key]
        name, scale = (
            ("flow_cost", VOLUME_PER_FLOW_HOUR) if key.kind == "river" else ("discharge_fee", 1.0)
        )
        fee = np.array(np.broadcast_to(item.series(name, 0.0), study.shape))
        fee[-way.delay :] += scale * (values.in_transit(item) - way.transit_value)
        builder.add(*key, **{name: builder.series(fee.round(9), unless=0)})
