"""TwoStageStochasticBlock: one template whose data varies by scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.ir import Scenarios, Shape
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.paths import (
    NONE,
    SETTERS,
    DataMapping,
    Hop,
    draws_of,
    follow,
    paths_of,
)
from energyconv_smspp.document.scenarios import (
    Stage,
    first_stage_paths,
    pool_of,
    scenario_sets,
    stages_of,
)
from energyconv_smspp.equations.assembly import Assembly, Setup, leader_of, obstacle
from energyconv_smspp.equations.fields import check_fields
from energyconv_smspp.equations.grid import unknown_class
from energyconv_smspp.equations.inner import add_inner, require_inner

VARIABLE_GROUPS = {
    "ThermalUnitBlock": {"x_thermal": "design", "u_thermal": "on", "p_thermal": "power"},
    "IntermittentUnitBlock": {"x_intermittent": "design", "p_intermittent": "power"},
    "BatteryUnitBlock": {"x_battery": "battery_design", "x_converter": "converter_design"},
    "DesignNetworkBlock": {"x_network": "design"},
}
"""The variables that a path can name in each class, in the order in which SMS++ creates them."""
_ROUNDING = 1e-12


def add_two_stage(block: Block, assembly: Assembly, setup: Setup) -> None:
    (stage,) = stages_of(block)
    require_inner(stage.inner)
    require_scenarios(block)
    (holder,) = scenario_sets(block)
    rows, weights = pool_of(holder)
    draws = draws_of(known_mappings(stage), rows, stage.owner)
    assembly.scenarios = Scenarios(
        tuple(range(len(rows))), tuple((weights / weights.sum()).tolist())
    )
    add_inner(replace(stage.inner, draws=draws), assembly, setup)
    if abs(weights.sum() - 1) > _ROUNDING:
        message = f"PoolWeights add up to {weights.sum():.12g}, and are used as they are"
        block.log.warn(codes.INTERPRETED, message, holder.place)
        assembly.weigh(float(weights.sum()))
    if (wanted := block.group.dimensions.get("NumberScenarios", len(rows))) != len(rows):
        message = f"NumberScenarios is {wanted} of a pool of {len(rows)}, so SMS++ would sample"
        raise obstacle(block, message, hint="--scenarios says which to take")
    if (dynamic := block.optional("DynamicAbstractPath")) and paths_of(dynamic):
        raise obstacle(dynamic, "energyconv knows no dynamic first-stage variables")
    paths = first_stage_paths(block)
    if paths is not None and not block.log.errors and not assembly.obstacles.errors:
        for path in paths_of(paths):
            _share(assembly, stage.inner, path, paths)


def require_scenarios(block: Block) -> None:
    sets = scenario_sets(block)
    if not sets:
        raise obstacle(block, f"the {block.kind} holds no scenarios")
    for each in sets:
        if "Scenarios" not in each.fields:
            raise unknown_class(each, each.kind)
        check_fields(each)


def known_mappings(stage: Stage) -> list[DataMapping]:
    check_fields(stage.owner)
    for function in stage.owner.texts("FunctionName"):
        if function not in SETTERS:
            raise obstacle(stage.owner, f"energyconv does not know the data mapping {function}")
    return stage.mappings()


def _share(assembly: Assembly, inner: Block, path: list[Hop], owner: Block) -> None:
    """Make the variables at the end of a path the same in all scenarios."""
    if not path or path[-1].kind != "V":
        raise owner.fault("a first-stage path must end at a variable", codes.BAD_PATH)
    holder, hop = follow(inner, path[:-1], owner), path[-1]
    nodes = [end.node for end in assembly.open_ports["unit", holder.group]]
    variable = _variable(assembly, holder, nodes, hop, owner)
    by_step = assembly.elements[nodes[0]].model.variable[variable].shape is Shape.STEP
    size = holder.steps if by_step else len(nodes)
    chosen = range(hop.element, size if hop.end == NONE else hop.end)
    if not chosen or chosen.stop > size:
        message = f"a path selects entries of {hop.group} that {holder.key} does not have"
        raise owner.fault(message, codes.BAD_PATH)
    for node in nodes if by_step else (nodes[k] for k in chosen):
        element = assembly.elements[node]
        data = dict(element.data)
        if by_step and len(assembly.scenarios) == 1:
            continue
        if by_step:
            apart = np.tile(np.arange(len(assembly.scenarios), dtype=float), (size, 1))
            leaders = np.array(data.get(leader_of(variable), apart))
            leaders[chosen.start : chosen.stop] = 0
            data[leader_of(variable)] = leaders
        assembly.elements[node] = element._replace(data=data, shared=element.shared | {variable})


def _variable(assembly: Assembly, holder: Block, nodes: list[str], hop: Hop, owner: Block) -> str:
    known = VARIABLE_GROUPS.get(holder.kind, {})
    present = dict(_present(assembly, known, nodes))
    if hop.group in present:
        return present[hop.group]
    if hop.group in known:
        raise owner.fault(f"{holder.key} has no variable {hop.group}", codes.BAD_PATH)
    numbered = {str(k): name for k, name in enumerate(present)}
    if hop.group not in numbered:
        message = f"energyconv does not know the variable group {hop.group} of a {holder.kind}"
        raise obstacle(owner, message)
    message = f"variable group {hop.group} of {holder.key} is taken to be {numbered[hop.group]}"
    owner.log.warn(codes.INTERPRETED, message, owner.place, "name the group in PathGroupIndices")
    return present[numbered[hop.group]]


def _present(
    assembly: Assembly, known: dict[str, str], nodes: list[str]
) -> Iterator[tuple[str, str]]:
    variables = assembly.elements[nodes[0]].model.variable if nodes else {}
    return ((group, name) for group, name in known.items() if name in variables)
