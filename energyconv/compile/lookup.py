"""Find the entry of a parameter or a variable that each instance reads."""

from __future__ import annotations

import numpy as np

from energyconv.compile import codes
from energyconv.compile.group import Scope, Table
from energyconv.errors import InvalidInputError
from energyconv.ir import Expr
from energyconv.ir.flat import Bools, Ints


def look_up(expr: Expr, table: Table, scope: Scope) -> tuple[Ints, Bools | None]:
    """Return the entry that each instance reads, and the instances that have none."""

    def own(numbers: Ints | int) -> Ints | int:
        return numbers if isinstance(numbers, int) else numbers[scope.node]

    def advance(entries: Ints, index: Ints, stride: Ints | int) -> None:
        if not isinstance(stride, int) or stride > 1:
            entries += index * own(stride)
        elif stride:
            entries += index

    entries, dropped = table.offset[scope.node], None
    if table.length is not None and len(scope):
        position = position_of(expr, scope)
        if position.min() < 0 or position.max() >= np.min(table.length):
            outside = (position < 0) | (position >= own(table.length))
            if outside.any():
                position, dropped = np.where(outside, 0, position), outside
        advance(entries, position, table.position_stride)
    if scope.scenario is not None:
        advance(entries, scope.scenario, table.scenario_stride)
    elif np.any(table.scenario_stride):
        raise _out_of_place(expr, scope, "scenario")
    return entries, dropped


def position_of(expr: Expr, scope: Scope) -> Ints:
    if scope.position is None:
        raise _out_of_place(expr, scope, "step")
    return scope.position


def _out_of_place(expr: Expr, scope: Scope, axis: str) -> InvalidInputError:
    name = getattr(expr, "name", "t")
    message = f"'{name}' varies by {axis}, and model '{scope.group.model.name}' needs one value"
    return InvalidInputError.of(codes.BAD_MODEL, message, expr.place)
