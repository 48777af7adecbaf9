"""Rows of a residue that make a lake overflow above a crest, which is SHOP's `flow_descr`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.units.plant import (
    Plant,
    Reservoir,
    Row,
    Series,
    Spillway,
    Unit,
    Waterway,
    concave_envelope,
)
from energyconv_shop.document.case import Curve

_ROUNDING = 1e-9


class Weir(NamedTuple):
    """A lake's overflow by its volume, what that costs, and the spillways that share it."""

    curve: Curve
    cost: Series
    outlets: tuple[str, ...]


class _Crest(NamedTuple):
    """`volume <= intercept + slope * flow`, of a spillway and the lake above it."""

    way: Spillway
    intercept: float
    slope: float


def take_weirs(plant: Plant, parts: dict[str, Unit]) -> dict[str, Weir]:
    """Return the weir of each lake, and take what only stood for it out of `parts`."""
    crests: dict[Spillway, dict[str, tuple[float, float]]] = {}
    for row in plant.residue.rows:
        if crest := _crest(plant, row):
            crests.setdefault(crest.way, {})[row.name] = (crest.intercept, crest.slope)
    weirs = {}
    for way, lines in crests.items():
        lake = plant.unit[way.origin or ""]
        assert isinstance(lake, Reservoir)
        if lake.name not in weirs and (curve := _curve(lake, way, list(lines.values()))):
            for name in lines:
                del parts[name]
            outlets = _outlets(plant, lake, way, parts)
            cost = min((plant.table(x.flow_cost) for x in outlets or [way]), key=np.max)
            parts |= {
                x.name: replace(x, flow_cost=plant.table(x.flow_cost) - cost) for x in outlets
            }
            weirs[lake.name] = Weir(curve, cost, tuple(each.name for each in outlets))
    return weirs


def _crest(plant: Plant, row: Row) -> _Crest | None:
    terms = sorted(row.terms, key=lambda term: term.quantity != "level")
    if row.single or [(x.quantity, x.lag) for x in terms] != [("level", 0), ("flow", 0)]:
        return None
    way, numbers = plant.unit[terms[1].unit], (row.upper, *(x.coefficient for x in terms))
    if not isinstance(way, Spillway) or way.origin != terms[0].unit or np.isfinite(row.lower).any():
        return None
    side, level, flow = (float(np.max(each)) for each in numbers)
    is_steady = all(np.isfinite(each).all() and np.ptp(each) == 0 for each in numbers)
    return _Crest(way, side / level, -flow / level) if is_steady and flow < 0 < level else None


def _curve(lake: Reservoir, way: Spillway, lines: list[tuple[float, float]]) -> Curve | None:
    """SHOP's overflow ends where the lake does, so the spillway must pass no more than that."""
    most = float(np.max(way.max_flow))
    if np.any(way.min_flow) or not 0 < most == np.min(way.max_flow) < np.inf or way.commitment:
        return None
    widths, slopes = np.array([each for each in concave_envelope(lines, most) if each.width]).T
    volumes = min(lines)[0] + np.cumsum([0, *(widths * slopes)])
    top = np.max(lake.max_volume) * (1 + _ROUNDING)
    fits = volumes[0] >= 0 and (lake.initial or 0.0) <= volumes[-1] <= top
    return Curve(volumes, np.cumsum([0, *widths])) if fits else None


def _outlets(
    plant: Plant, lake: Reservoir, way: Spillway, parts: dict[str, Unit]
) -> list[Spillway]:
    """Return the gates of an overflow: the spillway, those that share its water, or none."""
    if way.component != lake.component or way.delay or way.ramps or way.soft_limits:
        return [way]
    if way.destination is None:
        del parts[way.name]
        return []
    split = plant.unit[way.destination]
    assert isinstance(split, Reservoir)
    ways = [x for x in plant.of(Waterway) if split.name in (x.origin, x.destination)]
    gates = [x for x in ways if isinstance(x, Spillway) and x.origin == split.name]
    amounts = (split.max_volume, split.min_volume, split.inflow, split.initial, way.flow_cost)
    if any(map(np.any, amounts)) or not gates or len(gates) + 1 < len(ways):
        return [way]
    del parts[way.name], parts[split.name]
    return [replace(each, origin=lake.name) for each in gates]
