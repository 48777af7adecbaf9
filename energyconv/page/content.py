"""All that a page shows, as plain data."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from energyconv.compile import Problem
from energyconv.compile.solved import Solved
from energyconv.ir import System
from energyconv.page.equations import describe
from energyconv.page.findings import Findings
from energyconv.page.layout import place
from energyconv.page.series import SeriesStore
from energyconv.solving.solution import Solution

_MOST_FLAT_COLUMNS = 200


def content(
    system: System, problem: Problem | None, solution: Solution | None
) -> dict[str, object]:
    store = SeriesStore(system.scenarios.weights)
    number = {model: k for k, model in enumerate(system.models)}
    modelled = {edge.name for edge in system.hyperedges if edge.model}
    vertices: list[dict[str, Any]] = [
        {
            "name": element.name,
            "model": number[element.model],
            "hyperedge": element.name in modelled,
            "description": element.description,
            "data": [(name, store.put(value)) for name, value in element.data.items()],
            "values": [],
        }
        for element in system.elements.values()
    ]
    links = _links(system, vertices)
    for vertex, point in zip(vertices, place(len(vertices), links).round(3).tolist(), strict=True):
        vertex["at"] = point
    results = None
    if solution and solution.problem and solution.primal is not None:
        results = _results(solution, dict(zip(system.elements, vertices, strict=False)), store)
    times = system.horizon.times
    return {
        "name": system.name,
        "facts": _facts(system, problem, solution),
        "notes": _notes(solution) if solution else [],
        "steps": system.horizon.steps,
        "first": system.horizon.first,
        "times": None if times is None else np.datetime_as_string(times, unit="m").tolist(),
        "scenarios": len(system.scenarios),
        "models": [
            {"name": model.name, "description": model.description, "sections": describe(model)}
            for model in system.models
        ],
        "vertices": vertices,
        "links": links,
        "results": results,
        **store.packed(),
    }


def _links(system: System, vertices: list[dict[str, Any]]) -> list[tuple[int, int]]:
    """Join the vertices. A bare hyperedge with more than two ends becomes a vertex too."""
    number = {name: k for k, name in enumerate(system.elements)}
    links = [
        (k, number[element.parent])
        for k, element in enumerate(system.elements.values())
        if element.parent is not None and element.parent in number
    ]
    for edge in system.hyperedges:
        ends = [number[end.node] for end in edge.ends]
        if edge.model is not None:
            centre = number[edge.name]
        elif len(ends) == 2:
            centre = ends.pop()
        else:
            centre = len(vertices)
            vertices.append({"name": edge.name, "model": None, "hyperedge": True})
        links += [(centre, end) for end in ends]
    return list(dict.fromkeys(links))


def _facts(system: System, problem: Problem | None, solution: Solution | None) -> list[Any]:
    facts: dict[str, object] = {}
    if solution:
        facts["status"] = solution.status
        facts["objective"] = None if solution.objective is None else f"{solution.objective:,.10g}"
    counts = {
        "steps": system.horizon.steps,
        "scenarios": len(system.scenarios),
        "nodes": len(system.nodes),
        "hyperedges": len(system.hyperedges),
    }
    if problem:
        counts |= {"columns": problem.column_count, "rows": problem.row_count}
    facts |= {"format": system.format} | {name: f"{count:,}" for name, count in counts.items()}
    return [(name, value) for name, value in facts.items() if value is not None]


def _notes(solution: Solution) -> list[str]:
    notes = [each.message for each in solution.diagnostics]
    if solution.parts:
        notes.append(
            "This model was solved in blocks, which are not plotted; --out has the values."
        )
    return notes


def _results(
    solution: Solution, vertex: dict[str, dict[str, Any]], store: SeriesStore
) -> dict[str, Any]:
    system, problem, primal = solution.system, solution.problem, solution.primal
    assert problem is not None
    assert primal is not None
    for block in problem.columns:
        values = primal[block.span]
        if block.names is not None:
            shown = zip(block.names[:_MOST_FLAT_COLUMNS], values, strict=False)
            vertex[block.nodes[0]]["values"] = [(name, store.put(value)) for name, value in shown]
            continue
        width = 1 if block.scenario is None else len(system.scenarios)
        cuts = np.searchsorted(block.node, np.arange(1, len(block.nodes)))
        for node, own in zip(block.nodes, np.split(values, cuts), strict=True):
            if len(own):
                vertex[node]["values"].append((block.name, store.put(own.reshape(-1, width))))
    costs: dict[str, float] = defaultdict(float)
    for node, _, amount in Solved(system, problem, primal).costs():
        costs[node] += amount
    found = Findings(problem, primal, solution.duals)
    return {
        "costs": sorted(
            (pair for pair in costs.items() if pair[1]), key=lambda pair: -abs(pair[1])
        ),
        "balances": [
            {
                "name": f"{each.node}: {each.name}",
                "parts": [(label, store.put(values)) for label, values in each.parts],
                "price": None if each.price is None else store.put(each.price),
            }
            for each in found.balances
        ],
        "levels": [
            (f"{node}: {name}", dict(vertex[node]["values"])[name]) for node, name in found.levels
        ],
    }
