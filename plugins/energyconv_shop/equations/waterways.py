"""Gates, rivers and creek intakes."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir import Shape
from energyconv.ir.builder import Term, function, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.builders import Data, GraphBuilder, NodeBuilder
from energyconv_shop.equations.delays import delayed
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.overflow import weir_flow
from energyconv_shop.equations.reservoirs import overflow_cost
from energyconv_shop.equations.routing import arrivals, overflows, release, take_in
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.water_values import WaterValues

_RAMPS = ("ramping_up", "ramping_down")


def add_gate(graph: GraphBuilder, gate: Item, values: WaterValues) -> None:
    node = graph[gate]
    most, penalty = gate.series("max_flow"), soft_limit_penalty(gate, "max_q")
    term = "gate_q_constr_penalty"
    if np.isnan(penalty).all() and not np.isnan(most).all():
        flow = node.capped("discharge", "max_flow", most)
        node.limit("max_discharge", flow, "<=", gate.number("max_discharge"))
    else:
        flow = node.capped("discharge", "max_discharge", gate.number("max_discharge"))
        node.limit("max_flow", flow, "<=", most, penalty, per="Mm3", term=term)
    least, penalty = gate.series("min_flow"), soft_limit_penalty(gate, "min_q")
    node.limit("min_flow", flow, ">=", least, penalty, per="Mm3", term=term)
    node.limit("schedule_m3s", flow, "==", gate.series("schedule_m3s"))
    if (gate.series("schedule_flag", 0.0) > 1).any():
        gate.caveat("schedule_flag", "is 2, for a flow that follows the level; it counts as 1")
    fee = gate.series("discharge_fee", 0.0)
    node.charge("sum_discharge_fee", "discharge_fee", fee, flow, "Mm3")
    term, cost = _gate_cost(gate)
    node.charge(term, "flow_cost", cost, flow, "Mm3")
    price = gate.series("ramp_penalty_cost", _ramp_penalty(gate))
    price = np.where(math.isnan(_ramp_penalty(gate)), np.nan, price)
    node.ramp(_RAMPS, node.rise(flow), (price, price), "gate_ramping_penalty")
    take_in(graph, gate, flow)
    release(graph, gate, delayed(graph, gate, flow, values))


def _gate_cost(gate: Item) -> tuple[str, Data]:
    """Return the term of the objective and the cost per Mm3, which go by the gate's inlet."""
    study = gate.study
    ordinary = "gate_discharge_cost", study.price("gate_cost", 0.0)
    costs: list[tuple[str, Data]] = []
    for source, connection in gate.upstream():
        if source.kind == "creek_intake":
            costs.append(("creek_spill_cost", 0.0))  # The creek intake pays for its own overflow.
        elif connection.role == "spill":
            costs.append(("gate_spill_cost", overflow_cost(source)))
        elif connection.role == "bypass":
            costs.append(("bypass_cost", study.price("bypass_cost", 0.01)))
        else:
            costs.append(ordinary)
    term, highest = max(costs, key=lambda each: float(np.max(each[1])), default=ordinary)
    if any(np.any(cost != highest) for _, cost in costs):
        gate.caveat("discharge", "comes from inlets at different costs; all of it pays the highest")
    return term, highest


def add_river(graph: GraphBuilder, river: Item, lake: Lake | None, values: WaterValues) -> None:
    """With a `lake`, the river draws from it what its level gives."""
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
    up, down = (river.series(f"{name}_penalty_cost", _ramp_penalty(river)) for name in _RAMPS)
    node.ramp(_RAMPS, node.rise(flow), (up, down), "river_ramping_penalty")
    _charge_river(node, river, flow)
    given, inflow = {}, river.series("inflow", 0.0)
    if lake:
        given[lake.item] = weir_flow(graph, lake, river)
    else:
        _check_free_river(river)
    if given or inflow.any():
        supply = arrivals(graph, river, given=given)
        supply += node.series("inflow", inflow) if inflow.any() else 0
        node.model.constrain("water_balance", flow == supply)
    else:
        take_in(graph, river, flow)
    release(graph, river, delayed(graph, river, flow, values))


def _check_free_river(river: Item) -> None:
    """SHOP too ignores a flow curve that has no reservoir above it."""
    for name in ("up_head_flow_curve", "width_depth_curve"):
        river.curves(name)
    free = river.series("flow_cost", 0.0).any() or river.curves("flow_cost_curve")
    spills = (source for source, connection in river.upstream() if connection.role == "spill")
    if not free and any(river not in overflows(source) for source in spills):
        remark = "is missing: the spillway takes water at any level, as a bypass does"
        river.caveat("up_head_flow_curve", remark)


def _charge_river(node: NodeBuilder, river: Item, flow: Term) -> None:
    """`flow_cost_curve` outranks `flow_cost`. The peak's curve prices the highest flow once."""
    cost, scaling = river.series("flow_cost", 0.0), river.series("cost_curve_scaling", 1.0)
    if bands := _bands(node, river, "flow_cost_curve", "band", Shape.STEP):
        node.model.constrain("bands", flow == sum_of(part for part, _ in bands))
        rate = sum_of(price * part for part, price in bands)
        rate = rate if (scaling == 1).all() else node.series("cost_curve_scaling", scaling) * rate
        node.cost("river_flow_penalty", node.hours * rate)
    else:
        node.charge("river_flow_penalty", "flow_cost", cost, flow)
    if bands := _bands(node, river, "peak_flow_cost_curve", "peak", Shape.SCALAR):
        node.model.constrain("peak", flow <= sum_of(part for part, _ in bands))
        node.cost("river_peak_flow_penalty", sum_of(price * part for part, price in bands))


def _bands(
    node: NodeBuilder, river: Item, name: str, tag: str, shape: Shape
) -> list[tuple[Term, Term]]:
    """Return a variable and a price for each point, which holds from its flow up to the next."""
    curve = next(map(Curve.sorted, river.curves(name)), None)
    if curve is None:
        return []
    if (np.diff(curve.y) < 0).any():
        river.caveat(name, "has costs that fall; the cheapest are paid first")
    widths, bands = np.diff([0, *curve.x[1:].clip(0)]), []
    for k, price in enumerate(curve.y.tolist()):
        upper = node.number(f"{tag}_{k + 1}_size", widths[k]) if k < len(widths) else None
        part = node.model.variable(f"{tag}_{k + 1}", shape, lower=0, upper=upper)
        bands.append((part, node.number(f"{tag}_{k + 1}_cost", price)))
    return bands


def _ramp_penalty(item: Item) -> float:
    return item.study.penalty("gate_ramp_penalty_flag", "gate_ramp_penalty_cost", 360.0)


def add_creek_intake(graph: GraphBuilder, creek: Item) -> None:
    node = graph[creek]
    capacity = creek.series("max_inflow_dynamic", creek.number("max_inflow"))
    intake, overflow = node.capped("intake", "max_inflow", capacity), node.variable("overflow")
    inflow = creek.series("inflow", 0.0)
    supply = node.series("inflow", inflow)
    if (inflow < 0).any():
        # A negative inflow, as measurements give, is taken from the tunnel below.
        intake += function("min", 0, supply)
    # Water from a lake or another creek passes in the tunnel beneath, in either direction.
    in_tunnel = any(source.kind in ("reservoir", "creek_intake") for source, _ in creek.upstream())
    above = arrivals(graph, creek, reversible=in_tunnel)
    node.model.constrain("water_balance", intake + overflow == supply + (0 if in_tunnel else above))
    if all(target.kind == "gate" for target, _ in creek.downstream()) and creek.downstream():
        node.model.constrain("dead_end", intake + (above if in_tunnel else 0) <= 0)
    node.charge("creek_spill_cost", "overflow_cost", overflow_cost(creek), overflow, "Mm3")
    release(graph, creek, intake + above if in_tunnel else intake)
    release(graph, creek, overflow, overflow=True)


def soft_limit_penalty(item: Item, limit: str) -> Floats:
    """Return the price of breaking a plant's or a gate's limit; NaN where it is hard."""
    default = ("plant_soft_p_penalty", 100.0) if limit[-1] == "p" else ("plant_soft_q_penalty", 1e5)
    price = item.series(f"{limit}_penalty_cost", item.study.price(*default))
    flag = f"{limit}_penalty_flag"
    return np.where(item.flag_or_setting(flag, f"{item.kind}_{flag}"), price, np.nan)
