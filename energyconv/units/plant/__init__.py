"""A format-neutral description of plant. `system_of` turns it into the equations stated here.

Step t lasts h[t] hours. Power is in MW, energy in MWh, water in Mm3 and its flow in m3/s. A level
or a volume is that at the end of its step. Every scenario has its own decisions, but for
sizes, and its costs count with its weight. A limit may be infinite, and is then no limit
whatever multiplies it. Names are unique among all the parts of a plant.
"""

from energyconv.units.plant.power import (
    Branch,
    Bus,
    Line,
    Load,
    Market,
    Source,
    Store,
)
from energyconv.units.plant.residue import Column, Residue, Row, Term
from energyconv.units.plant.traits import (
    Commitment,
    Flow,
    InitialState,
    Quantity,
    Ramps,
    Series,
    Size,
    SoftLimit,
    Unit,
)
from energyconv.units.plant.water import (
    VOLUME_PER_FLOW_HOUR,
    Cuts,
    Junction,
    Piece,
    Pump,
    Reservoir,
    Segment,
    Spillway,
    Turbine,
    Waterway,
    concave_envelope,
)
from energyconv.units.plant.whole import Obstacle, Omission, Plant, Recognition

__all__ = [
    "VOLUME_PER_FLOW_HOUR",
    "Branch",
    "Bus",
    "Column",
    "Commitment",
    "Cuts",
    "Flow",
    "InitialState",
    "Junction",
    "Line",
    "Load",
    "Market",
    "Obstacle",
    "Omission",
    "Piece",
    "Plant",
    "Pump",
    "Quantity",
    "Ramps",
    "Recognition",
    "Reservoir",
    "Residue",
    "Row",
    "Segment",
    "Series",
    "Size",
    "SoftLimit",
    "Source",
    "Spillway",
    "Store",
    "Term",
    "Turbine",
    "Unit",
    "Waterway",
    "concave_envelope",
]
