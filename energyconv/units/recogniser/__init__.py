"""Find units in a system from its linear structure alone. Names only name the units.

The compiled problem is carried whole into a `Sheet`. Each step after that either rewrites the
sheet without changing the optimum, or takes from it exactly what one unit stands for. There is a
plant only if nothing is left, so one term or row too many is an obstacle and never a wrong unit.
"""

from __future__ import annotations

import numpy as np

from energyconv.compile import compile_system
from energyconv.diagnostics import listing
from energyconv.ir import Scenarios, System
from energyconv.units.plant import Obstacle, Omission, Plant, Recognition
from energyconv.units.recogniser.constants import trace_ports
from energyconv.units.recogniser.findings import Findings, NoPlant
from energyconv.units.recogniser.lifting import lift
from energyconv.units.recogniser.matching import match_units
from energyconv.units.recogniser.scenarios import fold_scenarios
from energyconv.units.recogniser.simplify import drop_idle_rows, simplify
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
    except NoPlant:
        return Recognition(None, tuple(findings.obstacles.values()))
    return Recognition(plant, left_out=tuple(findings.left_out))


def _plant(system: System, findings: Findings) -> Plant:
    problem = compile_system(system)
    sheet = lift(problem, findings)
    trace_ports(system, sheet)
    simplify(sheet, findings)
    absorb_sized_limits(sheet)
    drop_idle_rows(sheet)
    renamed = fold_scenarios(sheet)
    hours = Plant(horizon=system.horizon).hours[:, None]
    units, nodes = match_units(sheet, hours, findings)
    if not units:
        for each in system.nodes:
            findings.obstacles[each.name] = Obstacle(each.name, "is on no balance", each.place)
        raise NoPlant
    if idle := [
        each.name for each in system.nodes if renamed.get(each.name, each.name) not in nodes
    ]:
        message = f"{listing(idle)}: no unit is needed, as nothing there can change the optimum"
        findings.left_out.append(Omission("idle components", tuple(idle), message))
    folded = Scenarios(tuple(range(len(sheet.weights))), tuple(sheet.weights.tolist()))
    return Plant(
        name=system.name,
        units=units,
        horizon=system.horizon,
        scenarios=folded if renamed else system.scenarios,
        constant=sheet.constant,
        sign=problem.sign,
    )
