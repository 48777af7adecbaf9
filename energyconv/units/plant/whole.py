"""A whole plant, and what comes of looking for one in a system."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir import Horizon, Scenarios
from energyconv.ir.flat import Floats
from energyconv.units.plant.power import Line
from energyconv.units.plant.residue import Residue
from energyconv.units.plant.traits import Quantity, Series, Unit
from energyconv.writing import WriteContext

U = TypeVar("U", bound=Unit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    """Units and a residue, whose costs and `constant` are minimised.

    The source's optimum is `sign` times that. Steps last `horizon.hours`, or else one hour.
    """

    name: str = "plant"
    units: tuple[Unit, ...] = ()
    residue: Residue = field(default_factory=Residue)
    horizon: Horizon = field(default_factory=Horizon)
    scenarios: Scenarios = field(default_factory=Scenarios)
    constant: float = 0.0
    sign: int = 1

    @cached_property
    def hours(self) -> Floats:
        """The length of each step."""
        return np.ones(self.horizon.steps) if self.horizon.hours is None else self.horizon.hours

    @cached_property
    def unit(self) -> Mapping[str, Unit]:
        """The units, and the columns and rows of the residue, by name."""
        parts = (*self.units, *self.residue.columns, *self.residue.rows)
        return {each.name: each for each in parts}

    @cached_property
    def read(self) -> Mapping[str, set[Quantity]]:
        """The quantities of each unit or column that rows of the residue read."""
        found: dict[str, set[Quantity]] = {}
        for term in (term for row in self.residue.rows for term in row.terms):
            found.setdefault(term.unit, set()).add(term.quantity)
        return found

    @cached_property
    def synchronous(self) -> frozenset[str]:
        """The buses that have an angle: the ends of the lines with a susceptance."""
        lines = (line for line in self.of(Line) if line.susceptance)
        return frozenset(bus for line in lines for bus in (line.start, line.end))

    def of(self, kind: type[U]) -> Iterator[U]:
        """Yield the units of one kind, in order."""
        return (each for each in self.units if isinstance(each, kind))

    def table(self, series: Series) -> Floats:
        """Return a series as a read-only array by (step, scenario)."""
        values = np.asarray(series, dtype=float)
        shape = (self.horizon.steps, len(self.scenarios))
        return np.broadcast_to(values[:, None] if values.ndim == 1 else values, shape)


@dataclass(frozen=True)
class Obstacle:
    """Why there is no plant. `reason` follows its name: "has the constraint 'x', which..."."""

    node: str
    reason: str
    place: Place | None = None

    def __str__(self) -> str:
        return f"'{self.node}' {self.reason}"


@dataclass(frozen=True)
class Omission:
    """Something of the source that the plant lacks."""

    kind: str
    nodes: tuple[str, ...]
    message: str
    changes_optimum: bool = False


@dataclass(frozen=True)
class Recognition:
    """The plant, or `None` and the obstacles: a bare matrix, or a row that can never hold."""

    plant: Plant | None
    obstacles: tuple[Obstacle, ...] = ()
    left_out: tuple[Omission, ...] = ()

    def report_omissions(self, context: WriteContext) -> None:
        """Report what is left out as the losses of a conversion that writes the plant."""
        for each in self.left_out:
            if each.changes_optimum:
                context.approximate(each.kind, each.nodes, each.message)
            else:
                context.lose(each.kind, each.nodes, each.message)
