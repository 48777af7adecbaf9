"""Turn constraints into sparse rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from energyconv.compile import codes
from energyconv.compile.affine import Affine, Numbers, Terms, merge, pick
from energyconv.compile.columns import entries_of, flat_block, leaders_of
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope
from energyconv.compile.problem import Block
from energyconv.compile.statements import (
    block_of,
    instances,
    require,
    require_defined,
    surviving,
)
from energyconv.errors import InvalidInputError
from energyconv.ir import Constraint, Flat, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Floats, Ints
from energyconv.ir.model import Declaration

_NO_SIMPLE_FRACTION = 0.618034


class Rows(NamedTuple):
    """The rows of one block; `sizes` has the number of entries in each.

    An array may be a broadcast view, and `indices` and `values` may have a line for each row.
    `amended` then has some of those lines by number, and the values that they have instead. So
    the few rows whose columns come in another order do not force a copy of all the values.
    """

    block: Block
    lower: Floats
    upper: Floats
    sizes: Ints
    indices: Ints
    values: Floats
    amended: tuple[Ints, Floats] | None = None


def constraint_rows(
    evaluator: Evaluator, group: Group, constraint: Constraint, width: int
) -> Iterator[Rows]:
    for scope in instances(evaluator, group, constraint):
        row = evaluator.value(constraint.left, scope)
        ceiling: Numbers = np.inf
        if constraint.ceiling is not None:
            found = evaluator.constant(constraint.ceiling, scope)
            ceiling = found.constant - row.constant
            row.drop(found.dropped)
        row.include(evaluator.value(constraint.right, scope).times(-1.0))
        if row.dropped is not None:
            ceiling = pick(ceiling, np.flatnonzero(~row.dropped))
        scope, row = surviving(scope, row.dropped), row.kept()
        side = 0.0 - row.constant
        require_defined(side, scope, constraint, "a constant")
        require_defined(ceiling, scope, constraint, "a constant")
        lower = -np.inf if constraint.relation == "<=" else side
        upper = ceiling if constraint.relation == ">=" else side
        yield _rows(scope, constraint, row, (lower, upper), width)


def shared_decision_rows(
    evaluator: Evaluator, group: Group, variable: Variable, width: int
) -> Iterator[Rows]:
    """Tie a scenario's decision to that of the scenario it follows."""
    scope = entries_of(group, variable)
    if variable.follows is None or scope.scenario is None:
        return
    leader = leaders_of(evaluator, scope, variable)
    tied = np.flatnonzero(leader != scope.scenario)
    scope, reference = scope.take(tied), ex.VariableRef(variable.name)
    row = evaluator.value(reference, scope)
    row.include(evaluator.value(reference, replace(scope, scenario=leader[tied])).times(-1.0))
    name = Declaration(f"{variable.name}_shared", place=variable.place)
    yield _rows(scope, name, row, (0.0, 0.0), width)


def flat_rows(group: Group, flat: Flat, width: int) -> Rows:
    columns = flat.indices + group.columns[""].offset[0]
    rows, columns, values = merge(flat.entry_rows(), columns, flat.values, width)
    sizes = np.bincount(rows, minlength=flat.row_count)
    block = flat_block(group, 0, flat.row_names)
    return Rows(block, flat.row_lower, flat.row_upper, sizes, columns.astype(np.int32), values)


def _rows(
    scope: Scope, declaration: Declaration, row: Affine, sides: tuple[Numbers, Numbers], width: int
) -> Rows:
    if any(each.partners is not None for each in row.terms):
        message = f"'{declaration.name}' of model '{scope.group.model.name}' is not linear"
        raise InvalidInputError.of(codes.NOT_LINEAR, message, declaration.place)
    count = len(scope)
    lower, upper = (np.broadcast_to(side, count) for side in sides)
    block = block_of(scope, declaration, 0)
    if lined := _in_lines(row.terms, count):
        return Rows(block, lower, upper, np.broadcast_to(len(row.terms), count), *lined)
    every, none = np.arange(count), np.arange(0)
    owners = np.concatenate([none, *(every if t.owners is None else t.owners for t in row.terms)])
    columns = np.concatenate([none, *(t.columns for t in row.terms)], dtype=np.int32)
    factors = [np.broadcast_to(t.factors, t.columns.shape) for t in row.terms]
    owners, columns, values = merge(owners, columns, np.concatenate([[], *factors]), width)
    require(np.isfinite(values), owners, scope, declaration, "a coefficient that is not finite")
    return Rows(block, lower, upper, np.bincount(owners, minlength=count), columns, values)


def _in_lines(terms: list[Terms], count: int) -> tuple[Ints, Floats, tuple[Ints, Floats]] | None:
    """Lay out the usual rows, which all have the same terms, without sorting every entry.

    `None` if the rows differ in length, or a factor is 0 or undefined, or a column comes twice.
    """
    if not 0 < len(terms) < count or any(each.owners is not None for each in terms):
        return None
    if not all(np.all(each.factors) and np.isfinite(each.factors).all() for each in terms):
        return None
    # Take the order from a typical row. The middle one is often a first step, where shifts wrap.
    typical = int(count * _NO_SIMPLE_FRACTION)
    terms = sorted(terms, key=lambda each: int(each.columns[typical]))
    columns = np.stack([each.columns for each in terms], axis=1, dtype=np.int32)
    factors = np.stack(np.broadcast_arrays(*(each.factors for each in terms)), axis=-1, dtype=float)
    values = np.broadcast_to(factors, columns.shape)
    disordered = np.zeros(count, dtype=bool)
    for one, other in pairwise(terms):
        disordered |= one.columns >= other.columns
    rows = np.flatnonzero(disordered)
    order = np.argsort(columns[rows], axis=1)
    columns[rows] = np.take_along_axis(columns[rows], order, axis=1)
    amended = rows, np.take_along_axis(values[rows], order, axis=1)
    return (columns, values, amended) if np.diff(columns[rows], axis=1).all() else None
