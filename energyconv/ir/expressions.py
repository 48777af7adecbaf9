"""Expression trees, symbolic in time.

An expression is read at a *position* (the current step, to begin with) and in a scenario. A name
that stands for a vector means its entry at that position. `Shift`, `At`, `Window` and `Total` read
their operand at other positions. Whenever a vector is read outside its own length, the row or cost
instance that is being built is dropped whole.

Trees compare and hash by structure; their places take no part in that.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeAlias

from energyconv.diagnostics import Place

__all__ = [
    "Add",
    "At",
    "Call",
    "Compare",
    "Divide",
    "Edge",
    "Expectation",
    "Expr",
    "Index",
    "Multiply",
    "Negate",
    "Number",
    "ParameterRef",
    "PortSum",
    "Power",
    "Query",
    "Range",
    "Shift",
    "Step",
    "StepCount",
    "Sum",
    "Total",
    "VariableRef",
    "Window",
]

Function: TypeAlias = Literal[
    "min", "max", "floor", "ceil", "abs", "round", "trunc", "mod", "and", "or", "not", "vector"
]
Operator: TypeAlias = Literal["==", "!=", "<", "<=", ">", ">="]
Quantity: TypeAlias = Literal["dual", "reduced_cost", "lower_bound", "upper_bound"]


class Edge(StrEnum):
    """What a position outside the horizon means."""

    WRAP = "wrap"
    """It is taken modulo the number of steps."""
    DROP = "drop"
    """It stands, so a vector that has no such entry drops the row."""
    ZERO = "zero"
    """The operand counts as 0 there, and the row stays."""


@dataclass(frozen=True, slots=True)
class Expr:
    place: Place | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Number(Expr):
    value: float


@dataclass(frozen=True, slots=True)
class ParameterRef(Expr):
    name: str


@dataclass(frozen=True, slots=True)
class VariableRef(Expr):
    name: str


@dataclass(frozen=True, slots=True)
class PortSum(Expr):
    """The sum of what the partners of a port define for a field; 0 without partners."""

    port: str
    field: str


@dataclass(frozen=True, slots=True)
class Step(Expr):
    """The current position as a number: `t`."""


@dataclass(frozen=True, slots=True)
class StepCount(Expr):
    """The number of steps: `T`."""


@dataclass(frozen=True, slots=True)
class Index(Expr):
    """The counter of an enclosing `Range`. It is not visible across a port."""

    name: str


@dataclass(frozen=True, slots=True)
class Add(Expr):
    """A sum of any number of terms. `a - b` is `Add((a, Negate(b)))`."""

    terms: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Negate(Expr):
    operand: Expr


@dataclass(frozen=True, slots=True)
class Multiply(Expr):
    """A product. 0 times infinity is 0, so that a mask can switch off an infinite limit."""

    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Divide(Expr):
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Power(Expr):
    """`left` to the power `right`. Only an output may have variables in it."""

    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Call(Expr):
    """A function of numbers. `round` is half to even; `mod` has the sign of its divisor.

    `vector` lists the entries of a whole formula, and stands nowhere else.
    """

    function: Function
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Compare(Expr):
    """1 where the comparison holds, else 0."""

    left: Expr
    operator: Operator
    right: Expr


@dataclass(frozen=True, slots=True)
class Shift(Expr):
    """The operand at the current position plus `offset`, which is truncated."""

    operand: Expr
    offset: Expr
    edge: Edge


@dataclass(frozen=True, slots=True)
class At(Expr):
    """The operand at the position `index`, truncated: a fixed step, a counter or a table."""

    operand: Expr
    index: Expr
    edge: Edge


@dataclass(frozen=True, slots=True)
class Window(Expr):
    """The sum of the operand's shifts from `first` to `last` inclusive; 0 if there are none."""

    operand: Expr
    first: Expr
    last: Expr
    edge: Edge


@dataclass(frozen=True, slots=True)
class Total(Expr):
    """The sum of the operand over every step: T times the operand if it is constant in time."""

    operand: Expr


@dataclass(frozen=True, slots=True)
class Range:
    """A counter from `first` to `last` inclusive, empty if `last` is less. Ends are truncated."""

    name: str
    first: Expr
    last: Expr
    stride: Expr = field(default=Number(1.0))


@dataclass(frozen=True, slots=True)
class Sum(Expr):
    """The sum of the operand over a counter, where the condition holds. The position stays."""

    operand: Expr
    over: Range
    where: Expr | None = None


@dataclass(frozen=True, slots=True)
class Expectation(Expr):
    """The sum over scenarios of weight times operand."""

    operand: Expr


@dataclass(frozen=True, slots=True)
class Query(Expr):
    """What a solve says of a constraint (`dual`) or a variable. For outputs only."""

    quantity: Quantity
    name: str
