"""Results as SHOP dumps them: the case, with output attributes and an objective object."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.errors import misuse
from energyconv.io.staging import Staging
from energyconv.ir.flat import Floats
from energyconv.solving.solution import Solution
from energyconv_shop.document.attributes import INSTANTS, OUTPUT, OUTPUT_NAMES, datatype_of
from energyconv_shop.document.case import Attribute, Curve, Key, Object, Series
from energyconv_shop.equations.bids import Bidding
from energyconv_shop.equations.linearisation import linearisation_of
from energyconv_shop.equations.replay import Replay, marginal_prices
from energyconv_shop.equations.study import Item
from energyconv_shop.writer import save

_PENALTY_COSTS = ("gate_spill_cost", "creek_spill_cost", "bypass_cost", "reserve_slack_cost")


def write_results(solution: Solution, output: Staging) -> None:
    linearisation = linearisation_of(solution.system)
    if linearisation is None:
        message = "the results layout 'shop' is for a SHOP case"
        raise misuse(message, "convert the model to SHOP and solve that")
    study, prices = linearisation.study, marginal_prices(solution)
    replay = Replay(linearisation, solution)
    droops, bidding = replay.droops(), Bidding.of(study)
    objects = {}
    for key, item in study.items.items():
        given = item.source.attributes.items()
        attributes = {n: v for n, v in given if datatype_of(key.kind, n) != OUTPUT}
        outputs = dict(_outputs(item, replay))
        if item in droops:
            outputs["droop_result"] = droops[item]
        if key.kind == "bid_group" and bidding:
            curves = bidding.curves(replay.values(item, "bid").round(9) + 0.0)
            attributes["bid_curves"] = tuple(Curve(x, y, step) for step, x, y in curves)
        if key.kind == "busbar" and study.names[key] in prices:
            outputs["energy_price"] = prices[study.names[key]]
        for name, values in outputs.items():
            # Rounding takes off the solver's noise, so that a steady series compresses.
            attributes[name] = Series(study.grid.edges[: len(values)], values.round(9) + 0.0)
        if key.kind != "objective":
            objects[key] = Object(attributes)
    objects[Key("objective", "average_objective")] = Object(_objective(replay))
    connections = [c for c in study.case.connections if {c.source, c.target} <= objects.keys()]
    save(replace(study.case, objects=objects, connections=connections), output)


def _outputs(item: Item, replay: Replay) -> Iterator[tuple[str, Floats]]:
    """Variables bear the names of SHOP's outputs. Levels are instants, with one more point."""
    linearisation, solution = replay.linearisation, replay.solution
    names = linearisation.study.names
    node = solution.system.elements.get(names[item.key])
    for variable in node.model.variable if node else ():
        name = OUTPUT_NAMES.get(variable, variable)
        if datatype_of(item.kind, name) != OUTPUT:
            continue
        values = solution.values(names[item.key], variable)
        if name in INSTANTS:
            lake = linearisation.lakes.get(item)
            start = lake.start if lake else item.number("initial_energy", 0.0)
            values = np.vstack([np.full_like(values[:1], start), values])
            if lake and lake.curve:
                yield "head", lake.level(values)
        yield name, -values if name == "sale" else values
    if (station := linearisation.stations.get(item)) and station.units:
        yield "gross_head", station.head(replay.point)


def _objective(replay: Replay) -> dict[str, Attribute]:
    """Costs bear the names of the terms of SHOP's objective."""
    solution, terms = replay.solution, replay.terms
    assert solution.objective is not None
    penalties = sum(v for n, v in terms.items() if "penalt" in n or n in _PENALTY_COSTS)
    return {
        "solver_status": solution.status,
        "grand_total": solution.objective,
        "total": solution.objective - penalties,
        "sum_penalties": penalties,
        **{name: amount for name, amount in terms.items() if datatype_of("objective", name)},
    }
