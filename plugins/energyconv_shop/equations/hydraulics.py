"""Hold a schedule's flows against the true hydraulics."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from energyconv.ir.flat import Bools, Floats
from energyconv_shop.equations.overflow import WEIR, excess_flow
from energyconv_shop.equations.points import QUANTITIES, OperatingPoint, Slot
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.tunnel_gates import Gate
from energyconv_shop.equations.tunnel_systems import Conduit, Mouth, TunnelSystem
from energyconv_shop.equations.watercourse import Watercourse

OBEYED = 0.02
"""The metres within which the flows in tunnels count as following the levels."""
_NOISE = 1e-5
"""In Mm3, m3/s or metres."""


class Hydraulics:
    """`point` is the schedule with its true pressures.

    `misses` has, for each system of tunnels, the most metres by which its flows miss the levels.
    `leaks` has the overflows and mouths that break their rule, and `spills` the curves with a flow.
    `solved` gives a variable's values, or 0 if the object has no such variable.
    """

    def __init__(
        self, course: Watercourse, solved: Callable[[Item, str], Floats], exact: frozenset[Slot]
    ) -> None:
        self._solved, self._exact = solved, exact
        slots = [(reservoir, "storage") for reservoir in course.lakes]
        slots += [(unit, QUANTITIES[unit.kind].flow) for unit in course.units]
        slots += [conduit.slot for system in course.systems for conduit in system.conduits]
        slots += [slot for station in course.stations.values() for slot in station.bypasses]
        self._values = {slot: solved(*slot) for slot in slots}
        self.point = OperatingPoint(self._values)
        self.misses: dict[Item, float] = {}
        self.leaks: set[Slot] = set()
        flows = {owner: solved(owner, "overflow") for owner in course.weirs}
        self.spills = {(owner, WEIR) for owner, flow in flows.items() if flow.max() > _NOISE}
        for owner, lake in course.weirs.items():
            if excess_flow(lake, owner, flows[owner], self.point):
                self.leaks.add((owner, WEIR))
        for system in course.systems:
            if system.mouths:
                self._add_pressures(system)
        for station in course.stations.values():
            self._add_sides(station)

    def _add_pressures(self, system: TunnelSystem) -> None:
        levels = {mouth: self._level(mouth, system) for mouth in system.mouths}
        losses, throttled = {}, {}
        for conduit in system.conduits:
            losses[conduit.slot], throttled[conduit.slot] = self._loss(conduit)
            for end, way in ((conduit.start, 1), (conduit.end, -1)):
                if isinstance(end, Mouth):
                    throttled[conduit.slot] |= (
                        self._solved(end.slot[0], f"{end.tag}_takes_air") > 0.5
                    )
                    self._check_mouth(end, way * self._values[conduit.slot], system)
        pressures, miss = system.pressures(levels, losses, throttled)
        self._values |= pressures
        self.misses[system.conduits[0].slot[0]] = miss

    def _level(self, mouth: Mouth, system: TunnelSystem) -> Floats:
        """Flows follow the levels at the end of a step; the head of a plain tree, at its start."""
        if mouth.lake is None:
            return np.full((1, 1), mouth.height)
        levels = mouth.lake.levels(self.point)
        return np.maximum(levels[1:] if system.has_pressures else levels[:-1], mouth.height)

    def _loss(self, conduit: Conduit) -> tuple[Floats, Bools]:
        """Return the true loss, and where a gate that can shut holds back more."""
        item, flow, gate = conduit.slot[0], self._values[conduit.slot], Gate.of(conduit.slot)
        has_positions = len(gate.openings) > 1 and not gate.is_continuous
        opening = self._solved(item, "gate_opening") if has_positions else gate.openings[-1]
        is_open = opening > _NOISE
        loss = conduit.loss_factor * flow * np.abs(flow) / np.where(is_open, opening, np.inf)
        added, least = self._solved(item, "gate_loss"), gate.openings[0]
        is_ajar = (least > 0) & gate.is_continuous
        most = np.abs(loss) * opening / np.where(is_ajar, least, 1)
        loss = np.where(is_ajar, (loss + added).clip(-most, most), loss)
        return loss, ~is_open | (~is_ajar & (np.abs(added) > _NOISE))

    def _check_mouth(self, mouth: Mouth, outflow: Floats, system: TunnelSystem) -> None:
        """Note a lake that falls below the mouth, or is made to give water that it lacks."""
        lake = mouth.lake
        if lake is None or mouth.can_dry(self._exact):
            return
        is_dry = lake.end_volumes(self.point) < mouth.lip - _NOISE
        is_drawn = outflow > _NOISE
        is_short = is_drawn & (self._solved(lake.item, "water_deficit") > _NOISE)
        if (is_dry | is_short if system.has_pressures else is_dry & is_drawn).any():
            self.leaks.add(mouth.slot)

    def _add_sides(self, station: Station) -> None:
        """Give a plant behind tunnels its pressures, less the loss that its curves have."""
        flow = station.net_flow(self.point)
        for side, way in ((station.upper, 1), (station.lower, -1)):
            if side.system:
                pressure = self._values[side.system.ports[side.slot]]
                pressure = pressure if way > 0 else np.maximum(pressure, station.outlet)
                self._values[side.slot] = pressure + way * side.loss_factor * flow * np.abs(flow)
