"""`--set NAME.Field=VALUE`, applied to the document so that it reaches SMS++ output."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.errors import InvalidInputError
from energyconv.ir import Value
from energyconv.ir.system import Excerpt
from energyconv.reading import Factor, ReadContext
from energyconv.transforms.codes import BAD_SETTING
from energyconv.transforms.fitting import scaled
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.networks import Networks, branches_of, has_own_data, line_names
from energyconv_smspp.document.paths import SETTERS
from energyconv_smspp.document.scenarios import stages_of
from energyconv_smspp.document.schema import TIME
from energyconv_smspp.document.storing import store
from energyconv_smspp.document.tree import Group
from energyconv_smspp.document.waterways import arc_pieces
from energyconv_smspp.equations.flows import flow_arc_names, junction_names
from energyconv_smspp.equations.grid import budget_names, zone_name
from energyconv_smspp.equations.hydro import arc_names, reservoir_names


class Address(NamedTuple):
    """What a name stands for: a whole block, or some entries along one of its axes."""

    name: str
    block: Block
    axis: str | None = None
    entries: Sequence[int] = ()


def apply_settings(top: Block, context: ReadContext, steps: Excerpt | None) -> None:
    """Take the settings that name a field, in each stage that has the name.

    Those that scenarios or a network's own group would undo are left for the core.
    """
    addresses: dict[str, list[Address]] = {}
    blocks = list(top.walk())
    named = (address for block in blocks for address in _addresses(block))
    # The name of a group comes last, since another element may have been given it.
    for address in (*named, *(Address(block.key, block) for block in blocks)):
        addresses.setdefault(address.name, []).append(address)
    shadowed = set(_shadowed(top))

    def places(key: str) -> list[Address]:
        owner, _, name = key.rpartition(".")
        found = [each for each in addresses.get(owner, ()) if _has(each, name)]
        if any((each.block.group, name) in shadowed for each in found):
            return []
        # Of two units with one name in a UCBlock, the name is the first one's.
        return list({_grid_of(each.block): each for each in reversed(found)}.values())

    keys = (
        f"{owner}.{name}"
        for owner, found in addresses.items()
        for name in dict.fromkeys(name for each in found for name in each.block.group.arrays)
    )
    chosen = context.take_matches(filter(places, keys), wide=False)
    for key, given in list(context.settings.items()):
        if places(key) and np.ndim(given) < 2:
            context.take_setting(key)
            chosen.pop(key, None)
            chosen[key] = given
    before: dict[tuple[Group, str], np.ndarray] = {}
    for key, value in chosen.items():
        name = key.rpartition(".")[2]
        for address in places(key):
            # Several names may lead to one entry, which a factor must scale only once.
            old = before.setdefault((address.block.group, name), address.block.stored(name))
            _assign(address, name, value, key, steps, old)


def _has(address: Address, name: str) -> bool:
    field = address.block.fields.get(name)
    if field is None or field.is_text or schema.ANY in field.axes:
        return False
    return address.axis is None or address.axis in field.axes


def _assign(
    address: Address,
    name: str,
    value: Value | Factor,
    key: str,
    steps: Excerpt | None,
    old: np.ndarray,
) -> None:
    # A fresh view, since an earlier setting may have changed the group.
    block = address.block.fresh()
    axes = block.fields[name].axes
    new = np.atleast_1d(value.number if isinstance(value, Factor) else value)
    shape = list(block.stored(name).shape)
    along = axes.index(TIME) if TIME in axes else 0
    if len(new) > 1 and TIME in axes:
        shape[along] = block.steps
        if steps is not None and len(new) == steps.whole:
            new = new[steps.positions]
    limits.enforce("array-values", np.prod(shape, dtype=float), key, block.place)
    values = np.array(np.broadcast_to(block.stored(name), shape), dtype=float)
    index = tuple(list(address.entries) if axis == address.axis else slice(None) for axis in axes)
    wanted = values[index].shape[along] if axes else 1
    if len(new) not in (1, wanted):
        choices = f"one or {wanted}" if wanted > 1 else "one"
        message = f"--set {key} has {len(new)} values, and needs {choices}"
        raise InvalidInputError.of(BAD_SETTING, message, block.place)
    values[index] = new.reshape([-1 if k == along else 1 for k in range(len(axes))])
    if isinstance(value, Factor):
        values[index] = scaled(np.broadcast_to(old, shape)[index], value)
    if block.fields[name].type != "f8":
        block.check_numbers(name, values)
    store(block, name, values)


def _addresses(block: Block) -> Iterator[Address]:
    yield Address(block.label, block)
    match block.kind:
        case "UCBlock":
            yield from _grid_addresses(block)
        case "HydroUnitBlock":
            yield from _each(reservoir_names(block), block, schema.RESERVOIRS)
            yield from _each(arc_names(block), block, schema.ARCS)
            for name, pieces in zip(arc_names(block), arc_pieces(block), strict=True):
                yield Address(name, block, schema.PIECES, pieces)
        case "MCFBlock":
            yield from _each(flow_arc_names(block), block, "NArcs")
            yield from _each(junction_names(block), block, "NNodes")


def _grid_addresses(block: Block) -> Iterator[Address]:
    networks, lines = Networks(block), line_names(block)
    yield from _each(networks.bus_names(), block, schema.NODES)
    yield from _each(lines, block, schema.LINES)
    for name, branches in zip(lines, branches_of(block), strict=True):
        yield Address(name, block, schema.BRANCHES, branches[:1])
    if (design := networks.design) and "DesignLines" in design:
        designed = design.indices("DesignLines", len(lines), schema.LINES)
        yield from _each([lines[k] for k in designed], design, "NumberDesignLines")
    for service in schema.SERVICES:
        axis = f"Number{service}Zones"
        yield from _each([zone_name(service, z) for z in range(block.size(axis))], block, axis)
    yield from _each(list(budget_names(block)), block, schema.BUDGETS)


def _each(names: Sequence[str], block: Block, axis: str) -> Iterator[Address]:
    return (Address(name, block, axis, [k]) for k, name in enumerate(names))


def _shadowed(top: Block) -> Iterator[tuple[Group, str]]:
    """Yield the variables that something else in the file replaces, wholly or in part."""
    for block in top.walk():
        if block.kind in schema.STOCHASTIC:
            mappings = (each for stage in stages_of(block) for each in stage.mappings())
            yield from ((each.caller.group, SETTERS.get(each.function, "")) for each in mappings)
        elif block.kind.endswith("NetworkBlock"):
            grid = _grid_of(block)
            yield from ((grid, name) for name in block.fields if has_own_data(block))
            if "ActiveDemand" in block:
                yield grid, "ActivePowerDemand"


def _grid_of(block: Block) -> Group:
    while block.kind != "UCBlock" and block.parent:
        block = block.parent
    return block.group
