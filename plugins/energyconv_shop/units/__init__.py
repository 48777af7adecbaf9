"""Describe a SHOP case as format-neutral plant.

The recogniser finds the units in the equations, by the kinds of the nodes. What is SHOP's own is
the emergency slack on each water balance, which a plant does without wherever it can.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.ir.flat import Floats
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Omission,
    Plant,
    Recognition,
    Reservoir,
    Turbine,
    Waterway,
)
from energyconv.units.recogniser import recognise
from energyconv_shop.equations.reservoirs import RESERVOIR_PENALTY

_NEGLIGIBLE = 1e-9
"""Mm3."""


def to_units(system: System) -> Recognition:
    found = recognise(system)
    if found.plant is None:
        return found
    needed = set(_must_leave_bounds(found.plant))
    hard = {
        each.name: replace(each, penalty=inf)
        for each in found.plant.of(Reservoir)
        if RESERVOIR_PENALTY <= each.penalty < inf and each.name not in needed
    }
    if not hard:
        return found
    plant = replace(found.plant, units=tuple(hard.get(x.name, x) for x in found.plant.units))
    message = f"SHOP's emergency slack on the water balance of {listing(hard)} is left out"
    omission = Omission("emergency slacks", tuple(hard), message)
    return Recognition(plant, left_out=(*found.left_out, omission))


def _must_leave_bounds(plant: Plant) -> Iterator[str]:
    """Yield the reservoirs that run dry or overflow whatever their own waterways do."""
    volume_per_flow = VOLUME_PER_FLOW_HOUR * plant.hours[:, None]
    for each in plant.of(Reservoir):
        least = most = plant.table(each.inflow)
        for way in plant.of(Waterway):
            lowest, highest = plant.table(way.min_flow), _most_flow(plant, way)
            if way.origin == each.name:
                least, most = least - highest, most - lowest
            if way.destination == each.name:
                least, most = least + lowest.clip(max=0), most + inf
        fullest, emptiest = (
            (each.initial or 0.0) + np.cumsum(volume_per_flow * net, axis=0)
            for net in (most, least)
        )
        spare = fullest - plant.table(each.min_volume), plant.table(each.max_volume) - emptiest
        if np.nanmin(spare) < -_NEGLIGIBLE:
            yield each.name


def _most_flow(plant: Plant, way: Waterway) -> Floats:
    most = plant.table(way.max_flow)
    if (on := way.commitment) is not None:
        return np.minimum(most, plant.table(on.most) * plant.table(np.minimum(on.max_on, on.count)))
    if isinstance(way, Turbine):
        return np.minimum(most, sum((plant.table(x.width) for x in way.segments), plant.table(0.0)))
    return most
