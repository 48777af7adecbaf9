"""A UCBlock in the making, and the one way by which a series gets into it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from energyconv.diagnostics import Log, Place
from energyconv.ir.data import compact
from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.plant import Bus, Plant, Series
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


class Design(NamedTuple):
    """The design variable of a line. A negative `maximum` makes it binary."""

    cost: float
    minimum: float
    maximum: float


class Pollutant(NamedTuple):
    """Limits on the sum of power times `rates`, which are by the number of the generator."""

    rates: dict[int, Floats]
    minimum: float
    maximum: float


@dataclass
class LineRow:
    """`ends` has a bus and an efficiency for each branch. Series are by step, or have one value."""

    name: str
    start: int
    ends: list[tuple[int, Floats]]
    least: Floats
    most: Floats
    susceptance: float = 0.0
    cost: float = 0.0
    design: Design | None = None


@dataclass
class Draft:
    """`owner` is the unit of the plant that is being written, and is blamed for any fault.

    `generators` has the bus of each generator, and `generator_of` the number of a unit's own.
    `first_stage` has the number of a unit and the name of a variable that all scenarios share.
    """

    plant: Plant
    owner: str = ""
    buses: dict[str, int] = field(default_factory=dict)
    demand: list[Floats] = field(default_factory=list)
    units: list[Group] = field(default_factory=list)
    generators: list[int] = field(default_factory=list)
    generator_of: dict[str, int] = field(default_factory=dict)
    lines: list[LineRow] = field(default_factory=list)
    pollutants: list[Pollutant] = field(default_factory=list)
    uncertain: list[ScenarioData] = field(default_factory=list)
    first_stage: list[tuple[int, str]] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    constant: float = 0.0

    def __post_init__(self) -> None:
        self.steps = self.plant.horizon.steps
        self.hours = self.table(self.plant.hours)
        self.names = Namer(str, self.plant.unit)
        self._frame = Block(Group({"type": "UCBlock"}, {TIME: self.steps}), "", Log())
        for bus in self.plant.of(Bus):
            self._add_bus(bus.name)

    def table(self, series: Series) -> Floats:
        """Return a series by (step, scenario), with size 1 along an axis that makes no change."""
        values = np.asarray(series, dtype=float)
        values = values.reshape(-1, 1) if values.ndim < 2 else values
        values = np.asarray(compact(values)) if values.size > 1 else values
        return values.reshape(-1, 1) if values.ndim < 2 else values

    def by_step(self, series: Series) -> Floats:
        """Return a writable copy that has every step."""
        values = self.table(series)
        return np.array(np.broadcast_to(values, (self.steps, values.shape[1])))

    def certain(self, series: Series, what: str) -> Floats:
        """Return a series that must be the same in all scenarios, by step or as one value."""
        values = self.table(series)
        if values.shape[1] > 1:
            raise NoFormError(f"has {what} that varies by scenario, which no data mapping can set")
        return values[:, 0]

    def expected(self, costs: Floats) -> float:
        """Return the sum over steps of a cost, weighted over the scenarios."""
        return float(self.plant.table(costs).sum(axis=0) @ self.plant.scenarios.weights)

    def new_bus(self, wanted: str) -> str:
        """Add a bus that the plant does not have."""
        return self._add_bus(self.names.claim(wanted))

    def consume(self, bus: str, power: Series) -> None:
        self.demand[self.buses[bus]] = self.demand[self.buses[bus]] + self.table(power)

    def add_unit(self, kind: str, name: str, bus: str, data: Mapping[str, Any]) -> int:
        """Add a unit with one generator, and return its number. `None` leaves a variable out."""
        number = len(self.units)
        self.units.append(self.group(kind, name, data, (number,)))
        self.generator_of[name] = len(self.generators)
        self.generators.append(self.buses[bus])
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
                value = self.first_scenario(kind, key, self.table(value), path)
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
        table = values.reshape(-1, values.shape[-1])
        self.uncertain.append(ScenarioData(_SETTER_OF[kind, name], path, table))
        return values[..., 0]

    def _add_bus(self, name: str) -> str:
        self.buses[name] = len(self.buses)
        self.demand.append(np.zeros((1, 1)))
        return name


def stacked(rows: list[Floats]) -> Floats:
    """Stack arrays after broadcasting them to one shape."""
    return np.stack(np.broadcast_arrays(*rows))


def nonzero(values: Series) -> Series | None:
    return values if np.any(values) else None
