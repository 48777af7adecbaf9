"""Emission caps: limits on a total of the power of several units."""

from __future__ import annotations

import numpy as np

from energyconv.units.plant import EmissionCap
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row
from energyconv.units.recogniser.tables import constant, series


def take_cap(builder: PlantBuilder, row: Row) -> EmissionCap | None:
    """Take a total of the power of named units, if it counts more than a single step."""
    if not row.total or not all(var in builder.powers for var in row.vars):
        return None
    counted = np.any([value.any(axis=1) for value in row.terms.values()], axis=0)
    sign = -1.0 if all((value <= 0).all() for value in row.terms.values()) else 1.0
    minimum, maximum = map(constant, row.sides.times(sign))
    if minimum is None or maximum is None or counted.sum() == 1 < len(counted):
        return None
    rates = {}
    for (var, _), value in row.terms.items():
        position, factor = builder.powers[var]
        rates[builder.units[position].name] = series(sign * value / (factor * builder.hours))
    builder.problem.remove(row)
    name = builder.namer.claim(row.node if row.joins else f"{row.node}_{row.name}")
    return EmissionCap(name=name, place=row.place, rates=rates, minimum=minimum, maximum=maximum)
