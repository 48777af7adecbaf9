"""Turn a finished draft into a UCBlock, inside a two-stage block if its data is uncertain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Floats
from energyconv.units.bridges.lines import prices
from energyconv.units.bridges.tables import table
from energyconv.units.plant import Line, Load, Pump
from energyconv_smspp.document import schema
from energyconv_smspp.document.paths import NONE, Hop
from energyconv_smspp.document.tree import Group
from energyconv_smspp.writer.native.draft import Draft, certain, constant, stacked


def top_block(draft: Draft) -> Group:
    grid = _unit_commitment(draft)
    return _two_stage(draft, grid) if draft.uncertain else grid


def _unit_commitment(draft: Draft) -> Group:
    lines = list(draft.plant.of(Line))
    sizes = {
        schema.TIME: draft.steps,
        "NumberUnits": len(draft.units),
        schema.GENERATORS: len(draft.generators),
        schema.NODES: len(draft.buses),
        schema.LINES: len(lines),
    }
    data: dict[str, Any] = {
        "NodeName": np.array(list(draft.buses), dtype=object),
        "ActivePowerDemand": _demand(draft),
        "GeneratorNode": [bus for _, bus in draft.generators.values()],
    }
    for add in (_lines, _pollutants):
        add(draft, sizes, data)
    grid = draft.group("UCBlock", draft.plant.name, data, (), sizes)
    grid.groups = {f"UnitBlock_{k}": unit for k, unit in enumerate(draft.units)}
    if designs := {k: draft.design(line.size) for k, line in enumerate(lines) if line.size}:
        grid.dimensions[schema.NETWORKS] = 1
        names = ("InvestmentCost", "MinCapacityDesign", "MaxCapacityDesign")
        data = {name: [each[name] for each in designs.values()] for name in names}
        sizes = {"NumberDesignLines": len(designs), "NumberSubNetwork": draft.steps}
        data["DesignLines"] = list(designs)
        grid.groups["NetworkBlock_0"] = draft.group(
            "DesignNetworkBlock", "network", data, (), sizes
        )
    return grid


def _demand(draft: Draft) -> Floats:
    limits.enforce("array-values", len(draft.buses) * draft.steps, "ActivePowerDemand")
    demand = dict.fromkeys(draft.buses, table(0.0))
    for load in draft.plant.of(Load):
        demand[load.bus] = demand[load.bus] + table(load.power)
        draft.renamed[load.name] = load.bus
    return draft.first_scenario("UCBlock", "ActivePowerDemand", stacked(list(demand.values())), ())


def _lines(draft: Draft, sizes: dict[str, int], data: dict[str, Any]) -> None:
    lines = list(draft.plant.of(Line))
    branches = [(k, line.start, *end) for k, line in enumerate(lines) for end in line.ends]
    if not branches:
        return
    numbers, starts, ends, efficiencies, _ = zip(*branches, strict=True)
    limits.enforce("array-values", len(branches) * draft.steps, "Efficiency")
    data |= {
        "LineName": np.array([line.name for line in lines], dtype=object),
        "StartLine": [draft.buses[bus] for bus in starts],
        "EndLine": [draft.buses[bus] for bus in ends],
        "MinPowerFlow": stacked([certain(line.min_flow) for line in lines]),
        "MaxPowerFlow": stacked([certain(line.max_flow) for line in lines]),
        "Efficiency": stacked([certain(each) for each in efficiencies]),
        "LineSusceptance": [line.susceptance for line in lines],
        "NetworkCost": [constant(prices(line, draft.hours)[0]) for line in lines],
    }
    if len(branches) > len(lines):
        sizes[schema.BRANCHES], data["HyperArcID"] = len(branches), numbers


def _pollutants(draft: Draft, sizes: dict[str, int], data: dict[str, Any]) -> None:
    """Each sum over the horizon is a pollutant with one zone."""
    if not (rows := draft.plant.residue.rows):
        return
    lows, highs = ([table(getattr(x, side)).item() for x in rows] for side in ("lower", "upper"))
    sizes |= {schema.POLLUTANTS: len(rows), schema.BUDGETS: len(rows)}
    generators = {name: number for name, (number, _) in draft.generators.items()}
    data |= {
        "NumberPollutantZones": np.ones(len(rows)),
        "PollutantZones": np.zeros((len(rows), len(draft.buses))),
        "PollutantRho": _rates(draft, generators, of_levels=False),
        "PollutantBudget": highs,
        "PollutantMinBudget": lows if np.isfinite(lows).any() else None,
    }
    if (on_levels := _rates(draft, draft.storages, of_levels=True)).any():
        sizes[schema.STORAGES], data["PollutantStorageRho"] = len(draft.storages), on_levels
    draft.renamed |= {row.name: f"pollutant_{q}_zone_0" for q, row in enumerate(rows)}


def _rates(draft: Draft, numbers: Mapping[str, int], *, of_levels: bool) -> Floats:
    rows = draft.plant.residue.rows
    terms = [
        (q, x)
        for q, row in enumerate(rows)
        for x in row.terms
        if (x.quantity == "level") == of_levels
    ]
    shape = max((len(table(x.coefficient)) for _, x in terms), default=1), len(rows), len(numbers)
    limits.enforce("array-values", np.prod(shape, dtype=float), "PollutantRho")
    rates = np.zeros(shape)
    for q, term in terms:
        sign = -1 if isinstance(draft.plant.unit[term.unit], Pump) else 1
        rates[:, q, numbers[term.unit]] += sign * certain(term.coefficient)
    return rates


def _two_stage(draft: Draft, grid: Group) -> Group:
    weights, uncertain = draft.plant.scenarios.weights, draft.uncertain
    rows = np.concatenate([each.values for each in uncertain]).T
    sizes = {"NumberScenarios": len(weights), "ScenarioSize": rows.shape[1]}
    pool = {"Scenarios": rows, "PoolWeights": weights}
    designs = [[_into(unit), Hop("V", name, 0, 1)] for unit, name in draft.first_stage]
    if count := sum(line.size is not None for line in draft.plant.of(Line)):
        designs.append([_into(len(draft.units)), Hop("V", "x_network", 0, count)])
    top = draft.group(
        "TwoStageStochasticBlock", draft.plant.name, {}, (), {"NumberScenarios": len(weights)}
    )
    top.groups = {
        "DiscreteScenarioSet": draft.group("DiscreteScenarioSet", "scenarios", pool, (), sizes),
        "StaticAbstractPath": _paths(designs),
        "StochasticBlock": _mappings(draft),
    }
    top.groups["StochasticBlock"].groups["Block"] = grid
    return top


def _mappings(draft: Draft) -> Group:
    uncertain = draft.uncertain
    ends = np.cumsum([0, *(len(each.values) for each in uncertain)])
    ranges = np.column_stack([ends[:-1], ends[1:], np.zeros(len(uncertain)), np.diff(ends)])
    data = {
        "FunctionName": np.array([each.function for each in uncertain], dtype=object),
        "Caller": ["B"] * len(uncertain),
        "DataType": ["D"] * len(uncertain),
        "SetSize": np.zeros(2 * len(uncertain)),
        "SetElements": ranges.ravel(),
    }
    group = draft.group(
        "StochasticBlock", "mappings", data, (), {"NumberDataMappings": len(uncertain)}
    )
    group.groups["AbstractPath"] = _paths([list(map(_into, each.path)) for each in uncertain])
    return group


def _into(number: int) -> Hop:
    return Hop("B", str(number), NONE, NONE)


def _paths(paths: Sequence[Sequence[Hop]]) -> Group:
    hops = [hop for path in paths for hop in path]
    group = Group(dimensions={"PathDim": len(paths), "TotalLength": len(hops)})
    group.put("PathStart", np.cumsum([0, *map(len, paths)])[:-1], ["PathDim"], "u4")
    group.put("PathNodeTypes", [hop.kind for hop in hops], ["TotalLength"], "S1")
    group.put("PathGroupIndices", [hop.group for hop in hops], ["TotalLength"], "O")
    group.put("PathElementIndices", [hop.element for hop in hops], ["TotalLength"], "u4")
    group.put("PathRangeIndices", [hop.end for hop in hops], ["TotalLength"], "u4")
    return group
