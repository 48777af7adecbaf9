"""Interlocks: how many tunnels may be open, and how long plants stop after one closes."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Edge
from energyconv.ir.builder import Term, sum_of, t
from energyconv_shop.equations.builders import SIDES, GraphBuilder
from energyconv_shop.equations.points import QUANTITIES
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.topology import next_stops
from energyconv_shop.equations.tunnel_gates import Gate
from energyconv_shop.equations.watercourse import Watercourse


def add_interlock(graph: GraphBuilder, lock: Item, course: Watercourse) -> None:
    """A tunnel without a gate is open."""
    node, tunnels = graph[lock], lock.linked("tunnel")
    gated = {
        each: graph[each].variables["open"] for each in tunnels if "open" in graph[each].variables
    }
    count = graph.total(lock, "tunnels", "open", gated) + (len(tunnels) - len(gated))
    for side, relation in SIDES.items():
        node.limit(f"{side}_open", count, relation, lock.series(f"{side}_open"))
    times = {way: lock.number(f"{way}_switch_time", 0.0) for way in ("forward", "backward")}
    for number, tunnel in enumerate(gated, start=1):
        hours = times["forward" if tunnel in dict(lock.inlets) else "backward"]
        plants = [course.stations[stop] for stop in next_stops(tunnel) if stop.kind == "plant"]
        if hours > 0 and plants:
            is_open = graph.fetch(lock, f"tunnel_{number}", tunnel, "open", gated[tunnel])
            was_open = float(Gate.of((tunnel, "flow")).initial > 0)
            closes = node.variable(f"closes_{number}", upper=1)
            opens = node.rise(is_open, f"was_open_{number}", was_open)
            node.model.constrain(f"closing_{number}", closes >= -opens)
            _stop(graph, lock, number, closes, hours, plants)


def _stop(
    graph: GraphBuilder, lock: Item, number: int, closes: Term, hours: float, plants: list[Station]
) -> None:
    node, starts = graph[lock], graph.study.grid.elapsed[:-1]
    names = [each.flow for each in QUANTITIES.values()]
    flows = {
        plant.item: sum_of(v for name, v in graph[plant.item].variables.items() if name in names)
        for plant in plants
    }
    passing = graph.total(lock, f"plants_{number}", "throughput", flows)
    capacity = sum(plant.capacity(unit) for plant in plants for unit in plant.units)
    most = node.number(f"most_flow_{number}", capacity)
    for lag in range(len(starts)):
        since = starts[lag:] - starts[: len(starts) - lag]
        is_soon = np.pad(since < hours - 1e-9, (lag, 0), "edge")[:, None]
        if not is_soon.any():
            break
        name, closed = f"stop_{number}_after_{lag}", closes[t - lag, Edge.ZERO] if lag else closes
        node.constrain(name, passing <= most * (1 - closed), is_soon, f"{name}_flag")
