"""Watercourses as hydro units, and the value of their last water as the cuts of a hydro system."""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import Any, NamedTuple

import numpy as np

from energyconv.units.bridges.bench import owner_of
from energyconv.units.bridges.tables import by_step, table
from energyconv.units.bridges.values import linked_sets
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Cuts, Plant, Reservoir
from energyconv_smspp.document import schema
from energyconv_smspp.document.tree import Group
from energyconv_smspp.writer.native.arcs import Arc
from energyconv_smspp.writer.native.draft import Draft, certain, stacked

_FIELDS = schema.CLASSES["HydroUnitBlock"]


class Watercourse(NamedTuple):
    """A hydro unit: its reservoirs and its arcs."""

    names: list[str]
    arcs: list[Arc]


class RiverSystem(NamedTuple):
    """The watercourses whose last water is valued together, or else one watercourse."""

    watercourses: list[Watercourse]
    cuts: Cuts | None


def river_systems(
    plant: Plant, arcs: Iterable[Arc], auxiliary: Container[str]
) -> list[RiverSystem]:
    """Group the reservoirs: into watercourses by their arcs, and those into systems by cuts."""
    joined = [[each.name] for each in plant.of(Reservoir)]
    arcs_at: dict[str, list[Arc]] = {}
    for arc in arcs:
        joined.append([end for end in (arc.start, arc.end) if end is not None])
        arcs_at.setdefault(joined[-1][0], []).append(arc)
    courses = _with_helpers_joined(plant, linked_sets(joined), auxiliary)
    cuts_at = {each.reservoirs[0]: each for each in plant.of(Cuts)}
    system_of: dict[str, RiverSystem] = {}
    systems = []
    for names in linked_sets([*courses, *(each.reservoirs for each in plant.of(Cuts))]):
        systems.append(RiverSystem([], next((cuts_at[x] for x in names if x in cuts_at), None)))
        system_of |= dict.fromkeys(names, systems[-1])
    for names in courses:
        own_arcs = [each for name in names for each in arcs_at.get(name, ())]
        system_of[names[0]].watercourses.append(Watercourse(names, own_arcs))
    return systems


def _with_helpers_joined(
    plant: Plant, courses: list[list[str]], auxiliary: Container[str]
) -> list[list[str]]:
    """The watercourses that only stand for constraints of one component share a hydro unit."""
    found: dict[tuple[bool, str], list[str]] = {}
    for names in courses:
        helps = all(name in auxiliary for name in names)
        owner = plant.unit[names[0]].component if helps else names[0]
        found.setdefault((helps, owner), []).extend(names)
    return list(found.values())


def add_river_system(draft: Draft, river: RiverSystem) -> None:
    """Add hydro units, inside a hydro system if their last water has a value."""
    number, cuts = len(draft.units), river.cuts
    groups, order = [], []
    for k, course in enumerate(river.watercourses):
        draft.owner = owner_of(draft.plant.unit[course.names[0]])
        group, reservoirs = _hydro_unit(draft, course, (number, k) if cuts else (number,))
        groups.append(group)
        order += reservoirs
    if cuts is None:
        draft.units += groups
        return
    sizes = {"NumberHydroUnits": len(groups)}
    system = draft.group("HydroSystemUnitBlock", cuts.name, {}, (), sizes)
    system.groups = {f"HydroUnitBlock_{k}": group for k, group in enumerate(groups)}
    system.groups["PolyhedralFunctionBlock"] = _future_cost(draft, order, cuts)
    draft.units.append(system)


def _hydro_unit(
    draft: Draft, course: Watercourse, path: tuple[int, ...]
) -> tuple[Group, list[Reservoir]]:
    names, title = course.names, course.names[0]
    arcs = course.arcs or [Arc(draft.names.claim(f"{title}_shut"), title, None, {})]
    reservoirs = [_reservoir(draft, name) for name in names]
    index: dict[str | None, int] = {name: n for n, name in enumerate(names)}
    if any(arc.start is None for arc in arcs):
        # No arc may start outside, so one more reservoir takes what is pumped into the sea.
        reservoirs.append(Reservoir(name=draft.names.claim(f"{title}_sea"), max_volume=np.inf))
    starts = [index.get(arc.start, len(names)) for arc in arcs]
    ends = [index.get(arc.end, len(reservoirs)) for arc in arcs]
    slopes, constants = zip(*(piece for arc in arcs for piece in arc.pieces), strict=True)
    data = {
        "StartArc": starts,
        "EndArc": ends,
        "NumberPieces": [len(arc.pieces) for arc in arcs],
        "LinearTerm": slopes,
        "ConstantTerm": constants,
        **_arc_data(arcs),
        **_reservoir_data(draft, reservoirs, path),
    }
    sizes = {schema.RESERVOIRS: len(reservoirs), schema.ARCS: len(arcs), schema.PIECES: len(slopes)}
    group = draft.group("HydroUnitBlock", title, data, path, sizes)
    for k, arc in enumerate(arcs):
        draft.add_generator(arc.name, arc.bus)
        draft.renamed[arc.name] = f"{title}_arc_{k}"
    for each in reservoirs:
        draft.storages[each.name] = len(draft.storages)
    for n, name in enumerate(names if len(reservoirs) > 1 else ()):
        draft.renamed[name] = f"{title}_reservoir_{n}"
    return group, reservoirs


def _reservoir(draft: Draft, name: str) -> Reservoir:
    found = draft.plant.unit[name]
    assert isinstance(found, Reservoir)
    return found


def _arc_data(arcs: list[Arc]) -> dict[str, Any]:
    data = {}
    for name in dict.fromkeys(("MaxFlow", *(key for arc in arcs for key in arc.data))):
        default = _FIELDS[name].default
        values = stacked([certain(arc.data.get(name, default)) for arc in arcs]).T + 0.0
        if name == "MaxFlow" or (values != default).any():
            data[name] = values if schema.TIME in _FIELDS[name].axes else values[0]
    return data


def _reservoir_data(
    draft: Draft, reservoirs: list[Reservoir], path: tuple[int, ...]
) -> dict[str, Any]:
    inflows, initials = [], []
    for each in reservoirs:
        inflow = by_step(VOLUME_PER_FLOW_HOUR * draft.hours * table(each.inflow), draft.steps)
        # A negative first volume would mean a cyclic one.
        inflow[0] += min(each.initial or 0, 0)
        inflows.append(inflow)
        initials.append(-1.0 if each.initial is None else max(each.initial, 0))
    return {
        "MinVolumetric": stacked([certain(each.min_volume) for each in reservoirs]),
        "MaxVolumetric": stacked([certain(each.max_volume) for each in reservoirs]),
        "InitialVolumetric": initials,
        "Inflows": draft.first_scenario("HydroUnitBlock", "Inflows", stacked(inflows), path),
    }


def _future_cost(draft: Draft, reservoirs: list[Reservoir], cuts: Cuts) -> Group:
    column = {each.name: n for n, each in enumerate(reservoirs)}
    slopes = np.zeros((len(cuts.constants), len(reservoirs)))
    np.subtract.at(slopes.T, [column[name] for name in cuts.reservoirs], cuts.slopes.T)
    data = {"PolyFunction_A": slopes, "PolyFunction_b": 0.0 - cuts.constants}
    sizes = {"PolyFunction_NumVar": len(reservoirs), "PolyFunction_NumRow": len(slopes)}
    return draft.group("PolyhedralFunctionBlock", cuts.name, data, (), sizes)
