"""Reservoirs, waterways and cuts as SHOP objects.

Plant knows power per flow, and SHOP knows heads and efficiencies. So each lake gets a level that
hardly moves, and each plant an outlet line and a curve that give exactly the source's power.
"""

from __future__ import annotations

import math
from graphlib import CycleError, TopologicalSorter

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Cuts, Plant, Pump, Reservoir, Turbine, Waterway
from energyconv_shop.document.case import Curve, Key, Series
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR
from energyconv_shop.writer.native.builder import CaseBuilder

_MW_PER_FLOW_METRE = 0.00981
"""The MW that one m3/s gives over one metre."""
_DEPTH = 0.001
"""The metres from a lake's lowest level to its highest."""


class Watercourse:
    """Adds the reservoirs first, since a plant's outlet line goes by the level above it."""

    def __init__(self, builder: CaseBuilder) -> None:
        self._builder, self._plant = builder, builder.plant
        self._floors = self._lowest_levels()
        self._levels: dict[str, float] = {}
        self._most_water = self._total_water()
        self.delayed: dict[Key, Waterway] = {}
        """The objects that have a delay."""

    def add_reservoir(self, unit: Reservoir) -> None:
        builder, table = self._builder, self._plant.table
        start, low, high = builder.initial_level(
            unit, unit.initial, table(unit.min_volume), table(unit.max_volume)
        )
        top = float(np.where(np.isinf(high), self._most_water, high).max())
        if low.min() < 0 or not 0 <= top < math.inf:
            builder.refuse(unit, "a volume that may be negative, or has no limit")
            top = 0.0
        floor, reach = self._floors.get(unit.name, 0.0), max(top, start) or 1.0
        levels = Curve(np.array([0.0, reach]), np.array([floor, floor + _DEPTH]))
        self._levels[unit.name] = float(np.interp(start, levels.x, levels.y))
        widths, values = np.array(unit.end_value or [(math.inf, 0.0)]).T
        starts = np.cumsum([0.0, *widths[:-1]])
        builder.add(
            "reservoir",
            unit.name,
            max_vol=top,
            lrl=floor,
            hrl=floor + _DEPTH,
            vol_head=levels,
            start_vol=start,
            inflow=builder.series(unit.inflow, unless=0),
            min_vol_constr=builder.series(low, unless=0),
            max_vol_constr=builder.series(high, unless=top),
            water_value_input=(Curve(starts[starts < math.inf], values[starts < math.inf]),),
        )

    def add_cuts(self) -> None:
        builder, seen = self._builder, set[str]()
        for cuts in self._plant.of(Cuts):
            zeros = np.zeros(len(cuts.constants))
            group = builder.add("cut_group", cuts.name, rhs=(Curve(zeros, cuts.constants),))
            for name, slopes in zip(cuts.reservoirs, cuts.slopes.T, strict=True):
                reservoir = self._plant.unit[name]
                assert isinstance(reservoir, Reservoir)
                if name in seen or len(reservoir.end_value) > 1:
                    builder.refuse(
                        reservoir, "both cuts and a table of values, or two sets of cuts"
                    )
                seen.add(name)
                own = sum(segment.slope for segment in reservoir.end_value)
                key = builder.add(
                    "reservoir", name, water_value_input=(Curve(zeros, slopes + own),)
                )
                builder.connect(key, group)

    def add_waterway(self, way: Waterway) -> None:
        builder, hours = self._builder, self._plant.hours
        builder.drop_ramps(way, way.ramps)
        upper, _ = _upper_and_lower(way)
        if (self._plant.table(way.min_flow) < 0).any() and not isinstance(way, Turbine | Pump):
            builder.refuse(way, "a flow that may run backwards")
        elif upper is None:
            builder.refuse(way, "no reservoir at its upper end")
        elif way.delay and (way.delay < 0 or isinstance(way, Pump) or (hours != hours[0]).any()):
            builder.refuse(way, "a delay on a pump, backwards, or over steps of unequal length")
        elif isinstance(way, Pump):
            self._add_pump(way, upper)
        elif isinstance(way, Turbine):
            self._add_turbine(way, upper)
        else:
            self._add_outlet(self._add_river(way, upper, way.name, way.max_flow), way)

    def _add_river(self, way: Waterway, upper: str, name: str, most: Floats | float) -> Key:
        builder, series = self._builder, self._builder.series
        key = builder.add(
            "river",
            name,
            upstream_elevation=self._floors.get(upper, 0.0),
            min_flow=series(way.min_flow, unless=0),
            max_flow=series(most),
            flow_cost=series(MM3_PER_FLOW_HOUR * way.flow_cost, unless=0),
        )
        builder.connect(Key("reservoir", upper), key)
        return key

    def _add_outlet(self, key: Key, way: Waterway) -> None:
        if way.destination is not None:
            self._builder.connect(key, Key("reservoir", way.destination))
        if way.delay:
            self.delayed[key] = way
            if key.kind == "river":
                self._builder.add(*key, time_delay_const=way.delay * self._plant.hours[0])
            else:
                self._builder.add(*key, time_delay=way.delay)

    def _add_turbine(self, turbine: Turbine, upper: str) -> None:
        builder, series = self._builder, self._builder.series
        flows, powers = self._points(turbine)
        least = self._plant.table(turbine.min_power)
        may_consume, falls = (least < 0).any(), (np.diff(powers) < 0).any()
        unfit = (may_consume or falls) if turbine.wasteful else (may_consume and falls)
        if unfit or not np.isfinite(flows[-1]) or powers.min() < 0:
            builder.refuse(turbine, "no limit on its flow, or power that can be negative or fall")
            return
        shares = powers[1:] / (_MW_PER_FLOW_METRE * _head(turbine) * flows[1:])
        efficiencies = 100 * np.concatenate([shares[:1] if len(shares) else [1], shares])
        curve = Curve(flows, efficiencies, _head(turbine))
        key = self._add_plant(turbine, upper, "generator", curve, float(powers.max()))
        builder.add(
            *key,
            min_p_constr=series(least.clip(0), unless=0),
            max_p_constr=series(turbine.max_power),
            feeding_fee=series(turbine.cost, unless=0),
        )
        self._add_outlet(key, turbine)
        if turbine.wasteful:
            # Water that makes no power passes beside the plant, within the same limits.
            most = np.minimum(self._plant.table(turbine.max_flow), flows[-1])
            inlet = self._add_river(
                turbine, upper, builder.namer.claim(f"{turbine.name}_inlet"), most
            )
            floor = self._levels[upper]
            intake = builder.add(
                "reservoir",
                builder.namer.claim(f"{turbine.name}_intake"),
                max_vol=0.0,
                lrl=floor,
                hrl=floor + _DEPTH,
                vol_head=Curve(np.array([0.0, 1.0]), np.array([floor, floor + _DEPTH])),
                start_vol=0.0,
            )
            builder.connect(inlet, intake)
            bypass = builder.add(
                "river", builder.namer.claim(f"{turbine.name}_bypass"), upstream_elevation=floor
            )
            builder.connect(intake, key)
            builder.connect(intake, bypass)
            self._add_outlet(bypass, turbine)
            return
        builder.connect(Key("reservoir", upper), key)
        builder.add(
            *key,
            min_q_constr=series(turbine.min_flow, unless=0),
            max_q_constr=series(turbine.max_flow, unless=flows[-1]),
            discharge_fee=series(turbine.flow_cost, unless=0),
        )

    def _add_pump(self, pump: Pump, upper: str) -> None:
        builder, table = self._builder, self._plant.table
        least, most = table(pump.min_flow).clip(0), table(pump.max_flow)
        top, fixed = float(most.max()), least == most
        if not (pump.consumption > 0 and 0 <= top < math.inf):
            builder.refuse(pump, "no limit on its flow, or no consumption")
            return
        if (least.astype(bool) | (most != top))[~fixed].any():
            builder.drop(pump, "limit on a pump's flow but its capacity")
        curve = Curve(np.array([0.0, top]), np.full(2, 100.0), _head(pump))
        schedule = builder.series(np.where(fixed, least * pump.consumption, math.inf))
        key = self._add_plant(pump, upper, "pump", curve, top * pump.consumption, schedule)
        fee = table(pump.cost) + MM3_PER_FLOW_HOUR * table(pump.flow_cost) / pump.consumption
        builder.add(*key, consumption_fee=builder.series(fee, unless=0))
        builder.connect(Key("reservoir", upper), key)
        if pump.origin is not None:
            builder.connect(key, Key("reservoir", pump.origin))

    def _add_plant(
        self,
        unit: Turbine | Pump,
        upper: str,
        kind: str,
        curve: Curve,
        power: float,
        schedule: Series | None = None,
    ) -> Key:
        builder = self._builder
        outlet = self._levels[upper] - curve.ref
        plant = builder.add(
            "plant", unit.name, outlet_line=outlet, main_loss=(0.0,), penstock_loss=(0.0,)
        )
        rating = float(math.floor(power) + 2)
        machine = builder.add(
            kind,
            builder.namer.claim(f"{unit.name}_{kind[0].upper()}1"),
            penstock=1.0,
            p_min=0.0,
            p_max=rating,
            p_nom=rating,
            gen_eff_curve=Curve(np.array([0.0, rating]), np.full(2, 100.0)),
            turb_eff_curves=(curve,),
            consumption_schedule=schedule,
        )
        builder.connect(machine, plant)
        builder.connect_to_bus(machine, unit.bus)
        return plant

    def _points(self, turbine: Turbine) -> tuple[Floats, Floats]:
        """Return the corners of a turbine's curve. An endless segment ends where no flow can."""
        widths, slopes = np.array(turbine.segments, dtype=float).reshape(-1, 2).T
        reach = min(
            self._plant.table(turbine.max_flow).max(),
            self._most_water / MM3_PER_FLOW_HOUR / self._plant.hours.min(),
        )
        widths = np.where(np.isinf(widths), reach, widths)
        used = widths > 0
        return np.cumsum([0.0, *widths[used]]), np.cumsum([0.0, *(widths * slopes)[used]])

    def _total_water(self) -> float:
        """Return a volume that no reservoir can hold more of, nor a waterway pass in a step."""
        plant, lakes = self._plant, list(self._plant.of(Reservoir))
        if any(each.initial is None for each in lakes) or _has_ring(plant):
            return math.inf
        stored = sum(max(each.initial or 0.0, 0.0) for each in lakes)
        inflows = (plant.hours @ plant.table(each.inflow).clip(0).max(axis=1) for each in lakes)
        return stored + MM3_PER_FLOW_HOUR * float(sum(inflows))

    def _lowest_levels(self) -> dict[str | None, float]:
        """Put each lake high enough above those below it that their levels never count."""
        falls: dict[str | None, list[tuple[str | None, float]]] = {}
        for way in self._plant.of(Waterway):
            upper, lower = _upper_and_lower(way)
            if isinstance(way, Turbine | Pump) and upper is not None:
                falls.setdefault(upper, []).append((lower, _head(way)))
        below = {upper: [lower for lower, _ in each] for upper, each in falls.items()}
        floors: dict[str | None, float] = {}
        try:
            for name in TopologicalSorter(below).static_order():
                heights = (floors[lower] + head + 1 for lower, head in falls.get(name, ()))
                floors[name] = float(math.ceil(max(heights, default=0)))
        except CycleError as error:
            _, ring = error.args
            self._builder.refuse(self._plant.unit[ring[0]], "turbines that lead back to it")
        return floors


def _upper_and_lower(way: Waterway) -> tuple[str | None, str | None]:
    return (way.destination, way.origin) if isinstance(way, Pump) else (way.origin, way.destination)


def _head(unit: Turbine | Pump) -> float:
    """Return the head at which the unit's best efficiency is 100%."""
    slopes = [unit.consumption] if isinstance(unit, Pump) else [s.slope for s in unit.segments]
    best = max(slopes, default=0.0)
    return best / _MW_PER_FLOW_METRE if best > 0 else 1.0


def _has_ring(plant: Plant) -> bool:
    """Can water come back to where it was, by way of the sea or not?"""
    sorter: TopologicalSorter[str | None] = TopologicalSorter()
    for way in plant.of(Waterway):
        if way.origin is None:
            return True
        sorter.add(way.destination, way.origin)
    try:
        sorter.prepare()
    except CycleError:
        return True
    return False
