"""Stores, as batteries. Step lengths go into the two efficiencies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from energyconv.units.plant import Line, Store
from energyconv_smspp.writer.native.draft import Draft, NoForm, nonzero
from energyconv_smspp.writer.native.lines import add_line
from energyconv_smspp.writer.native.sizes import (
    design_data,
    limiting,
    ramp_limits,
    settled_size,
    sized,
)


def add_store(draft: Draft, store: Store) -> None:
    table = draft.table
    gains = (table(store.charge_efficiency) * table(store.discharge_efficiency) > 1 + 1e-14).any()
    # The meaning of a battery's Cost has changed between versions, so it is never written.
    if (
        gains
        or np.any(store.charge_cost)
        or np.any(store.discharge_cost)
        or table(store.inflow).shape[1] > 1
    ):
        store = _behind_lines(draft, store)
    lowest, highest = table(store.min_level), table(store.max_level)
    shut = table(store.max_throughput) <= 0
    charge, discharge = (
        table(np.where(shut, 0, table(x))) for x in (store.max_charge, store.max_discharge)
    )
    size = settled_size(draft, store.investment, [lowest], [highest, charge, discharge])
    up, down, initial_power = ramp_limits(draft, store.ramps)
    # Where the two are equal, rounding must not make the first the larger.
    extracting = draft.hours / table(store.discharge_efficiency)
    data = {
        "MinStorage": sized(lowest, size),
        "MaxStorage": sized(highest, size),
        "MinPower": -sized(charge, size),
        "MaxPower": sized(discharge, size),
        "StoringBatteryRho": np.minimum(draft.hours * table(store.charge_efficiency), extracting),
        "ExtractingBatteryRho": extracting,
        "StandingBatteryRho": store.retention if np.any(table(store.retention) != 1) else None,
        "DeltaRampUp": limiting(up),
        "DeltaRampDown": limiting(down),
        "InitialPower": nonzero(initial_power),
        **_start(draft, store, designed=size is None),
        **design_data(store.investment, size, "Battery"),
        **_converter(draft, store, designed=size is None),
    }
    number = draft.add_unit("BatteryUnitBlock", store.name, store.bus, data)
    for prefix in ("Battery", "Converter"):
        if f"{prefix}InvestmentCost" in data:
            draft.first_stage.append((number, f"x_{prefix.lower()}"))


def _start(draft: Draft, store: Store, designed: bool) -> dict[str, Any]:
    """A first level that `InitialStorage` cannot hold arrives as a negative `Demand`."""
    demand = -draft.by_step(draft.hours * draft.table(store.inflow))
    initial = -1.0 if store.initial is None else store.initial
    if store.initial is not None and (designed or initial < 0):
        demand[0], initial = demand[0] - initial, 0.0
    return {"InitialStorage": initial, "Demand": nonzero(demand)}


def _converter(draft: Draft, store: Store, designed: bool) -> dict[str, Any]:
    """A power of 0 means no row, which a designed battery would otherwise get by default."""
    most = draft.table(store.max_throughput)
    size = settled_size(draft, store.converter, [], [np.where(np.isinf(most), 0, most)])
    if size == 0 and np.isfinite(most).any():
        raise NoForm("has a converter of size 0")
    most = sized(most, size)
    if not (designed or size is None or np.isfinite(most).any()):
        return {}
    power = np.where(np.isinf(most), 0, most)
    return {"ConverterMaxPower": power, **design_data(store.converter, size, "Converter")}


def _behind_lines(draft: Draft, store: Store) -> Store:
    """Put the store on a bus of energy, and let a line each way carry its losses and costs."""
    if (
        store.investment
        or store.converter
        or store.ramps
        or np.isfinite(store.max_throughput).any()
    ):
        raise NoForm(
            "has running costs, gains or an uncertain inflow, which a battery in SMS++ cannot "
            "have together with an investment, a converter or ramps"
        )
    table, bus = draft.table, draft.new_bus(f"{store.name}_energy")
    drawn = draft.hours / table(store.discharge_efficiency)
    charging = Line(
        name=draft.names.claim(f"{store.name}_charge"),
        start=store.bus,
        end=bus,
        max_flow=store.max_charge,
        efficiency=draft.hours * table(store.charge_efficiency),
        cost=store.charge_cost,
    )
    discharging = Line(
        name=draft.names.claim(f"{store.name}_discharge"),
        start=bus,
        end=store.bus,
        max_flow=drawn * table(store.max_discharge),
        efficiency=1 / drawn,
        cost=table(store.discharge_cost) / drawn,
    )
    add_line(draft, charging)
    add_line(draft, discharging)
    draft.consume(bus, -draft.hours * table(store.inflow))
    return replace(
        store,
        bus=bus,
        max_charge=np.inf,
        max_discharge=np.inf,
        charge_efficiency=1 / draft.hours,
        discharge_efficiency=draft.hours,
        inflow=0.0,
    )
