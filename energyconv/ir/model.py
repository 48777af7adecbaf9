"""Models: templates of equations that nodes fill with data."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, TypeAlias

from energyconv.diagnostics import Place
from energyconv.ir.expressions import Expr, Range
from energyconv.ir.flat import Flat

Relation: TypeAlias = Literal["==", "<=", ">="]


class Shape(StrEnum):
    SCALAR = "scalar"
    STEP = "step"
    """One entry for each step of the horizon."""
    VECTOR = "vector"
    """Any number of entries, which may differ from node to node."""


class Domain(StrEnum):
    CONTINUOUS = "continuous"
    INTEGER = "integer"
    BINARY = "binary"
    """Integer, and within 0 and 1 as well as within its own bounds."""


@dataclass(frozen=True, slots=True)
class Attachment:
    """What a format holds and the mathematics does not need.

    The writer of `format` gives `value` back. Any other reports the loss of `kind` (a plural such
    as "commands"), unless the attachment is `silent`: mere layout, which no user would miss.
    """

    format: str
    kind: str
    value: Any
    silent: bool = False


@dataclass(frozen=True, slots=True)
class Declaration:
    name: str
    description: str = field(default="", kw_only=True, compare=False)
    place: Place | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Parameter(Declaration):
    """The most that a value may vary. A node may give less, such as a number for a series."""

    shape: Shape = Shape.SCALAR
    by_scenario: bool = False


@dataclass(frozen=True, slots=True)
class Variable(Declaration):
    """A decision. Its bounds are read at each of its positions; `None` is no bound.

    `length` goes with `Shape.VECTOR`, and is an expression of scalar parameters and T. Without
    `by_scenario` all scenarios share the decision. `follows` shares it at some steps only: it
    gives the position of the scenario whose decision the current scenario must copy.
    """

    shape: Shape = Shape.STEP
    by_scenario: bool = True
    domain: Domain = Domain.CONTINUOUS
    lower: Expr | None = None
    upper: Expr | None = None
    length: Expr | None = None
    follows: Expr | None = None


@dataclass(frozen=True, slots=True)
class Constraint(Declaration):
    """`left relation right`; with a `ceiling`, the range `right <= left <= ceiling`.

    There is a row for each step if anything in it, `where` included, reads the current position;
    for each scenario if anything varies by scenario; and for each value of `over`. Rows where
    `where` is 0 do not exist. A ranged row has the relation ">=" and variables on the left only.

    `named` is false if the reader made the name up, so that a writer need not keep it.
    """

    left: Expr
    relation: Relation
    right: Expr
    ceiling: Expr | None = None
    over: Range | None = None
    where: Expr | None = None
    named: bool = field(default=True, kw_only=True, compare=False)


@dataclass(frozen=True, slots=True)
class Cost(Declaration):
    """A term of the objective, linear or convex quadratic, which reads no port.

    It has instances as a constraint has rows. They are added up, each times its scenario's
    weight if the term varies by scenario. `named` is as for a constraint.
    """

    expression: Expr
    over: Range | None = None
    where: Expr | None = None
    named: bool = field(default=True, kw_only=True, compare=False)


@dataclass(frozen=True, slots=True)
class Output(Declaration):
    """A quantity that is worked out after the solve. It may be nonlinear."""

    expression: Expr


@dataclass(frozen=True, slots=True)
class Port(Declaration):
    """A point of exchange. `definitions` holds the fields that it hands to its partners.

    A definition reads no port itself. `type` and `fields` describe what the port carries.
    """

    type: str
    fields: tuple[str, ...]
    definitions: tuple[tuple[str, Expr], ...] = ()

    def definition(self, name: str) -> Expr | None:
        return next((expr for defined, expr in self.definitions if defined == name), None)


@dataclass(frozen=True, eq=False)
class Model:
    """Equations without data. Nodes that hold the same `Model` object compile together.

    A model with `flat` has nothing else, and exactly one node.
    """

    name: str
    parameters: tuple[Parameter, ...] = ()
    variables: tuple[Variable, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    costs: tuple[Cost, ...] = ()
    ports: tuple[Port, ...] = ()
    outputs: tuple[Output, ...] = ()
    flat: Flat | None = None
    description: str = ""
    attachments: tuple[Attachment, ...] = ()
    place: Place | None = None

    @cached_property
    def parameter(self) -> Mapping[str, Parameter]:
        return {each.name: each for each in self.parameters}

    @cached_property
    def variable(self) -> Mapping[str, Variable]:
        return {each.name: each for each in self.variables}

    @cached_property
    def constraint(self) -> Mapping[str, Constraint]:
        return {each.name: each for each in self.constraints}

    @cached_property
    def port(self) -> Mapping[str, Port]:
        return {each.name: each for each in self.ports}

    @property
    def statements(self) -> tuple[Constraint | Cost, ...]:
        return (*self.constraints, *self.costs)

    @property
    def names(self) -> tuple[str, ...]:
        """Every name that the model declares."""
        parts = (self.parameters, self.variables, self.statements, self.ports, self.outputs)
        return tuple(each.name for part in parts for each in part)

    @property
    def equations(self) -> tuple[object, ...]:
        """A key that is equal for models that differ only in name, descriptions and places."""
        parts = (self.parameters, self.variables, self.constraints, self.costs, self.ports)
        return (*parts, self.outputs, self.flat)

    def expressions(self) -> Iterator[Expr]:
        """Yield every expression of the model."""
        for variable in self.variables:
            parts = (variable.lower, variable.upper, variable.length, variable.follows)
            yield from (part for part in parts if part is not None)
        for statement in self.statements:
            yield from expressions_of(statement)
        for port in self.ports:
            yield from (expr for _, expr in port.definitions)
        yield from (output.expression for output in self.outputs)

    def map_expressions(self, change: Callable[[Expr], Expr]) -> Model:
        """Return the model with `change` applied to each of its expressions."""

        def optional(expr: Expr | None) -> Expr | None:
            return None if expr is None else change(expr)

        def loop(over: Range | None) -> Range | None:
            return over and Range(over.name, *map(change, (over.first, over.last, over.stride)))

        variables = (
            replace(
                each,
                lower=optional(each.lower),
                upper=optional(each.upper),
                length=optional(each.length),
                follows=optional(each.follows),
            )
            for each in self.variables
        )
        constraints = (
            replace(
                each,
                left=change(each.left),
                right=change(each.right),
                ceiling=optional(each.ceiling),
                over=loop(each.over),
                where=optional(each.where),
            )
            for each in self.constraints
        )
        costs = (
            replace(
                each,
                expression=change(each.expression),
                over=loop(each.over),
                where=optional(each.where),
            )
            for each in self.costs
        )
        ports = (
            replace(each, definitions=tuple((name, change(e)) for name, e in each.definitions))
            for each in self.ports
        )
        outputs = (replace(each, expression=change(each.expression)) for each in self.outputs)
        return replace(
            self,
            variables=tuple(variables),
            constraints=tuple(constraints),
            costs=tuple(costs),
            ports=tuple(ports),
            outputs=tuple(outputs),
        )


def expressions_of(statement: Constraint | Cost) -> tuple[Expr, ...]:
    """Return the expressions of a statement, its range and condition included."""
    parts: list[Expr | None] = (
        [statement.left, statement.right, statement.ceiling]
        if isinstance(statement, Constraint)
        else [statement.expression]
    )
    if statement.over:
        parts += [statement.over.first, statement.over.last, statement.over.stride]
    return tuple(part for part in (*parts, statement.where) if part is not None)
