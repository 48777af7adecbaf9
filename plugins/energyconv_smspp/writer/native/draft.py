"""A UCBlock in the making, and the one way by which a series gets into it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from energyconv.diagnostics import Log, Place
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.bridges.tables import one_number, table, uncertain
from energyconv.units.plant import Bus, Plant, Series, Size
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.paths import SETTERS
from energyconv_smspp.document.schema import CLASSES, TIME
from energyconv_smspp.document.storing import store
from energyconv_smspp.document.tree import Group

_SETTER_OF = {(function.partition("::")[0], name): function for function, name in SETTERS.items()}


class NoFormError(Exception):
    """The unit has no exact form in SMS++. The message follows the unit's name."""


class ScenarioData(NamedTuple):
    """Values by (entry, scenario) for a variable of the block at the end of `path`."""

    function: str
    path: tuple[int, ...]
    values: Floats


@dataclass
class Draft:
    """`owner` is the component that is being written, and is blamed for any fault.

    `generators` has the number and the bus of each generator, and `storages` the number of each
    level. `first_stage` has the number of a unit and a variable that all scenarios share.
    """

    plant: Plant
    owner: str = ""
    units: list[Group] = field(default_factory=list)
    generators: dict[str, tuple[int, int]] = field(default_factory=dict)
    storages: dict[str, int] = field(default_factory=dict)
    uncertain: list[ScenarioData] = field(default_factory=list)
    first_stage: list[tuple[int, str]] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.steps, self.hours = self.plant.horizon.steps, table(self.plant.hours)
        self.names = Namer(str, self.plant.unit)
        self.buses = {bus.name: number for number, bus in enumerate(self.plant.of(Bus))}
        self._frame = Block(Group({"type": "UCBlock"}, {TIME: self.steps}), "", Log())

    def design(self, name: str | None, prefix: str = "") -> dict[str, float]:
        """Return the fields of a design variable. A negative maximum makes it whole."""
        if name is None:
            return {}
        size = self.plant.unit[name]
        assert isinstance(size, Size)
        return {
            f"{prefix}InvestmentCost": size.cost,
            f"{prefix}MinCapacityDesign": size.minimum,
            f"{prefix}MaxCapacityDesign": -np.floor(size.maximum) if size.integer else size.maximum,
        }

    def add_generator(self, name: str, bus: str | None) -> None:
        self.generators[name] = len(self.generators), 0 if bus is None else self.buses[bus]

    def add_unit(self, kind: str, name: str, bus: str, data: Mapping[str, Any]) -> int:
        """Add a unit with one generator, and return its number. `None` leaves a variable out."""
        number = len(self.units)
        self.units.append(self.group(kind, name, data, (number,)))
        self.add_generator(name, bus)
        return number

    def group(
        self,
        kind: str,
        name: str,
        data: Mapping[str, Any],
        path: tuple[int, ...],
        dimensions: Mapping[str, int] | None = None,
    ) -> Group:
        """Make a block. A series may vary by scenario, and other data has the axes of its field."""
        place = Place(self.owner)
        group = Group({"type": kind, "name": name}, dict(dimensions or {}), place=place)
        block = Block(group, name, self._frame.log, self._frame)
        for key, value in data.items():
            if value is not None and CLASSES[kind][key].axes == (TIME,):
                value = self.first_scenario(kind, key, table(value), path)
            if value is not None:
                store(block, key, np.asarray(value))
        return group

    def first_scenario(self, kind: str, name: str, values: Floats, path: tuple[int, ...]) -> Floats:
        """Return what the template holds of an array whose last axes are (step, scenario)."""
        if values.shape[-1] == 1:
            return values[..., 0]
        if (kind, name) not in _SETTER_OF:
            raise NoFormError(
                f"needs a {name} that varies by scenario, which no data mapping can set"
            )
        values = np.broadcast_to(values, (*values.shape[:-2], self.steps, values.shape[-1]))
        entries = values.reshape(-1, values.shape[-1])
        self.uncertain.append(ScenarioData(_SETTER_OF[kind, name], path, entries))
        return values[..., 0]


def stacked(rows: list[Floats]) -> Floats:
    """Stack arrays after broadcasting them to one shape."""
    return np.stack(np.broadcast_arrays(*rows))


def certain(series: Series) -> Floats:
    """Return a series that no data mapping can set, by step or as one value."""
    if uncertain(series):
        raise NoFormError("has data that varies by scenario, which no data mapping can set")
    return table(series)[:, 0]


def constant(series: Series) -> float:
    """Return a series for which SMS++ has one number."""
    if (value := one_number(series)) is None:
        raise NoFormError("has data that varies, where SMS++ has one number")
    return value + 0.0


def nonzero(values: Series) -> Series | None:
    return values if np.any(values) else None
