"""What the settings `mode: drop` and `integer-strategy: relaxed` make of a model's equations."""

from __future__ import annotations

from dataclasses import replace

from energyconv.diagnostics import Log
from energyconv.ir import Constraint, Edge, Expr, Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, statement_varies, varies
from energyconv.ir.walk import add, children, contains, rewrite, walk
from energyconv.transforms.relax import relax

_MOVES = (ex.Shift, ex.Window)
_INDEXED = (*_MOVES, ex.At, ex.Total, ex.Sum)


def relaxed(model: Model) -> Model:
    """Return a model with continuous variables only: the same one, if it has no others."""
    (loose,) = relax(System(library=(model,)), None, Log()).library
    return model if loose is model else replace(loose, name=f"{model.name}_relaxed")


def dropping(constraint: Constraint, model: Model) -> Constraint:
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
    if not nested and all(_is_plain(move, model) for move in moves):
        left, right = (rewrite(side, _drop) for side in (constraint.left, constraint.right))
        return replace(constraint, left=left, right=right)
    tests = dict.fromkeys(test for move in moves for test in _stays_inside(move))
    return replace(constraint, where=ex.Call("and", tuple(tests)))


def _is_plain(move: ex.Shift | ex.Window, model: Model) -> bool:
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


def _stays_inside(move: ex.Shift | ex.Window) -> tuple[Expr, Expr]:
    first, last = (move.offset,) * 2 if isinstance(move, ex.Shift) else (move.first, move.last)
    return (
        ex.Compare(add((ex.Step(), first)), ">=", ex.Number(0.0)),
        ex.Compare(add((ex.Step(), last)), "<", ex.StepCount()),
    )
