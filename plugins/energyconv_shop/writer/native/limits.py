"""Limits on the flow or power of turbines, which SHOP puts on their plant or on a group."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Column,
    Plant,
    Row,
    Series,
    Term,
    Turbine,
    Unit,
)
from energyconv_shop.document.case import Key
from energyconv_shop.equations.reservoirs import RESERVOIR_PENALTY
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.curves import Corners

_ROUNDING = 1e-12


class SumLimit(NamedTuple):
    """A limit on the flow or power of some turbines, or on its rise from the step before.

    A breach costs `penalty` at each step, which is infinite if the limit is hard.
    """

    owner: Unit
    units: tuple[str, ...]
    quantity: str
    upper: bool
    values: Series
    penalty: Series = math.inf
    is_ramp: bool = False


def own_limits(builder: CaseBuilder, unit: Turbine, corners: Corners) -> Iterator[SumLimit]:
    """Yield the limits that cut a turbine's curve. On a generator they would change it."""
    table, names = builder.plant.table, (unit.name,)
    runs = table(unit.commitment.min_on if unit.commitment else 1.0) >= 1
    ranges = {
        "flow": (*builder.flow_limits(unit, unit.min_flow, unit.max_flow), corners.flows),
        "power": (table(unit.min_power), table(unit.max_power), corners.powers),
    }
    for quantity, (low, high, points) in ranges.items():
        if (low > points.min(axis=-1) * (runs & ~corners.idle) * (1 + _ROUNDING)).any():
            yield SumLimit(unit, names, quantity, False, low)
        if (high < points.max(axis=-1) * ~corners.idle * (1 - _ROUNDING)).any():
            yield SumLimit(unit, names, quantity, True, high)
    for each in unit.soft_limits:
        yield SumLimit(unit, names, each.quantity, each.upper, each.limit, each.penalty)


def take_limits(plant: Plant, parts: dict[str, Unit]) -> Iterator[SumLimit]:
    """Yield the rows of the residue that are such limits, and take them out of `parts`."""
    readers = Counter(term.unit for row in plant.residue.rows for term in row.terms)
    slacks = {each.name for each in plant.residue.columns if readers[each.name] == 1}
    for row in plant.residue.rows:
        terms = [each for each in row.terms if each.unit not in slacks]
        breaches = [each for each in row.terms if each.unit in slacks]
        if row.single or len(breaches) > 1 or not _is_sum(plant, terms):
            continue
        if found := _sides(plant, row, terms, breaches[0] if breaches else None):
            yield from found
            for name in (row.name, *(each.unit for each in breaches)):
                del parts[name]


def _is_sum(plant: Plant, terms: list[Term]) -> bool:
    """Do turbines all count alike, perhaps less what they had one step before?"""
    now, before = (sorted(x.unit for x in terms if x.lag == lag) for lag in (0, 1))
    if not now or len(set(now)) + len(before) < len(terms) or before not in ([], now):
        return False
    first = next(each for each in terms if not each.lag)
    factor = plant.table(first.coefficient)
    return first.quantity in ("flow", "power") and all(
        isinstance(plant.unit[x.unit], Turbine)
        and (x.quantity, x.wraps) == (first.quantity, False)
        and np.array_equal(plant.table(x.coefficient), -factor if x.lag else factor)
        for x in terms
    )


def _sides(plant: Plant, row: Row, terms: list[Term], breach: Term | None) -> list[SumLimit]:
    now = [each for each in terms if not each.lag]
    factor = plant.table(now[0].coefficient)
    sides = np.stack([plant.table(row.lower), plant.table(row.upper)])
    if factor.min() < 0 < factor.max() or np.isfinite(sides[:, factor == 0]).any():
        return []
    low, high = (sides if factor.max() > 0 else -sides[::-1]) / np.abs(factor)
    limit = SumLimit(
        row, tuple(x.unit for x in now), now[0].quantity, True, high, is_ramp=len(now) < len(terms)
    )
    found = [
        limit._replace(upper=upper, values=values, penalty=_penalty(plant, breach, factor * sign))
        for upper, values, sign in ((False, low, 1), (True, high, -1))
        if np.isfinite(values).any()
    ]
    return [] if any(np.isnan(each.penalty).any() for each in found) else found


def _penalty(plant: Plant, breach: Term | None, factor: Floats) -> Series:
    """Return the price of a breach of one side; NaN if the column is not its plain slack."""
    if breach is None:
        return math.inf
    column = plant.unit[breach.unit]
    assert isinstance(column, Column)
    widening = plant.table(breach.coefficient) / np.where(factor == 0, np.inf, factor)
    is_free = not np.any(column.lower) and np.isposinf(column.upper).all()
    is_plain = is_free and not (column.integer or column.single or breach.lag)
    if not is_plain or min(widening.min(), np.min(column.cost)) < 0:
        return math.nan
    return np.where(widening > 0, plant.table(column.cost) / widening, math.inf)


def add_limit(builder: CaseBuilder, limit: SumLimit, plants: Mapping[str, Key]) -> None:
    """A limit goes on the plant of its turbines, or on a group if that has one already."""
    keys = list(dict.fromkeys(plants[name] for name in limit.units if name in plants))
    cost = builder.plant.table(limit.penalty) / builder.plant.hours[:, None]
    name = ("max" if limit.upper else "min") + ("_p" if limit.quantity == "power" else "_q")
    if limit.is_ramp:
        _add_ramp(builder, limit, keys, cost)
    elif len(keys) == 1 and not builder.has(keys[0], f"{name}_constr"):
        cost = cost / (1 if limit.quantity == "power" else VOLUME_PER_FLOW_HOUR)
        data = {
            "constr": limit.values,
            "penalty_flag": 1.0 * np.isfinite(cost),
            "penalty_cost": cost,
        }
        builder.add_series(keys[0], {f"{name}_{part}": values for part, values in data.items()})
    else:
        _add_group(builder, limit, keys, cost)


def _add_ramp(builder: CaseBuilder, limit: SumLimit, plants: list[Key], cost: Floats) -> None:
    """All ramps of plants have one penalty, or none."""
    values = builder.plant.table(limit.values) / builder.plant.hours[:, None]
    prices = np.unique(cost[np.isfinite(values)]).tolist()
    quantity = "power" if limit.quantity == "power" else "discharge"
    name = f"{quantity}_ramping_{'up' if limit.upper else 'down'}"
    is_free = len(plants) == len(prices) == 1 and not builder.has(plants[0], name)
    if is_free and builder.settle_penalty("production_ramp", prices[0]):
        builder.add_series(plants[0], {name: values if limit.upper else -values})
    else:
        builder.drop(limit.owner, "ramp limit on several plants, or with a penalty of its own")


def _add_group(builder: CaseBuilder, limit: SumLimit, plants: list[Key], cost: Floats) -> None:
    """Groups on discharge are always soft, and those on power all soft or all hard."""
    side, is_hard = "max" if limit.upper else "min", np.isinf(cost)
    is_soft = not is_hard[np.isfinite(builder.plant.table(limit.values))].any()
    if limit.quantity == "power":
        kind, names = "production_group", (f"{side}_p_limit", f"{side}_p_penalty_cost")
        is_exact = builder.settle("power_limit_penalty_flag", float(not is_hard.all()))
        is_exact &= is_soft or bool(is_hard.all())
    else:
        kind, names = "discharge_group", (f"{side}_discharge_m3s", f"{side}_discharge_penalty_cost")
        is_exact = is_soft
    if not is_exact:
        builder.drop(
            limit.owner,
            f"such limit on the {limit.quantity} of several plants",
            "a high penalty upholds it",
        )
        cost = np.where(is_hard, RESERVOIR_PENALTY * VOLUME_PER_FLOW_HOUR, cost)
    owner = limit.owner.component or limit.owner.name
    key = builder.add(kind, builder.namer.claim(owner))
    builder.add_series(key, dict(zip(names, (limit.values, cost), strict=True)))
    if key.name != owner:
        builder.context.auxiliary(key.name, f"a limit of '{owner}' on the {limit.quantity}")
    for plant in plants:
        builder.connect(plant, key)
