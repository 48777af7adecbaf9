"""Reservoirs: the water balance, limits on the volume, and its value at the end."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir import Shape
from energyconv.ir.builder import T, Term, counter, sum_over
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.builders import SIDES, GraphBuilder, NodeBuilder
from energyconv_shop.equations.routing import arrivals
from energyconv_shop.equations.stations import Lake, OperatingPoint
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR
from energyconv_shop.equations.water_values import WaterValues

RESERVOIR_PENALTY = 1e7
"""What SHOP charges by default for a Mm3 that is missing or does not fit."""


def add_reservoir(
    graph: GraphBuilder, lake: Lake, values: WaterValues, point: OperatingPoint
) -> None:
    item = lake.item
    node, capacity = graph[item], item.required("max_vol")
    if capacity < 0:
        raise item.error("max_vol", "is negative")
    storage = node.variable("storage", upper=node.series("max_vol", capacity))
    inflow = node.series("inflow", item.series("inflow", 0.0))
    if (item.series("inflow_flag") == 0).any():
        item.caveat("inflow_flag", "is for SHOP's simulator, and does not switch 'inflow' off")
    net_flow = inflow + arrivals(graph, item) - node.receive("outlet", "flow")
    balance = storage.previous(node.number("start_vol", lake.start))
    balance += MM3_PER_FLOW_HOUR * node.hours * net_flow
    penalty = graph.study.penalty("rsv_penalty_flag", "rsv_penalty_cost", RESERVOIR_PENALTY)
    if not math.isnan(penalty):
        balance += node.slack("water_deficit", penalty, "step", "rsv_penalty")
        balance -= node.slack("water_excess", penalty, "step", "rsv_penalty")
    node.model.constrain("water_balance", storage == balance)
    _limit_volume(node, lake, storage)
    if item.linked("cut_group"):
        node.offer("cut_group", "volume", storage[T - 1])
    elif (table := values.tables[item]).y.any():
        _value_end(node, table, capacity, storage[T - 1])
    if item in point.margins:
        gain = storage - node.series("reference_storage", point.volumes[item])
        node.charge("head_effect", "head_cost", -point.margins[item], gain, "step")


def _limit_volume(node: NodeBuilder, lake: Lake, storage: Term) -> None:
    item = lake.item
    penalty = item.study.penalty("rsv_penalty_flag", "rsv_hard_limit_penalty_cost", 9e6)
    for side, relation in SIDES.items():
        name, term = f"{side}_vol_constr", "rsv_hard_limit_penalty"
        volumes = item.series(name, _level_limit(lake, side))
        node.limit(name, storage, relation, volumes, penalty, per="step", term=term)
        name, cost = f"tactical_limit_{side}", item.series(f"tactical_cost_{side}", 0.0)
        volumes = item.series(name)
        if not cost.any() and not np.isnan(volumes).all():
            item.caveat(name, f"has no 'tactical_cost_{side}', and is ignored")
        volumes = np.where(cost > 0, volumes, np.nan)
        node.limit(name, storage, relation, volumes, cost.clip(0), term="rsv_tactical_penalty")


def _level_limit(lake: Lake, side: str) -> Floats:
    """Return a limit on the level as one on the volume; NaN where there is none."""
    name = f"{side}_head_constr"
    levels = lake.item.series(name)
    if np.isnan(levels).all():
        return levels
    volumes = np.where(np.isnan(levels), np.nan, lake.volume(levels))
    can_bind = volumes > 0 if side == "min" else volumes < lake.item.number("max_vol")
    lake.check_range(name, levels[can_bind])
    return volumes


def _value_end(node: NodeBuilder, table: Curve, capacity: float, last: Term) -> None:
    """The first value also holds below its volume, and the last up to the top."""
    if len(table.y) == 1:
        node.cost("rsv_end_value", -(node.number("water_value", table.y[0]) * last))
        return
    count = node.number("layer_count", len(table.y))
    widths = np.diff([0, *table.x[1:].clip(0, capacity), capacity])
    size = node.vector("layer_size", widths)
    layer = node.model.variable("end_layer", Shape.VECTOR, lower=0, upper=size, length=count)
    k, over = counter("k", 0, count - 1)
    node.model.constrain("end_layers", sum_over(layer.at(k), over) == last)
    worth = sum_over(node.vector("layer_value", table.y).at(k) * layer.at(k), over)
    node.cost("rsv_end_value", -worth)
