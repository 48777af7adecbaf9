"""A turbine in SMS++ may pass water without making its power. Prove that this gains nothing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import (
    Line,
    Load,
    Market,
    Pump,
    Source,
    Spillway,
    Store,
    Thermal,
    Turbine,
    Unit,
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


class Waste:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._verdicts: dict[tuple[str, bytes], bool] = {}

    def is_harmless(self, turbine: Turbine) -> bool:
        if turbine.wasteful or self._has_bypass(turbine):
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
                found.setdefault(bus, []).extend(
                    sides_of(unit) if isinstance(unit, Market) else [unit]
                )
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
            yield np.maximum(
                table(unit.max_power if isinstance(unit, Thermal) else unit.max_discharge), 0
            )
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
