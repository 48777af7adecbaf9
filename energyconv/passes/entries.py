"""A row for each entry of a variable."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Edge, Expr, Range, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add


def for_each_entry(variable: Variable, row: Constraint) -> Constraint:
    """Make a row that is written over the position hold at every entry of a variable.

        f <= g, for a vector of length n    f[i] <= g[i], for i from 0 to n - 1

    The row has no range or ceiling. It is right as it is for a variable of any other shape.
    """
    if variable.shape is not Shape.VECTOR or variable.length is None:
        return row

    def entry(expr: Expr) -> Expr:
        return ex.At(expr, ex.Index("entry"), Edge.DROP)

    last = add((ex.Call("trunc", (variable.length,)), ex.Number(-1.0)))
    return replace(
        row,
        left=entry(row.left),
        right=entry(row.right),
        over=Range("entry", ex.Number(0.0), last),
        where=row.where and entry(row.where),
    )
