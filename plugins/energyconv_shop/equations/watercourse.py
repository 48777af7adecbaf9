"""The physics of a whole case, which all rounds share."""

from __future__ import annotations

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import Item, Study
from energyconv_shop.equations.tunnel_systems import Tunnels
from energyconv_shop.equations.water_values import WaterValues


class Watercourse:
    """`caveats` has what there was to say before any round."""

    def __init__(self, study: Study, log: Log) -> None:
        self.study = study
        self.lakes: dict[Item, Lake] = {}
        for item in study.of_kind("reservoir"):
            with collecting(log):
                self.lakes[item] = Lake(item, log)
        InvalidInputError.check(log)
        tunnels = Tunnels(study, self.lakes)
        self.systems = tunnels.systems
        self.stations: dict[Item, Station] = {}
        for item in study.of_kind("plant"):
            with collecting(log):
                self.stations[item] = Station(item, self.lakes, tunnels)
        InvalidInputError.check(log)
        self.units = {unit: each for each in self.stations.values() for unit in each.units}
        self.weirs = {owner: lake for lake in self.lakes.values() for owner in lake.weirs}
        self.values = WaterValues(study, self.lakes, self.stations)
        self.caveats = tuple(study.caveats)

    @property
    def follows_levels(self) -> bool:
        """Is there a flow that a level decides, or a level that can stop one?"""
        mouths = (mouth for system in self.systems for mouth in system.mouths)
        can_dry = any(mouth.lip > 0 for mouth in mouths)
        may_leak = bool(self.weirs) and self.study.settings.number("universal_overflow_mip", -1) < 0
        return may_leak or can_dry or any(each.has_pressures for each in self.systems)
