"""Results as SHOP dumps them: the case, with output attributes and an objective object."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.compile.solved import Solved
from energyconv.errors import misuse
from energyconv.io.staging import Staging
from energyconv.ir.flat import Floats
from energyconv.solving.solution import Solution
from energyconv_shop.document.attributes import OUTPUT, datatype_of
from energyconv_shop.document.case import Attribute, Key, Object, Series
from energyconv_shop.equations.linearisation import Linearisation, linearisation_of
from energyconv_shop.equations.replay import marginal_prices
from energyconv_shop.equations.stations import OperatingPoint
from energyconv_shop.equations.study import Item
from energyconv_shop.writer import save

_RENAMED = {"committed": "committed_out"}
_PENALTY_COSTS = ("gate_spill_cost", "creek_spill_cost", "bypass_cost", "reserve_slack_cost")


def write_results(solution: Solution, output: Staging) -> None:
    linearisation = linearisation_of(solution.system)
    if linearisation is None:
        message = "the results layout 'shop' is for a SHOP case"
        raise misuse(message, "convert the model to SHOP and solve that")
    study, prices = linearisation.study, marginal_prices(solution)
    objects = {}
    for key, item in study.items.items():
        given = item.source.attributes.items()
        attributes = {n: v for n, v in given if datatype_of(key.kind, n) != OUTPUT}
        outputs = dict(_outputs(item, linearisation, solution))
        if key.kind == "busbar" and study.names[key] in prices:
            outputs["energy_price"] = prices[study.names[key]]
        for name, values in outputs.items():
            # Rounding takes off the solver's noise, so that a steady series compresses.
            attributes[name] = Series(study.grid.edges[: len(values)], values.round(9) + 0.0)
        if key.kind != "objective":
            objects[key] = Object(attributes)
    objects[Key("objective", "average_objective")] = Object(_objective(solution))
    connections = [c for c in study.case.connections if {c.source, c.target} <= objects.keys()]
    save(replace(study.case, objects=objects, connections=connections), output)


def _outputs(
    item: Item, linearisation: Linearisation, solution: Solution
) -> Iterator[tuple[str, Floats]]:
    """Variables bear the names of SHOP's outputs. Levels are instants, with one more point."""
    names = linearisation.study.names
    node = solution.system.elements.get(names[item.key])
    for variable in node.model.variable if node else ():
        name = _RENAMED.get(variable, variable)
        if datatype_of(item.kind, name) != OUTPUT:
            continue
        values = solution.values(names[item.key], variable)
        if name in ("storage", "energy"):
            lake = linearisation.lakes.get(item)
            start = lake.start if lake else item.number("initial_energy", 0.0)
            values = np.vstack([np.full_like(values[:1], start), values])
            if lake and lake.curve:
                yield "head", lake.level(values)
        yield name, -values if name == "sale" else values
    if (station := linearisation.stations.get(item)) and station.units:
        lakes = [lake.item for lake in (station.upper, station.lower) if lake]
        volumes = {each: solution.values(names[each.key], "storage") for each in lakes}
        yield "gross_head", station.head(OperatingPoint(volumes))


def _objective(solution: Solution) -> dict[str, Attribute]:
    """Costs bear the names of the terms of SHOP's objective."""
    problem, primal = solution.problem, solution.primal
    assert problem is not None and primal is not None and solution.objective is not None
    terms: dict[str, float] = {}
    for _, name, amount in Solved(solution.system, problem, primal).costs():
        terms[name] = terms.get(name, 0.0) + amount
    penalties = sum(v for n, v in terms.items() if n.endswith("penalty") or n in _PENALTY_COSTS)
    return {
        "solver_status": solution.status,
        "grand_total": solution.objective,
        "total": solution.objective - penalties,
        "sum_penalties": penalties,
        **{name: amount for name, amount in terms.items() if datatype_of("objective", name)},
    }
