"""Find units in a system from its linear structure alone. Names only name the units.

The compiled problem is carried whole into a `Sheet`. Each step after that either rewrites the
sheet without changing the optimum, or takes from it exactly what one unit stands for. There is a
plant only if nothing is left, so one term or row too many is an obstacle and never a wrong unit.
"""

from __future__ import annotations

from dataclasses import replace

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
from energyconv.units.recogniser.sheet import Mismatch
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
    renamed = fold_scenarios(sheet)
    drop_idle_rows(sheet)
    folded = Scenarios(tuple(range(len(sheet.weights))), tuple(sheet.weights.tolist()))
    scenarios = folded if renamed else system.scenarios
    frame = Plant(name=system.name, horizon=system.horizon, scenarios=scenarios, sign=problem.sign)
    units, used = match_units(sheet, frame, findings)
    if not units:
        for each in system.elements.values():
            findings.add(Mismatch(each.name, "is on no balance", each.place))
        raise NoPlant
    parents = {each.parent for each in system.nodes}
    names = (each.name for each in system.nodes if each.name not in parents)
    if idle := tuple(name for name in names if renamed.get(name, name) not in used):
        message = f"no unit is named after {listing(idle)}: any effect it has is part of others"
        findings.left_out.append(Omission("components", idle, message))
    return replace(frame, units=units, constant=sheet.constant)
