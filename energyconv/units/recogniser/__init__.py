"""Find units in a system from its linear structure alone. Names only name the units.

The compiled problem is carried whole into a `SeriesProblem`. Each step after that either rewrites
it without changing the optimum, or takes from it exactly what one unit stands for. There is a
plant only if nothing is left, so one term or row too many is an obstacle and never a wrong unit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import compile_system
from energyconv.diagnostics import listing
from energyconv.ir import Scenarios, System
from energyconv.units.plant import Obstacle, Omission, Plant, Recognition
from energyconv.units.recogniser.findings import Findings, NoPlantError
from energyconv.units.recogniser.from_matrix import from_matrix
from energyconv.units.recogniser.matching import match_units
from energyconv.units.recogniser.ports import trace_ports
from energyconv.units.recogniser.problem import MismatchError
from energyconv.units.recogniser.scenarios import fold_scenarios
from energyconv.units.recogniser.simplify import drop_redundant_rows, simplify
from energyconv.units.recogniser.sizes import absorb_sized_limits

__all__ = ["recognise"]


def recognise(system: System) -> Recognition:
    flat = [each for each in system.elements.values() if each.model.flat is not None]
    if flat:
        reason = "is a bare matrix, without components or steps"
        return Recognition(None, tuple(Obstacle(each.name, reason, each.place) for each in flat))
    findings = Findings()
    try:
        with np.errstate(all="ignore"):
            plant = _plant(system, findings)
    except NoPlantError:
        return Recognition(None, tuple(findings.obstacles.values()))
    return Recognition(plant, left_out=tuple(findings.left_out))


def _plant(system: System, findings: Findings) -> Plant:
    compiled = compile_system(system)
    problem = from_matrix(compiled, findings)
    trace_ports(system, problem)
    simplify(problem, findings)
    absorb_sized_limits(problem)
    renamed = fold_scenarios(problem)
    drop_redundant_rows(problem)
    folded = Scenarios(tuple(range(len(problem.weights))), tuple(problem.weights.tolist()))
    scenarios = folded if renamed else system.scenarios
    blank = Plant(name=system.name, horizon=system.horizon, scenarios=scenarios, sign=compiled.sign)
    units, used = match_units(problem, blank, findings)
    if not units:
        for each in system.elements.values():
            findings.add(MismatchError(each.name, "is on no balance", each.place))
        raise NoPlantError
    parents = {each.parent for each in system.nodes}
    names = (each.name for each in system.nodes if each.name not in parents)
    if idle := tuple(name for name in names if renamed.get(name, name) not in used):
        message = f"no unit is named after {listing(idle)}: any effect it has is part of others"
        findings.left_out.append(Omission("components", idle, message))
    return replace(blank, units=units, constant=problem.constant)
