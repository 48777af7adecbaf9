"""Stores, as batteries. Step lengths go into the two efficiencies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Line, Store
from energyconv_smspp.writer.native.draft import Draft, NoFormError, nonzero
from energyconv_smspp.writer.native.lines import add_line
from energyconv_smspp.writer.native.sizes import (
    design_data,
    limiting,
    ramp_limits,
    require_finite,
    settled_size,
    sized,
)

_LIMITS = ("min_level", "max_level", "max_charge", "max_discharge")
_ROUNDING = 1e-14
_LEAST_LOSS = 1e-6
"""A net cost divides by the loss of a round trip, so that loss must not be all but 0."""


def add_store(draft: Draft, store: Store) -> None:
    store = _with_net_cost(draft, _with_settled_sizes(draft, store))
    if not _is_a_battery(draft, store):
        store = _behind_lines(draft, store)
    if store.investment is not None:
        store = _with_finite_power(draft, store)
        require_finite(*(getattr(store, name) for name in _LIMITS))
    up, down, initial_power = ramp_limits(draft, store.ramps)
    storing, extracting = _rates(draft, store)
    data = {
        "MinStorage": store.min_level,
        "MaxStorage": store.max_level,
        "MinPower": -store.max_charge,
        "MaxPower": store.max_discharge,
        # Where the two are equal, rounding must not make the first the larger.
        "StoringBatteryRho": np.minimum(storing, extracting),
        "ExtractingBatteryRho": extracting,
        "StandingBatteryRho": store.retention if np.any(store.retention != 1) else None,
        "Cost": nonzero(draft.hours * draft.table(store.charge_cost)),
        "DeltaRampUp": limiting(up),
        "DeltaRampDown": limiting(down),
        "InitialPower": nonzero(initial_power),
        **_start(draft, store),
        **_converter(draft, store),
        **design_data(store.investment, "Battery"),
    }
    number = draft.add_unit("BatteryUnitBlock", store.name, store.bus, data)
    for prefix in ("Battery", "Converter"):
        if f"{prefix}InvestmentCost" in data:
            draft.first_stage.append((number, f"x_{prefix.lower()}"))


def _rates(draft: Draft, store: Store) -> tuple[Floats, Floats]:
    """Return the energy that a unit of power stores, and that one extracts, in each step."""
    charging, discharging = map(draft.table, (store.charge_efficiency, store.discharge_efficiency))
    return draft.hours * charging, draft.hours / discharging


def _with_settled_sizes(draft: Draft, store: Store) -> Store:
    """Fold in the sizes that need no variable, and shut the store where its converter is shut."""
    limits: dict[str, Any] = {name: draft.table(getattr(store, name)) for name in _LIMITS}
    low, *highs = limits.values()
    if (size := settled_size(draft, store.investment, [low], highs)) is not None:
        limits = {name: sized(limit, size) for name, limit in limits.items()} | {"investment": None}
    through = draft.table(store.max_throughput)
    if (size := settled_size(draft, store.converter, [], [through])) is not None:
        through, limits["converter"] = sized(through, size), None
    for name in ("max_charge", "max_discharge"):
        limits[name] = np.where(through <= 0, 0, limits[name])
    return replace(store, max_throughput=through, **limits)


def _with_net_cost(draft: Draft, store: Store) -> Store:
    """Restate two costs as one on net power, which a cycle with constant losses allows.

    Over a cycle, all that is stored or flows in is extracted. Adding a multiple of that equation
    to the costs can make the cost of charging the opposite of that of discharging.
    """
    names = ("charge_cost", "discharge_cost", "charge_efficiency", "discharge_efficiency")
    values = [draft.table(getattr(store, name)) for name in names]
    if store.initial is not None or np.any(store.retention != 1) or any(x.size > 1 for x in values):
        return store
    charging, discharging, stored, delivered = (float(each.item()) for each in values)
    if not 0 < stored * delivered < 1 - _LEAST_LOSS or _fits_behind_lines(store):
        return store
    multiple = (charging + discharging) / (1 / delivered - stored)
    draft.constant += multiple * draft.expected(draft.hours * draft.table(store.inflow))
    net = charging + multiple * stored
    return replace(store, charge_cost=net, discharge_cost=-net)


def _fits_behind_lines(store: Store) -> bool:
    """Could lines take over the store's power, with its limits?"""
    powers = (store.max_charge, store.max_discharge)
    scales = store.investment and any(np.any(np.isfinite(x) & (x != 0)) for x in powers)
    return not (scales or store.converter or store.ramps or np.isfinite(store.max_throughput).any())


def _is_a_battery(draft: Draft, store: Store) -> bool:
    storing, extracting = _rates(draft, store)
    net = draft.table(store.charge_cost) + draft.table(store.discharge_cost)
    gains = (_start(draft, store)["Demand"] < 0).any()
    if (storing > extracting * (1 + _ROUNDING)).any() or net.any() or gains:
        return False
    if store.investment and np.isinf(store.max_charge + store.max_discharge).any():
        lossless = np.allclose(storing, extracting, rtol=_ROUNDING, atol=0) and storing.all()
        return bool(lossless and not (store.initial or np.any(store.inflow)))
    return bool(draft.table(store.inflow).shape[1] == 1)


def _with_finite_power(draft: Draft, store: Store) -> Store:
    """A lossless store without inflow moves no more in a step than its levels span."""
    assert store.investment is not None
    if store.investment.minimum < 0:
        return store
    level = np.maximum(np.abs(store.min_level), np.abs(store.max_level)).max()
    most = level * (1 + np.abs(store.retention).max()) / _rates(draft, store)[1].min()
    charge, discharge = (
        np.where(np.isinf(x), most, x) for x in (store.max_charge, store.max_discharge)
    )
    return replace(store, max_charge=charge, max_discharge=discharge)


def _start(draft: Draft, store: Store) -> dict[str, Any]:
    """A first level that `InitialStorage` cannot hold goes into `Demand`, never negative."""
    demand = -draft.by_step(draft.hours * draft.table(store.inflow))
    initial = -1.0 if store.initial is None else store.initial
    if store.initial is not None and (store.investment or store.converter or initial < 0):
        demand[0], initial = demand[0] - initial, 0.0
    return {"InitialStorage": initial, "Demand": demand}


def _converter(draft: Draft, store: Store) -> dict[str, Any]:
    """A power of 0 means no row, which a designed battery would otherwise get by default."""
    most = draft.table(store.max_throughput)
    if not (store.investment or store.converter or np.isfinite(most).any()):
        return {}
    power = np.where(np.isinf(most), 0, most)
    return {"ConverterMaxPower": power, **design_data(store.converter, "Converter")}


def _behind_lines(draft: Draft, store: Store) -> Store:
    """Put the store on a bus of energy, and let a line each way carry its losses and costs."""
    if not _fits_behind_lines(store):
        raise NoFormError(
            "has running costs, gains, unlimited power or an uncertain inflow, which a battery in "
            "SMS++ cannot have together with power that is invested in, a converter or ramps"
        )
    bus = draft.new_bus(f"{store.name}_energy")
    storing, extracting = _rates(draft, store)
    name = draft.names.claim(f"{store.name}_charge")
    charging = Line(name=name, start=store.bus, end=bus, max_flow=store.max_charge)
    add_line(draft, replace(charging, efficiency=storing, cost=store.charge_cost))
    name = draft.names.claim(f"{store.name}_discharge")
    discharging = replace(charging, name=name, min_flow=-store.max_discharge, max_flow=0.0)
    add_line(draft, replace(discharging, efficiency=extracting, backward_cost=store.discharge_cost))
    arrivals = draft.by_step(draft.hours * draft.table(store.inflow))
    arrivals[0] += store.initial or 0
    draft.consume(bus, -arrivals)
    return Store(
        name=store.name,
        bus=bus,
        min_level=store.min_level,
        max_level=store.max_level,
        charge_efficiency=1 / draft.hours,
        discharge_efficiency=draft.hours,
        retention=store.retention,
        initial=None if store.initial is None else 0.0,
        investment=store.investment,
    )
