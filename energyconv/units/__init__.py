"""Plant as units (buses, sources, stores, lines, reservoirs), for formats that hold only data."""

from energyconv.units.equations import system_of
from energyconv.units.finding import plant_of
from energyconv.units.plant import Obstacle, Omission, Plant, Recognition

__all__ = ["Obstacle", "Omission", "Plant", "Recognition", "plant_of", "system_of"]
