"""The elements of one model, with their data side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from energyconv.compile import codes
from energyconv.errors import InvalidInputError
from energyconv.ir import Model, Node, Parameter, Shape, System
from energyconv.ir.analysis import Varies
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats, Ints


class Table(NamedTuple):
    """Where each element keeps a parameter or a variable.

    Its entry for a position and a scenario is number `offset + position * position_stride +
    scenario * scenario_stride`. A stride is one number if all elements agree.
    """

    offset: Ints
    position_stride: Ints | int
    scenario_stride: Ints | int
    length: Ints | int | None
    """`None` for a scalar."""


@dataclass(eq=False)
class Group:
    system: System
    model: Model
    elements: Sequence[Node]
    columns: dict[str, Table] = field(default_factory=dict)
    _data: dict[str, tuple[Table, Floats]] = field(default_factory=dict)
    _grids: dict[Varies, Scope] = field(default_factory=dict)

    def grid(self, axes: Varies) -> Scope:
        """Return every element at every step and scenario of `axes`. Its arrays are shared."""
        if axes not in self._grids:
            self._grids[axes] = Scope(self, np.arange(len(self.elements))).spread(axes)
        return self._grids[axes]

    def data(self, name: str) -> tuple[Table, Floats]:
        """Return a parameter's values for all elements in one array, with their layout."""
        if name not in self._data:
            self._data[name] = self._stack(self.model.parameter[name])
        return self._data[name]

    def _stack(self, parameter: Parameter) -> tuple[Table, Floats]:
        values = [element.data.get(parameter.name) for element in self.elements]
        length = None if parameter.shape is Shape.SCALAR else self.system.horizon.steps
        if parameter.shape is not Shape.VECTOR and all(isinstance(v, float) for v in values):
            return Table(np.arange(len(values)), 0, 0, length), np.array(values, dtype=float)
        arrays = [self._checked(parameter, element) for element in self.elements]
        rows, widths = np.array([array.shape for array in arrays]).T
        sizes = rows * widths
        table = Table(
            np.cumsum(sizes) - sizes,
            common(np.where(rows > 1, widths, 0)),
            common((widths > 1).astype(np.intp)),
            common(rows) if parameter.shape is Shape.VECTOR else length,
        )
        # The spare entry gives an empty vector something to read before its row is dropped.
        return table, np.concatenate([*(array.ravel() for array in arrays), [0.0]])

    def _checked(self, parameter: Parameter, element: Node) -> Floats:
        value = element.data.get(parameter.name)
        try:
            array = as_table(0.0 if value is None else value)
        except (TypeError, ValueError):
            value, array = None, as_table(0.0)
        steps, scenarios = self.system.horizon.steps, len(self.system.scenarios)
        rows = {Shape.SCALAR: 1, Shape.STEP: steps, Shape.VECTOR: len(array)}[parameter.shape]
        width = scenarios if parameter.by_scenario else 1
        if value is None:
            problem = (
                "has no value in numbers" if parameter.name in element.data else "has no value"
            )
        elif array.ndim > 2 or len(array) not in (1, rows) or array.shape[1] not in (1, width):
            problem = f"has shape {np.shape(value)}, which does not fit {(rows, width)}"
        else:
            return array
        message = f"parameter '{parameter.name}' of '{element.name}' {problem}"
        raise InvalidInputError.of(codes.BAD_DATA, message, element.place)


@dataclass(frozen=True, slots=True)
class Scope:
    """The instances at which an expression is read: an element, position and scenario for each."""

    group: Group
    node: Ints
    position: Ints | None = None
    scenario: Ints | None = None
    counters: Mapping[str, Ints] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.node)

    def take(self, chosen: Ints) -> Scope:
        return Scope(
            self.group,
            self.node[chosen],
            None if self.position is None else self.position[chosen],
            None if self.scenario is None else self.scenario[chosen],
            {name: values[chosen] for name, values in self.counters.items()},
        )

    def at(self, position: Ints) -> Scope:
        return replace(self, position=position)

    def spread(self, axes: Varies) -> Scope:
        """Repeat bare elements for every step and scenario, as far as `axes` has them."""
        scope, steps = self, self.group.system.horizon.steps
        if axes & Varies.STEP:
            position = np.tile(np.arange(steps), len(self))
            scope = Scope(self.group, np.repeat(self.node, steps), position)
        return scope.in_each_scenario() if axes & Varies.SCENARIO else scope

    def in_each_scenario(self) -> Scope:
        """Repeat each instance for every scenario."""
        count = len(self.group.system.scenarios)
        if count == 1:
            return self
        repeated = self.take(np.repeat(np.arange(len(self)), count))
        return replace(repeated, scenario=np.tile(np.arange(count), len(self)))

    def runs_of_scenarios(self) -> tuple[Ints, Ints]:
        """Group neighbours that differ only in scenario: each run's start, each instance's run."""
        opens = np.arange(len(self)) == 0
        for axis in (self.node, self.position, *self.counters.values()):
            if axis is not None:
                opens[1:] |= axis[1:] != axis[:-1]
        return np.flatnonzero(opens), np.cumsum(opens) - 1

    def describe(self, instance: int) -> str:
        """Name one instance for a message."""
        system = self.group.system
        words = f"'{self.group.elements[self.node[instance]].name}'"
        if self.position is not None:
            words += f" at step {system.horizon.first + self.position[instance]}"
        words += "".join(f" for {name} = {each[instance]}" for name, each in self.counters.items())
        if self.scenario is not None:
            words += f" in scenario {system.scenarios.ids[self.scenario[instance]]}"
        return words


def common(numbers: Ints) -> Ints | int:
    """Return the one value of an array whose entries agree, else the array."""
    return int(numbers[0]) if numbers.min() == numbers.max() else numbers
