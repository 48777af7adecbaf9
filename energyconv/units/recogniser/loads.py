"""Loads: the constants of a balance."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import Load
from energyconv.units.recogniser.assembly import Assembly
from energyconv.units.recogniser.sheet import Row
from energyconv.units.recogniser.tables import add, series


def take_loads(assembly: Assembly, row: Row) -> None:
    """Take a balance. Its demand is a load for each component that gave some, and the rest."""
    loads = {node: -amount for node, amount in row.given.items()}
    rest = add(row.sides.lower, -sum(loads.values(), np.zeros_like(row.sides.lower)))
    if rest.any():
        loads[row.node] = add(rest, loads.get(row.node, 0.0))
    bus = assembly.bus(row)
    for node, power in loads.items():
        if power.any():
            assembly.add(node, Load(name="load", bus=bus, power=series(power)))
    assembly.sheet.remove(row)
