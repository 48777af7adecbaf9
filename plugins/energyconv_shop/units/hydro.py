"""SHOP's watercourse as units. A waterway must run from a reservoir to another, or to the sea."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from energyconv.ir import Domain
from energyconv.ir.flat import Bools
from energyconv.units.plant import (
    Cuts,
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
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR
from energyconv_shop.units.parameters import Parameters, UnfitError


def must_overflow(plant: Plant) -> Iterator[str]:
    """Yield the reservoirs that leave their bounds whatever their own waterways do."""
    names = [reservoir.name for reservoir in plant.of(Reservoir)]
    most, least = (dict.fromkeys(names, plant.table(0.0)) for _ in range(2))
    for way in plant.of(Waterway):
        top = plant.table(way.max_flow)
        if isinstance(way, Turbine):
            top = np.minimum(top, sum(segment.width for segment in way.segments))
        if way.origin is not None:
            most[way.origin] = most[way.origin] - plant.table(way.min_flow)
            least[way.origin] = least[way.origin] - top
        if way.destination is not None:
            most[way.destination] = most[way.destination] + inf
    for each in plant.of(Reservoir):
        high, low = (
            (each.initial or 0.0)
            + np.cumsum(
                MM3_PER_FLOW_HOUR
                * plant.hours[:, None]
                * (plant.table(each.inflow) + flows[each.name]),
                0,
            )
            for flows in (most, least)
        )
        if (high < -1e-9).any() or (low > plant.table(each.max_volume) + 1e-9).any():
            yield each.name


def _reservoir(given: Parameters) -> Iterator[Unit]:
    if (
        "water_deficit" in given.node.model.variable
        and given.number("water_deficit_cost") < RESERVOIR_PENALTY
    ):
        raise UnfitError("has so low a penalty on its water balance that it is no mere emergency")
    for name in ("water_excess_cost", "layer_count", "layer_size", "layer_value"):
        given.left.pop(name, None)
    curve = [Segment(inf, value)] if (value := given.number("water_value")) else []
    if "layer_size" in given.node.data:
        sizes, values = (
            np.ravel(given.node.data[f"layer_{n}"]).tolist() for n in ("size", "value")
        )
        layers = (Segment(*layer) for layer in zip(sizes, values, strict=True) if layer[0])
        curve = sorted(layers, key=lambda layer: -layer.slope)
    most = np.minimum(given.table("max_vol"), given.table("max_vol_constr", inf))
    yield Reservoir(
        name=given.name,
        place=given.node.place,
        max_volume=given.compact(most),
        min_volume=given.compact(given.table("min_vol_constr").clip(0)),
        inflow=given.series("inflow"),
        initial=given.number("start_vol"),
        end_value=tuple(curve),
    )


def _cut_group(given: Parameters) -> Iterator[Unit]:
    sets = given.survey.assembly.values.cuts[given.item]
    if len(sets) > 1 or sets[0].constants.shape[1] > 1:
        raise UnfitError(
            "has cuts that depend on the price or the scenario, which no unit can hold"
        )
    given.left.clear()
    names = tuple(given.survey.names[each.key] for each in sets[0].reservoirs)
    yield Cuts(
        name=given.name, reservoirs=names, constants=sets[0].constants[:, 0], slopes=sets[0].slopes
    )


def _spillway(given: Parameters) -> Iterator[Unit]:
    origin, destination = _ends(given)
    is_gate = given.kind == "gate"
    fixed = "schedule_m3s" if is_gate else "flow_schedule"
    schedule = given.table(fixed, np.nan)
    cost = given.table("flow_cost") / (1 if is_gate else MM3_PER_FLOW_HOUR) + given.table(
        "discharge_fee"
    )
    delay, transit_value = _delay(given)
    yield Spillway(
        name=given.name,
        place=given.node.place,
        origin=origin,
        destination=destination,
        min_flow=given.compact(np.fmax(given.table("min_flow").clip(0), schedule)),
        max_flow=given.compact(np.fmin(given.table("max_flow", inf), schedule)),
        flow_cost=given.compact(cost),
        delay=delay,
        transit_value=transit_value,
    )


def _plant(given: Parameters) -> Iterator[Unit]:
    """A plant's limits fit only if it has one generator, which can then bear them."""
    survey = given.survey
    origin, destination = _ends(given)
    delay, transit_value = _delay(given)
    generators = given.item.linked("generator")
    fee = given.compact(given.table("feeding_fee") + given.table("production_fee"))
    flow_cost, pumping_fee = given.series("discharge_fee"), given.series("consumption_fee")
    limits = given if len(generators) == 1 else None
    for item in given.item.linked("generator", "pump"):
        unit = survey.parameters[survey.names[item.key]]
        segments, in_service = _segments(unit)
        most = np.where(in_service, sum(segment.width for segment in segments), 0.0)
        if item.kind == "pump":
            if len(segments) > 1:
                raise UnfitError(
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
        own = limits or unit
        yield Turbine(
            name=unit.name,
            place=unit.node.place,
            bus=unit.bus,
            origin=origin,
            destination=destination,
            segments=segments,
            min_flow=own.compact(own.table("min_q_constr").clip(0)),
            max_flow=own.compact(np.minimum(most, own.table("max_q_constr", inf))),
            min_power=own.compact(own.table("min_p_constr").clip(0)),
            max_power=own.series("max_p_constr", inf),
            cost=fee,
            flow_cost=flow_cost,
            delay=delay,
            transit_value=transit_value,
        )


def _machine(given: Parameters) -> Iterator[Unit]:
    """Check a generator or a pump. Its plant makes the unit."""
    _segments(given)
    return iter(())


def _segments(given: Parameters) -> tuple[tuple[Segment, ...], Bools]:
    """Return a curve from the origin, and the steps at which it applies."""
    variables = given.node.model.variable
    numbers = given.numbered("width_{}")
    pieces = [(given.table(f"width_{k}"), given.table(f"slope_{k}")) for k in numbers]
    if (
        "committed" in variables
        and variables["committed"].domain is Domain.CONTINUOUS
        and not pieces
    ):
        # Any share of a single operating point is a straight line.
        flow = given.table("min_flow")
        pieces = [
            (
                flow * given.table("available"),
                given.table("min_power") / np.where(flow > 0, flow, 1),
            )
        ]
    if not pieces:
        return (), np.zeros((1, 1), dtype=bool)
    table = np.array(np.broadcast_arrays(*(part for piece in pieces for part in piece)))
    in_service = table[0] > 0
    curves = np.unique(table[:, in_service], axis=1)
    if curves.shape[1] > 1:
        given.left["a curve that changes from step to step"] = None
    points = curves[:, :1].reshape(-1, 2).tolist()
    return tuple(Segment(width, slope) for width, slope in points if width), in_service


def _ends(given: Parameters) -> tuple[str, str | None]:
    above, below = (
        [other for other, _ in side] for side in (given.item.upstream(), given.item.downstream())
    )
    if len(above) != 1 or len(below) > 1 or any(each.kind != "reservoir" for each in above + below):
        raise UnfitError("does not run straight from one reservoir to another, or to the sea")
    names = given.survey.names
    return names[above[0].key], names[below[0].key] if below else None


def _delay(given: Parameters) -> tuple[int, float]:
    shares = [name for name in given.left if name.startswith("share_after_")]
    if "transit_value" not in given.left:
        return 0, 0.0
    hours = given.survey.assembly.study.grid.hours
    if len(shares) != 1 or (given.table(shares[0]) != 1).any() or (hours != hours[0]).any():
        raise UnfitError("has a delay that is not a whole number of equal steps")
    given.table("hours_in_transit")
    return int(shares[0].rpartition("_")[2]), given.number("transit_value")


HYDRO: dict[str, Callable[[Parameters], Iterator[Unit]]] = {
    "reservoir": _reservoir,
    "cut_group": _cut_group,
    "gate": _spillway,
    "river": _spillway,
    "plant": _plant,
    "generator": _machine,
    "pump": _machine,
}
