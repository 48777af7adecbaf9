"""Watercourses as hydro units, and the value of their last water as the cuts of a hydro system."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.ir.graphs import connected_sets
from energyconv.units.bridges.tables import by_step, table
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Cuts, Plant, Reservoir
from energyconv_smspp.document import schema
from energyconv_smspp.document.tree import Group
from energyconv_smspp.writer.native.arcs import Arc
from energyconv_smspp.writer.native.draft import Draft, NoFormError, stacked

_MOST_CUTS = 100_000
_FIELDS = schema.CLASSES["HydroUnitBlock"]


class Watercourse(NamedTuple):
    """A hydro unit: its reservoirs and its arcs."""

    names: list[str]
    arcs: list[Arc]


class RiverSystem(NamedTuple):
    """The watercourses whose last water is valued together."""

    watercourses: list[Watercourse]
    cuts: list[Cuts]

    @property
    def name(self) -> str:
        return self.watercourses[0].names[0]


def river_systems(
    plant: Plant, arcs: Iterable[Arc], auxiliary: Container[str]
) -> list[RiverSystem]:
    """Group the reservoirs: into watercourses by their arcs, and those into systems by cuts.

    The auxiliary reservoirs of one component share a watercourse.
    """
    joined = [[each.name] for each in plant.of(Reservoir)]
    helpers: dict[str, list[str]] = {}
    for each in (each for each in plant.of(Reservoir) if each.name in auxiliary):
        helpers.setdefault(each.component, []).append(each.name)
    arcs_at: dict[str, list[Arc]] = {}
    for arc in arcs:
        joined.append([end for end in (arc.start, arc.end) if end is not None])
        arcs_at.setdefault(joined[-1][0], []).append(arc)
    joined += helpers.values()
    courses = _components(joined)
    cuts = [each for each in plant.of(Cuts) if each.reservoirs]
    system_of: dict[str, RiverSystem] = {}
    systems = []
    for names in _components([*courses, *(each.reservoirs for each in cuts)]):
        systems.append(RiverSystem([], []))
        system_of |= dict.fromkeys(names, systems[-1])
    for names in courses:
        own_arcs = [each for name in names for each in arcs_at.get(name, ())]
        system_of[names[0]].watercourses.append(Watercourse(names, own_arcs))
    for group in cuts:
        system_of[group.reservoirs[0]].cuts.append(group)
    return systems


def add_river_system(draft: Draft, river: RiverSystem) -> None:
    """Add hydro units, inside a hydro system if their last water has a value."""
    number, cuts = len(draft.units), river.cuts
    members = (_reservoir(draft, name) for each in river.watercourses for name in each.names)
    valued = cuts or any(each.end_value for each in members)
    groups, order = [], []
    for k, course in enumerate(river.watercourses):
        group, reservoirs = _hydro_unit(draft, course, (number, k) if valued else (number,))
        groups.append(group)
        order += reservoirs
    if not valued:
        draft.units += groups
        return
    name = cuts[0].name if cuts else draft.names.claim(f"{river.name}_water_value")
    system = draft.group("HydroSystemUnitBlock", name, {}, (), {"NumberHydroUnits": len(groups)})
    system.groups = {f"HydroUnitBlock_{k}": group for k, group in enumerate(groups)}
    system.groups["PolyhedralFunctionBlock"] = _future_cost(draft, name, order, cuts)
    draft.renamed |= {each.name: name for each in cuts[1:]}
    draft.units.append(system)


def _components(sets: Iterable[Sequence[str]]) -> list[list[str]]:
    """Merge the sets that share a name. Names keep the order in which they first come."""
    linked: dict[str, list[str]] = {}
    for first, *others in sets:
        linked.setdefault(first, []).extend(others)
        for name in others:
            linked.setdefault(name, []).append(first)
    rank = {name: number for number, name in enumerate(linked)}
    parts = connected_sets(linked, linked.__getitem__)
    return [sorted(names, key=rank.__getitem__) for names in parts]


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
        values = stacked([table(arc.data.get(name, default))[:, 0] for arc in arcs]).T + 0.0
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
        "MinVolumetric": stacked([table(each.min_volume)[:, 0] for each in reservoirs]),
        "MaxVolumetric": stacked([table(each.max_volume)[:, 0] for each in reservoirs]),
        "InitialVolumetric": initials,
        "Inflows": draft.first_scenario("HydroUnitBlock", "Inflows", stacked(inflows), path),
    }


def _future_cost(draft: Draft, name: str, reservoirs: list[Reservoir], cuts: list[Cuts]) -> Group:
    """A sum of several least-of functions is the least of the sums of one cut from each."""
    column = {each.name: n for n, each in enumerate(reservoirs)}
    tables = []
    for each in (*cuts, *(_curve_as_cuts(each) for each in reservoirs if each.end_value)):
        entries = np.zeros((len(each.constants), len(reservoirs) + 1))
        np.add.at(entries.T, [column[name] for name in each.reservoirs], each.slopes.T)
        entries[:, -1] = each.constants
        tables.append(entries)
    if (count := math.prod(map(len, tables))) > max(_MOST_CUTS, *map(len, tables)):
        raise NoFormError(f"is in a river system whose water values would take {count:,} cuts")
    rows: Floats = 0.0 - np.array([sum(choice) for choice in product(*tables)])
    data = {"PolyFunction_A": rows[:, :-1], "PolyFunction_b": rows[:, -1]}
    sizes = {"PolyFunction_NumVar": len(reservoirs), "PolyFunction_NumRow": len(rows)}
    return draft.group("PolyhedralFunctionBlock", name, data, (), sizes)


def _curve_as_cuts(reservoir: Reservoir) -> Cuts:
    widths, slopes = np.array(reservoir.end_value).T
    volumes, values = (np.append(0, np.cumsum(each[:-1])) for each in (widths, widths * slopes))
    constants = values - slopes * volumes
    return Cuts(name="", reservoirs=(reservoir.name,), constants=constants, slopes=slopes[:, None])
