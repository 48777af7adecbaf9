"""Statements in the part of the IR that GBOML can say word for word."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from energyconv.ir import Constraint, Cost, Expr, InputRef, Range, Value
from energyconv.ir import expressions as ex
from energyconv.ir.walk import children, contains, walk

STEP = "#t"
"""The counter that stands for `t`."""
DUMMY = "#zero"
"""A variable that is fixed at 0, for where GBOML insists on a variable."""

Reference: TypeAlias = ex.ParameterRef | ex.VariableRef
Name: TypeAlias = Reference | InputRef


class NeedsDataError(Exception):
    """GBOML has no text for this that holds whatever the data."""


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

    @property
    def content(self) -> tuple[object, ...]:
        return self.kind, self.sides, self.over, self.where

    @cached_property
    def references(self) -> tuple[Reference, ...]:
        ends = (self.over.first, self.over.last, self.over.stride) if self.over else ()
        parts = (part for root in (*self.sides, *ends, self.where) if root for part in walk(root))
        return tuple(dict.fromkeys(part for part in parts if isinstance(part, Reference)))


class NamedCase(NamedTuple):
    """A case of the statement called `source`. It has no `name` if that one was made up.

    Only the first case of a statement is written with its description.
    """

    name: str
    source: str
    description: str
    is_first: bool
    case: Case


class DerivedParameter(NamedTuple):
    """A parameter that the source lacks: a formula of others, or a table of fixed numbers.

    `meaning` goes into its comment. The `name` of a formula gets a number.
    """

    name: str
    value: Value | Expr
    meaning: Expr | str

    @property
    def is_live(self) -> bool:
        return isinstance(self.value, Expr)


def sides_of(statement: Constraint | Cost) -> tuple[Expr, ...]:
    if isinstance(statement, Cost):
        return (statement.expression,)
    return statement.left, statement.right


def named_cases(statement: Constraint | Cost, cases: Sequence[Case]) -> list[NamedCase]:
    """Name the cases after their statement, and by their labels if there are several."""
    found = []
    for number, case in enumerate(cases):
        label = f"_{case.label}" if case.label and len(cases) > 1 else ""
        name = statement.name + label if statement.named else ""
        found.append(NamedCase(name, statement.name, statement.description, not number, case))
    return found


def has_variables(*exprs: Expr) -> bool:
    return any(contains(expr, ex.VariableRef) for expr in exprs)


def has_fixed_variable(expr: Expr) -> bool:
    """In a statement of many rows, gboml 0.1.10 crashes on a sum of a variable that never moves."""
    if isinstance(expr, ex.At):
        return isinstance(expr.operand, ex.VariableRef) and not contains(expr.index, ex.Index)
    return isinstance(expr, ex.VariableRef) or any(map(has_fixed_variable, children(expr)))
