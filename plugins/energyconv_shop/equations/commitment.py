"""Starts and stops, which hydro units and thermal units share, and commit groups."""

from __future__ import annotations

import math
from collections.abc import Mapping

from energyconv.ir.builder import Term
from energyconv.ir.flat import Floats
from energyconv_shop.equations.builders import GraphBuilder, NodeBuilder
from energyconv_shop.equations.study import UNITS, Item


def charge_switching(
    node: NodeBuilder, committed: Term, costs: Mapping[str, Floats], initial: float = -1
) -> None:
    """Price starts and stops. With a negative `initial`, the first step has neither.

    `costs` has `startcost`, and `stopcost` unless a stop costs what a start does.
    """
    if not any(cost.any() for cost in costs.values()):
        return
    start, stop = node.variable("start", upper=1), node.variable("stop", upper=1)
    change = node.rise(committed, "initial_state", min(initial, 1) if initial >= 0 else math.nan)
    node.model.constrain("switching", start - stop == change)
    stop_name = "stopcost" if "stopcost" in costs else "startcost"
    node.charge("startup_costs", "startcost", costs["startcost"], start, "step")
    node.charge("startup_costs", stop_name, costs[stop_name], stop, "step")


def add_commit_group(graph: GraphBuilder, group: Item) -> None:
    """A group is active if any of its units runs, and two connected groups never are at once."""
    node = graph[group]
    active = node.variable("active", upper=1)
    node.offer("state", "commitment", active)
    units = [unit for unit in group.linked(*UNITS) if unit.linked("plant")]
    for number, unit in enumerate(units, start=1):
        port = f"unit_{number}"
        node.model.constrain(f"{port}_runs", active >= node.receive(port, "commitment"))
        graph.join(graph[unit], "state", node, port)
    rivals = [other for other, _ in group.outlets if other.kind == "commit_group"]
    for number, rival in enumerate(rivals, start=1):
        port, flag = f"rival_{number}", "deactivate_exclusion_flag"
        exclusion = active + node.receive(port, "commitment") <= 1
        applies = ~(group.flag(flag) | rival.flag(flag))
        node.constrain(f"{port}_excluded", exclusion, applies, f"{port}_flag")
        graph.join(graph[rival], "state", node, port)
