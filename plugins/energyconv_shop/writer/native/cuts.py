"""Cuts as SHOP's cut groups. A reservoir there has one group, and no other value beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv import limits
from energyconv.units.plant import Cuts, Reservoir
from energyconv_shop.document.case import Curve
from energyconv_shop.writer.native.builder import CaseBuilder


def add_cuts(builder: CaseBuilder) -> None:
    """The first group also takes the objective's constant."""
    plant = builder.plant
    valued = {name for cuts in plant.of(Cuts) for name in cuts.reservoirs}
    own = [_as_cuts(x) for x in plant.of(Reservoir) if x.name in valued and x.end_value]
    groups: list[Cuts] = []
    for cuts in (*plant.of(Cuts), *own):
        for other in [each for each in groups if set(each.reservoirs) & set(cuts.reservoirs)]:
            groups.remove(other)
            cuts = _added(other, cuts)
        groups.append(cuts)
    for cuts in groups:
        zeros = np.zeros(len(cuts.constants))
        constants, builder.constant = cuts.constants - builder.constant, 0.0
        group = builder.add("cut_group", cuts.name, rhs=(Curve(zeros, constants),))
        for name, slopes in zip(cuts.reservoirs, cuts.slopes.T, strict=True):
            lake = builder.add("reservoir", name, water_value_input=(Curve(zeros, slopes),))
            builder.connect(lake, group)


def _as_cuts(lake: Reservoir) -> Cuts:
    """Each segment of a concave table of values is a cut."""
    widths, slopes = np.array(lake.end_value).T
    volumes, worths = (np.cumsum([0.0, *each[:-1]]) for each in (widths, widths * slopes))
    constants = worths - slopes * volumes
    return Cuts(
        name=lake.name, reservoirs=(lake.name,), constants=constants, slopes=slopes[:, None]
    )


def _added(one: Cuts, other: Cuts) -> Cuts:
    """The sum of the least of two sets is the least of the sums of their pairs."""
    names = tuple(dict.fromkeys(one.reservoirs + other.reservoirs))
    count = len(one.constants) * len(other.constants)
    limits.enforce("problem-size", count * len(names), f"the cuts of '{one.name}'", one.place)
    slopes = np.zeros((len(one.constants), len(other.constants), len(names)))
    slopes[..., [names.index(name) for name in one.reservoirs]] += one.slopes[:, None]
    slopes[..., [names.index(name) for name in other.reservoirs]] += other.slopes
    constants = np.add.outer(one.constants, other.constants).ravel()
    return replace(one, reservoirs=names, constants=constants, slopes=slopes.reshape(count, -1))
