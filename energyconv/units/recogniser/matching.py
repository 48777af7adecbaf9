"""Take the units out of a simplified problem, one by one, until nothing is left."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import Bus, Plant, Unit
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.caps import take_cap
from energyconv.units.recogniser.commitment import is_committed, take_thermal
from energyconv.units.recogniser.curves import take_cuts
from energyconv.units.recogniser.findings import Findings
from energyconv.units.recogniser.flows import take_line, take_source
from energyconv.units.recogniser.grid import find_laws, take_susceptances
from energyconv.units.recogniser.loads import take_loads
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.problem import Row, SeriesProblem, Var, unmatched
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.spills import drop_cancelling_costs, drop_needless_spills
from energyconv.units.recogniser.storage import take_store
from energyconv.units.recogniser.tables import product
from energyconv.units.recogniser.water import take_watercourse, watercourses


def match_units(
    problem: SeriesProblem, blank: Plant, findings: Findings
) -> tuple[tuple[Unit, ...], set[str]]:
    """Return the units, and the components that they came from."""
    laws = find_laws(problem)
    network = Network(problem, blank.hours[:, None], laws)
    drop_cancelling_costs(problem, network)
    drop_needless_spills(problem, network, findings)
    builder = PlantBuilder(
        problem, network, blank, take_susceptances(problem, network, laws, findings)
    )
    for rows in watercourses(builder):
        with findings.attempt():
            if not take_watercourse(builder, rows):
                for row in rows:
                    with findings.attempt():
                        take_store(builder, row, network.levels[row])
    for var in problem.each_var():
        with findings.attempt():
            _take(builder, var)
    for row in network.balances:
        if row in problem.rows:
            take_loads(builder, row)
    builder.name_units()
    caps = {row: take_cap(builder, row) for row in problem.each_row()}
    _check_leftovers(builder, findings)
    names = builder.buses
    buses = [Bus(name=names[row], place=row.place) for row in network.balances if row in names]
    nodes = {*builder.nodes, *(row.node for row in (*network.balances, *caps))}
    nodes |= {angle.node for law in laws.values() for angle in law.angles}
    units = (*buses, *builder.reservoirs.values(), *builder.units, *filter(None, caps.values()))
    return units, nodes


def _take(builder: PlantBuilder, var: Var) -> None:
    ends = builder.network.ends(var)
    if not ends:
        if var.scalar:
            take_cuts(builder, var)
        return
    if var.scalar:
        raise var.mismatch("enters a balance, but is one number for all steps")
    if var.integer:
        raise var.mismatch("enters a balance, but is a whole number")
    if any(end.lag for end in ends):
        raise var.mismatch("enters a balance at another step than its own")
    if len(ends) > 1:
        take_line(builder, var, ends)
    elif is_committed(builder, var):
        take_thermal(builder, var, ends[0])
    else:
        take_source(builder, var, ends[0])


def _check_leftovers(builder: PlantBuilder, findings: Findings) -> None:
    """Name the rows that no unit took. Variables that are left must make no difference."""
    left: dict[str, list[Row]] = {}
    for row in builder.problem.rows:
        left.setdefault(row.node, []).append(row)
    blamed = set(findings.obstacles)
    for rows in left.values():
        if not any(var.node in blamed for row in rows for var in row.vars):
            findings.add(unmatched(rows))
    findings.stop_at_obstacles()
    nodes = set(builder.nodes)
    for var in builder.problem.vars:
        with findings.attempt():
            if var.integer and var.size:
                raise var.mismatch("is a whole number that a size limits")
            best = _least_cost(var)
            if best and not (var.scalar and var.node in nodes and np.isfinite(best)):
                raise var.mismatch("has a cost, but is on no balance")
            builder.problem.constant += best
    findings.stop_at_obstacles()


def _least_cost(var: Var) -> float:
    """Return the best cost of a variable that is in no row. A shared one takes a single value."""
    cost = var.cost.sum(keepdims=True) if var.shared else var.cost
    lower, upper = (side[:, : cost.shape[1]] for side in limits_of(var))
    return float(product(cost, np.where(cost < 0, upper, lower)).sum())
