"""SHOP's watercourse as units. A waterway must run from a reservoir to another, or to the sea."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from energyconv.ir import Domain
from energyconv.ir.flat import Bools
from energyconv.units.plant import (
    Cuts,
    NoUnitError,
    Plant,
    Pump,
    Reservoir,
    Segment,
    Spillway,
    Turbine,
    Unit,
    Waterway,
)
from energyconv_shop.equations.reservoirs import RESERVOIR_PENALTY
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, UNITS
from energyconv_shop.units.parameters import NodeData

_NEGLIGIBLE = 1e-9
"""Mm3."""


def must_leave_bounds(plant: Plant) -> Iterator[str]:
    """Yield the reservoirs that run dry or overflow whatever their own waterways do."""
    most = {reservoir.name: plant.table(reservoir.inflow) for reservoir in plant.of(Reservoir)}
    least = dict(most)
    for way in plant.of(Waterway):
        top = plant.table(way.max_flow)
        if isinstance(way, Turbine):
            top = np.minimum(top, sum(segment.width for segment in way.segments))
        if way.origin is not None:
            most[way.origin] = most[way.origin] - plant.table(way.min_flow)
            least[way.origin] = least[way.origin] - top
        if way.destination is not None:
            most[way.destination] = most[way.destination] + inf
    volume_per_flow = MM3_PER_FLOW_HOUR * plant.hours[:, None]
    for each in plant.of(Reservoir):
        highest, lowest = (
            (each.initial or 0.0) + np.cumsum(volume_per_flow * net_flows[each.name], axis=0)
            for net_flows in (most, least)
        )
        if min(highest.min(), (plant.table(each.max_volume) - lowest).min()) < -_NEGLIGIBLE:
            yield each.name


def _reservoir(data: NodeData) -> Iterator[Unit]:
    if (
        "water_deficit" in data.node.model.variable
        and data.number("water_deficit_cost") < RESERVOIR_PENALTY
    ):
        raise NoUnitError("has so low a penalty on its water balance that it is no mere emergency")
    data.discard("water_excess_cost", "layer_count", "layer_size", "layer_value")
    curve = [Segment(inf, value)] if (value := data.number("water_value")) else []
    if "layer_size" in data.node.data:
        sizes, values = (np.ravel(data.node.data[f"layer_{n}"]).tolist() for n in ("size", "value"))
        layers = (Segment(*layer) for layer in zip(sizes, values, strict=True) if layer[0])
        curve = sorted(layers, key=lambda layer: -layer.slope)
    most = np.minimum(data.table("max_vol"), data.table("max_vol_constr", inf))
    yield Reservoir(
        name=data.name,
        place=data.node.place,
        max_volume=data.compact(most),
        min_volume=data.compact(data.table("min_vol_constr").clip(0)),
        inflow=data.series("inflow"),
        initial=data.number("start_vol"),
        end_value=tuple(curve),
    )


def _cut_group(data: NodeData) -> Iterator[Unit]:
    sets = data.case.linearisation.values.cuts[data.item]
    if len(sets) > 1 or sets[0].constants.shape[1] > 1:
        raise NoUnitError(
            "has cuts that depend on the price or the scenario, which no unit can hold"
        )
    data.unused.clear()
    names = tuple(data.case.names[each.key] for each in sets[0].reservoirs)
    yield Cuts(
        name=data.name, reservoirs=names, constants=sets[0].constants[:, 0], slopes=sets[0].slopes
    )


def _spillway(data: NodeData) -> Iterator[Unit]:
    origin, destination = _ends(data)
    is_gate = data.kind == "gate"
    fixed = "schedule_m3s" if is_gate else "flow_schedule"
    schedule = data.table(fixed, np.nan)
    cost_per_volume = data.table("flow_cost") / (1 if is_gate else MM3_PER_FLOW_HOUR)
    delay, transit_value = _delay(data)
    yield Spillway(
        name=data.name,
        place=data.node.place,
        origin=origin,
        destination=destination,
        min_flow=data.compact(np.fmax(data.table("min_flow").clip(0), schedule)),
        max_flow=data.compact(np.fmin(data.table("max_flow", inf), schedule)),
        flow_cost=data.compact(cost_per_volume + data.table("discharge_fee")),
        delay=delay,
        transit_value=transit_value,
    )


def _plant(data: NodeData) -> Iterator[Unit]:
    """A plant's limits fit only if it has one generator, which can then bear them."""
    case = data.case
    origin, destination = _ends(data)
    delay, transit_value = _delay(data)
    generators = data.item.linked("generator")
    fee = data.compact(data.table("feeding_fee") + data.table("production_fee"))
    flow_cost, pumping_fee = data.series("discharge_fee"), data.series("consumption_fee")

    for item in data.item.linked(*UNITS):
        unit = case.nodes[case.names[item.key]]
        curves, in_service = _curves(unit)
        segments = curves[0] if curves else ()
        most = np.where(in_service, sum(segment.width for segment in segments), 0.0)
        if item.kind == "pump":
            if len(segments) > 1:
                raise NoUnitError(
                    f"has the pump '{unit.name}', whose efficiency varies with the flow"
                )
            yield Pump(
                name=unit.name,
                place=unit.node.place,
                bus=unit.bus,
                origin=destination,
                destination=origin,
                max_flow=unit.compact(most),
                consumption=segments[0].slope if segments else 0.0,
                cost=pumping_fee,
            )
            continue
        limits = data if len(generators) == 1 else unit
        yield Turbine(
            name=unit.name,
            place=unit.node.place,
            bus=unit.bus,
            origin=origin,
            destination=destination,
            segments=segments,
            min_flow=limits.compact(limits.table("min_q_constr").clip(0)),
            max_flow=limits.compact(np.minimum(most, limits.table("max_q_constr", inf))),
            min_power=limits.compact(limits.table("min_p_constr").clip(0)),
            max_power=limits.series("max_p_constr", inf),
            cost=fee,
            flow_cost=flow_cost,
            delay=delay,
            transit_value=transit_value,
        )


def _machine(data: NodeData) -> Iterator[Unit]:
    """Check a generator or a pump. Its plant makes the unit."""
    curves, _ = _curves(data)
    if len(curves) > 1:
        raise NoUnitError("has a curve that changes from step to step, which no unit can hold")
    return iter(())


def _curves(data: NodeData) -> tuple[list[tuple[Segment, ...]], Bools]:
    """Return a unit's distinct curves from the origin, and the steps at which it is in service."""
    committed = data.node.model.variable.get("committed")
    numbers = data.numbered("width_{}")
    pieces = [(data.table(f"width_{k}"), data.table(f"slope_{k}")) for k in numbers]
    if not pieces and committed and committed.domain is Domain.CONTINUOUS:
        # Any share of a single operating point is a straight line.
        flow = data.table("min_flow")
        slope = data.table("min_power") / np.where(flow > 0, flow, 1)
        pieces = [(flow * data.table("available"), slope)]
    if not pieces:
        return [], np.zeros((1, 1), dtype=bool)
    table = np.array(np.broadcast_arrays(*(part for piece in pieces for part in piece)))
    in_service = table[0] > 0
    curves = [
        tuple(Segment(width, slope) for width, slope in column.reshape(-1, 2).tolist() if width)
        for column in np.unique(table[:, in_service], axis=1).T
    ]
    return curves, in_service


def _ends(data: NodeData) -> tuple[str, str | None]:
    above, below = (
        [other for other, _ in side] for side in (data.item.upstream(), data.item.downstream())
    )
    if len(above) != 1 or len(below) > 1 or any(each.kind != "reservoir" for each in above + below):
        raise NoUnitError("does not run straight from one reservoir to another, or to the sea")
    names = data.case.names
    return names[above[0].key], names[below[0].key] if below else None


def _delay(data: NodeData) -> tuple[int, float]:
    shares = [name for name in data.unused if name.startswith("share_after_")]
    if "transit_value" not in data.unused:
        return 0, 0.0
    hours = data.case.study.grid.hours
    if len(shares) != 1 or (data.table(shares[0]) != 1).any() or (hours != hours[0]).any():
        raise NoUnitError("has a delay that is not a whole number of equal steps")
    data.discard("hours_in_transit")
    return int(shares[0].rpartition("_")[2]), data.number("transit_value")


HYDRO: dict[str, Callable[[NodeData], Iterator[Unit]]] = {
    "reservoir": _reservoir,
    "cut_group": _cut_group,
    "gate": _spillway,
    "river": _spillway,
    "plant": _plant,
    "generator": _machine,
    "pump": _machine,
}
