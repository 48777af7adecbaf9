"""Find units in a system from its linear structure, and the kinds of its nodes if it has any.

The compiled problem is carried whole into a `SeriesProblem`. Each step after that either rewrites
it without changing the optimum, or takes from it exactly what one unit stands for. What is left is
the residue, so one term or row too many never makes a wrong unit, and never costs a right one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import compile_system
from energyconv.diagnostics import listing
from energyconv.ir import Model, Scenarios, System
from energyconv.units.plant import Obstacle, Omission, Plant, Recognition
from energyconv.units.recogniser.from_matrix import from_matrix
from energyconv.units.recogniser.matching import match_units
from energyconv.units.recogniser.modes import split_modes
from energyconv.units.recogniser.ports import adopt_rows, trace_ports
from energyconv.units.recogniser.problem import MismatchError, SeriesProblem
from energyconv.units.recogniser.ptdf import restate_transfer_factors
from energyconv.units.recogniser.redundancy import drop_redundant_rows
from energyconv.units.recogniser.scenarios import fold_scenarios
from energyconv.units.recogniser.simplify import simplify
from energyconv.units.recogniser.sizes import absorb_sized_limits

__all__ = ["recognise"]


def recognise(system: System) -> Recognition:
    flat = [each for each in system.elements.values() if each.model.flat is not None]
    if flat:
        reason = "is a bare matrix, without components or steps"
        return Recognition(None, tuple(Obstacle(each.name, reason, each.place) for each in flat))
    try:
        with np.errstate(all="ignore"):
            return _recognise(system)
    except MismatchError as contradiction:
        return Recognition(None, (contradiction.obstacle,))


def _recognise(system: System) -> Recognition:
    compiled = compile_system(system.map_models(_without_followers))
    problem = from_matrix(compiled, {name: x.kind for name, x in system.elements.items()})
    _omit_followers(system, problem)
    trace_ports(system, problem)
    simplify(problem)
    adopt_rows(system, problem)
    restate_transfer_factors(problem)
    split_modes(problem)
    absorb_sized_limits(problem)
    renamed = fold_scenarios(problem)
    drop_redundant_rows(problem)
    folded = Scenarios(tuple(range(len(problem.weights))), tuple(problem.weights.tolist()))
    scenarios = folded if renamed else system.scenarios
    blank = Plant(name=system.name, horizon=system.horizon, scenarios=scenarios, sign=compiled.sign)
    plant = match_units(problem, blank)
    order = {renamed.get(name, name): k for k, name in enumerate(system.elements)}
    plant = replace(plant, units=tuple(sorted(plant.units, key=lambda x: order[x.component])))
    used = {each.component for each in plant.unit.values()} | problem.absorbed
    used |= {each.parent or "" for each in system.nodes}
    names = (each.name for each in system.nodes)
    if idle := tuple(name for name in names if renamed.get(name, name) not in used):
        message = f"no unit is named after {listing(idle)}: any effect it has is part of others"
        problem.left_out.append(Omission("components", idle, message))
    return Recognition(plant, left_out=tuple(problem.left_out))


def _without_followers(model: Model) -> Model:
    if all(each.follows is None for each in model.variables):
        return model
    return replace(model, variables=tuple(replace(x, follows=None) for x in model.variables))


def _omit_followers(system: System, problem: SeriesProblem) -> None:
    if len(system.scenarios) > 1:
        for name, element in system.elements.items():
            if common := [x.name for x in element.model.variables if x.follows is not None]:
                problem.omit(name, f"the tie between the scenarios' {listing(common)}")
