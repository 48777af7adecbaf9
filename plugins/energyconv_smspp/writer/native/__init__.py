"""Write a plant as SMS++ blocks: bridges restate it until each part is a block or a field."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.diagnostics import Log
from energyconv.passes.names import Namer
from energyconv.units.bridges import Lowered, Trait, lower
from energyconv.units.bridges.bench import owner_of
from energyconv.units.plant import Bus, Line, Obstacle, Plant, Source, Store, Unit, Waterway
from energyconv_smspp.document.loading import check_loading
from energyconv_smspp.document.tree import Document, Group, block_file
from energyconv_smspp.equations.system import system_of
from energyconv_smspp.writer.native import grid, units, water
from energyconv_smspp.writer.native.arcs import arc_of
from energyconv_smspp.writer.native.draft import Draft, NoFormError

HOLDS = frozenset(
    {
        *(Trait.SUSCEPTANCES, Trait.TWO_WAY_COSTS, Trait.CONSTRUCTIONS, Trait.ENERGY_LIMITS),
        *(Trait.UNSTEADY_STORES, Trait.UNPLAIN_LINES, Trait.CYCLIC_VOLUMES),
        *(Trait.WASTE, Trait.SPRINGS, Trait.ANY_HEAD, Trait.WRAP_ROUND),
    }
)


class Native(NamedTuple):
    """The root of a file, or else `None` and the obstacles.

    `auxiliary` has the purpose of each named object that stands for no component, and `objects` the
    number of units and lines.
    """

    root: Group | None
    obstacles: list[Obstacle]
    lowered: Lowered
    renamed: dict[str, str]
    auxiliary: dict[str, str]
    objects: int


def lowering(plant: Plant, holds: Set[Trait] = HOLDS) -> Lowered:
    """Return the plant as it is written. A network has susceptances or hyperarcs, never both."""
    lowered = lower(plant, holds)
    lines = list(lowered.plant.of(Line))
    if any(x.susceptance for x in lines) and any(x.branches for x in lines):
        lowered = lower(plant, holds - {Trait.SUSCEPTANCES})
    return _completed(lowered)


def _completed(lowered: Lowered) -> Lowered:
    """Add what a UCBlock needs: a node, a line if it has several, and units for a constant."""
    plant, purposes = lowered.plant, dict(lowered.auxiliary)
    names = Namer(str, plant.unit)

    def named(wanted: str, purpose: str) -> str:
        purposes[name := names.claim(wanted)] = purpose
        return name

    parts: list[Unit] = list(plant.units)
    if not any(plant.of(Bus)):
        parts.append(Bus(name=named("bus", "the node that a UCBlock must have")))
    first, *others = (each.name for each in parts if isinstance(each, Bus))
    if others and not any(plant.of(Line)):
        name = named("no_flow", "a shut line, since SMS++ throws on several nodes without one")
        parts.append(Line(name=name, start=first, end=others[0], max_flow=0.0))
    if constant := plant.constant:
        # Two fixed units that cancel carry it in every release, with or without a network.
        name, cost = named("constant_cost", "pays the constant cost"), constant / plant.hours.sum()
        parts.append(Source(name=name, bus=first, min_power=1.0, max_power=1.0, cost=cost))
        name = named("constant_cost_sink", f"takes the power of '{name}'")
        parts.append(Source(name=name, bus=first, min_power=-1.0, max_power=-1.0))
    return replace(
        lowered, plant=replace(plant, units=tuple(parts), constant=0.0), auxiliary=purposes
    )


@np.errstate(all="ignore")
def blocks_of(plant: Plant, holds: Set[Trait] = HOLDS) -> Native:
    lowered = lowering(plant, holds)
    draft = Draft(lowered.plant)
    try:
        root = block_file(_top_block(draft, lowered))
    except NoFormError as reason:
        return Native(None, [Obstacle(draft.owner, str(reason))], lowered, {}, {}, 0)
    excess = root.excess()
    obstacles = [Obstacle(plant.name, excess)] if excess else list(_refusals(root, plant))
    renamed = {old: new for old, new in draft.renamed.items() if old in plant.unit}
    lines = [each.name for each in lowered.plant.of(Line)]
    written = {*draft.buses, *lines, *(each.text("name") for each in root.walk())}
    auxiliary = {name: text for name, text in lowered.auxiliary.items() if name in written}
    for row in lowered.plant.residue.rows:
        auxiliary[draft.renamed[row.name]] = lowered.auxiliary[row.name]
    count = len(draft.units) + len(lines)
    return Native(None if obstacles else root, obstacles, lowered, renamed, auxiliary, count)


def _top_block(draft: Draft, lowered: Lowered) -> Group:
    plant = draft.plant
    for unit in plant.units:
        draft.owner = owner_of(unit)
        if isinstance(unit, Source):
            units.add_source(draft, unit)
        elif isinstance(unit, Store):
            units.add_store(draft, unit)
    arcs = [arc_of(draft, each) for each in plant.of(Waterway)]
    for river in water.river_systems(plant, arcs, lowered.auxiliary):
        water.add_river_system(draft, river)
    draft.owner = plant.name
    return grid.top_block(draft)


def _refusals(root: Group, plant: Plant) -> Iterator[Obstacle]:
    """Hold the blocks to the rules of a file that is read. A group's place names its unit."""
    log = Log()
    system = system_of(Document(root, "Block_0"), plant.name, log, checking=False)
    for each in (*log.errors, *system.obstacles, *check_loading(root).errors):
        name = each.place.file if each.place else plant.name
        place = plant.unit[name].place if name in plant.unit else None
        yield Obstacle(name, f"breaks a rule of SMS++: {each.message}", place)
