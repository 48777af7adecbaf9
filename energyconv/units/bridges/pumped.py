"""For a target that is rich in hydropower and poor in all else: stores and lines as pumped water.

One m3/s stands for one MW there, which is a head of about 100 m.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.tables import by_step, one_number, same, table
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Cuts,
    Junction,
    Line,
    Piece,
    Pump,
    Reservoir,
    Source,
    Spillway,
    Store,
    Term,
    Turbine,
)

_PER_MWH = VOLUME_PER_FLOW_HOUR


def limited_source_to_store(bench: Bench, source: Source) -> None:
    """A source with a most of energy is a full store that cannot charge."""
    most = table(source.max_power)
    plain = not (source.size or source.commitment or source.ramps or source.soft_limits)
    if not plain or np.any(source.min_power) or np.any(source.quadratic_cost) or most.min() < 0:
        return
    if (
        source.min_energy
        <= 0
        <= source.max_energy
        < (bench.hours * by_step(most, bench.steps)).sum(axis=0).max()
    ):
        stock = {"max_level": source.max_energy, "initial": source.max_energy, "max_charge": 0.0}
        bench.recast(
            source, Store, bus=source.bus, max_discharge=most, discharge_cost=source.cost, **stock
        )
        bench.redirect(source, "flow", Term(source.name, "discharge"))


def is_steady(store: Store) -> bool:
    """Does the store have one value for each rating, a known start, and no gain or level cost?"""
    ratings = (store.max_charge, store.max_discharge)
    ways = [one_number(each) for each in (store.charge_efficiency, store.discharge_efficiency)]
    if None in (*ways, *map(one_number, ratings)) or np.prod(np.array(ways, dtype=float)) > 1:
        return False
    pinned = one_number(np.hstack([table(x)[-1] for x in (store.min_level, store.max_level)]))
    has_start = store.initial is not None or pinned is not None
    return has_start and not (np.any(store.level_cost) or store.soft_limits)


def store_to_pumped_storage(bench: Bench, store: Store) -> None:
    """A store that is not steady becomes a reservoir with a pump from the sea and a turbine."""
    gain, kept = table(store.charge_efficiency), table(store.discharge_efficiency)
    low, high, filling = (
        table(store.min_level),
        table(store.max_level),
        table(store.max_charge) * gain,
    )
    sized = store.size or store.charge_size or store.discharge_size or store.throughput_size
    soft = any(each.quantity != "level" for each in store.soft_limits)
    if is_steady(store) or sized or soft or store.ramps or not same(store.retention, 1.0):
        return
    if min(gain.min(), kept.min()) <= 0 or low.min() < 0 or np.isinf(high + filling).any():
        return
    if np.any(table(store.max_throughput) < table(store.max_charge) + table(store.max_discharge)):
        return
    reach = (
        max(high.max(), store.initial or 0.0) / bench.hours + filling + table(store.inflow).clip(0)
    )
    piece = Piece(np.minimum(table(store.max_discharge) / kept, reach), kept)
    data: dict[str, Any] = {
        "origin": store.name,
        "segments": (piece,),
        "cost": store.discharge_cost,
    }
    where: dict[str, Any] = {"bus": store.bus, "station": f"{store.name}_plant"}
    turbine = bench.add(Turbine, store, "discharge", "discharges {}", **where, **data)
    data = {
        "origin": None,
        "destination": store.name,
        "max_flow": filling,
        "cost": store.charge_cost,
    }
    pump = bench.add(Pump, store, "charge", "charges {}", **where, consumption=1 / gain, **data)
    bench.recast(
        store,
        Reservoir,
        min_volume=low * _PER_MWH,
        max_volume=high * _PER_MWH,
        inflow=store.inflow,
        initial=None if store.initial is None else store.initial * _PER_MWH,
        level_cost=table(store.level_cost) / _PER_MWH,
        soft_limits=tuple(
            replace(x, limit=x.limit * _PER_MWH, penalty=x.penalty / _PER_MWH)
            for x in store.soft_limits
        ),
    )
    bench.redirect(store, "level", Term(store.name, "level", 1 / _PER_MWH))
    bench.redirect(store, "charge", Term(pump.name, "power"))
    bench.redirect(store, "discharge", Term(turbine.name, "power"))


def is_plain(line: Line) -> bool:
    """Is the line free of cost and ramps, and loses a fixed share of a flow that starts from 0?"""
    kept = one_number(line.efficiency)
    if kept is None or not 0 < kept <= 1 or (kept < 1 and np.any(line.min_flow)):
        return False
    backward = (table(line.min_flow) < 0) * table(line.backward_cost)
    return not (
        line.ramps or backward.any() or ((table(line.max_flow) > 0) * table(line.cost)).any()
    )


def line_to_pumped_water(bench: Bench, line: Line) -> None:
    """A one-way line that is not plain is a pump at its start, which feeds a turbine at its end."""
    least, most, kept = table(line.min_flow), table(line.max_flow), table(line.efficiency)
    if is_plain(line) or line.size or line.susceptance or line.branches or line.delay:
        return
    if least.min() < 0 or np.isinf(most).any() or kept.min() <= 0:
        return
    pond = bench.add(Junction, line, "pond", "passes on what {} carries").name
    data: dict[str, Any] = {
        "origin": None,
        "destination": pond,
        "max_flow": most,
        "consumption": 1.0,
    }
    bench.add(Pump, line, "sending", "takes in what {} carries", bus=line.start, **data)
    data = {"ramps": line.ramps, "commitment": line.commitment, "soft_limits": line.soft_limits}
    if line.commitment:
        most = (table(line.commitment.most) - table(line.commitment.least)).clip(0)
        data |= {"base_power": table(line.commitment.least) * kept, "max_flow": line.max_flow}
    data |= {"origin": pond, "min_flow": least, "segments": (Piece(most, kept),)}
    bench.recast(line, Turbine, bus=line.end, cost=table(line.cost) / kept, **data)


def open_cycle(bench: Bench, lake: Reservoir) -> None:
    """A cyclic reservoir starts and ends empty, and borrows its first volume from a full one.

    The loan x flows at the first step, and flows back at the last, so it is the last volume too.
    """
    low, high = (by_step(each, bench.steps) for each in (lake.min_volume, lake.max_volume))
    valued = lake.end_value or any(lake.name in each.reservoirs for each in bench.of(Cuts))
    if lake.initial is not None or valued or lake.soft_limits or lake.penalty < inf:
        return
    if (pinned := one_number(np.hstack([low[-1], high[-1]]))) is not None:
        bench.change(lake, initial=pinned)
        return
    if low[-1].min() < 0 or np.isinf(full := float(high[-1].max())):
        return
    last, volume = bench.step == bench.steps - 1, bench.volume_per_flow
    data: dict[str, Any] = {"max_volume": full, "min_volume": last * full, "initial": full}
    lender = bench.add(Reservoir, lake, "cycle", "lends {} its first volume", **data).name
    data = {
        "origin": lender,
        "destination": lake.name,
        "max_flow": (bench.step == 0) * full / volume,
    }
    bench.add(Spillway, lake, "start", "fills {} at the first step", **data)
    data = {"origin": lake.name, "destination": lender, "flow_cost": last * table(lake.level_cost)}
    data |= {"min_flow": last * low[-1:] / volume, "max_flow": last * high[-1:] / volume}
    back = bench.add(Spillway, lake, "end", "empties {} at the last step", **data)
    bench.change(
        lake, initial=0.0, min_volume=np.where(last, 0.0, low), max_volume=np.where(last, 0.0, high)
    )
    bench.redirect(lake, "level", Term(lake.name, "level"), Term(back.name, "flow", volume))


def spring_to_junction(bench: Bench, way: Spillway) -> None:
    """A spillway from the sea starts at a junction, whose inflow is its most. The rest overflows.

    A gain for the water that is taken becomes a cost of the overflow.
    """
    most, gain = table(way.max_flow), table(way.flow_cost).clip(max=0)
    if way.origin is not None or way.size or np.min(way.min_flow) < 0 or np.isinf(most).any():
        return
    spring = bench.add(Junction, way, "intake", "has the water that {} may take", inflow=most).name
    bench.add(Spillway, way, "overflow", "takes what {} leaves", origin=spring, flow_cost=-gain)
    bench.constant += bench.expected(bench.volume_per_flow * gain * most)
    bench.change(way, origin=spring, max_flow=inf, flow_cost=table(way.flow_cost) - gain)


def waste_to_spillway(bench: Bench, turbine: Turbine) -> None:
    """Water that makes no power passes beside the turbine, within the same limits."""
    slopes = [table(each.slope).min() for each in turbine.segments]
    burns = np.min(turbine.min_power) < 0
    if (
        not turbine.wasteful
        or turbine.commitment
        or turbine.size
        or burns
        or min(slopes, default=0) < 0
    ):
        return
    bench.change(turbine, wasteful=False)
    bound = turbine.ramps or turbine.soft_limits or np.any(turbine.min_flow)
    if not (bound or bench.readers(turbine, "flow")) and _has_free_bypass(bench, turbine):
        return
    intake = bench.add(Junction, turbine, "intake", "parts the water of {}").name
    most = np.minimum(table(turbine.max_flow), sum(table(x.width) for x in turbine.segments))
    data: dict[str, Any] = {"origin": turbine.origin, "destination": intake, "max_flow": most}
    data |= {
        "min_flow": np.maximum(turbine.min_flow, 0),
        "flow_cost": turbine.flow_cost,
        "ramps": turbine.ramps,
    }
    data["soft_limits"] = tuple(x for x in turbine.soft_limits if x.quantity == "flow")
    inlet = bench.add(Spillway, turbine, "inlet", "carries all the water of {}", **data)
    data = {name: getattr(turbine, name) for name in ("destination", "delay", "transit_value")}
    bench.add(Spillway, turbine, "bypass", "takes what {} wastes", origin=intake, **data)
    data = {"min_flow": 0.0, "max_flow": most, "flow_cost": 0.0, "ramps": None}
    data["soft_limits"] = tuple(x for x in turbine.soft_limits if x.quantity != "flow")
    bench.change(turbine, origin=intake, **data)
    bench.redirect(turbine, "flow", Term(inlet.name, "flow"))


def _has_free_bypass(bench: Bench, turbine: Turbine) -> bool:
    course = ("origin", "destination", "delay", "transit_value")
    return any(
        all(getattr(way, name) == getattr(turbine, name) for name in course)
        and not (way.ramps or way.commitment or way.soft_limits or bench.readers(way, "flow"))
        and np.isposinf(way.max_flow).all()
        and (table(way.flow_cost) <= table(turbine.flow_cost)).all()
        for way in bench.of(Spillway)
    )
