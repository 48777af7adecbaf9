"""Loads: the constants of a balance."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import Load
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row
from energyconv.units.recogniser.tables import add, series


def take_loads(builder: PlantBuilder, row: Row) -> None:
    """Take a balance. Its demand is a load for each component that gave some, and the rest."""
    loads = {node: -amount for node, amount in row.constants.items()}
    rest = add(row.sides.lower, -sum(loads.values(), np.zeros_like(row.sides.lower)))
    if rest.any():
        loads[row.node] = add(rest, loads.get(row.node, 0.0))
    bus = builder.bus(row)
    for node, power in loads.items():
        if power.any():
            builder.add(node, Load(name="load", bus=bus, power=series(power)))
    builder.problem.remove(row)
