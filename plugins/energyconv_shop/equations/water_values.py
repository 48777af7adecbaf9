"""What the water left at the end is worth: constants, tables, energy values and cuts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.cuts import CutSet, cut_sets
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Item, Study
from energyconv_shop.equations.topology import next_stops, reservoir_below


class Conversion(NamedTuple):
    """The MWh that a Mm3 gives in the first plant below a reservoir, and where it goes then."""

    energy: float
    below: Item | None


class WaterValues:
    """A reservoir has cuts, or a table of marginal values from each volume up to the next."""

    def __init__(
        self, study: Study, lakes: Mapping[Item, Lake], stations: Mapping[Item, Station]
    ) -> None:
        self._lakes, self._stations = lakes, stations
        self._conversions: dict[Item, Conversion | None] = {}
        self.cuts: dict[Item, list[CutSet]] = {
            group: cut_sets(group, lakes) for group in study.of_kind("cut_group")
        }
        self.tables: dict[Item, Curve] = {}
        self._margins: dict[Item, float] = {}
        for cuts in (cuts for sets in self.cuts.values() for cuts in sets):
            slopes = cuts.binding_slopes(study.tree.weights).tolist()
            for reservoir, slope in zip(cuts.reservoirs, slopes, strict=True):
                self._margins[reservoir] = self._margins.get(reservoir, 0.0) + slope
        for reservoir in lakes:
            self._resolve(reservoir)

    def in_transit(self, carrier: Item) -> float:
        """Return the value per Mm3 of water that is still on its way at the end."""
        below = reservoir_below(carrier)
        if below is None:
            return 0.0
        if carrier.kind == "river" and (table := self.tables.get(below)):
            position = np.searchsorted(table.x[1:], self._lakes[below].start, side="right")
            return float(table.y[position])
        return self._margins[below]

    def _resolve(self, reservoir: Item | None) -> None:
        """Walk down to a value that is known, and add the local values up on the way back."""
        pending: dict[Item, Curve] = {}
        while reservoir is not None and reservoir not in self._margins:
            if reservoir in pending:
                raise reservoir.error(
                    "energy_value_input", "depends on itself: water runs in a ring"
                )
            table, is_local = _given_value(reservoir)
            energy, below = self._conversion(reservoir, table) if is_local else (1.0, None)
            pending[reservoir] = Curve(table.x, table.y * energy)
            reservoir = below
        value = 0.0 if reservoir is None else self._margins[reservoir]
        for above, table in reversed(pending.items()):
            self.tables[above] = Curve(table.x, table.y + value)
            self._margins[above] = value = float(table.y[0] + value)

    def _conversion(self, reservoir: Item, table: Curve) -> Conversion:
        passed: dict[Item, None] = {}
        here: Item | None = reservoir
        found = None
        while here is not None and here not in passed and here not in self._conversions:
            passed[here] = None
            stops = next_stops(here)
            if plants := [stop for stop in stops if stop.kind == "plant"]:
                best = max(plants, key=lambda plant: energy_per_volume(self._stations[plant]))
                found = Conversion(energy_per_volume(self._stations[best]), reservoir_below(best))
            here = stops[0] if stops and not plants else None
        found = found or (self._conversions.get(here) if here else None)
        self._conversions |= dict.fromkeys(passed, found)
        if found is None and table.y.any():
            reservoir.caveat("energy_value_input", "adds no value, since no plant lies below")
        return found or Conversion(0.0, reservoir_below(reservoir))


def energy_per_volume(station: Station) -> float:
    """Return the MWh per Mm3 of the best generator, alone at its best point and the start head."""
    candidates = [
        (machine.best_point(), unit, machine)
        for unit, machines in station.machines.items()
        for machine in machines.values()
        if not machine.pumps
    ]
    if not candidates:
        return 0.0
    if station.item.number("prod_factor", 0.0):
        station.item.caveat("prod_factor", "is not used: energy values go by the best point")
    (_, best), unit, machine = max(candidates, key=lambda each: each[0][0])
    flow: Floats = np.full((1, 1), max(best, 1e-9))
    loss = (station.main_loss + station.penstock_loss[unit]) * flow**2
    head = station.head(OperatingPoint())[:1, :1]
    return float((machine.power(flow, head, loss) / (MM3_PER_FLOW_HOUR * flow)).item())


def _given_value(reservoir: Item) -> tuple[Curve, bool]:
    """Return the first spelling that a reservoir has, and whether it is local and per MWh."""
    for name in ("water_value_input", "endpoint_desc_nok_mm3"):
        if curves := reservoir.curves(name):
            return _table(reservoir, name, curves), False
    if not math.isnan(value := reservoir.number("energy_value_input")):
        return Curve(np.zeros(1), np.array([value])), True
    if curves := reservoir.curves("endpoint_desc_nok_mwh"):
        return _table(reservoir, "endpoint_desc_nok_mwh", curves), True
    return Curve(np.zeros(1), np.zeros(1)), False


def _table(reservoir: Item, name: str, curves: tuple[Curve, ...]) -> Curve:
    table = curves[0].sorted()
    if len(curves) > 1:
        reservoir.caveat(name, "has several curves and no cut group, so only the first is used")
    if (np.diff(table.y) > 0).any():
        reservoir.caveat(name, "rises with the volume; the highest values are earned first")
    return table
