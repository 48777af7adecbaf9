"""Take the units out of a simplified problem, one by one. What is left is the residue."""

from __future__ import annotations

from dataclasses import replace

from energyconv.units.plant import Plant
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.curves import take_cuts
from energyconv.units.recogniser.flows import take_flows
from energyconv.units.recogniser.grid import find_laws, take_susceptances
from energyconv.units.recogniser.loads import take_loads
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.problem import SeriesProblem
from energyconv.units.recogniser.residue import residue_of
from energyconv.units.recogniser.sizes import separate_fixed_limits
from energyconv.units.recogniser.soft_limits import split_soft_equalities
from energyconv.units.recogniser.spills import drop_needless_spills
from energyconv.units.recogniser.storage import take_store
from energyconv.units.recogniser.water import take_water


def match_units(problem: SeriesProblem, blank: Plant) -> Plant:
    squared = [var for var in problem.vars if var.square is not None]
    split_soft_equalities(problem)
    laws = find_laws(problem)
    network = Network(problem, blank.hours[:, None], laws)
    if not squared:
        drop_needless_spills(problem, network)
    separate_fixed_limits(problem)
    builder = PlantBuilder(problem, network, blank)
    take_water(builder)
    builder.susceptances = take_susceptances(problem, network, laws)
    _take_power(builder)
    for var in problem.each_var():
        take_cuts(builder, var)
    for var in squared:
        if var.square is not None:
            problem.omit_square(var)
    builder.name_units()
    residue = residue_of(builder)
    units = (*builder.named.values(), *builder.units)
    return replace(blank, units=units, residue=residue, constant=problem.constant)


def _take_power(builder: PlantBuilder) -> None:
    """Take the stores, then each flow that is still on a balance, and last the balances."""
    problem, network = builder.problem, builder.network
    for row, level in network.levels.items():
        if row in problem.rows:
            take_store(builder, row, level)
    rows = [row for row in network.balances if row in problem.rows]
    take_flows(builder, dict.fromkeys(var for row in rows for var in row.vars))
    for row in rows:
        take_loads(builder, row)
