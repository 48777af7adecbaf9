"""Plants and production groups: limits, schedules and fees on the sums over their units."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir.builder import Term
from energyconv_shop.equations.builders import SIDES, GraphBuilder, NodeBuilder, Per
from energyconv_shop.equations.delays import delayed
from energyconv_shop.equations.points import QUANTITIES
from energyconv_shop.equations.routing import release, take_in
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.water_values import WaterValues
from energyconv_shop.equations.waterways import soft_limit_penalty

POWER_FEES = {"generator": ("feeding_fee", "production_fee"), "pump": ("consumption_fee",)}
"""The plant's attributes that price each MWh of a type of unit."""


def add_plant(graph: GraphBuilder, plant: Item, values: WaterValues) -> None:
    node = graph[plant]
    discharge, production = _sums(node, "generator")
    _limit(node, plant, "p", production)
    _limit(node, plant, "q", discharge)
    penalty = graph.study.penalty(
        "production_ramp_penalty_flag", "production_ramp_penalty_cost", 100.0
    )
    for name, quantity in (("power", production), ("discharge", discharge)):
        names = (f"{name}_ramping_up", f"{name}_ramping_down")
        node.ramp(names, node.rise(quantity), (penalty, penalty), "plant_ramping_penalty", "hour")
    _charge_fees(node, plant, "generator", production)
    fee = plant.series("discharge_fee", 0.0)
    node.charge("sum_discharge_fee", "discharge_fee", fee, discharge, "Mm3")
    if plant.linked("production_group"):
        node.offer("production_group", "power", production)
    intake, outflow = discharge, delayed(graph, plant, discharge, values)
    if has_pumps := bool(plant.linked("pump")):
        upflow, consumption = _sums(node, "pump")
        intake, outflow = intake - upflow, outflow - upflow
        _charge_fees(node, plant, "pump", consumption)
    take_in(graph, plant, intake, reversible=has_pumps)
    release(graph, plant, outflow)


def add_production_group(graph: GraphBuilder, group: Item) -> None:
    node = graph[group]
    production = node.variable("sum_production")
    node.model.constrain("production_sum", production == node.receive("plants", "power"))
    for plant in group.linked("plant"):
        graph.join(graph[plant], "production_group", node, "plants")
    default = graph.study.penalty("power_limit_penalty_flag", "power_limit_penalty_cost", 50000.0)
    for side, relation in SIDES.items():
        name, term = f"{side}_p_limit", "production_group_power_penalty"
        penalty = group.series(f"{side}_p_penalty_cost", default)
        penalty = np.where(math.isnan(default), np.nan, penalty)
        node.limit(name, production, relation, group.series(name), penalty, term=term)


def _sums(node: NodeBuilder, kind: str) -> list[Term]:
    """Return the flow and the power of the plant's units of one kind."""
    sums = []
    for name in QUANTITIES[kind]:
        sums.append(node.variable(name))
        node.model.constrain(f"{name}_sum", sums[-1] == node.model.incoming(f"{kind}s", name, kind))
    return sums


def _charge_fees(node: NodeBuilder, plant: Item, kind: str, power: Term) -> None:
    for fee in POWER_FEES[kind]:
        node.charge("sum_feeding_fee", fee, plant.series(fee, 0.0), power)


def _limit(node: NodeBuilder, plant: Item, letter: str, quantity: Term) -> None:
    """Hold the production ("p") or the discharge ("q") to its limits and its schedule."""
    per: Per = "hour" if letter == "p" else "Mm3"
    for side, relation in SIDES.items():
        name, term = f"{side}_{letter}_constr", f"plant_{letter}_constr_penalty"
        penalty = soft_limit_penalty(plant, f"{side}_{letter}")
        node.limit(name, quantity, relation, plant.series(name), penalty, per=per, term=term)
    name = "production_schedule" if letter == "p" else "discharge_schedule"
    penalties = _schedule_penalty(plant, "up"), _schedule_penalty(plant, "down")
    term = "plant_schedule_penalty"
    node.limit(name, quantity, "==", plant.series(name), penalties, per=per, term=term)


def _schedule_penalty(plant: Item, way: str) -> float:
    name = f"sched_penalty_cost_{way}"
    default = plant.study.penalty("plant_schedule_penalty_flag", f"plant_{name}", 1e6)
    own = plant.number(name, -1)
    return default if own < 0 or math.isnan(default) else own
