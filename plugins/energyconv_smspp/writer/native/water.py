"""Watercourses as hydro units, and the value of their last water as the cuts of a hydro system."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import VOLUME_PER_FLOW_HOUR, Cuts, Reservoir
from energyconv_smspp.document import schema
from energyconv_smspp.document.tree import Group
from energyconv_smspp.writer.native.arcs import Arc
from energyconv_smspp.writer.native.draft import Draft, NoFormError, stacked

_MOST_CUTS = 100_000
_FIELDS = schema.CLASSES["HydroUnitBlock"]


def river_systems(draft: Draft, arcs: Mapping[str, list[Arc]]) -> list[list[list[str]]]:
    """Group the reservoirs: into units by their arcs, and those into systems by their cuts."""
    names = [each.name for each in draft.plant.of(Reservoir)]
    ends = [[each.start, each.end] for own in arcs.values() for each in own]
    joined = [[name for name in pair if name is not None] for pair in ends]
    units = _components([[name] for name in names] + joined)
    unit_of = {name: unit for unit in units for name in unit}
    systems = _components([*units, *(each.reservoirs for each in draft.plant.of(Cuts))])
    return [list({unit_of[name][0]: unit_of[name] for name in each}.values()) for each in systems]


def add_river_system(
    draft: Draft, units: list[list[str]], arcs_at: Mapping[str | None, list[tuple[str, Arc]]]
) -> None:
    """Add hydro units, inside a hydro system if their last water has a value."""
    plant, number = draft.plant, len(draft.units)
    members = {name for unit in units for name in unit}
    cuts = [each for each in plant.of(Cuts) if members.intersection(each.reservoirs)]
    valued = cuts or any(getattr(plant.unit.get(name), "end_value", ()) for name in members)
    groups, order = [], []
    for k, unit in enumerate(units):
        own = [each for name in unit for each in arcs_at.get(name, ())]
        group, reservoirs = _hydro_unit(draft, unit, own, (number, k) if valued else (number,))
        groups.append(group)
        order += reservoirs
    if not valued:
        draft.units += groups
        return
    name = cuts[0].name if cuts else draft.names.claim(f"{units[0][0]}_water_value")
    system = draft.group("HydroSystemUnitBlock", name, {}, (), {"NumberHydroUnits": len(groups)})
    system.groups = {f"HydroUnitBlock_{k}": group for k, group in enumerate(groups)}
    system.groups["PolyhedralFunctionBlock"] = _future_cost(draft, name, order, cuts)
    draft.renamed |= {each.name: name for each in cuts[1:]}
    draft.units.append(system)


def _components(sets: Iterable[Sequence[str]]) -> list[list[str]]:
    """Merge the sets that share a name. Names keep the order in which they first come."""
    leader: dict[str, str] = {}

    def find(name: str) -> str:
        while leader.setdefault(name, name) != name:
            leader[name] = leader[leader[name]]
            name = leader[name]
        return name

    for names in sets:
        for first, other in ((find(names[0]), find(name)) for name in names):
            leader[other] = first
    found: dict[str, list[str]] = {}
    for name in list(leader):
        found.setdefault(find(name), []).append(name)
    return list(found.values())


def _hydro_unit(
    draft: Draft, names: list[str], named: list[tuple[str, Arc]], path: tuple[int, ...]
) -> tuple[Group, list[Reservoir]]:
    title, arcs = names[0], [arc for _, arc in named] or [Arc(names[0], None, {})]
    reservoirs = [_reservoir(draft, name) for name in names]
    index: dict[str | None, int] = {name: n for n, name in enumerate(names)}
    if any(arc.start is None for arc in arcs):
        # No arc may start outside, so one more reservoir takes what is pumped into the sea.
        reservoirs.append(Reservoir(name="", max_volume=np.inf))
    starts = [index.get(arc.start, len(names)) for arc in arcs]
    ends = [index.get(arc.end, len(reservoirs)) for arc in arcs]
    slopes, constants = zip(*(piece for arc in arcs for piece in arc.pieces), strict=True)
    data = {
        "StartArc": starts,
        "EndArc": ends,
        "NumberPieces": [len(arc.pieces) for arc in arcs],
        "LinearTerm": slopes,
        "ConstantTerm": constants,
        **_arc_data(draft, arcs),
        **_reservoir_data(draft, reservoirs, path),
    }
    sizes = {schema.RESERVOIRS: len(reservoirs), schema.ARCS: len(arcs), schema.PIECES: len(slopes)}
    group = draft.group("HydroUnitBlock", title, data, path, sizes)
    draft.generators += [0 if arc.bus is None else draft.buses[arc.bus] for arc in arcs]
    for k, (name, _) in reversed(list(enumerate(named))):
        draft.renamed[name] = f"{title}_arc_{k}"
    for n, name in enumerate(names if len(reservoirs) > 1 else ()):
        if name in draft.plant.unit:
            draft.renamed[name] = f"{title}_reservoir_{n}"
    return group, reservoirs


def _reservoir(draft: Draft, name: str) -> Reservoir:
    found = draft.plant.unit.get(name)
    return found if isinstance(found, Reservoir) else Reservoir(name=name, max_volume=0.0)


def _arc_data(draft: Draft, arcs: list[Arc]) -> dict[str, Any]:
    data = {}
    for name in dict.fromkeys(("MaxFlow", *(key for arc in arcs for key in arc.data))):
        default = _FIELDS[name].default
        values = stacked([draft.table(arc.data.get(name, default))[:, 0] for arc in arcs]).T + 0.0
        if name == "MaxFlow" or (values != default).any():
            data[name] = values if schema.TIME in _FIELDS[name].axes else values[0]
    return data


def _reservoir_data(
    draft: Draft, reservoirs: list[Reservoir], path: tuple[int, ...]
) -> dict[str, Any]:
    lows, inflows, initials = [], [], []
    for each in reservoirs:
        low = draft.by_step(each.min_volume)
        low[-1] = np.maximum(low[-1], 0) if each.end_value else low[-1]
        lows.append(draft.certain(low, "a volume limit"))
        inflow = draft.by_step(VOLUME_PER_FLOW_HOUR * draft.hours * draft.table(each.inflow))
        # A negative first volume would mean a cyclic one.
        inflow[0] += min(each.initial or 0, 0)
        inflows.append(inflow)
        initials.append(-1.0 if each.initial is None else max(each.initial, 0))
    return {
        "MinVolumetric": stacked(lows),
        "MaxVolumetric": stacked(
            [draft.certain(x.max_volume, "a volume limit") for x in reservoirs]
        ),
        "InitialVolumetric": initials,
        "Inflows": draft.first_scenario("HydroUnitBlock", "Inflows", stacked(inflows), path),
    }


def _future_cost(draft: Draft, name: str, reservoirs: list[Reservoir], cuts: list[Cuts]) -> Group:
    """A sum of several least-of functions is the least of the sums of one cut from each."""
    column = {each.name: n for n, each in enumerate(reservoirs)}
    tables = []
    for each in (*cuts, *(_curve_as_cuts(each) for each in reservoirs if each.end_value)):
        table = np.zeros((len(each.constants), len(reservoirs) + 1))
        np.add.at(table.T, [column[name] for name in each.reservoirs], each.slopes.T)
        table[:, -1] = each.constants
        tables.append(table)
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
