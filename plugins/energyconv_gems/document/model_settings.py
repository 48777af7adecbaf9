"""What the settings `mode: drop` and `integer-strategy: relaxed` make of a model's equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from energyconv.diagnostics import Log
from energyconv.ir import Constraint, Edge, Expr, Model, Node, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, statement_varies, varies
from energyconv.ir.walk import add, children, contains, rewrite, walk
from energyconv.transforms.relax import relax

_MOVES = (ex.Shift, ex.Window)
_INDEXED = (*_MOVES, ex.At, ex.Total, ex.Sum)


def relaxed(model: Model) -> Model:
    """Return a model with continuous variables only: the same one, if it has no others."""
    (continuous,) = relax(System(library=(model,)), None, Log()).library
    return model if continuous is model else replace(continuous, name=f"{model.name}_relaxed")


def with_drop_mode(constraint: Constraint, model: Model) -> Constraint:
    """Remove the rows in which a shift or a window of the constraint's text leaves the horizon.

    GEMS tests each offset against the row's own step. For a shift of plain series that is what
    `Edge.DROP` means; any other needs the test spelt out as a condition.
    """
    parts = list(walk(ex.Add((constraint.left, constraint.right))))
    moves = [part for part in parts if isinstance(part, _MOVES)]
    if not moves or not statement_varies(constraint, model, lambda _: Varies.STEP) & Varies.STEP:
        return constraint
    indexed = (part for part in parts if isinstance(part, _INDEXED))
    nested = any(contains(child, *_MOVES) for part in indexed for child in children(part))
    if not nested and all(_edge_suffices(move, model) for move in moves):
        left, right = (rewrite(side, _drop) for side in (constraint.left, constraint.right))
        return replace(constraint, left=left, right=right)
    return _where_inside(constraint, moves)


def with_fractional_offsets(system: System, overrides: Mapping[str, Value]) -> System:
    """Spell out the test of `with_drop_mode` where the data makes an offset fractional.

    `x[t-k]` with k = 1.5 reads the step before, as `Edge.DROP` does. But GemsPy tests the offset
    before it truncates it, and so drops the row at step 1 as well. `overrides` are the values
    that `--set` is going to give.
    """
    from energyconv.compile.tabulate import Tabulator

    def data(node: Node) -> dict[str, Value]:
        given = ((name, overrides.get(f"{node.name}.{name}")) for name in node.data)
        return {**node.data, **{name: value for name, value in given if isinstance(value, float)}}

    tabulate = Tabulator(system.map_data(data) if overrides else system)

    def tested(row: Constraint, model: Model) -> Constraint:
        parts = walk(ex.Add((row.left, row.right)))
        moves = [part for part in parts if isinstance(part, _MOVES) and part.edge is Edge.DROP]
        offsets = (tabulate(model, first).values for first, _ in map(_offsets, moves))
        differs = any((each < np.trunc(each)).any() for each in offsets)
        return _where_inside(row, moves) if differs else row

    def changed(model: Model) -> Model:
        if model not in system.instances:
            return model
        rows = tuple(tested(row, model) for row in model.constraints)
        return model if rows == model.constraints else replace(model, constraints=rows)

    return system.map_models(changed)


def _edge_suffices(move: ex.Shift | ex.Window, model: Model) -> bool:
    """Would `Edge.DROP` remove exactly the rows that GEMS removes?"""
    if contains(move.operand, ex.PortSum) or not varies(move.operand, model) & Varies.STEP:
        return False
    # With one of these ends, a window that is empty passes the test at every step.
    return (
        isinstance(move, ex.Shift)
        or move.last in (ex.Number(0.0), ex.Number(-1.0))
        or move.first in (ex.Number(0.0), ex.Number(1.0))
    )


def _drop(expr: Expr) -> Expr:
    return replace(expr, edge=Edge.DROP) if isinstance(expr, _MOVES) else expr


def _offsets(move: ex.Shift | ex.Window) -> tuple[Expr, Expr]:
    """Return the first and the last offset that is read."""
    return (move.offset, move.offset) if isinstance(move, ex.Shift) else (move.first, move.last)


def _where_inside(row: Constraint, moves: Iterable[ex.Shift | ex.Window]) -> Constraint:
    tests = []
    for first, last in map(_offsets, moves):
        tests.append(ex.Compare(add((ex.Step(), first)), ">=", ex.Number(0.0)))
        tests.append(ex.Compare(add((ex.Step(), last)), "<", ex.StepCount()))
    return replace(row, where=ex.Call("and", tuple(dict.fromkeys(tests))))
