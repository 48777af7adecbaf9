"""Droop, which bounds a unit's frequency response: `delivery <= 2 band p_nom / droop`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from energyconv.ir.builder import Term
from energyconv.ir.flat import Floats
from energyconv_shop.equations.builders import NodeBuilder
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.study import Item

BANDS = {"fcr_n": 0.1, "fcr_d": 0.4}
"""Hz."""
_ROUNDING = 1e-6


def limit_by_droop(node: NodeBuilder, unit: Item, fcr: Mapping[str, Term], committed: Term) -> None:
    """Without a cost, the least droop serves every delivery, and needs no variable."""
    least, most = droop_range(unit, node.point)
    is_given = bool((least == unit.series("droop_min", 1.0)).all())
    droop, cost = (
        node.series("droop_min" if is_given else "least_droop", least),
        unit.series("droop_cost", 0.0),
    )
    shares = {"droop": committed / droop}
    if cost.any():
        lower = 1 / node.series("droop_max" if is_given else "most_droop", most)
        shares["chosen_droop"] = node.variable("inverse_droop", lower)
        node.charge("droop_cost", "droop_cost", cost, shares["chosen_droop"])
    for product, amount in fcr.items():
        kind = product.rpartition("_")[0]
        size = (
            2
            * node.number(f"{kind}_band", _band(unit, kind))
            * node.number("p_nom", unit.required("p_nom"))
        )
        for name, share in shares.items():
            node.model.constrain(f"{product}_{name}", amount <= size * share)


def droop_range(unit: Item, point: OperatingPoint) -> tuple[Floats, Floats]:
    fixed = unit.series("fixed_droop", point.droops.get(unit, np.nan))
    least = unit.series("droop_min", 1.0)
    most = np.maximum(unit.series("droop_max", 12.0), least)
    for name, values in (("fixed_droop", fixed), ("droop_min", least)):
        if (values <= 0).any():
            raise unit.error(name, "must be above 0")
    return np.where(np.isnan(fixed), least, fixed), np.where(np.isnan(fixed), most, fixed)


def droop_for(unit: Item, deliveries: Mapping[str, Floats], point: OperatingPoint) -> Floats:
    """Return the highest droop that gives the deliveries of FCR."""
    least, droop = droop_range(unit, point)
    for product, amount in deliveries.items():
        size = 2 * _band(unit, product.rpartition("_")[0]) * unit.number("p_nom", 0.0)
        droop = np.minimum(droop, size / np.maximum(amount, 1e-12))
    return np.maximum(droop, least)


def rounded_down(unit: Item, droop: Floats, limit: float, point: OperatingPoint) -> Floats:
    """Return the legal value below each droop that is within the limit; NaN for the others."""
    given = np.sort(unit.numbers("discrete_droop_values"))
    legal = np.floor(droop + _ROUNDING)
    if len(given):
        legal = np.append(np.nan, given)[np.searchsorted(given, droop + _ROUNDING)]
    fixed = np.where(droop <= limit + _ROUNDING, legal.clip(*droop_range(unit, point)), np.nan)
    return np.where(np.isnan(fixed), point.droops.get(unit, np.nan), fixed)


def _band(unit: Item, kind: str) -> float:
    return unit.study.settings.number(f"{kind}_band", BANDS[kind])
