"""Gates in tunnels, whose opening divides the loss factor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.builders import NodeBuilder
from energyconv_shop.equations.points import Slot


class Loss(NamedTuple):
    """An open conduit loses `slope` x flow + `offset` metres, and never more than `span`."""

    slope: Floats
    offset: Floats
    span: float
    most_flow: Floats


class Gate(NamedTuple):
    """The openings that a conduit can have at each step, from the least: one if it has no choice.

    A continuous gate has its two extremes. `initial` is NaN where the case does not give it.
    """

    openings: list[Floats]
    is_continuous: bool = False
    initial: float = np.nan

    @classmethod
    def of(cls, conduit: Slot) -> Gate:
        item, name = conduit
        if item.kind != "tunnel":
            schedule = item.series("schedule", -2.0)
            return cls([1.0 * ((schedule <= 0) | (schedule == int(name.rpartition("_")[2])))])
        given = next(map(Curve.sorted, item.curves("gate_opening_curve")), None)
        curve = given or Curve(np.arange(2.0), np.arange(2.0))
        if curve.y.min() < 0:
            raise item.error("gate_opening_curve", "has a negative opening")
        planned = np.interp(item.series("gate_opening_schedule"), curve.x, curve.y)
        choices = sorted(set(curve.y.tolist())) if given else [1.0]
        is_free = len(choices) > 1 and np.isnan(planned).any()
        is_continuous = item.number("continuous_gate", 0) > 0 and is_free
        choices = (
            [choices[0], choices[-1]] if is_continuous else choices if is_free else choices[:1]
        )
        position = item.number("initial_opening", -1)
        initial = np.interp(position, curve.x, curve.y) if position >= curve.x[0] else np.nan
        openings = [np.where(np.isnan(planned), each, planned) for each in choices]
        return cls(openings, bool(is_continuous), float(initial))

    @property
    def can_shut(self) -> bool:
        return not self.openings[0].all()


def add_gate(node: NodeBuilder, gate: Gate, tag: str, flow: Term, fall: Term, loss: Loss) -> None:
    """Tie a conduit's flow to the fall of pressure along it. Interlocks read `open`."""
    if gate.is_continuous:
        _throttle(node, gate, flow, fall, loss)
    elif len(gate.openings) > 1:
        _choose_position(node, gate, flow, fall, loss)
    else:
        opening = gate.openings[0]
        # Where the gate is shut, the row says that the flow is 0.
        slope = node.series(f"loss_slope{tag}", np.where(opening > 0, loss.slope, 1))
        lost = slope * flow + node.series(f"loss_offset{tag}", loss.offset * (opening > 0))
        fall = fall if (opening == 1).all() else node.series(f"opening{tag}", opening) * fall
        node.model.constrain(f"loss_factor_rule{tag}", fall == lost)
        if node.kind == "tunnel" and node.item and node.item.linked("interlock_constraint"):
            is_open = node.series("is_open", opening > 0)
            node.variable("open", is_open, is_open)
        if node.item and not np.isnan(node.item.series("gate_adjustment_cost")).all():
            _charge_adjustments(node, gate, node.series(f"opening{tag}", opening))


def _choose_position(node: NodeBuilder, gate: Gate, flow: Term, fall: Term, loss: Loss) -> None:
    """Each position has a flow of its own, which is 0 unless the gate is there."""
    flows, losses, openings, opens = [], [], [], []
    positions = [node.switch(f"position_{k + 1}") for k in range(len(gate.openings))]
    node.model.constrain("one_position", sum_of(positions) == 1)
    for k, (opening, there) in enumerate(zip(gate.openings, positions, strict=True), start=1):
        if not opening.any():
            continue
        divisor = np.where(opening > 0, opening, np.inf)
        flows.append(node.variable(f"flow_{k}", lower=None))
        _within(
            node,
            f"flow_{k}",
            flows[-1],
            node.series(f"most_flow_{k}", loss.most_flow * (opening > 0)) * there,
        )
        losses.append(node.series(f"loss_slope_{k}", loss.slope / divisor) * flows[-1])
        losses.append(node.series(f"loss_offset_{k}", loss.offset / divisor) * there)
        openings.append(node.series(f"opening_{k}", opening) * there)
        opens.append(there if opening.all() else node.series(f"is_open_{k}", opening > 0) * there)
    is_open, held_back = node.variable("open", upper=1), node.variable("gate_loss", lower=None)
    node.model.constrain("is_open", is_open == sum_of(opens))
    _within(node, "gate_loss", held_back, node.number("pressure_span", loss.span) * (1 - is_open))
    node.model.constrain("flow_sum", flow == sum_of(flows))
    node.model.constrain("loss_factor_rule", fall == sum_of(losses) + held_back)
    node.model.constrain("opening", node.variable("gate_opening") == sum_of(openings))
    _charge_adjustments(node, gate, node.variables["gate_opening"])


def _throttle(node: NodeBuilder, gate: Gate, flow: Term, fall: Term, loss: Loss) -> None:
    """The gate adds any loss that has the sign of the flow, up to that of its least opening."""
    least, widest = gate.openings
    divisor = np.where(widest > 0, widest, np.inf)
    lost = node.series("loss_slope", loss.slope / divisor) * flow
    lost += node.series("loss_offset", loss.offset / divisor)
    added, forward = node.variable("gate_loss", lower=None), node.switch("forward")
    node.model.constrain("loss_factor_rule", fall == lost + added)
    span = node.number("pressure_span", loss.span)
    most = node.series("most_flow", loss.most_flow * (widest > 0))
    for name, quantity, size in (("flow", flow, most), ("gate_loss", added, span)):
        node.model.constrain(f"{name}_forward", quantity <= size * forward)
        node.model.constrain(f"{name}_backward", -quantity <= size * (1 - forward))
    if (is_ajar := least > 0).any():
        spare = (
            node.series("most_throttling", widest / np.where(is_ajar, least, 1) - 1) * lost - added
        )
        wide = node.series("throttling_span", loss.span * widest / np.where(is_ajar, least, 1))
        node.constrain("ajar_forward", -spare <= wide * (1 - forward), is_ajar, "is_ajar")
        node.constrain("ajar_backward", spare <= wide * forward, is_ajar, "is_ajar")
    if node.item and node.item.linked("interlock_constraint"):
        is_open = node.switch("open")
        _within(node, "flow", flow, most * is_open)
        node.model.constrain("can_open", is_open <= node.series("may_open", widest > 0))
        node.model.constrain("can_shut", is_open >= node.series("is_ajar", is_ajar))


def _within(node: NodeBuilder, name: str, quantity: Term, size: Term) -> None:
    node.model.constrain(f"{name}_at_most", quantity <= size)
    node.model.constrain(f"{name}_at_least", -quantity <= size)


def _charge_adjustments(node: NodeBuilder, gate: Gate, opening: Term) -> None:
    assert node.item is not None
    cost = node.item.series("gate_adjustment_cost", 0.0)
    if cost.any():
        change = node.rise(opening, "opening_before", gate.initial)
        opened, closed = node.variable("opened"), node.variable("closed")
        node.model.constrain("adjustment", opened - closed == change)
        node.charge("gate_adjustment_cost", "gate_adjustment_cost", cost, opened + closed, "step")
