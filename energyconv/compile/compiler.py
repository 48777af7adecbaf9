"""System to Problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from energyconv import limits
from energyconv.compile.columns import build_columns
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group
from energyconv.compile.objective import Objective
from energyconv.compile.problem import Problem
from energyconv.compile.rows import Rows, constraint_rows, flat_rows, shared_decision_rows
from energyconv.compile.structure import check_structure
from energyconv.diagnostics import Log
from energyconv.errors import CannotHoldError, InvalidInputError, collecting
from energyconv.ir import System
from energyconv.ir.flat import Floats, Ints

Number = TypeVar("Number", bound=np.generic)


@np.errstate(all="ignore")
def compile_system(system: System) -> Problem:
    """Build the matrix. Raises `InvalidInputError` with every fault that the data brings out."""
    if system.obstacles:
        raise CannotHoldError(system.obstacles)
    check_structure(system)
    log, evaluator = Log(), Evaluator(system)
    columns = build_columns(evaluator, log)
    width = len(columns.lower)
    objective = Objective(width)
    parts: list[Rows] = []
    height = entries = 0
    for group in evaluator.groups.values():
        for rows in _rows_of(evaluator, group, width, log):
            if len(rows.block):
                parts.append(rows._replace(block=replace(rows.block, start=height)))
                height, entries = height + len(rows.block), entries + rows.values.size
                limits.enforce("problem-size", max(height, entries), "the problem", system.place)
        if group.model.flat is not None:
            objective.add_flat(group.model.flat, int(group.columns[""].offset[0]))
        for cost in group.model.costs:
            with collecting(log):
                objective.add_cost(evaluator, group, cost)
    InvalidInputError.check(log)
    sign = -1 if system.maximise else 1
    counts = np.int32 if entries < 2**31 else np.int64
    sizes: Ints = _joined([np.zeros(1), *(rows.sizes for rows in parts)], counts)
    return Problem(
        name=system.name,
        columns=columns.blocks,
        rows=tuple(rows.block for rows in parts),
        horizon=system.horizon,
        scenarios=system.scenarios,
        sign=sign,
        lower=columns.lower,
        upper=columns.upper,
        integer=columns.integer,
        cost=0.0 - objective.cost if system.maximise else objective.cost,
        constant=sign * objective.constant + 0.0,
        quadratic=objective.quadratic(sign),
        row_lower=_joined([rows.lower for rows in parts], np.float64),
        row_upper=_joined([rows.upper for rows in parts], np.float64),
        starts=np.cumsum(sizes, out=sizes),
        indices=_joined([rows.indices for rows in parts], np.int32),
        values=_values_of(parts),
    )


def _joined(parts: list[NDArray[Any]], kind: type[Number]) -> NDArray[Number]:
    """Put arrays of any shape end to end, with no copy in between."""
    whole, start = np.empty(sum(part.size for part in parts), kind), 0
    for part in parts:
        whole[start : start + part.size].reshape(part.shape)[...] = part
        start += part.size
    return whole


def _values_of(parts: list[Rows]) -> Floats:
    whole, start = _joined([rows.values for rows in parts], np.float64), 0
    for rows in parts:
        if rows.amended is not None:
            lines, values = rows.amended
            whole[start : start + rows.values.size].reshape(rows.values.shape)[lines] = values
        start += rows.values.size
    return whole


def _rows_of(evaluator: Evaluator, group: Group, width: int, log: Log) -> Iterator[Rows]:
    if group.model.flat is not None:
        yield flat_rows(group, group.model.flat, width)
    for constraint in group.model.constraints:
        with collecting(log):
            yield from constraint_rows(evaluator, group, constraint, width)
    for variable in group.model.variables:
        if variable.follows is not None:
            with collecting(log):
                yield from shared_decision_rows(evaluator, group, variable, width)
