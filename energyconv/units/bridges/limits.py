"""The limits of each kind of part, and the bridges that turn limits and ramps into rows."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, size_term, times
from energyconv.units.bridges.tables import by_step, table, uncertain
from energyconv.units.plant import (
    Column,
    Flow,
    Line,
    Quantity,
    Ramps,
    Reservoir,
    Source,
    Store,
    Term,
    Turbine,
    Unit,
    Waterway,
)


class Limit(NamedTuple):
    """The fields with a quantity's limits and their size. Without a field, the lower one is 0."""

    lower: str
    upper: str
    size: str = ""

    def of(self, unit: Unit) -> tuple[Floats, Floats]:
        return table(getattr(unit, self.lower, 0.0)), table(getattr(unit, self.upper))

    def size_of(self, unit: Unit) -> str | None:
        size: str | None = getattr(unit, self.size, None)
        return size

    def fields(self, lower: Floats, upper: Floats) -> dict[str, object]:
        """Return the fields of a unit that has these limits, and no size."""
        values = {self.lower: table(lower), self.upper: table(upper), self.size: None}
        return {name: value for name, value in values.items() if name}


_FLOW = Limit("min_flow", "max_flow", "size")
_LIMITS: Mapping[type[Unit], Mapping[Quantity, Limit]] = {
    Source: {"flow": Limit("min_power", "max_power", "size")},
    Line: {"flow": _FLOW},
    Turbine: {"flow": _FLOW, "power": Limit("min_power", "max_power")},
    Waterway: {"flow": _FLOW},
    Reservoir: {"level": Limit("min_volume", "max_volume")},
    Column: {"value": Limit("lower", "upper")},
    Store: {
        "level": Limit("min_level", "max_level", "size"),
        "charge": Limit("", "max_charge", "charge_size"),
        "discharge": Limit("", "max_discharge", "discharge_size"),
    },
}


def limits_of(unit: Unit) -> Mapping[Quantity, Limit]:
    return next((each for kind, each in _LIMITS.items() if isinstance(unit, kind)), {})


def signs(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the limits that keep only the sign which these give, at any size."""
    return np.where(lower >= 0, 0.0, -inf), np.where(upper <= 0, 0.0, inf)


def limit_to_rows(bench: Bench, unit: Unit, quantity: Quantity) -> None:
    """`lower x <= y <= upper x` becomes rows, and the unit keeps only the sign of y."""
    unit, limit = bench.parts[unit.name], limits_of(unit)[quantity]
    lower, upper = limit.of(unit)
    low, high = signs(lower.min(axis=1, keepdims=True), upper.max(axis=1, keepdims=True))
    bench.change(unit, **limit.fields(low, high))
    kept = [(x == sign).all(axis=1, keepdims=True) for x, sign in ((lower, low), (upper, high))]
    rest = np.where(kept[0], -inf, lower), np.where(kept[1], inf, upper)
    terms = [Term(unit.name, quantity)]
    bench.between(unit, quantity, terms, rest, size_term(limit.size_of(unit)))


def uncertain_limits_to_rows(bench: Bench, unit: Unit) -> None:
    """A limit that varies by scenario becomes the side of a row. A source keeps its maximum."""
    if isinstance(unit, Column) and unit.single:
        return
    for quantity, limit in limits_of(unit).items():
        lower, upper = limit.of(unit)
        may_vary = isinstance(unit, Source) and unit.commitment is None
        if uncertain(lower) or (uncertain(upper) and not may_vary):
            limit_to_rows(bench, unit, quantity)


def ramp_limits(ramps: Ramps, steps: int) -> tuple[Floats, Floats]:
    """Return the most that a flow may rise and fall at each step."""
    up, down = by_step(ramps.up, steps), by_step(ramps.down, steps)
    if ramps.initial is None and not ramps.cyclic:
        up[0] = down[0] = inf
    return up, down


def has_plain_ramps(bench: Bench, unit: Flow | Store) -> bool:
    """Are the ramps numbers >= 0, the same in all scenarios, that do not go round the horizon?"""
    if unit.ramps is None:
        return True
    limits = ramp_limits(unit.ramps, bench.steps)
    wraps = unit.ramps.cyclic and any(np.isfinite(each[0]).any() for each in limits)
    return not (wraps or unit.ramps.size or uncertain(*limits) or min(map(np.min, limits)) < 0)


def ramps_to_rows(bench: Bench, unit: Flow | Store) -> None:
    """`-down x <= y[t] - y[t-1] <= up x` becomes rows."""
    if (ramps := unit.ramps) is None:
        return
    now = [Term(unit.name, "flow")]
    if isinstance(unit, Store):
        now = [Term(unit.name, "discharge"), Term(unit.name, "charge", -1.0)]
    rise = [*now, *times((bench.before(each, cyclic=ramps.cyclic) for each in now), -1.0)]
    up, down = ramp_limits(ramps, bench.steps)
    initial = bench.at_first(0.0 if ramps.cyclic else ramps.initial or 0.0)
    bench.between(unit, "ramp", rise, (-down, up), size_term(ramps.size), initial)
    bench.change(unit, ramps=None)


def odd_ramps_to_rows(bench: Bench, unit: Flow | Store) -> None:
    """Ramps that have a size, vary by scenario or go round the horizon become rows."""
    if not has_plain_ramps(bench, unit):
        ramps_to_rows(bench, unit)


def soft_limits_to_rows(bench: Bench, unit: Flow | Store | Reservoir) -> None:
    """`y - breach <= limit`, or `y + breach >= limit`, with a column that pays the penalty."""
    for each in unit.soft_limits:
        breach = bench.column(unit, f"{each.name}_breach", cost=each.penalty)
        terms = [Term(unit.name, each.quantity), *times([breach], -1.0 if each.upper else 1.0)]
        bench.row(unit, each.name, terms, *(-inf, each.limit) if each.upper else (each.limit, inf))
    bench.change(unit, soft_limits=())
