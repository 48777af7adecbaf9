"""AbstractPaths, and the data mappings by which a scenario replaces a block's data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Floats, Ints
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, Draw, Draws
from energyconv_smspp.document.tree import Group

NONE = 2**32 - 1
"""An index that a node of a path does not use, or the end of a range that takes all."""

SETTERS = {
    "UCBlock::set_active_power_demand": "ActivePowerDemand",
    "IntermittentUnitBlock::set_maximum_power": "MaxPower",
    "IntermittentUnitBlock::set_active_power_cost": "ActivePowerCost",
    "ThermalUnitBlock::set_linear_term": "LinearTerm",
    "ThermalUnitBlock::set_const_term": "ConstTerm",
    "ThermalUnitBlock::set_quad_term": "QuadTerm",
    "HydroUnitBlock::set_inflow": "Inflows",
    "BendersBFunction::modify_constants": "b",
}
"""The variable that each function of a data mapping replaces."""


class Hop(NamedTuple):
    """A node of a path. `kind` is B, O, V or C; V and C select [element, end) of `group`."""

    kind: str
    group: str
    element: int
    end: int


class DataMapping(NamedTuple):
    """Copies the entries `sources` of a scenario to the entries `targets` of a variable."""

    function: str
    caller: Block
    sources: Ints
    targets: Ints


def paths_of(block: Block) -> list[list[Hop]]:
    """Read an AbstractPath group, which holds one path or a vector of them."""
    kinds = block.texts("PathNodeTypes")
    groups = block.texts("PathGroupIndices") or [""] * len(kinds)
    elements = block.stored("PathElementIndices").tolist() or [NONE] * len(kinds)
    ends = block.stored("PathRangeIndices").tolist() or [each + 1 for each in elements]
    starts = block.stored("PathStart").tolist()
    if "PathStart" not in block and "PathDim" not in block.group.dimensions:
        starts = [0]
    cuts = [*starts, len(kinds)]
    if not len(kinds) == len(groups) == len(elements) == len(ends) or cuts != sorted(cuts):
        raise block.fault("PathStart and the other Path variables do not fit", codes.BAD_PATH)
    groups = [each.removesuffix(".0") for each in groups]
    hops = list(map(Hop, kinds, groups, elements, ends))
    return [hops[start:end] for start, end in zip(starts, cuts[1:], strict=True)]


def follow(start: Block, path: Sequence[Hop], owner: Block) -> Block:
    """Return the block or function at which a path ends. `owner` is blamed if there is none."""
    block = start
    for hop in path:
        key = _next_group(block, hop)
        if key is None or key not in block.group.groups:
            message = f"a path has the node {hop.kind} {hop.group}, which {block.key} does not have"
            raise owner.fault(message, codes.BAD_PATH)
        block = block.child(key)
    return block


def mappings_of(block: Block, inner: Block) -> list[DataMapping]:
    """Read the mappings of a StochasticBlock, whose paths start at `inner`."""
    count = block.size("NumberDataMappings")
    if not count:
        return []
    block.need("FunctionName", "SetElements")
    paths = paths_of(block.child("AbstractPath"))
    sets = list(_sets(block, count))
    if len(paths) != count:
        raise block.fault(f"there are {len(paths)} paths for {count} mappings", codes.BAD_PATH)
    found = []
    for k, function in enumerate(block.texts("FunctionName")):
        sources, targets = sets[2 * k : 2 * k + 2]
        if len(targets) % max(len(sources), 1) or bool(len(sources)) != bool(len(targets)):
            message = f"SetElements maps {len(sources)} values to {len(targets)} for {function}"
            raise block.fault(message, codes.BAD_PATH)
        sources = sources.repeat(len(targets) // max(len(sources), 1))
        found.append(DataMapping(function, follow(inner, paths[k], block), sources, targets))
    return found


def draws_of(mappings: Sequence[DataMapping], scenarios: Floats, owner: Block) -> Draws:
    """Apply mappings, whose functions are all in `SETTERS`, to rows of scenario data."""
    draws: dict[tuple[Group, str], list[Draw]] = {}
    for function, caller, sources, targets in mappings:
        name = SETTERS[function]
        if not function.startswith(f"{caller.kind}::"):
            raise owner.fault(f"the path of {function} leads to a {caller.kind}", codes.BAD_PATH)
        size = math.prod(map(caller.size, caller.fields[name].axes))
        for indices, most, what in (
            (sources, scenarios.shape[1], "a scenario"),
            (targets, size, name),
        ):
            if indices.max(initial=-1) >= most:
                message = f"SetElements has the index {indices.max()}, and {what} has {most} values"
                raise owner.fault(message, codes.BAD_PATH)
        limits.enforce("array-values", len(sources) * len(scenarios), function, owner.place)
        values = scenarios[:, sources].T
        if not caller.fields[name].limit and np.isinf(values).any():
            raise owner.fault(f"a scenario makes {name} infinite")
        draws.setdefault((caller.group, name), []).append(Draw(targets, values))
    return draws


def _sets(block: Block, count: int) -> Iterator[Ints]:
    sizes = block.stored("SetSize").tolist() or [0] * (2 * count)
    elements = block.stored("SetElements")
    if len(sizes) != 2 * count or sum(size or 2 for size in sizes) > len(elements):
        raise block.fault(f"SetSize and SetElements do not give {count} mappings", codes.BAD_SIZE)
    total = 0
    for size in sizes:
        part, elements = elements[: size or 2], elements[size or 2 :]
        total += size or max(int(part[1] - part[0]), 0)
        limits.enforce("array-values", total, "the sets of SetElements", block.place)
        yield part if size else np.arange(*part)


def _next_group(block: Block, hop: Hop) -> str | None:
    if hop.kind == "O":
        return "BendersBFunction"
    if hop.kind != "B":
        return None
    if not (hop.group.isascii() and hop.group.isdigit()):
        named = (key for key, each in block.group.groups.items() if each.text("name") == hop.group)
        return next(named, None)
    index = int(hop.group[:18])
    match block.kind:
        case "UCBlock":
            units = block.size("NumberUnits")
            return f"UnitBlock_{index}" if index < units else f"NetworkBlock_{index - units}"
        case "HydroSystemUnitBlock":
            last = index == block.size("NumberHydroUnits")
            return "PolyhedralFunctionBlock" if last else f"HydroUnitBlock_{index}"
        case "DesignNetworkBlock":
            return f"NetworkBlock_{index}"
        case "AbstractBlock":
            return f"Block_{index}"
    return "Block" if index == 0 else None
