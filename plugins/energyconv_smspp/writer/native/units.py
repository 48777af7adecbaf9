"""Sources, thermal units and batteries, as bridges leave them. Step lengths go into the data."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.limits import ramp_limits
from energyconv.units.bridges.stores import rates
from energyconv.units.bridges.tables import by_step, table
from energyconv.units.bridges.thermal import largest
from energyconv.units.plant import Commitment, Source, Store
from energyconv_smspp.writer.native.draft import Draft, nonzero

_LONGEST_HISTORY = np.iinfo(np.int32).max


def add_source(draft: Draft, source: Source) -> None:
    if source.commitment is not None:
        _add_thermal(draft, source, source.commitment)
        return
    data = {
        "MinPower": nonzero(source.min_power),
        "MaxPower": source.max_power,
        "ActivePowerCost": draft.hours * table(source.cost),
        **draft.design(source.size),
    }
    for name, energy in (("Min", source.min_energy), ("Max", source.max_energy)):
        if np.isfinite(energy):
            data[f"{name}Generation"] = energy / draft.hours.item()
    number = draft.add_unit("IntermittentUnitBlock", source.name, source.bus, data)
    if source.size is not None:
        draft.first_stage.append((number, "x_intermittent"))


def _add_thermal(draft: Draft, source: Source, trait: Commitment) -> None:
    """Every limit that SMS++ would default to the minimum power is written out."""
    assert trait.initial is not None
    least, most, state = table(trait.least), table(trait.most), trait.initial

    def ramp(limit: Floats) -> Floats | None:
        return np.minimum(limit, largest(trait)) if (limit < largest(trait)).any() else None

    data = {
        "MinPower": least,
        "MaxPower": most,
        "StartUpLimit": np.clip(table(trait.start_limit), least, most),
        "ShutDownLimit": np.clip(table(trait.stop_limit), least, most),
        "DeltaRampUp": ramp(table(trait.ramp_up)),
        "DeltaRampDown": ramp(table(trait.ramp_down)),
        "LinearTerm": draft.hours * table(source.cost),
        "QuadTerm": nonzero(draft.hours * table(source.quadratic_cost)),
        "ConstTerm": nonzero(draft.hours * table(trait.running_cost)),
        "StartUpCost": nonzero(trait.start_cost),
        "ShutDownCost": nonzero(trait.stop_cost),
        "MinUpTime": max(trait.min_up, 1),
        "MinDownTime": max(trait.min_down, 1),
        "InitUpDownTime": min(state.steps, _LONGEST_HISTORY) * (1 if state.on else -1),
        "InitialPower": state.power * state.on,
    }
    draft.add_unit("ThermalUnitBlock", source.name, source.bus, data)


def add_store(draft: Draft, store: Store) -> None:
    storing, extracting = (draft.hours * each for each in rates(store))
    through = table(store.max_throughput)
    # A converter without power means no row, so the battery itself is shut there.
    charge, discharge = (
        np.where(through <= 0, 0, table(each)) for each in (store.max_charge, store.max_discharge)
    )
    data = {
        "MinStorage": store.min_level,
        "MaxStorage": store.max_level,
        "MinPower": -charge,
        "MaxPower": discharge,
        # Where the two are equal, rounding must not make the first the larger.
        "StoringBatteryRho": np.minimum(storing, extracting),
        "ExtractingBatteryRho": extracting,
        "StandingBatteryRho": store.retention if np.any(store.retention != 1) else None,
        "Cost": nonzero(draft.hours * table(store.charge_cost)),
        **_ramps(draft, store),
        **_start(draft, store),
        **draft.design(store.size, "Battery"),
        **draft.design(store.throughput_size, "Converter"),
    }
    if store.size or store.throughput_size or np.isfinite(through).any():
        data["ConverterMaxPower"] = np.where(np.isinf(through), 0, through)
    draft.storages[store.name] = len(draft.storages)
    number = draft.add_unit("BatteryUnitBlock", store.name, store.bus, data)
    for size, variable in ((store.size, "x_battery"), (store.throughput_size, "x_converter")):
        if size is not None:
            draft.first_stage.append((number, variable))


def _ramps(draft: Draft, store: Store) -> dict[str, Any]:
    if store.ramps is None:
        return {}
    up, down = (x if np.isfinite(x).any() else None for x in ramp_limits(store.ramps, draft.steps))
    initial = nonzero(store.ramps.initial or 0.0)
    return {"DeltaRampUp": up, "DeltaRampDown": down, "InitialPower": initial}


def _start(draft: Draft, store: Store) -> dict[str, Any]:
    """A first level that `InitialStorage` cannot hold is part of the first `Demand`."""
    demand = -by_step(draft.hours * table(store.inflow), draft.steps)
    initial = -1.0 if store.initial is None else store.initial
    if store.initial is not None and (store.size or store.throughput_size or initial < 0):
        demand[0], initial = demand[0] - initial, 0.0
    return {"InitialStorage": initial, "Demand": nonzero(demand)}
