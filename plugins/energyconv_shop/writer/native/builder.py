"""Collects the objects of a case that is made from plant."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from numbers import Real

import numpy as np

from energyconv.diagnostics import listing
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units import plant as units
from energyconv.units.plant import Bus, Flow, Plant, Unit, Waterway
from energyconv.writing import WriteContext
from energyconv_shop.document.case import (
    SETTINGS,
    Attribute,
    Case,
    Connection,
    Key,
    Object,
    Series,
    Time,
)
from energyconv_shop.document.grid import Grid
from energyconv_shop.document.links import is_allowed

_MOST_NAMES = 1000


class CaseBuilder:
    """Gathers objects, and what SHOP lacks, so that each kind of loss is reported once.

    `constant` is that part of the objective which the objects do not have.
    """

    def __init__(self, plant: Plant, time: Time, context: WriteContext) -> None:
        self.plant, self.context, self.constant = plant, context, plant.constant
        self.case, self.grid = Case(time), Grid.of(time)
        self.namer = Namer(str, plant.unit)
        self.delayed: dict[Key, Waterway] = {}
        self.has_busbars = [bus.kind for bus in plant.of(Bus)] != ["area"]
        self._dropped: dict[tuple[str, str], dict[str, float]] = {}

    def add(self, kind: str, name: str, /, **attributes: Attribute | None) -> Key:
        """Add an object, or set more of its attributes. One that is `None` is left out."""
        target = self.case.objects.setdefault(key := Key(kind, name), Object()).attributes
        for attribute, value in attributes.items():
            if value is None:
                target.pop(attribute, None)
            else:
                target[attribute] = float(value) if isinstance(value, Real) else value
        return key

    def add_series(self, key: Key, attributes: Mapping[str, units.Series]) -> None:
        self.add(*key, **{name: self.series(values) for name, values in attributes.items()})

    def has(self, key: Key, attribute: str) -> bool:
        return attribute in self.case.objects[key].attributes

    def settle(self, name: str, value: float | str) -> bool:
        """Give a global setting a value, unless it has another one. Say whether it now has it."""
        settings = self.case.objects.setdefault(Key(SETTINGS, SETTINGS), Object()).attributes
        return settings.setdefault(name, value) == value

    def settle_penalty(self, name: str, price: float) -> bool:
        """Settle one of SHOP's general penalties. An infinite one makes its limits hard."""
        is_soft = price < inf
        has_flag = self.settle(f"{name}_penalty_flag", float(is_soft))
        return has_flag and (not is_soft or self.settle(f"{name}_penalty_cost", price))

    def connect(self, source: Key, target: Key, kind: str | None = None) -> None:
        connection = Connection(source, target, kind)
        assert is_allowed(connection), connection
        self.case.connections.append(connection)

    def connect_to_bus(self, key: Key, bus: str) -> None:
        if self.has_busbars:
            self.connect(key, Key("busbar", bus))

    def series(self, values: units.Series, unless: float | None = None) -> Series | None:
        """Return a series that is off where infinite; `None` if it says no more than `unless`."""
        table = self.plant.table(values)
        if np.isinf(table).all() or (table == unless).all():
            return None
        table = table[:, :1] if (table == table[:, :1]).all() else table
        table = table[:1] if (table == table[:1]).all() else table
        return Series(self.grid.edges[: len(table)], np.where(np.isinf(table), np.nan, table + 0.0))

    def over_horizon(self, rates: Floats) -> float:
        """Return the expected sum of an amount per hour."""
        return float(self.plant.hours @ rates @ self.plant.scenarios.weights)

    def largest(self, unit: Unit, values: units.Series, what: str) -> float:
        """Return one number for an attribute that cannot vary in SHOP: the largest."""
        table = self.plant.table(values)
        if table.min() != table.max():
            self.drop(unit, f"{what} that varies", "its largest value holds throughout")
        return float(table.max())

    def drop(
        self, unit: Unit, what: str, instead: str = "it is left out", bound: float = inf
    ) -> None:
        """Record a limit or a cost that SHOP lacks, and by how much that may move the optimum."""
        self._dropped.setdefault((what, instead), {})[unit.component or unit.name] = bound

    def hourly_ramps(self, unit: Flow) -> tuple[Series | None, Series | None]:
        """Return the most that a flow may rise and fall in an hour."""
        if unit.ramps is None:
            return None, None
        up, down = (
            self.plant.table(x) / self.plant.hours[:, None]
            for x in (unit.ramps.up, unit.ramps.down)
        )
        if unit.ramps.cyclic and np.isfinite([up[0], down[0]]).any():
            self.drop(unit, "ramp limit from the last step to the first")
        # Step 0 has no limit of this kind, so it may repeat the next one.
        up, down = (np.vstack([x[1:2], x[1:]]) if len(x) > 1 else x for x in (up, down))
        return self.series(up), self.series(down)

    def flow_limits(
        self, unit: Flow, low: units.Series, high: units.Series
    ) -> tuple[Floats, Floats]:
        """Return a flow's limits, with those that its ramps set at the first step."""
        low, high = (self.plant.table(each).copy() for each in (low, high))
        if (ramps := unit.ramps) and ramps.initial is not None and not ramps.cyclic:
            low[0] = np.maximum(low[0], ramps.initial - self.plant.table(ramps.down)[0])
            high[0] = np.minimum(high[0], ramps.initial + self.plant.table(ramps.up)[0])
        return low, high

    def refuse(self, unit: Unit, what: str, hint: str | None = None) -> None:
        message = f"'{unit.component or unit.name}' has {what}, which SHOP has no form for"
        self.context.refuse(message, unit.place, hint)

    def initial_level(
        self, unit: Unit, initial: float | None, low: Floats, high: Floats
    ) -> tuple[float, Floats, Floats]:
        """Return a store's first level and its limits. A cycle becomes a fixed start and end."""
        if initial is not None:
            return initial, low, high
        least, most = float(low[-1].max()), float(high[-1].min())
        level = (least + most) / 2 if np.isfinite(least + most) else float(np.clip(0, least, most))
        if (low[-1] != high[-1]).any() or least != most:
            self.drop(unit, "cyclic level", "it starts and ends halfway between its limits")
        low, high = low.copy(), high.copy()
        low[-1] = high[-1] = level
        return level, low, high

    def report_losses(self) -> None:
        for (what, instead), bounds in self._dropped.items():
            message = f"SHOP has no {what} for {listing(bounds, _MOST_NAMES)}, so {instead}"
            bound = sum(bounds.values())
            self.context.approximate(what, bounds, message, bound if bound < inf else None)
