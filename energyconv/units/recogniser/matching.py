"""Use a simplified sheet up, unit by unit."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import Bus, Plant, Unit
from energyconv.units.recogniser.assembly import Assembly
from energyconv.units.recogniser.caps import take_cap
from energyconv.units.recogniser.commitment import is_committed, take_thermal
from energyconv.units.recogniser.curves import take_cuts
from energyconv.units.recogniser.findings import Findings
from energyconv.units.recogniser.flows import take_line, take_source
from energyconv.units.recogniser.grid import find_laws, take_susceptances
from energyconv.units.recogniser.loads import take_loads
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.sheet import Row, Sheet, Var, unmatched
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.spills import drop_cancelling_costs, drop_idle_spills
from energyconv.units.recogniser.storage import take_store
from energyconv.units.recogniser.tables import product
from energyconv.units.recogniser.water import take_watercourse, watercourses


def match_units(
    sheet: Sheet, frame: Plant, findings: Findings
) -> tuple[tuple[Unit, ...], set[str]]:
    """Return the units, and the components that they came from."""
    laws = find_laws(sheet)
    network = Network(sheet, frame.hours[:, None], laws)
    drop_cancelling_costs(sheet, network)
    drop_idle_spills(sheet, network, findings)
    assembly = Assembly(sheet, network, frame, take_susceptances(sheet, network, laws, findings))
    for rows in watercourses(assembly):
        with findings.attempt():
            if not take_watercourse(assembly, rows):
                for row in rows:
                    with findings.attempt():
                        take_store(assembly, row, network.levels[row])
    for var in sheet.each_var():
        with findings.attempt():
            _take(assembly, var)
    for row in network.balances:
        if row in sheet.rows:
            take_loads(assembly, row)
    assembly.name_units()
    caps = {row: take_cap(assembly, row) for row in sheet.each_row()}
    _account_for_the_rest(assembly, findings)
    names = assembly.buses
    buses = [Bus(name=names[row], place=row.place) for row in network.balances if row in names]
    nodes = {*assembly.nodes, *(row.node for row in (*network.balances, *caps))}
    nodes |= {angle.node for law in laws.values() for angle in law.angles}
    return (
        *buses,
        *assembly.reservoirs.values(),
        *assembly.units,
        *filter(None, caps.values()),
    ), nodes


def _take(assembly: Assembly, var: Var) -> None:
    ends = assembly.network.ends(var)
    if not ends:
        if var.scalar:
            take_cuts(assembly, var)
        return
    if var.scalar:
        raise var.mismatch("enters a balance, but is one number for all steps")
    if var.integer:
        raise var.mismatch("enters a balance, but is a whole number")
    if any(end.lag for end in ends):
        raise var.mismatch("enters a balance at another step than its own")
    if len(ends) > 1:
        take_line(assembly, var, ends)
    elif is_committed(assembly, var):
        take_thermal(assembly, var, ends[0])
    else:
        take_source(assembly, var, ends[0])


def _account_for_the_rest(assembly: Assembly, findings: Findings) -> None:
    """Name the rows that no unit took. Variables that are left must make no difference."""
    left: dict[str, list[Row]] = {}
    for row in assembly.sheet.rows:
        left.setdefault(row.node, []).append(row)
    blamed = set(findings.obstacles)
    for rows in left.values():
        if not any(var.node in blamed for row in rows for var in row.vars):
            findings.add(unmatched(rows))
    findings.stop_at_obstacles()
    nodes = set(assembly.nodes)
    for var in assembly.sheet.vars:
        with findings.attempt():
            if var.integer and var.size:
                raise var.mismatch("is a whole number that a size limits")
            limits = limits_of(var)
            best = product(var.cost, np.where(var.cost < 0, limits.upper, limits.lower)).sum()
            if best and not (var.scalar and var.node in nodes and np.isfinite(best)):
                raise var.mismatch("has a cost, but is on no balance")
            assembly.sheet.constant += float(best)
    findings.stop_at_obstacles()
