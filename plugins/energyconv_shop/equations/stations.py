"""The physics of a plant: its head, and the losses that its units meet."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Bools, Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.points import OperatingPoint, Slot
from energyconv_shop.equations.power_curves import Machine, at_reference
from energyconv_shop.equations.study import UNITS, Item
from energyconv_shop.equations.topology import feeders, flow_name, next_stops
from energyconv_shop.equations.tunnel_systems import Tunnels, TunnelSystem

_IDLE = 1e-6
"""m3/s."""


class Side(NamedTuple):
    """The water above or below a plant: a lake, or else a fixed `level`.

    Behind tunnels the lake is the highest one, and `loss_factor` adds up those on the easiest way
    to a lake. At an
    operating point, `slot` then has the pressure at the plant without that loss of its own flow.
    """

    slot: Slot
    lake: Lake | None
    level: float
    system: TunnelSystem | None = None
    loss_factor: float = 0.0

    def levels(self, point: OperatingPoint) -> Floats:
        """Return the level at the start of each step and at the end."""
        if (pressures := point.values.get(self.slot)) is not None:
            return np.vstack([pressures, pressures[-1:]])
        return self.lake.levels(point) if self.lake else np.full((1, 1), self.level)


class _LossCurves(NamedTuple):
    """Losses by flow, one curve for each level of a side, and when each bypass adds its flow."""

    side: Side
    curves: list[Curve]
    bypasses: dict[Slot, Bools]


class Station:
    """A plant with its units. A Pelton unit has a machine for each needle combination."""

    def __init__(self, item: Item, lakes: Mapping[Item, Lake], tunnels: Tunnels) -> None:
        self.item = item
        self.units = item.linked(*UNITS)
        self.machines = {unit: _machines(unit) for unit in self.units}
        self.upper = _behind_tunnels((item, "intake"), tunnels) or self._intake(lakes)
        outlet = item.number("outlet_line", 0.0)
        self.outlet = outlet + item.series("tides", 0.0)
        below = next((lakes[stop] for stop in next_stops(item)[:1] if stop in lakes), None)
        self.lower = _behind_tunnels((item, "outlet"), tunnels) or Side(
            (item, "outlet"), below, -np.inf
        )
        if self.lower.levels(OperatingPoint()).max() < outlet:
            self.lower = self.lower._replace(loss_factor=0.0)
        tunnel_loss = self.upper.loss_factor + self.lower.loss_factor
        self.main_loss = sum(item.numbers("main_loss")[:1]) + tunnel_loss
        self.penstock = {unit: int(unit.number("penstock", 1)) for unit in self.units}
        self.penstock_loss = {unit: self._penstock_loss(unit) for unit in self.units}
        self._loss_curves = self._tabulated(self.upper, "intake_loss")
        self._loss_curves += self._tabulated(self.lower, "tailrace_loss")
        if any(item.numbers("main_loss")[1:]):
            item.caveat("main_loss", "has several values, and only the first is used")

    def head(self, point: OperatingPoint) -> Floats:
        """Return the gross head at the start of each step."""
        return self.heads(point)[: self.item.study.shape[0]]

    def heads(self, point: OperatingPoint) -> Floats:
        """Return the gross head at the start of each step and at the end."""
        outlet = (
            self.outlet if len(self.outlet) == 1 else np.vstack([self.outlet, self.outlet[-1:]])
        )
        lower = self.lower.levels(point)
        lower = lower if self.lower.slot in point.values else np.maximum(outlet, lower)
        return np.asarray(self.upper.levels(point) - lower)

    def net_flow(self, point: OperatingPoint) -> Floats:
        """Return the discharge less what is pumped."""
        flows = (point.flow(unit) * (-1 if unit.kind == "pump" else 1) for unit in self.units)
        return sum(flows, np.zeros(self.item.study.shape))

    def loss(self, unit: Item, point: OperatingPoint, flow: Floats) -> Floats:
        constant, linear, square = self.losses(unit, point)
        return constant + (linear + square * flow) * flow

    def losses(self, unit: Item, point: OperatingPoint) -> tuple[Floats, Floats, Floats]:
        """Return the coefficients of a unit's head loss, as a polynomial in its own flow."""
        terms = np.zeros((3, *self.item.study.shape) if point.values else (3, 1, 1))
        for factor, others in self.shared_pipes(unit):
            rest, ratio = self.passing(unit, others, point)
            terms += factor * np.array([rest**2, 2 * rest * ratio, ratio**2])
        if self._loss_curves and self.capacity(unit) and unit.kind == "generator":
            terms = terms + self._parabola(unit, point)
        return terms[0], terms[1], terms[2]

    def tabulated_loss(self, discharge: Floats, point: OperatingPoint) -> Floats:
        """Return the metres of `intake_loss` and `tailrace_loss` at a discharge of the plant."""
        loss, steps = np.zeros_like(discharge), self.item.study.shape[0]
        for side, curves, gates in self._loss_curves:
            passing = discharge + sum(
                counts * point.values.get(slot, 0.0) for slot, counts in gates.items()
            )
            level = side.levels(point)[:steps].clip(curves[0].ref)
            loss = loss + at_reference(
                curves, level, [np.interp(passing, c.x, c.y) for c in curves]
            )
        return loss

    @property
    def bypasses(self) -> list[Slot]:
        """The flows of the gates that add to a tabulated loss."""
        return [slot for *_, gates in self._loss_curves for slot in gates]

    def shared_pipes(self, unit: Item) -> list[tuple[float, list[Item]]]:
        """Return the loss factors that a unit's water meets, each with the units that share it."""
        others = [other for other in self.units if other.kind == unit.kind and other is not unit]
        beside = [other for other in others if self.penstock[other] == self.penstock[unit]]
        return [(self.main_loss, others), (self.penstock_loss[unit], beside)]

    def capacity(self, unit: Item) -> float:
        return max((float(each.flows[-1]) for each in self.machines[unit].values()), default=0.0)

    def passing(
        self, unit: Item, others: list[Item], point: OperatingPoint
    ) -> tuple[Floats, Floats]:
        """Return a and b, such that `a + b q` passes a pipe when the unit's own flow is q.

        That is exact at the point. Away from it, other units follow as far as they are loaded
        alike, since they tend to move together. Without a point, all run at the same share.
        """
        own = self.capacity(unit) or math.inf
        if not point.values:
            return np.zeros((1, 1)), np.full((1, 1), 1 + sum(map(self.capacity, others)) / own)
        flow = point.flow(unit)
        total, ratio = sum(map(point.flow, others), flow), np.ones_like(flow)
        for other in others:
            size = self.capacity(other)
            ratio += (size - np.abs(point.flow(other) - size * flow / own)).clip(0) / own
        ratio = np.where(flow > _IDLE, np.minimum(ratio, total / flow.clip(_IDLE)), ratio)
        return total - ratio * flow, ratio

    def _parabola(self, unit: Item, point: OperatingPoint) -> Floats:
        """Fit the tabulated losses at no flow, at capacity and between: at the point, if it can."""
        rest, ratio = self.passing(unit, self.shared_pipes(unit)[0][1], point)
        top = self.capacity(unit)
        flow = point.flow(unit) if point.values else np.zeros((1, 1))
        middle = np.where(flow > 0, flow.clip(0.01 * top, 0.99 * top), top / 2)
        first, second, third = (
            self.tabulated_loss(rest + ratio * q, point) for q in (0, middle, top)
        )
        square = ((third - first) / top - (second - first) / middle) / (top - middle)
        return np.array(np.broadcast_arrays(first, (third - first) / top - square * top, square))

    def _intake(self, lakes: Mapping[Item, Lake]) -> Side:
        """Choose the highest reservoir, else the highest creek."""
        slot, sources = (self.item, "intake"), list(feeders(self.item)) if self.units else []
        if above := [lakes[source] for source in sources if source in lakes]:
            return Side(slot, max(above, key=_start_level), 0.0)
        if self.units and not sources:
            self.item.lacks("reservoir above it")
        return Side(slot, None, max((creek.required("net_head") for creek in sources), default=0.0))

    def _tabulated(self, side: Side, name: str) -> list[_LossCurves]:
        curves = sorted(map(Curve.sorted, self.item.curves(name)), key=lambda curve: curve.ref)
        if len({curve.ref for curve in curves}) < len(curves):
            raise self.item.error(name, "has two curves for the same level ('ref')")
        everywhere = self.item.study.settings.number("bypass_loss", 0) * (side is self.lower)
        counts = self.item.series(f"{name}_from_bypass_flag", everywhere) > 0
        outlets = self.upper.lake.item.downstream() if self.upper.lake and counts.any() else []
        gates = {(gate, flow_name(gate)): counts for gate, link in outlets if link.role == "bypass"}
        return [_LossCurves(side, curves, gates)] if curves else []

    def _penstock_loss(self, unit: Item) -> float:
        losses = self.item.numbers("penstock_loss")
        if losses and not 1 <= self.penstock[unit] <= len(losses):
            fault = f"must be from 1 to {len(losses)}, the penstocks of {self.item.key}"
            raise unit.error("penstock", fault)
        return losses[self.penstock[unit] - 1] if losses else 0.0


def _behind_tunnels(slot: Slot, tunnels: Tunnels) -> Side | None:
    if slot in tunnels.lakes:
        return Side(slot, tunnels.lakes[slot], 0.0)
    system = next((each for each in tunnels.systems if slot in each.ports), None)
    paths = system.paths_from(system.ports[slot]) if system else {}
    if not paths:
        return None
    mouth = max(paths, key=lambda m: (bool(m.lake), _start_level(m.lake) if m.lake else m.height))
    return Side(slot, mouth.lake, mouth.height, system, min(paths.values()))


def _start_level(lake: Lake) -> float:
    return float(lake.level(lake.start))


def _machines(unit: Item) -> dict[Item, Machine]:
    generator = next(iter(_efficiencies(unit, "gen_eff_curve")), None)
    gravity = unit.study.settings.number("gravity", 9.81)
    as_given = unit.study.settings.number("build_original_pq_curves_by_turb_eff", 0) > 0
    found = {}
    for part in unit.linked("needle_combination") or [unit]:
        curves = sorted(_efficiencies(part, "turb_eff_curves"), key=lambda curve: curve.ref)
        if len({curve.ref for curve in curves}) < len(curves):
            raise part.error("turb_eff_curves", "has two curves for the same head ('ref')")
        if curves:
            found[part] = Machine(tuple(curves), generator, unit.kind == "pump", gravity, as_given)
        else:
            part.lacks("'turb_eff_curves'")
    return found


def _efficiencies(item: Item, name: str) -> list[Curve]:
    curves = [curve.sorted() for curve in item.curves(name)]
    if any(curve.x[0] < 0 or curve.y.min() < 0 for curve in curves):
        raise item.error(name, "has a negative value")
    if curves and max(curve.y.max() for curve in curves) <= 1:
        item.caveat(name, "is read in percent, and has no value above 1")
    return curves
