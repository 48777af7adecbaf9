"""Turbines and pumps as SHOP's generators and pumps, gathered into plants."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from energyconv.ir.flat import Bools, Floats
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Pump, Turbine
from energyconv_shop.document.case import Curve, Key
from energyconv_shop.writer.native import curves
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.commitment import drop_dynamics, switching_costs
from energyconv_shop.writer.native.curves import Corners, Machine
from energyconv_shop.writer.native.lakes import Lakes
from energyconv_shop.writer.native.limits import SumLimit, own_limits
from energyconv_shop.writer.native.waterways import add_outlet, can_be_led, upper_and_lower


class Station:
    """Machines that share all which SHOP says of a plant: its course, fees, limits and flags."""

    def __init__(self, upper: str, lower: str | None, is_binary: bool) -> None:
        self.upper, self.lower, self.is_binary = upper, lower, is_binary
        self.machines: dict[Machine, Corners] = {}

    def of(self, kind: type[Machine]) -> list[Corners]:
        return [corners for unit, corners in self.machines.items() if isinstance(unit, kind)]

    @cached_property
    def heads(self) -> Floats:
        wanted = curves.needs_head(self.of(Turbine), self.of(Pump))
        return curves.distinct_heads(list(self.machines.values()), wanted)


def gather(builder: CaseBuilder, limits: list[SumLimit]) -> list[Station]:
    """Return the plants. The limits that a turbine has beside its curve are added to `limits`."""
    units: list[Machine] = [*builder.plant.of(Turbine), *builder.plant.of(Pump)]
    machines = {unit: curves.corners_of(builder.plant, unit) for unit in units}
    machines = {unit: each for unit, each in machines.items() if _is_fit(builder, unit, each)}
    for unit, corners in machines.items():
        limits += own_limits(builder, unit, corners) if isinstance(unit, Turbine) else ()
    binary = {x.station for x in units if x.station and x.commitment and x.commitment.integer}
    found: dict[Hashable, dict[Hashable, Station]] = {}
    for unit, corners in machines.items():
        is_binary = unit.commitment.integer if unit.commitment else unit.station in binary
        upper, lower = upper_and_lower(unit)
        near = found.setdefault((unit.station or unit.name, upper, lower, is_binary), {})
        key: Hashable = unit
        if isinstance(unit, Pump):
            key = next((k for k, x in near.items() if _may_host(builder, x, unit, corners)), unit)
        elif not unit.ramps:
            key = _terms(builder, unit), *(unit.name in limit.units for limit in limits)
        near.setdefault(key, Station(upper or "", lower, is_binary)).machines[unit] = corners
    return [station for near in found.values() for station in near.values()]


def _terms(builder: CaseBuilder, unit: Machine) -> Hashable:
    costs = (
        (builder.plant.table(each).round(10) + 0.0).tobytes()
        for each in (unit.cost, unit.flow_cost)
    )
    return (*costs, unit.delay, unit.transit_value)


def _may_host(builder: CaseBuilder, station: Station, pump: Pump, corners: Corners) -> bool:
    others = [each for each in station.machines if isinstance(each, Pump)]
    if any(not np.array_equal(_fee(builder, each), _fee(builder, pump)) for each in others):
        return False
    return curves.can_share_head(station.of(Turbine), corners)


def _fee(builder: CaseBuilder, pump: Pump) -> Floats:
    """SHOP prices a pump's power only, so a cost on its flow is counted by that."""
    table = builder.plant.table
    per_power = 1 / np.where(table(pump.consumption) > 0, table(pump.consumption), np.inf)
    return table(pump.cost) + VOLUME_PER_FLOW_HOUR * table(pump.flow_cost) * per_power


def _is_fit(builder: CaseBuilder, unit: Machine, corners: Corners) -> bool:
    flows, powers = corners.flows[~corners.idle], corners.powers[~corners.idle]
    if not can_be_led(builder, unit):
        return False
    if not np.isfinite(flows).all():
        builder.refuse(unit, "no limit on its flow")
    elif (powers < 0).any() or powers[flows == 0].any() or getattr(unit, "wasteful", False):
        builder.refuse(unit, "power that can be negative, or does not follow from its flow")
    elif isinstance(unit, Pump) and not powers[flows > 0].all():
        builder.refuse(unit, "no consumption")
    else:
        return True
    return False


def add_station(builder: CaseBuilder, station: Station, lakes: Lakes) -> Key:
    first, series = next(iter(station.machines)), builder.series
    name = builder.namer.claim(first.station) if first.station else first.name
    if first.name in builder.context.report.auxiliary and first.station:
        builder.context.auxiliary(name, f"the plant of '{first.name}'")
    elif first.station not in ("", name):
        purpose = f"the units of '{first.station}' that have other costs or limits"
        builder.context.auxiliary(name, purpose)
    traits = [each.commitment for each in station.machines if each.commitment]
    key = builder.add(
        "plant",
        name,
        outlet_line=round(lakes.floor(station.upper) - float(station.heads[0, 0]), 6),
        tides=series((station.heads[0, 0] - station.heads).round(6), unless=0),
        main_loss=(0.0,),
        penstock_loss=(0.0,),
        mip_flag=series(float(station.is_binary)),
        linear_startup_flag=series(1.0) if any(not each.integer for each in traits) else None,
    )
    builder.connect(Key("reservoir", station.upper), key)
    for unit, corners in station.machines.items():
        builder.connect(_add_machine(builder, unit, corners, station.heads), key)
        if isinstance(unit, Pump):
            builder.add(*key, consumption_fee=series(_fee(builder, unit), unless=0))
    if isinstance(first, Turbine):
        up, down = builder.hourly_ramps(first)
        if up or down:
            builder.settle_penalty("production_ramp", math.inf)
        fees = {
            "feeding_fee": series(first.cost, unless=0),
            "discharge_fee": series(first.flow_cost, unless=0),
        }
        builder.add(*key, **fees, discharge_ramping_up=up, discharge_ramping_down=down)
    add_outlet(builder, key, first, station.lower)
    return key


def _add_machine(builder: CaseBuilder, unit: Machine, corners: Corners, heads: Floats) -> Key:
    is_pump = isinstance(unit, Pump)
    kind, letter = ("pump", "P") if is_pump else ("generator", "G")
    rating = float(math.floor(corners.powers.max()) + 1)
    key = builder.add(
        kind,
        unit.name if unit.station else builder.namer.claim(f"{unit.name}_{letter}1"),
        penstock=1.0,
        p_min=0.0,
        p_max=rating,
        p_nom=rating,
        gen_eff_curve=Curve(np.array([0.0, rating]), np.full(2, 100.0)),
        turb_eff_curves=curves.efficiency_curves(corners, heads, is_pump),
        maintenance_flag=builder.series(corners.idle.astype(float), unless=0),
    )
    runs = _commit(builder, key, unit, corners)
    if is_pump:
        runs = runs | _check_pump(builder, unit)
    if (runs & corners.idle).any():
        builder.refuse(unit, "limits that leave it no flow")
    if runs.any():
        builder.add(
            *key,
            committed_in=builder.series(1.0),
            committed_flag=builder.series(runs.astype(float)),
        )
    builder.connect_to_bus(key, unit.bus)
    return key


def _commit(builder: CaseBuilder, key: Key, unit: Machine, corners: Corners) -> Bools:
    """Return the steps at which the machine must run."""
    table, trait = builder.plant.table, unit.commitment
    if trait is None:
        return table(0.0) > 0
    drop_dynamics(builder, unit, trait, float(corners.flows.max()))
    shares = np.stack([table(trait.min_on), np.minimum(table(trait.max_on), 1)])
    if (shares % 1).any():
        builder.drop(unit, "limit on a share of commitment")
    if np.any(trait.running_cost):
        builder.drop(unit, "no-load cost")
    state = None if trait.cyclic or trait.initial is None else float(trait.initial.on)
    builder.add(
        *key, initial_state=-1 if state is None else state, **switching_costs(builder, unit, trait)
    )
    return table(trait.min_on) >= 1


def _check_pump(builder: CaseBuilder, pump: Machine) -> Bools:
    """A pump's limits are the ends of its curve. Return the steps at which it must run."""
    table, trait = builder.plant.table, pump.commitment
    if pump.ramps or pump.soft_limits:
        builder.drop(pump, "ramp or soft limit on a pump")
    is_cut = (
        trait and ((table(pump.max_flow) < table(trait.most)) | (table(pump.min_flow) > 0)).any()
    )
    if trait and is_cut and not trait.integer:
        builder.drop(pump, "flow limit beside a share of commitment", "it scales with that share")
    return table(pump.min_flow) > 0
