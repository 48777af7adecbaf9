"""Gates, rivers, creek intakes, junctions and tunnels."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir.flat import Floats
from energyconv_shop.equations.builders import Data, GraphBuilder
from energyconv_shop.equations.delays import delayed
from energyconv_shop.equations.routing import arrivals, release, take_in
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.water_values import WaterValues


def add_gate(graph: GraphBuilder, gate: Item, values: WaterValues) -> None:
    node = graph[gate]
    most, penalty = gate.series("max_flow"), soft_limit_penalty(gate, "max_q")
    hard = np.fmin(np.where(np.isnan(penalty), most, np.nan), gate.number("max_discharge"))
    flow = node.capped("discharge", "max_flow", hard)
    term = "gate_q_constr_penalty"
    soft = np.where(np.isnan(penalty), np.nan, most)
    node.limit("soft_max_flow", flow, "<=", soft, penalty, per="Mm3", term=term)
    least, penalty = gate.series("min_flow"), soft_limit_penalty(gate, "min_q")
    node.limit("min_flow", flow, ">=", least, penalty, per="Mm3", term=term)
    node.limit("schedule_m3s", flow, "==", gate.series("schedule_m3s"))
    if (gate.series("schedule_flag", 0.0) > 1).any():
        gate.caveat("schedule_flag", "is 2, for a flow that follows the level; it counts as 1")
    fee = gate.series("discharge_fee", 0.0)
    node.charge("sum_discharge_fee", "discharge_fee", fee, flow, "Mm3")
    term, cost = _gate_cost(gate)
    node.charge(term, "flow_cost", cost, flow, "Mm3")
    take_in(graph, gate, flow)
    release(graph, gate, delayed(node, gate, flow, values))


def _gate_cost(gate: Item) -> tuple[str, Data]:
    """Return the term of the objective and the cost per Mm3, which go by the gate's inlet."""
    study = gate.study
    ordinary = "gate_discharge_cost", study.price("gate_cost", 0.0)
    costs: list[tuple[str, Data]] = []
    for source, connection in gate.upstream():
        if source.kind == "creek_intake":
            costs.append(("creek_spill_cost", 0.0))  # The creek intake pays for its own overflow.
        elif connection.role == "spill":
            costs.append(("gate_spill_cost", _overflow_cost(source)))
        elif connection.role == "bypass":
            costs.append(("bypass_cost", study.price("bypass_cost", 0.01)))
        else:
            costs.append(ordinary)
    term, highest = max(costs, key=lambda each: float(np.max(each[1])), default=ordinary)
    if any(np.any(cost != highest) for _, cost in costs):
        gate.caveat("discharge", "comes from inlets at different costs; all of it pays the highest")
    return term, highest


def add_river(graph: GraphBuilder, river: Item, values: WaterValues) -> None:
    node, study = graph[river], graph.study

    def penalty(name: str, setting: str) -> Floats:
        return river.series(f"{name}_penalty_cost", study.price(setting, math.nan))

    most, price = river.series("max_flow"), penalty("max_flow", "river_flow_penalty_cost")
    if np.isnan(price).all():
        flow = node.capped("flow", "max_flow", most)
    else:
        flow = node.variable("flow")
        node.limit("max_flow", flow, "<=", most, price, term="river_max_flow_penalty")
    least, price = river.series("min_flow"), penalty("min_flow", "river_flow_penalty_cost")
    node.limit("min_flow", flow, ">=", least, price, term="river_min_flow_penalty")
    name, term = "flow_schedule", "river_flow_schedule_penalty"
    node.limit(name, flow, "==", river.series(name), penalty(name, f"{term}_cost"), term=term)
    cost = river.series("flow_cost", 0.0)
    node.charge("river_flow_penalty", "flow_cost", cost, flow)
    spills = any(connection.role == "spill" for _, connection in river.upstream())
    if river.curves("up_head_flow_curve") or (spills and not cost.any()):
        remark = "is not followed: the river takes water at any level, as a bypass does"
        river.caveat("up_head_flow_curve", remark)
    if (inflow := river.series("inflow", 0.0)).any():
        supply = node.series("inflow", inflow) + arrivals(graph, river)
        node.model.constrain("water_balance", flow == supply)
    else:
        take_in(graph, river, flow)
    release(graph, river, delayed(node, river, flow, values))


def add_creek_intake(graph: GraphBuilder, creek: Item) -> None:
    node = graph[creek]
    capacity = creek.series("max_inflow_dynamic", creek.number("max_inflow"))
    intake, overflow = node.capped("intake", "max_inflow", capacity), node.variable("overflow")
    inflow = creek.series("inflow", 0.0)
    supply = node.series("inflow", inflow)
    if (inflow < 0).any():
        # A negative inflow, as measurements give, is taken from the tunnel below.
        intake -= node.series("inflow_deficit", (-inflow).clip(0))
    if creek.upstream():
        supply += arrivals(graph, creek)
    node.model.constrain("water_balance", intake + overflow == supply)
    if all(target.kind == "gate" for target, _ in creek.downstream()) and creek.downstream():
        node.model.constrain("dead_end", intake <= 0)
    node.charge("creek_spill_cost", "overflow_cost", _overflow_cost(creek), overflow, "Mm3")
    release(graph, creek, intake)
    release(graph, creek, overflow, overflow=True)


def add_tunnel(graph: GraphBuilder, tunnel: Item) -> None:
    """A junction or a tunnel carries any flow, in either direction, at no cost."""
    flow = graph[tunnel].variable("flow", lower=None)
    take_in(graph, tunnel, flow, reversible=True)
    release(graph, tunnel, flow)


def soft_limit_penalty(item: Item, limit: str) -> Floats:
    """Return the price of breaking a plant's or a gate's limit; NaN where it is hard."""
    default = ("plant_soft_p_penalty", 100.0) if limit[-1] == "p" else ("plant_soft_q_penalty", 1e5)
    price = item.series(f"{limit}_penalty_cost", item.study.price(*default))
    flag = f"{limit}_penalty_flag"
    return np.where(item.flag_or_setting(flag, f"{item.kind}_{flag}"), price, np.nan)


def _overflow_cost(source: Item) -> Floats:
    return source.series("overflow_cost", source.study.price("overflow_cost", 50000.0))
