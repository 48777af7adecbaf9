"""Generators and pumps: a commitment, and a piecewise-linear curve from flow to power."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from energyconv.ir import Domain
from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Bools, Floats
from energyconv_shop.equations.balances import Balances
from energyconv_shop.equations.builders import GraphBuilder, NodeBuilder
from energyconv_shop.equations.commitment import charge_switching
from energyconv_shop.equations.points import QUANTITIES, OperatingPoint
from energyconv_shop.equations.power_curves import Conditions, Envelope, Machine
from energyconv_shop.equations.reserves import Headroom, Reserves
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import Item


def add_unit(
    graph: GraphBuilder,
    unit: Item,
    station: Station,
    balances: Balances,
    reserves: Reserves,
) -> None:
    node, plant = graph[unit], station.item
    flow_name, power_name = QUANTITIES[unit.kind]
    flow, power = node.variable(flow_name), node.variable(power_name)
    curves = _envelopes(unit, station, graph.point)
    in_service = ~(unit.flag("maintenance_flag") | plant.flag("maintenance_flag"))
    commitment = _Commitment(unit, plant, graph.point.held is not None)
    asked = bool(reserves.asked_of(unit))
    if len(curves) == 1 and not (asked or curves[0].flow.any() or commitment.is_observed):
        _add_free_curve(node, curves[0], in_service, flow, power)
    else:
        committed, modes = commitment.add(node, curves, in_service)
        least = _add_committed_curves(node, curves, modes, flow, power)
        if asked:
            most = sum_of(
                node.series(f"{tag}max_power", c.top) * on
                for (tag, on), c in zip(modes.items(), curves, strict=True)
            )
            top = reduce(np.maximum, (curve.top for curve in curves), np.zeros((1, 1)))
            capacity = node.series("capacity", top * in_service)
            reserves.add_deliveries(unit, Headroom(power, committed, least, most, capacity, top))
    for name, quantity in ((power_name, power), (flow_name, flow)):
        node.limit(f"{name}_schedule", quantity, "==", unit.series(f"{name}_schedule"))
    node.model.port("plant", unit.kind, **{flow_name: flow, power_name: power})
    graph.join(node, "plant", graph[plant], f"{unit.kind}s")
    balances.inject(unit, -power if unit.kind == "pump" else power, plant)


class _Commitment:
    """Whether a unit runs: a binary decision where the plant asks for one, else a share.

    An incremental round holds it, or decides it whole where it was a share, and prices every start.
    """

    def __init__(self, unit: Item, plant: Item, is_incremental: bool) -> None:
        self._unit, self._is_incremental = unit, is_incremental
        self._binary = plant.flag_or_setting("mip_flag", "universal_mip")
        linear = plant.flag_or_setting("linear_startup_flag", "linear_startup")
        priced = self._binary | linear | is_incremental
        self._costs = {name: unit.series(name, 0.0) * priced for name in ("startcost", "stopcost")}
        if unit.study.settings.number("stop_cost_from_start_cost", 0) > 0:
            del self._costs["stopcost"]
        self._fixed = unit.series("committed_in")
        self._initial = unit.number("initial_state", -1)

    @property
    def is_observed(self) -> bool:
        """Does anything besides the unit's curve depend on the commitment?"""
        costly = any(cost.any() for cost in self._costs.values())
        return costly or bool((self._fixed >= 0).any() or self._unit.linked("commit_group"))

    def add(
        self, node: NodeBuilder, curves: list[Envelope], in_service: Bools
    ) -> tuple[Term, dict[str, Term]]:
        """Return the commitment, and that of each curve under the prefix of its names."""
        possible = reduce(np.logical_or, (c.available for c in curves), np.zeros((1, 1), bool))
        upper = in_service & possible & (self._fixed != 0)
        forced = upper & (self._fixed > 0)
        if ((self._fixed > 0) & ~upper).any():
            self._unit.caveat("committed_in", "asks the unit to run at steps where it cannot")
        committed = self._variable(node, "", forced, upper)
        charge_switching(node, committed, self._costs, self._initial)
        if self._unit.linked("commit_group"):
            node.offer("state", "commitment", committed)
        if len(curves) == 1:
            return committed, {"": committed}
        tags = (f"needles_{number + 1}_" for number in range(len(curves)))
        modes = {
            tag: self._variable(node, tag, np.zeros((1, 1), bool), c.available)
            for tag, c in zip(tags, curves, strict=True)
        }
        node.model.constrain("one_combination", committed == sum_of(modes.values()))
        return committed, modes

    def _variable(self, node: NodeBuilder, tag: str, forced: Bools, possible: Bools) -> Term:
        held, binary = node.decided(f"{tag}committed"), self._binary
        if self._is_incremental:
            forced, possible = forced | (possible & (held > 0)), forced | (possible & (held != 0))
            binary = np.full((1, 1), np.isnan(held).any())
        lower = node.series(f"{tag}must_run", forced) if forced.any() else 0.0
        upper = node.series(f"{tag}available", possible)
        share = node.variable(
            f"{tag}committed", lower, upper, Domain.BINARY if binary.all() else Domain.CONTINUOUS
        )
        if binary.any() and not binary.all():
            most = node.series(f"{tag}mip_flag", binary)
            whole = node.variable(f"{tag}on", 0, most, Domain.BINARY)
            node.model.constrain(f"{tag}on_or_off", share == whole, where=most)
        return share


def _add_free_curve(
    node: NodeBuilder, curve: Envelope, in_service: Bools, flow: Term, power: Term
) -> None:
    """A curve from the origin needs no commitment."""
    flows, powers = [], []
    for k, (width, slope) in enumerate(zip(curve.widths, curve.slopes, strict=True), start=1):
        flows.append(node.capped(f"segment_{k}", f"width_{k}", width * in_service))
        powers.append(node.series(f"slope_{k}", slope) * flows[-1])
    node.model.constrain("flow_curve", flow == sum_of(flows))
    node.model.constrain("power_curve", power == sum_of(powers))


def _add_committed_curves(
    node: NodeBuilder, curves: list[Envelope], modes: dict[str, Term], flow: Term, power: Term
) -> Term:
    """Tie flow and power to the curve that is on, and return the power at its first point."""
    flows, floors, powers = [], [], []
    for (tag, on), curve in zip(modes.items(), curves, strict=True):
        flows.append(node.series(f"{tag}min_flow", curve.flow) * on)
        floors.append(node.series(f"{tag}min_power", curve.power) * on)
        for k, (width, slope) in enumerate(zip(curve.widths, curve.slopes, strict=True), start=1):
            segment = node.variable(f"{tag}segment_{k}")
            room = node.series(f"{tag}width_{k}", width) * on
            node.model.constrain(f"{tag}segment_{k}_limit", segment <= room)
            flows.append(segment)
            powers.append(node.series(f"{tag}slope_{k}", slope) * segment)
    node.model.constrain("flow_curve", flow == sum_of(flows))
    node.model.constrain("power_curve", power == sum_of(floors + powers))
    return sum_of(floors)


def _envelopes(unit: Item, station: Station, point: OperatingPoint) -> list[Envelope]:
    def tightest(part: Item, side: str, default: float) -> Floats:
        pick = np.fmax if side == "min" else np.fmin
        given = pick(part.number(f"p_{side}"), unit.number(f"p_{side}", default))
        return np.asarray(pick(unit.series(f"{side}_p_constr"), given))

    head, losses = station.head(point), station.losses(unit, point)
    flows = unit.series("min_q_constr", 0.0), unit.series("max_q_constr", math.inf)
    curves = []
    is_draft = point.is_draft and station.item.flag_or_setting("mip_flag", "universal_mip").any()
    for part, machine in station.machines[unit].items():
        machine = machine.thinned() if is_draft else machine
        powers = tightest(part, "min", 0.0).clip(0), tightest(part, "max", math.inf)
        given = Conditions(head, *losses, *flows, *powers)
        is_rated = machine.has_fixed_speed and unit.number("p_min") == unit.number("p_max") > 0
        curves.append(_rated_pump(unit, machine, given) if is_rated else machine.envelope(given))
    if curves and not any(curve.available.any() for curve in curves):
        remark = f"leaves no flow within the unit's limits at a head of {head.max():.4g} m"
        unit.caveat("turb_eff_curves", f"{remark}, so the unit cannot run")
    return curves


def _rated_pump(pump: Item, machine: Machine, given: Conditions) -> Envelope:
    """Take equal power limits for a rating: at a fixed speed, only one head could meet them.

    SINTEF's own example of a pump is like that.
    """
    unlimited = given._replace(min_power=np.zeros((1, 1)), max_power=np.full((1, 1), math.inf))
    curve, rating = machine.envelope(unlimited), pump.number("p_max")
    farthest = curve.power.flat[np.abs(curve.power - rating).argmax()]
    if not math.isclose(farthest, rating):
        remark = f"equals 'p_min', and is no limit: at its fixed speed it takes {farthest:.5g} MW"
        pump.caveat("p_max", remark)
    return curve
