"""Statements in the part of the IR that GBOML can say word for word."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from energyconv.ir import Expr, Range, Value
from energyconv.ir import expressions as ex
from energyconv.ir.walk import children, contains, walk

STEP = "#t"
"""The counter that stands for `t`."""
ANCHOR = "#zero"
"""A variable that is fixed at 0, for where GBOML insists on a variable."""


@dataclass(frozen=True, eq=False)
class Case:
    """One GBOML statement: two sides and a relation, or one side and "min".

    Its expressions have explicit positions. `label` tells it from other cases of its source.
    """

    kind: str
    sides: tuple[Expr, ...]
    over: Range | None = None
    where: Expr | None = None
    label: str = ""
    texts: dict[object, str] = field(default_factory=dict, init=False)
    """The case as printed, by the names that were used: many nodes print it alike."""

    @cached_property
    def references(self) -> tuple[ex.ParameterRef | ex.VariableRef, ...]:
        ends = (self.over.first, self.over.last, self.over.stride) if self.over else ()
        parts = (part for root in (*self.sides, *ends, self.where) if root for part in walk(root))
        kinds = (ex.ParameterRef, ex.VariableRef)
        return tuple(dict.fromkeys(part for part in parts if isinstance(part, kinds)))


class Item(NamedTuple):
    """A case of the statement called `source`. One that stands for a bound has no name."""

    name: str
    source: str
    description: str
    is_first: bool
    case: Case


class Derived(NamedTuple):
    """A parameter that holds what GBOML cannot compute."""

    name: str
    value: Value
    meaning: Expr | str


def has_variables(*exprs: Expr) -> bool:
    return any(contains(expr, ex.VariableRef) for expr in exprs)


def has_fixed_variable(expr: Expr) -> bool:
    """In a statement of many rows, gboml 0.1.10 crashes on a sum of a variable that never moves."""
    if isinstance(expr, ex.At):
        return isinstance(expr.operand, ex.VariableRef) and not contains(expr.index, ex.Index)
    return isinstance(expr, ex.VariableRef) or any(map(has_fixed_variable, children(expr)))
