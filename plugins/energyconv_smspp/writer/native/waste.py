"""A turbine in SMS++ may pass water without making its power. Prove that this gains nothing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Cuts,
    Line,
    Load,
    Market,
    Pump,
    Reservoir,
    Source,
    Spillway,
    Store,
    Thermal,
    Turbine,
    Unit,
    Waterway,
)
from energyconv_smspp.writer.native.draft import Draft
from energyconv_smspp.writer.native.sources import sides_of


def largest_flow(draft: Draft, turbine: Turbine) -> Floats:
    """Return the most that can flow: without waste, the worst segments must not pass max_power."""
    room = draft.table(np.inf if turbine.wasteful else turbine.max_power)
    flow = np.zeros((1, 1))
    for width, slope in reversed(turbine.segments):
        flow = flow + np.minimum(width, np.maximum(room, 0) / slope if slope > 0 else np.inf)
        room = np.where(np.isinf(room), room, room - width * slope if slope > 0 else room)
    return np.minimum(flow, draft.table(turbine.max_flow))


def largest_power(draft: Draft, turbine: Turbine) -> Floats:
    rest, power = largest_flow(draft, turbine), np.zeros((1, 1))
    for width, slope in (each for each in turbine.segments if each.slope > 0):
        power = power + slope * np.minimum(rest, width)
        rest = np.where(rest > width, rest - width, 0)
    return np.minimum(power, draft.table(turbine.max_power))


class WasteCheck:
    """Each test shows that any solution with waste has one without it that costs no more."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._verdicts: dict[tuple[str, bytes], bool] = {}

    def is_harmless(self, turbine: Turbine) -> bool:
        if turbine.wasteful or self._has_bypass(turbine) or self._can_hold_back(turbine):
            return True
        key = turbine.bus, self._draft.plant.table(turbine.cost).tobytes()
        if key not in self._verdicts:
            self._verdicts[key] = self._power_always_pays(turbine)
        return self._verdicts[key]

    @cached_property
    def _spillways(self) -> dict[tuple[object, ...], list[Spillway]]:
        found: dict[tuple[object, ...], list[Spillway]] = {}
        for each in self._draft.plant.of(Spillway):
            found.setdefault(_course(each), []).append(each)
        return found

    @cached_property
    def _at_bus(self) -> dict[str, list[Unit]]:
        found: dict[str, list[Unit]] = {}
        for unit in self._draft.plant.units:
            buses = [unit.bus] if hasattr(unit, "bus") else []
            if isinstance(unit, Line):
                buses = [unit.start, unit.end, *(each.bus for each in unit.branches)]
            for bus in buses:
                parts = sides_of(unit) if isinstance(unit, Market) else [unit]
                found.setdefault(bus, []).extend(parts)
        return found

    def _has_bypass(self, turbine: Turbine) -> bool:
        """The wasted water could as well take an unlimited spillway that costs no more."""
        table = self._draft.table
        return not (turbine.ramps or np.any(turbine.min_flow)) and any(
            each.ramps is None
            and np.isinf(each.max_flow).all()
            and (table(each.flow_cost) <= table(turbine.flow_cost)).all()
            for each in self._spillways.get(_course(turbine), ())
        )

    def _can_hold_back(self, turbine: Turbine) -> bool:
        """Water that would go to the sea could as well stay in a lake that can never fill up."""
        draft, plant = self._draft, self._draft.plant
        lake = plant.unit[turbine.origin or ""]
        assert isinstance(lake, Reservoir)
        paid = np.any(np.less(turbine.flow_cost, max(turbine.transit_value, 0)))
        tied = turbine.destination or turbine.ramps or np.any(turbine.min_flow)
        if paid or tied or lake.initial is None or lake.name in self._fed_or_costly:
            return False
        inflow = VOLUME_PER_FLOW_HOUR * draft.by_step(draft.hours * draft.table(lake.inflow))
        return bool((lake.initial + inflow.cumsum(axis=0) <= draft.table(lake.max_volume)).all())

    @cached_property
    def _fed_or_costly(self) -> set[str | None]:
        """The reservoirs that a waterway fills, or whose last water can have a negative value."""
        plant = self._draft.plant
        found = {each.destination for each in plant.of(Waterway)}
        found |= {x.name for x in plant.of(Reservoir) if x.end_value and x.end_value[-1].slope < 0}
        return found.union(*(x.reservoirs for x in plant.of(Cuts) if (x.slopes < 0).any()))

    def _power_always_pays(self, turbine: Turbine) -> bool:
        """More power can always displace some that is no cheaper, whatever the rest injects."""
        table, surplus = self._draft.table, np.zeros((1, 1))
        displaces_any = np.zeros((1, 1), dtype=bool)
        for unit in self._at_bus[turbine.bus]:
            most = sum(self._injections(unit, turbine.bus), np.zeros((1, 1)))
            if isinstance(unit, Source) and self._is_free(unit):
                dearer = table(unit.cost) >= table(turbine.cost)
                most = np.where(dearer, table(unit.min_power), most)
                displaces_any = displaces_any | (most == -np.inf)
            surplus = surplus + most
        return bool((displaces_any | (surplus <= 0)).all())

    def _is_free(self, source: Source) -> bool:
        tied = source.ramps or source.investment or source.name in self._draft.plant.caps_on
        return not tied and source.min_energy == -np.inf

    def _injections(self, unit: Unit, bus: str) -> Iterator[Floats]:
        """Yield parts that add up to the most that a unit can inject at a bus."""
        table = self._draft.table
        if getattr(unit, "investment", None):
            yield table(np.inf)
        elif isinstance(unit, Load):
            yield -table(unit.power)
        elif isinstance(unit, Source):
            yield table(unit.max_power)
        elif isinstance(unit, Thermal | Store):
            most = unit.max_power if isinstance(unit, Thermal) else unit.max_discharge
            yield np.maximum(table(most), 0)
        elif isinstance(unit, Turbine):
            yield largest_power(self._draft, unit)
        elif isinstance(unit, Pump) and unit.consumption < 0:
            yield table(np.inf)
        elif isinstance(unit, Line):
            for end, gain in ((unit.start, -1.0), (unit.end, unit.efficiency), *unit.branches):
                limit = np.where(table(gain) > 0, table(unit.max_flow), table(unit.min_flow))
                if end == bus:
                    yield np.where(table(gain) == 0, 0, table(gain) * limit)


def _course(way: Spillway | Turbine) -> tuple[object, ...]:
    return way.origin, way.destination, way.delay, way.transit_value if way.delay else 0
