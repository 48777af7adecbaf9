"""The physics of a reservoir (`Lake`) and of a plant (`Station`): levels, heads and losses."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.power_curves import Machine
from energyconv_shop.equations.study import UNITS, Item, Study
from energyconv_shop.equations.topology import feeders, next_stops


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The schedule around which the physics is linearised; empty for the start levels.

    `volumes` are at the end of each step. `margins` has, for a reservoir or a unit, what one
    more Mm3 held or m3/s passed in a step is worth through the heads of the other steps and units.
    """

    volumes: Mapping[Item, Floats] = field(default_factory=dict)
    flows: Mapping[Item, Floats] = field(default_factory=dict)
    margins: Mapping[Item, Floats] = field(default_factory=dict)


class Lake:
    """A reservoir's level as a function of its volume."""

    def __init__(self, item: Item) -> None:
        self.item = item
        self.curve = next(map(Curve.sorted, item.curves("vol_head")), None)
        if self.curve is not None and (np.diff(self.curve.y) < 0).any():
            raise item.error("vol_head", "has a level that falls as the volume grows")
        self.start = self._start_volume()

    def level(self, volume: Floats | float) -> Floats:
        if self.curve is None:
            self.item.lacks("'vol_head'")
            return np.zeros_like(volume)
        return np.asarray(np.interp(volume, self.curve.x, self.curve.y))

    def volume(self, level: Floats | float) -> Floats:
        if self.curve is None:
            self.item.lacks("'vol_head'")
            return np.zeros_like(level)
        return np.asarray(np.interp(level, self.curve.y, self.curve.x))

    def levels(self, point: OperatingPoint) -> Floats:
        """Return the level at the start of each step and at the end; one level without a point."""
        volumes = point.volumes.get(self.item)
        if volumes is None:
            return self.level(np.full((1, 1), self.start))
        return self.level(np.vstack([np.full_like(volumes[:1], self.start), volumes]))

    def check_range(self, name: str, levels: Floats | float) -> None:
        """Warn of an attribute with a level that the curve does not reach."""
        if self.curve and np.any((levels < self.curve.y[0]) | (levels > self.curve.y[-1])):
            self.item.caveat(name, "lies outside 'vol_head', whose nearest end is used")

    def _start_volume(self) -> float:
        item = self.item
        level, volume = item.number("start_head"), item.number("start_vol", 0.0)
        # Old dumps put a spurious start_vol of 0 beside the real start_head.
        preference = item.study.settings.number("prefer_start_vol")
        if math.isnan(level) or (preference == 1 and volume):
            return volume
        self.check_range("start_head", level)
        start = float(self.volume(level))
        if volume and preference != 0 and not math.isclose(volume, start, rel_tol=1e-6):
            remark = f"is not used, since 'start_head' gives {start:.6g} Mm3; SHOP may prefer it"
            item.caveat("start_vol", f"{remark}, unless 'set initial_reservoir' says which")
        return start


class Station:
    """A plant with its units. A Pelton unit has a machine for each needle combination."""

    def __init__(self, item: Item, lakes: Mapping[Item, Lake]) -> None:
        self.item = item
        self.units = item.linked(*UNITS)
        self.machines = {unit: _machines(unit) for unit in self.units}
        self.upper: Lake | None = None
        self.intake, path_loss = self._choose_intake(lakes) if self.units else (0.0, 0.0)
        self.lower = next((lakes[stop] for stop in next_stops(item)[:1] if stop in lakes), None)
        self.outlet = item.number("outlet_line", 0.0)
        self.main_loss = sum(item.numbers("main_loss")[:1]) + path_loss
        self.penstock = {unit: int(unit.number("penstock", 1)) for unit in self.units}
        self.penstock_loss = {unit: self._penstock_loss(unit) for unit in self.units}
        if any(item.numbers("main_loss")[1:]):
            item.caveat("main_loss", "has several values, and only the first is used")

    def head(self, point: OperatingPoint) -> Floats:
        """Return the gross head at the start of each step."""
        return self.heads(point)[: self.item.study.shape[0]]

    def heads(self, point: OperatingPoint) -> Floats:
        """Return the gross head at the start of each step and at the end."""
        upper = self.upper.levels(point) if self.upper else np.full((1, 1), self.intake)
        lower = self.lower.levels(point) if self.lower else self.outlet
        return np.asarray(upper - np.maximum(self.outlet, lower))

    def losses(self, unit: Item, point: OperatingPoint) -> tuple[Floats, Floats, Floats]:
        """Return the coefficients of a unit's head loss, as a polynomial in its own flow.

        The other units run as at the point; without one, at the same share of their capacity.
        """
        terms = np.zeros((3, *point.flows[unit].shape) if point.flows else (3, 1, 1))
        for factor, others in self.shared_pipes(unit):
            if point.flows:
                rest = sum((point.flows[other] for other in others), np.zeros(terms.shape[1:]))
                terms += factor * np.array([rest**2, 2 * rest, np.ones_like(rest)])
            elif own := self._capacity(unit):
                terms[2] += factor * (1 + sum(map(self._capacity, others)) / own) ** 2
        return terms[0], terms[1], terms[2]

    def shared_pipes(self, unit: Item) -> list[tuple[float, list[Item]]]:
        """Return the loss factors that a unit's water meets, each with the units that share it."""
        others = [other for other in self.units if other.kind == unit.kind and other is not unit]
        beside = [other for other in others if self.penstock[other] == self.penstock[unit]]
        return [(self.main_loss, others), (self.penstock_loss[unit], beside)]

    def _capacity(self, unit: Item) -> float:
        return max((float(each.flows[-1]) for each in self.machines[unit].values()), default=0.0)

    def _choose_intake(self, lakes: Mapping[Item, Lake]) -> tuple[float, float]:
        """Choose the highest reservoir, else the highest creek. Return its level and losses."""
        paths = dict(feeders(self.item))
        levels = {s: float(lakes[s].level(lakes[s].start)) for s in paths if s in lakes}
        levels = levels or {creek: creek.required("net_head") for creek in paths}
        if not levels:
            self.item.lacks("reservoir above it")
            return 0.0, 0.0
        highest = max(levels, key=levels.__getitem__)
        self.upper = lakes.get(highest)
        return levels[highest], paths[highest]

    def _penstock_loss(self, unit: Item) -> float:
        losses = self.item.numbers("penstock_loss")
        if losses and not 1 <= self.penstock[unit] <= len(losses):
            fault = f"must be from 1 to {len(losses)}, the penstocks of {self.item.key}"
            raise unit.error("penstock", fault)
        return losses[self.penstock[unit] - 1] if losses else 0.0


def lakes_and_stations(study: Study, log: Log) -> tuple[dict[Item, Lake], dict[Item, Station]]:
    """Return the physics of each reservoir and of each plant, or raise with every fault."""
    lakes, stations = {}, {}
    for item in study.of_kind("reservoir"):
        with collecting(log):
            lakes[item] = Lake(item)
    InvalidInputError.check(log)
    for item in study.of_kind("plant"):
        with collecting(log):
            stations[item] = Station(item, lakes)
    InvalidInputError.check(log)
    return lakes, stations


def _machines(unit: Item) -> dict[Item, Machine]:
    generator = next(iter(_efficiencies(unit, "gen_eff_curve")), None)
    gravity = unit.study.settings.number("gravity", 9.81)
    found = {}
    for part in unit.linked("needle_combination") or [unit]:
        curves = sorted(_efficiencies(part, "turb_eff_curves"), key=lambda curve: curve.ref)
        if len({curve.ref for curve in curves}) < len(curves):
            raise part.error("turb_eff_curves", "has two curves for the same head ('ref')")
        if curves:
            found[part] = Machine(tuple(curves), generator, unit.kind == "pump", gravity)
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
