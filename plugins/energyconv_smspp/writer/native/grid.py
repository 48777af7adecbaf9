"""Turn a finished draft into a UCBlock, inside a two-stage block if its data is uncertain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from energyconv import limits
from energyconv_smspp.document import schema
from energyconv_smspp.document.paths import NONE, Hop
from energyconv_smspp.document.tree import Group
from energyconv_smspp.writer.native.draft import Draft, LineRow, nonzero, stacked


def top_block(draft: Draft) -> Group:
    first, *others = draft.buses
    if draft.constant:
        # Two fixed units that cancel carry the constant in every release, with or without lines.
        for name, power in (("constant_cost", 1.0), ("constant_cost_sink", -1.0)):
            cost = nonzero(draft.constant / draft.steps * (power > 0))
            data = {"MinPower": power, "MaxPower": power, "ActivePowerCost": cost}
            draft.add_unit("IntermittentUnitBlock", draft.names.claim(name), first, data)
    if others and not draft.lines:
        # SMS++ throws on several nodes without a line.
        shut = np.zeros(1)
        draft.lines.append(LineRow(draft.names.claim("no_flow"), 0, [(1, np.ones(1))], shut, shut))
    grid = _unit_commitment(draft)
    return _two_stage(draft, grid) if draft.uncertain else grid


def _unit_commitment(draft: Draft) -> Group:
    demand = draft.first_scenario("UCBlock", "ActivePowerDemand", stacked(draft.demand), ())
    sizes = {
        schema.TIME: draft.steps,
        "NumberUnits": len(draft.units),
        schema.GENERATORS: len(draft.generators),
        schema.NODES: len(draft.buses),
        schema.LINES: len(draft.lines),
    }
    data: dict[str, Any] = {
        "NodeName": np.array(list(draft.buses), dtype=object),
        "ActivePowerDemand": demand,
        "GeneratorNode": draft.generators,
    }
    for add in (_lines, _pollutants):
        add(draft, sizes, data)
    grid = draft.group("UCBlock", draft.plant.name, data, (), sizes)
    grid.groups = {f"UnitBlock_{k}": unit for k, unit in enumerate(draft.units)}
    if designs := {k: line.design for k, line in enumerate(draft.lines) if line.design}:
        grid.dimensions[schema.NETWORKS] = 1
        names = ("InvestmentCost", "MinCapacityDesign", "MaxCapacityDesign")
        data = dict(zip(names, zip(*designs.values(), strict=True), strict=True))
        sizes = {"NumberDesignLines": len(designs), "NumberSubNetwork": draft.steps}
        data["DesignLines"] = list(designs)
        grid.groups["NetworkBlock_0"] = draft.group(
            "DesignNetworkBlock", "network", data, (), sizes
        )
    return grid


def _lines(draft: Draft, sizes: dict[str, int], data: dict[str, Any]) -> None:
    lines = draft.lines
    branches = [(k, line.start, *end) for k, line in enumerate(lines) for end in line.ends]
    if not branches:
        return
    numbers, starts, ends, efficiencies = zip(*branches, strict=True)
    data |= {
        "LineName": np.array([line.name for line in lines], dtype=object),
        "StartLine": starts,
        "EndLine": ends,
        "MinPowerFlow": stacked([draft.table(line.least)[:, 0] for line in lines]),
        "MaxPowerFlow": stacked([draft.table(line.most)[:, 0] for line in lines]),
        "Efficiency": stacked(list(efficiencies)),
        "LineSusceptance": [line.susceptance for line in lines],
        "NetworkCost": [line.cost for line in lines],
    }
    if len(branches) > len(lines):
        sizes[schema.BRANCHES], data["HyperArcID"] = len(branches), numbers


def _pollutants(draft: Draft, sizes: dict[str, int], data: dict[str, Any]) -> None:
    if not draft.pollutants:
        return
    rates, lows, highs = zip(*draft.pollutants, strict=True)
    steps = max((len(rate) for each in rates for rate in each.values()), default=1)
    shape = (steps, len(rates), len(draft.generators))
    limits.enforce("array-values", np.prod(shape, dtype=float), "PollutantRho")
    table = np.zeros(shape)
    for q, each in enumerate(rates):
        for generator, rate in each.items():
            table[:, q, generator] = rate
    sizes |= {schema.POLLUTANTS: len(rates), schema.BUDGETS: len(rates)}
    data |= {
        "NumberPollutantZones": np.ones(len(rates)),
        "PollutantZones": np.zeros((len(rates), len(draft.buses))),
        "PollutantRho": table,
        "PollutantBudget": highs,
        "PollutantMinBudget": lows if np.isfinite(lows).any() else None,
    }


def _two_stage(draft: Draft, grid: Group) -> Group:
    weights, uncertain = draft.plant.scenarios.weights, draft.uncertain
    rows = np.concatenate([each.values for each in uncertain]).T
    sizes = {"NumberScenarios": len(weights), "ScenarioSize": rows.shape[1]}
    pool = {"Scenarios": rows, "PoolWeights": weights}
    designs = [[_into(unit), Hop("V", name, 0, 1)] for unit, name in draft.first_stage]
    if count := sum(line.design is not None for line in draft.lines):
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
