"""Limits on sums over several objects: discharge groups and volume constraints."""

from __future__ import annotations

import numpy as np

from energyconv.ir.builder import Term
from energyconv_shop.equations.builders import SIDES, GraphBuilder, NodeBuilder
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Item
from energyconv_shop.equations.topology import flow_name

DISCHARGING = ("plant", "gate", "tunnel", "river")
_TERM = "discharge_group_penalty"


def add_discharge_group(graph: GraphBuilder, group: Item) -> None:
    node = graph[group]
    flows = {each: graph[each].variables[flow_name(each)] for each in group.linked(*DISCHARGING)}
    flow = node.variable("actual_discharge_m3s", lower=None)
    node.model.constrain(
        "discharge_sum", flow == graph.total(group, "members", "group_flow", flows)
    )
    usual = graph.study.price("discharge_group_penalty_cost", 1e6)
    per_hour = usual * MM3_PER_FLOW_HOUR
    for side, relation in SIDES.items():
        name, penalty = (
            f"{side}_discharge_m3s",
            group.series(f"{side}_discharge_penalty_cost", per_hour),
        )
        node.limit(name, flow, relation, group.series(name), penalty, term=_TERM)
    up, down = (group.series(f"ramping_{way}_penalty_cost", per_hour) for way in ("up", "down"))
    names = ("ramping_up_m3s", "ramping_down_m3s")
    node.ramp(names, node.rise(flow), (up, down), "discharge_group_ramping_penalty", "hour")
    _limit_deviation(node, group, flow, usual)


def _limit_deviation(node: NodeBuilder, group: Item, flow: Term, usual: float) -> None:
    """The volume that has passed beyond the target accumulates, at the steps that have a target."""
    target, initial = (
        group.series("weighted_discharge_m3s"),
        group.number("initial_deviation_mm3", 0.0),
    )
    limits = {way: group.series(f"max_accumulated_deviation_mm3_{way}") for way in ("up", "down")}
    if np.isnan(target).all():
        return
    deviation = node.variable("accumulated_deviation_mm3", lower=None)
    beyond = flow - node.series("weighted_discharge_m3s", np.nan_to_num(target))
    if np.isnan(target).any():
        beyond *= node.series("has_target", ~np.isnan(target))
    rise = node.rise(deviation, "initial_deviation_mm3", initial)
    node.model.constrain("accumulation", rise == MM3_PER_FLOW_HOUR * node.hours * beyond)
    for way, amount in (("up", deviation), ("down", -deviation)):
        name, penalty = (
            f"max_accumulated_deviation_mm3_{way}",
            group.series(f"penalty_cost_{way}_per_mm3", usual),
        )
        node.limit(name, amount, "<=", np.abs(limits[way]), penalty, per="step", term=_TERM)


def add_volume_constraint(graph: GraphBuilder, limit: Item) -> None:
    """A limit is hard unless it has a penalty."""
    volumes = {lake: graph[lake].variables["storage"] for lake in limit.linked("reservoir")}
    volume = graph.total(limit, "reservoirs", "storage", volumes)
    for side, relation in SIDES.items():
        name, term = f"{side}_vol", "volume_constraint_penalty"
        penalty = limit.series(f"{name}_penalty")
        graph[limit].limit(
            name, volume, relation, limit.series(name), penalty, per="step", term=term
        )
