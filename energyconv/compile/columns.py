"""Give every variable its columns, bounds and domain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.compile import codes
from energyconv.compile.affine import Numbers, ragged
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope, Table, common
from energyconv.compile.problem import Block
from energyconv.compile.statements import block_of, require, require_defined
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import Domain, Expr, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.flat import Bools, Floats, Ints


class Columns(NamedTuple):
    blocks: tuple[Block, ...]
    lower: Floats
    upper: Floats
    integer: Bools


def number_columns(evaluator: Evaluator) -> int:
    """Fill in the groups' column tables, and return the number of columns."""
    count = 0
    for group in evaluator.groups.values():
        if group.model.flat is not None:
            group.columns[""] = Table(np.array([count]), 1, 0, group.model.flat.column_count)
            count += group.model.flat.column_count
        for variable in group.model.variables:
            width = len(group.system.scenarios) if variable.by_scenario else 1
            lengths = _lengths(evaluator, group, variable)
            size = count + lengths.sum(dtype=float) * width
            limits.enforce("problem-size", size, f"variable '{variable.name}'", variable.place)
            sizes = lengths * width * _owns(group, variable)
            length = None if variable.shape is Shape.SCALAR else common(lengths)
            offsets = count + np.cumsum(sizes) - sizes
            group.columns[variable.name] = Table(offsets, width, int(width > 1), length)
            count += int(sizes.sum())
    for group in evaluator.groups.values():
        _share_aliases(evaluator, group)
    return count


def build_columns(evaluator: Evaluator, log: Log) -> Columns:
    count = number_columns(evaluator)
    blocks: list[Block] = []
    lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
    integer = np.zeros(count, dtype=bool)
    for group in evaluator.groups.values():
        if (flat := group.model.flat) is not None and flat.column_count:
            blocks.append(flat_block(group, int(group.columns[""].offset[0]), flat.column_names))
            span = blocks[-1].span
            lower[span], upper[span], integer[span] = flat.lower, flat.upper, flat.integer
        for variable in group.model.variables:
            scope, owns = entries_of(group, variable), _owns(group, variable)
            own = scope if owns.all() else scope.take(np.flatnonzero(owns[scope.node]))
            if len(own):
                blocks.append(_block(own, variable))
            with collecting(log):
                low = _bound(evaluator, variable.lower, -np.inf, scope, variable)
                high = _bound(evaluator, variable.upper, np.inf, scope, variable)
                if variable.domain is Domain.BINARY:
                    low, high = np.maximum(low, 0), np.minimum(high, 1)
                if own is scope and len(own):
                    span = blocks[-1].span
                    np.maximum(lower[span], low, out=lower[span])
                    np.minimum(upper[span], high, out=upper[span])
                    integer[span] |= variable.domain is not Domain.CONTINUOUS
                    continue
                columns, _ = evaluator.columns(ex.VariableRef(variable.name), scope)
                np.maximum.at(lower, columns, low)
                np.minimum.at(upper, columns, high)
                integer[columns] |= variable.domain is not Domain.CONTINUOUS
    return Columns(tuple(blocks), lower, upper, integer)


def entries_of(group: Group, variable: Variable) -> Scope:
    """Return an instance for each entry of a variable, in the order of its columns."""
    if variable.shape is Shape.STEP:
        return group.grid(Varies.STEP | Varies.SCENARIO if variable.by_scenario else Varies.STEP)
    length = group.columns[variable.name].length
    scope = Scope(group, np.arange(len(group.elements)))
    if length is not None:
        scope = Scope(group, *ragged(np.broadcast_to(length, len(scope))))
    return scope.in_each_scenario() if variable.by_scenario else scope


def leaders_of(evaluator: Evaluator, scope: Scope, variable: Variable) -> Ints:
    """Return the scenario that each entry copies: its own if `follows` does not reach it."""
    own = np.zeros(len(scope), dtype=np.intp) if scope.scenario is None else scope.scenario
    if variable.follows is None or scope.scenario is None:
        return own
    leader, dropped = evaluator.whole(variable.follows, scope)
    leader = leader if dropped is None else np.where(dropped, own, leader)
    known = (leader >= 0) & (leader < len(evaluator.system.scenarios))
    require(known, None, scope, variable, "to follow a scenario that does not exist")
    return leader


def flat_block(group: Group, start: int, names: Sequence[str]) -> Block:
    """Label the columns or the rows of a flat problem."""
    element = group.elements[0]
    node = np.zeros(len(names), dtype=np.int32)
    return Block("", [element.name], start, node, names=names, place=element.place)


def _block(scope: Scope, variable: Variable) -> Block:
    start = int(scope.group.columns[variable.name].offset[scope.node[0]])
    block = block_of(scope, variable, start)
    return replace(block, step=None, index=block.step) if variable.shape is Shape.VECTOR else block


def _lengths(evaluator: Evaluator, group: Group, variable: Variable) -> Ints:
    count = len(group.elements)
    if variable.shape is not Shape.VECTOR:
        return np.full(count, evaluator.steps if variable.shape is Shape.STEP else 1)
    if variable.length is None:
        message = f"vector '{variable.name}' of model '{group.model.name}' has no length"
        raise InvalidInputError.of(codes.BAD_MODEL, message, variable.place)
    return np.maximum(evaluator.whole(variable.length, Scope(group, np.arange(count)))[0], 0)


def _owns(group: Group, variable: Variable) -> Bools:
    return np.array([variable.name not in element.aliases for element in group.elements])


def _share_aliases(evaluator: Evaluator, group: Group) -> None:
    def layout(table: Table, number: int) -> tuple[object, ...]:
        length = table.length
        return table.position_stride, length[number] if isinstance(length, np.ndarray) else length

    for number, element in enumerate(group.elements):
        for name, (owner, target) in element.aliases.items():
            other, partner = evaluator.located.get(owner, (group, number))
            mine, theirs = group.columns.get(name), other.columns.get(target)
            if (
                owner not in evaluator.located
                or mine is None
                or theirs is None
                or target in other.elements[partner].aliases
                or layout(mine, number) != layout(theirs, partner)
            ):
                message = f"'{name}' of '{element.name}' cannot stand for '{target}' of '{owner}'"
                raise InvalidInputError.of(codes.BAD_MODEL, message, element.place)
            mine.offset[number] = theirs.offset[partner]


def _bound(
    evaluator: Evaluator, expr: Expr | None, default: float, scope: Scope, variable: Variable
) -> Numbers:
    if expr is None:
        return default
    found = evaluator.constant(expr, scope)
    numbers = found.constant
    if found.dropped is not None:
        numbers = np.where(found.dropped, default, numbers)
    require_defined(numbers, scope, variable, "a bound")
    return numbers
