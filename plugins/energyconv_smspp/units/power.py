"""Sources, thermal units, stores, lines and emission caps."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from energyconv.ir import Domain, System
from energyconv.ir.data import compact
from energyconv.units import plant as kinds
from energyconv.units.plant import NoUnitError, Unit
from energyconv_smspp.equations.thermal import operation_of
from energyconv_smspp.units.node_data import NodeData


def source(node: NodeData) -> Unit:
    kappa = node.take("Kappa", 1.0)
    node.take_emission_rates()
    return kinds.Source(
        **node.identity,
        bus=node.bus(),
        min_power=_times(kappa, node.take("MinPower")),
        max_power=_times(kappa, node.take("MaxPower")),
        cost=node.take("ActivePowerCost"),
        min_energy=node.take("MinGeneration", -inf),
        max_energy=node.take("MaxGeneration", inf),
        investment=node.investment(),
    )


def thermal(node: NodeData) -> Unit:
    assert node.block is not None
    unit, model = operation_of(node.block), node.node.model
    relaxed = model.variable["on"].domain is Domain.CONTINUOUS and not _is_decided(node)
    if unit.history == 0 or relaxed or "at_maximum" in model.constraint:
        raise NoUnitError("is relaxed, fixed to its maximum, or was switched off at the very start")
    stated = "MinPower MaxPower Availability StartUpLimit ShutDownLimit MinUpTime MinDownTime"
    for name in (*stated.split(), "InitiallyOn", "InitialPower", "MustBeOn", "MayBeOn"):
        node.take(name)
    node.take_emission_rates()
    # Any minimum time past the horizon is as good as another, but for the steps still owed.
    longest, on = node.block.steps + 1, unit.history > 0
    owed = min((unit.min_up if on else unit.min_down) - abs(unit.history), longest - 1)
    up, down = min(unit.min_up, longest), min(unit.min_down, longest)
    return kinds.Thermal(
        **node.identity,
        bus=node.bus(),
        min_power=compact(unit.least),
        max_power=compact(unit.most),
        start_limit=compact(unit.start_limit),
        stop_limit=compact(unit.stop_limit),
        ramp_up=node.take("DeltaRampUp", inf),
        ramp_down=node.take("DeltaRampDown", inf),
        cost=node.take("LinearTerm"),
        quadratic_cost=node.take("QuadTerm"),
        running_cost=node.take("ConstTerm"),
        start_cost=node.take("StartUpCost"),
        stop_cost=node.take("ShutDownCost"),
        min_up=up,
        min_down=down,
        initial=kinds.InitialState(on, (up if on else down) - owed, unit.initial_power),
    )


def _is_decided(node: NodeData) -> bool:
    must, may = node.untaken.get("MustBeOn", 0), node.untaken.get("MayBeOn", 1)
    return bool(np.all(must) or not np.any(may))


def store(node: NodeData) -> Unit:
    assert node.block is not None
    model, kappa = node.node.model, node.take("Kappa", 1.0)
    built = node.investment("battery_design", "Battery")
    converter = node.investment("converter_design", "Converter")
    storing, extracting = node.take("StoringBatteryRho"), node.take("ExtractingBatteryRho")
    follows = "converter" in model.constraint and built and not converter
    if follows or "max_power" in model.constraint or not np.all(extracting):
        raise NoUnitError("has limits on its converter or its net power that a store lacks")
    cost = node.take("Cost")
    return kinds.Store(
        **node.identity,
        bus=node.bus(),
        min_level=_times(kappa, node.take("MinStorage")),
        max_level=_times(kappa, node.take("MaxStorage")),
        max_charge=_times(kappa * node.take("MaxCRateCharge", 1.0), -node.take("MinPower")),
        max_discharge=_times(kappa * node.take("MaxCRateDischarge", 1.0), node.take("MaxPower")),
        max_throughput=_throughput(node, kappa),
        charge_efficiency=storing,
        discharge_efficiency=1 / extracting,
        retention=node.take("StandingBatteryRho", 1.0),
        inflow=-node.take("Demand"),
        initial=None if node.block.number("InitialStorage") < 0 else node.take("InitialStorage"),
        charge_cost=cost,
        discharge_cost=-cost,
        ramps=node.ramps("InitialPower"),
        investment=built,
        converter=converter,
    )


def _throughput(node: NodeData, kappa: float) -> Any:
    if "ConverterMaxPower" not in node.untaken:
        return inf
    return _times(node.take("ConverterKappa", kappa), node.take("ConverterMaxPower"))


def line(node: NodeData) -> Unit:
    susceptance, cost = node.take("LineSusceptance"), node.take("NetworkCost")
    if np.ndim(susceptance):
        raise NoUnitError("has a susceptance that varies by step")
    branches = node.numbered("Efficiency").items()
    return kinds.Line(
        **node.identity,
        start=node.bus("start"),
        end=node.bus("end"),
        min_flow=node.take("MinPowerFlow"),
        max_flow=node.take("MaxPowerFlow"),
        efficiency=node.take("Efficiency", 1.0),
        branches=tuple(kinds.Branch(node.bus(f"end_{k}"), gain) for k, gain in branches),
        susceptance=susceptance,
        cost=cost,
        backward_cost=cost,
        investment=node.investment(),
    )


def cap(node: NodeData, system: System) -> Unit:
    emitters = (
        (system.elements[name], port.rpartition("_")[2]) for name, port in node.partners("units")
    )
    return kinds.EmissionCap(
        **node.identity,
        rates={each.name: each.data.get(f"PollutantRho_{q}", 0.0) for each, q in emitters},
        minimum=node.take("PollutantMinBudget", -inf),
        maximum=node.take("PollutantBudget", inf),
    )


def _times(factor: float, limit: Any) -> Any:
    """Multiply a limit. As in the equations, 0 times infinity is 0."""
    return factor * limit if factor else 0.0
