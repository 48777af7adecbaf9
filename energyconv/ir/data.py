"""Cut and reshape the values of parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.ir.model import Shape
from energyconv.ir.system import Excerpt, Node, Value


def as_table(value: Value) -> Floats:
    """Return a value by (position, scenario)."""
    array = np.asarray(value, dtype=float)
    return array if array.ndim > 1 else array.reshape(-1, 1)


def tidy_value(table: Floats, shape: Shape) -> Value:
    """Return a table by (position, scenario) without the axes that it does not need."""
    if table.shape[1] > 1:
        return table
    return float(table[0, 0]) if len(table) == 1 and shape is not Shape.VECTOR else table[:, 0]


def compact(table: Floats) -> Value:
    """Return the smallest value that has the numbers of a table by (step, scenario)."""
    if not (table == table[:, :1]).all():
        return np.array(table)
    first = table[:, 0] + 0.0
    return float(first[0]) if (first == first[0]).all() else first


def scenario_data(element: Node, positions: Sequence[int]) -> dict[str, Value]:
    """Return an element's data for the scenarios at some positions."""
    data = dict(element.data)
    for name, value in data.items():
        parameter = element.model.parameter.get(name)
        data[name] = scenario_value(value, positions, parameter.shape if parameter else Shape.STEP)
    return data


def scenario_value(value: Value, positions: Sequence[int], shape: Shape = Shape.STEP) -> Value:
    if not isinstance(value, np.ndarray) or value.ndim < 2:
        return value
    return tidy_value(value[:, positions] if value.shape[1] > 1 else value, shape)


def excerpt_of(earlier: Excerpt | None, positions: Sequence[int], count: int) -> Excerpt:
    """Record that `positions` are kept of `count`, which may be an excerpt already."""
    if earlier is None:
        return Excerpt(positions, count)
    return Excerpt([earlier.positions[position] for position in positions], earlier.whole)
