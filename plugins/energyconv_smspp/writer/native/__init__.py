"""Write a plant as SMS++ blocks. Each unit is written exactly, or is an obstacle."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from energyconv.diagnostics import Log
from energyconv.units import plant as kinds
from energyconv.units.plant import Obstacle, Plant, Unit
from energyconv_smspp.document.tree import Document, Group, block_file
from energyconv_smspp.equations.system import system_of
from energyconv_smspp.writer.native import grid, lines, sources, stores, thermal, water
from energyconv_smspp.writer.native.arcs import Arc, arcs_of
from energyconv_smspp.writer.native.draft import Draft, NoFormError
from energyconv_smspp.writer.native.waste import WasteCheck

_WRITERS: Mapping[type[Unit], Callable[[Draft, Any], None]] = {
    kinds.Load: sources.add_load,
    kinds.Source: sources.add_source,
    kinds.Market: sources.add_market,
    kinds.Thermal: thermal.add_thermal,
    kinds.Store: stores.add_store,
    kinds.Line: lines.add_line,
    kinds.Cuts: water.add_constant_cuts,
}


class Native(NamedTuple):
    """The root of a file, or else `None` and the obstacles."""

    root: Group | None
    obstacles: list[Obstacle]
    renamed: dict[str, str]


@np.errstate(all="ignore")
def blocks_of(plant: Plant) -> Native:
    draft = Draft(plant, constant=plant.constant)
    if not draft.buses:
        draft.new_bus("bus")
    if obstacles := _add_units(draft):
        return Native(None, obstacles, {})
    draft.owner = plant.name
    root = block_file(grid.top_block(draft))
    if reason := root.excess():
        return Native(None, [Obstacle(plant.name, reason)], {})
    obstacles = list(_refusals(root, plant))
    return Native(None if obstacles else root, obstacles, draft.renamed)


def _add_units(draft: Draft) -> list[Obstacle]:
    """Add every unit that has a form, and return the obstacles of the others."""
    plant, obstacles = draft.plant, list[Obstacle]()

    @contextmanager
    def writing(name: str) -> Iterator[None]:
        draft.owner = name
        try:
            yield
        except NoFormError as reason:
            obstacles.append(Obstacle(name, str(reason), plant.unit[name].place))

    arcs: dict[str, list[Arc]] = {}
    waste = WasteCheck(draft)
    for unit in plant.units:
        with writing(unit.name):
            if isinstance(unit, kinds.Waterway):
                arcs[unit.name] = arcs_of(draft, unit, waste)
            elif not isinstance(unit, kinds.Bus | kinds.Reservoir | kinds.EmissionCap):
                _WRITERS[type(unit)](draft, unit)
    for river in water.river_systems(plant, arcs):
        with writing(river.name):
            water.add_river_system(draft, river)
    for cap in plant.of(kinds.EmissionCap):
        with writing(cap.name):
            sources.add_cap(draft, cap)
    return obstacles


def _refusals(root: Group, plant: Plant) -> Iterator[Obstacle]:
    """Hold the blocks to the rules of a file that is read. A group's place names its unit."""
    log = Log()
    system = system_of(Document(root, "Block_0"), plant.name, log, checking=False)
    for each in (*log.errors, *system.obstacles):
        name = each.place.file if each.place else plant.name
        place = plant.unit[name].place if name in plant.unit else None
        yield Obstacle(name, f"breaks a rule of SMS++: {each.message}", place)
