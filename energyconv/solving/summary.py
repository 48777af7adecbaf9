"""The figures by which solutions are compared: sizes, and the cost of each node."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from energyconv.compile.solved import Solved
from energyconv.ir import Shape
from energyconv.ir.analysis import is_size
from energyconv.solving.solution import Solution


def sizes_of(solution: Solution) -> dict[str, float]:
    """Return each variable without a time axis as `NODE.NAME`; the mean, if scenarios differ."""
    if solution.primal is None:
        return {}
    found, weights = {}, np.array(solution.system.scenarios.weights)
    for element in solution.system.elements.values():
        for each in filter(is_size, element.model.variables):
            table = solution.values(element.name, each.name)
            means = table @ weights if table.shape[1] > 1 else table[:, 0]
            for entry, value in enumerate(means.tolist()):
                index = "" if each.shape is Shape.SCALAR else f"[{entry}]"
                found[f"{element.name}.{each.name}{index}"] = value + 0.0
    return found


def costs_of(solution: Solution) -> dict[str, float]:
    """Return each node's part of the objective."""
    system, totals = solution.system, defaultdict[str, float](float)
    weights = dict(zip(system.scenarios.ids, system.scenarios.weights, strict=True))
    for part in solution.parts:
        weight = sum(weights[number] for number in part.system.scenarios.ids)
        for node, amount in costs_of(part).items():
            totals[node] += weight * amount
    if solution.problem is not None and solution.primal is not None:
        for node, _, amount in Solved(
            system, solution.problem, solution.primal, None, None
        ).costs():
            totals[node] += amount
    return dict(totals)
