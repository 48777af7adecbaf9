"""Collects the objects of a case that is made from plant."""

from __future__ import annotations

from math import inf
from numbers import Real

import numpy as np

from energyconv.diagnostics import listing
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units import plant as units
from energyconv.units.plant import Plant, Ramps, Unit
from energyconv.writing import WriteContext
from energyconv_shop.document.case import Attribute, Case, Connection, Key, Object, Series, Time
from energyconv_shop.document.grid import Grid
from energyconv_shop.document.links import is_allowed

_MOST_NAMES = 1000


class CaseBuilder:
    """Gathers objects, and what SHOP lacks, so that each kind of loss is reported once."""

    def __init__(self, plant: Plant, time: Time, context: WriteContext) -> None:
        self.plant, self.context = plant, context
        self.case, self.grid = Case(time), Grid.of(time)
        self.namer = Namer(str, plant.unit)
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

    def connect(self, source: Key, target: Key) -> None:
        connection = Connection(source, target)
        assert is_allowed(connection), connection
        self.case.connections.append(connection)

    def connect_to_bus(self, key: Key, bus: str) -> None:
        self.connect(key, Key("busbar", bus))

    def series(self, values: units.Series, unless: float | None = None) -> Series | None:
        """Return a series that is off where infinite; `None` if it says no more than `unless`."""
        table = self.plant.table(values)
        if np.isinf(table).all() or (table == unless).all():
            return None
        table = table[:, :1] if (table == table[:, :1]).all() else table
        table = table[:1] if (table == table[:1]).all() else table
        return Series(self.grid.edges[: len(table)], np.where(np.isinf(table), np.nan, table + 0.0))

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
        self._dropped.setdefault((what, instead), {})[unit.name] = bound

    def drop_ramps(self, unit: Unit, ramps: Ramps | None) -> None:
        if ramps and any(np.isfinite(limit).any() for limit in (ramps.up, ramps.down)):
            self.drop(unit, "ramp limit")

    def refuse(self, unit: Unit, what: str) -> None:
        self.context.refuse(f"'{unit.name}' has {what}, which SHOP has no form for", unit.place)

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
