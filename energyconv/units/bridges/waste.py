"""Prove that a turbine gains nothing if it may pass water without making its power."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.commitment import is_its_hull
from energyconv.units.bridges.tables import ROUNDING, by_step, table
from energyconv.units.bridges.turbines import Curve
from energyconv.units.plant import (
    Cuts,
    Flow,
    Line,
    Load,
    Pump,
    Reservoir,
    Source,
    Spillway,
    Store,
    Turbine,
    Unit,
    Waterway,
)


def allow_waste(bench: Bench) -> None:
    """A turbine becomes wasteful if any solution with waste has one without that costs no more."""
    proofs = _Proofs(bench)
    for turbine in [x for x in bench.of(Turbine) if not x.wasteful and proofs.is_harmless(x)]:
        most = np.minimum(table(turbine.max_flow), _largest_flow(turbine))
        bench.change(turbine, wasteful=True, max_flow=most)


def _largest_flow(turbine: Turbine) -> Floats:
    """Return the most that can flow: without waste, the worst segments must not pass max_power."""
    if turbine.commitment is not None:
        return table(inf)
    room, flow = table(turbine.max_power), table(0.0)
    for width, slope in reversed(Curve.of(turbine).pieces):
        flow = flow + np.minimum(width, np.where(slope > 0, np.maximum(room, 0) / slope, inf))
        room = np.where(np.isinf(room) | (slope == 0), room, room - width * slope)
    return flow


def _largest_power(turbine: Turbine) -> Floats:
    return Curve.of(turbine).peak() * (turbine.commitment.count if turbine.commitment else 1)


class _Proofs:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._verdicts: dict[tuple[str, bytes], bool] = {}

    def is_harmless(self, turbine: Turbine) -> bool:
        curve = Curve.of(turbine)
        lows = (turbine.min_power, curve.power, *(slope for _, slope in curve.pieces))
        if turbine.size or min(map(np.min, lows)) < 0:
            return False
        if self._may_take_less(turbine) and (self._has_bypass(turbine) or self._can_keep(turbine)):
            return True
        if not self._may_make_more(turbine):
            return False
        key = turbine.bus, self._bench.frame.table(turbine.cost).tobytes()
        if key not in self._verdicts:
            self._verdicts[key] = self._power_always_pays(turbine)
        return self._verdicts[key]

    def _may_take_less(self, turbine: Turbine) -> bool:
        """Can the turbine make any power with just the water that it needs?"""
        trait = turbine.commitment
        if trait and not (is_its_hull(self._bench, turbine) and not np.any(trait.min_on)):
            return False
        return not (np.any(turbine.min_flow) or self._is_tied(turbine))

    def _may_make_more(self, turbine: Turbine) -> bool:
        """Can the turbine make as much power as its water gives?"""
        capped = table(turbine.max_power) < _largest_power(turbine) * (1 - ROUNDING)
        if turbine.commitment and capped.any():
            return False
        return not (turbine.soft_limits or self._bench.readers(turbine, "power"))

    def _is_tied(self, unit: Flow) -> bool:
        return bool(
            unit.ramps or unit.size or unit.soft_limits or self._bench.readers(unit, "flow")
        )

    @cached_property
    def _spillways(self) -> dict[tuple[object, ...], list[Spillway]]:
        found: dict[tuple[object, ...], list[Spillway]] = {}
        for each in self._bench.of(Spillway):
            found.setdefault(_course(each), []).append(each)
        return found

    def _has_bypass(self, turbine: Turbine) -> bool:
        """The wasted water could as well take an unlimited spillway that costs no more."""
        return any(
            not (each.commitment or self._is_tied(each))
            and np.isinf(each.max_flow).all()
            and (table(each.flow_cost) <= table(turbine.flow_cost)).all()
            for each in self._spillways.get(_course(turbine), ())
        )

    def _can_keep(self, turbine: Turbine) -> bool:
        """Water that would go to the sea could as well stay in a lake that can never fill up."""
        bench, lake = self._bench, self._bench.parts.get(turbine.origin or "")
        if not isinstance(lake, Reservoir) or lake.initial is None or turbine.destination:
            return False
        paid = np.any(np.less(turbine.flow_cost, max(turbine.transit_value, 0)))
        tied = lake.soft_limits or np.any(lake.level_cost) or bench.readers(lake, "level")
        if paid or tied or lake.penalty < inf or lake.name in self._fed_or_costly:
            return False
        inflow = by_step(bench.volume_per_flow * table(lake.inflow), bench.steps)
        return bool((lake.initial + inflow.cumsum(axis=0) <= table(lake.max_volume)).all())

    @cached_property
    def _fed_or_costly(self) -> set[str | None]:
        """The reservoirs that a waterway fills, or whose last water can have a negative value."""
        of = self._bench.of
        found = {each.destination for each in of(Waterway)}
        found |= {each.origin for each in of(Spillway) if np.min(each.min_flow) < 0}
        found |= {x.name for x in of(Reservoir) if x.end_value and x.end_value[-1].slope < 0}
        return found.union(*(x.reservoirs for x in of(Cuts) if (x.slopes < 0).any()))

    @cached_property
    def _at_bus(self) -> dict[str, list[Unit]]:
        found: dict[str, list[Unit]] = {}
        for unit in self._bench.parts.values():
            buses = [unit.bus] if hasattr(unit, "bus") else []
            if isinstance(unit, Line):
                buses = [unit.start, *(each.bus for each in unit.ends)]
            for bus in dict.fromkeys(buses):
                found.setdefault(bus, []).append(unit)
        return found

    def _power_always_pays(self, turbine: Turbine) -> bool:
        """More power can always displace some that is no cheaper, whatever the rest injects."""
        surplus, displaces_any = table(0.0), np.zeros((1, 1), dtype=bool)
        for unit in self._at_bus[turbine.bus]:
            most = sum(_injections(unit, turbine.bus), table(0.0))
            if isinstance(unit, Source) and self._is_free(unit):
                dearer = table(unit.cost) >= table(turbine.cost)
                most = np.where(dearer, table(unit.min_power), most)
                displaces_any = displaces_any | (most == -inf)
            surplus = surplus + most
        return bool((displaces_any | (surplus <= 0)).all())

    def _is_free(self, source: Source) -> bool:
        odd = source.commitment or np.any(source.quadratic_cost) or source.min_energy > -inf
        return not (odd or self._is_tied(source))


def _injections(unit: Unit, bus: str) -> Iterator[Floats]:
    """Yield parts that add up to the most that a unit can inject at a bus."""
    if isinstance(unit, Load):
        yield -table(unit.power)
    elif isinstance(unit, Turbine):
        yield np.minimum(_largest_power(unit), table(unit.max_power))
    elif isinstance(unit, Pump):
        yield table(inf if np.min(unit.consumption) < 0 else 0.0)
    elif isinstance(unit, Source) and not unit.size:
        trait = unit.commitment
        yield np.minimum(table(unit.max_power), trait.count * table(trait.most) if trait else inf)
    elif isinstance(unit, Store) and not unit.discharge_size:
        yield np.maximum(table(unit.max_discharge), 0)
    elif isinstance(unit, Line) and not (unit.size or any(x.delay for x in unit.ends)):
        for end, gain, _ in ((unit.start, -1.0, 0), *unit.ends):
            limit = np.where(table(gain) > 0, table(unit.max_flow), table(unit.min_flow))
            if end == bus:
                yield np.where(table(gain) == 0, 0, table(gain) * limit)
    else:
        yield table(inf)


def _course(way: Waterway) -> tuple[object, ...]:
    return way.origin, way.destination, way.delay, way.transit_value if way.delay else 0
