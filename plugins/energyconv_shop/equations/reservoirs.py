"""Reservoirs: the water balance, limits on the volume, and its value at the end."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir import Shape
from energyconv.ir.builder import T, Term, counter, sum_over
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.builders import SIDES, GraphBuilder, NodeBuilder
from energyconv_shop.equations.lakes import ANY_VOLUME, Lake
from energyconv_shop.equations.overflow import weir_flow
from energyconv_shop.equations.routing import arrivals, overflows
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Item
from energyconv_shop.equations.water_values import WaterValues

RESERVOIR_PENALTY = 1e7
"""What SHOP charges by default for a Mm3 that is missing or does not fit."""


def add_reservoir(graph: GraphBuilder, lake: Lake, values: WaterValues) -> None:
    item = lake.item
    node, limit = (
        graph[item],
        "max_vol" if lake.top == item.number("max_vol", 0.0) else "top_volume",
    )
    storage = node.variable("storage", upper=node.series(limit, lake.top))
    inflow = node.series("inflow", item.series("inflow", 0.0))
    if (item.series("inflow_flag") == 0).any():
        item.caveat("inflow_flag", "is for SHOP's simulator, and does not switch 'inflow' off")
    net_flow = inflow + arrivals(graph, item) - node.receive("outlet", "flow")
    if item in lake.weirs:
        net_flow -= _overflow(graph, lake)
    balance = storage.previous(node.number("start_vol", lake.start))
    balance += MM3_PER_FLOW_HOUR * node.hours * net_flow
    penalty = graph.study.penalty("rsv_penalty_flag", "rsv_penalty_cost", RESERVOIR_PENALTY)
    if not math.isnan(penalty):
        balance += node.slack("water_deficit", penalty, "step", "rsv_penalty")
        balance -= node.slack("water_excess", penalty, "step", "rsv_penalty")
    node.model.constrain("water_balance", storage == balance)
    _limit_volume(node, lake, storage)
    _limit_ramps(node, lake, storage)
    if item.linked("cut_group"):
        node.offer("cut_group", "volume", storage[T - 1])
    elif (table := values.tables[item]).y.any():
        _value_end(node, table, lake.top, storage[T - 1])


def level_of(graph: GraphBuilder, lake: Lake) -> Term:
    """Return the level at the end of each step, along the tangent at the point's volume."""
    node, volume = graph[lake.item], lake.end_volumes(graph.point)
    slope = lake.rise(volume, volume)
    offset = node.series("level_offset", lake.level(volume) - slope * volume)
    return offset + node.series("level_slope", slope) * node.variables["storage"]


def overflow_cost(source: Item) -> Floats:
    return source.series("overflow_cost", source.study.price("overflow_cost", 50000.0))


def _overflow(graph: GraphBuilder, lake: Lake) -> Term:
    """The spill gates share the overflow and pay for it. With none, it leaves the system."""
    item = lake.item
    node = graph[item]
    overflow = weir_flow(graph, lake, item)
    if overflows(item):
        node.model.constrain("overflow_split", overflow == node.receive("overflow_outlet", "flow"))
    else:
        node.charge("gate_spill_cost", "overflow_cost", overflow_cost(item), overflow, "Mm3")
    if len(lake.weirs[item].x) == 1 and not lake.weirs[item].y[0]:
        item.caveat("flow_descr", "starts above all the levels of 'vol_head', so nothing overflows")
    return overflow


def _limit_ramps(node: NodeBuilder, lake: Lake, storage: Term) -> None:
    for kind in ("volume", "level"):
        names = (f"{kind}_ramping_up", f"{kind}_ramping_down")
        if all(np.isnan(lake.item.series(name)).all() for name in names):
            continue
        rise = node.rise(storage, "start_vol", lake.start)
        if kind == "level":
            before = lake.volumes(node.point)[: node.study.shape[0]]
            rise *= node.series("level_per_volume", lake.rise(before, lake.end_volumes(node.point)))
        penalty = node.study.penalty(
            f"{kind}_ramp_penalty_flag", f"{kind}_ramp_penalty_cost", 100.0
        )
        node.ramp(names, rise, (penalty, penalty), "rsv_ramping_penalty")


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
    can_bind = volumes > 0 if side == "min" else volumes < lake.top
    lake.check_range(name, levels[can_bind])
    return volumes


def _value_end(node: NodeBuilder, table: Curve, capacity: float, last: Term) -> None:
    """The first value also holds below its volume, and the last up to the top."""
    if len(table.y) == 1:
        node.cost("rsv_end_value", -(node.number("water_value", table.y[0]) * last))
        return
    count = node.number("layer_count", len(table.y))
    # A table that falls needs no top, which leaves `max_vol` as the one limit.
    top = capacity if (np.diff(table.y) > 0).any() else max(capacity, ANY_VOLUME)
    widths = np.diff([0, *table.x[1:].clip(0, top), top])
    size = node.vector("layer_size", widths)
    layer = node.model.variable("end_layer", Shape.VECTOR, lower=0, upper=size, length=count)
    k, over = counter("k", 0, count - 1)
    node.model.constrain("end_layers", sum_over(layer.at(k), over) == last)
    worth = sum_over(node.vector("layer_value", table.y).at(k) * layer.at(k), over)
    node.cost("rsv_end_value", -worth)
