"""Write models as equations.

>>> store = ModelBuilder("store")
>>> inflow = store.parameter("inflow", Shape.STEP)
>>> level, release = store.variable("level", lower=0), store.variable("release", lower=0)
>>> store.constrain("balance", level[t] == level[t - 1] + inflow - release)
>>> store.port("out", flow=release)
>>> [each.name for each in store.build().variables]
['level', 'release']
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from energyconv.ir import expressions as ex
from energyconv.ir.expressions import Edge
from energyconv.ir.model import (
    Constraint,
    Cost,
    Domain,
    Model,
    Output,
    Parameter,
    Port,
    Shape,
    Variable,
)
from energyconv.ir.walk import add, negate

__all__ = [
    "ModelBuilder",
    "T",
    "Term",
    "counter",
    "expectation",
    "function",
    "sum_of",
    "sum_over",
    "t",
    "total",
    "window",
]

Operand: TypeAlias = "Term | ex.Expr | float"


class Term:
    """An expression with operators. A comparison gives a term that is 1 where it holds.

    `x[t - 1]` is a shift and `x[0]` a fixed position. Both wrap round the horizon unless an edge
    follows, as in `x[t - 1, Edge.DROP]`. Use `at` for an entry of a `Shape.VECTOR`.
    """

    __slots__ = ("expr",)
    __array_ufunc__ = None
    __iter__ = None  # Indexing never runs out, so `sum(x)` would never end.

    def __init__(self, expr: ex.Expr) -> None:
        self.expr = expr

    def __getitem__(self, key: Operand | tuple[Operand, Edge]) -> Term:
        position, edge = key if isinstance(key, tuple) else (key, Edge.WRAP)
        match index := _expr(position):
            case ex.Step():
                return self
            case ex.Add((ex.Step(), *offset)):
                return Term(ex.Shift(self.expr, add(offset), edge))
        return Term(ex.At(self.expr, index, edge))

    def at(self, index: Operand) -> Term:
        """Return the entry at a position; the row is dropped if there is none."""
        return Term(ex.At(self.expr, _expr(index), Edge.DROP))

    def previous(self, initial: Operand) -> Term:
        """Return the value one step earlier, and `initial` at the first step."""
        return self[t - 1, Edge.ZERO] + (t == 0) * initial

    def __add__(self, other: Operand) -> Term:
        return Term(add((self.expr, _expr(other))))

    def __radd__(self, other: Operand) -> Term:
        return Term(add((_expr(other), self.expr)))

    def __sub__(self, other: Operand) -> Term:
        return self + negate(_expr(other))

    def __rsub__(self, other: Operand) -> Term:
        return Term(_expr(other)) - self

    def __neg__(self) -> Term:
        return Term(negate(self.expr))

    def __mul__(self, other: Operand) -> Term:
        return Term(ex.Multiply(self.expr, _expr(other)))

    def __rmul__(self, other: Operand) -> Term:
        return Term(ex.Multiply(_expr(other), self.expr))

    def __truediv__(self, other: Operand) -> Term:
        return Term(ex.Divide(self.expr, _expr(other)))

    def __rtruediv__(self, other: Operand) -> Term:
        return Term(ex.Divide(_expr(other), self.expr))

    def __and__(self, other: Operand) -> Term:
        return function("and", self, other)

    def __or__(self, other: Operand) -> Term:
        return function("or", self, other)

    def __invert__(self) -> Term:
        return function("not", self)

    def __eq__(self, other: Operand) -> Term:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Operand) -> Term:  # type: ignore[override]
        return self._compare("!=", other)

    def __le__(self, other: Operand) -> Term:
        return self._compare("<=", other)

    def __ge__(self, other: Operand) -> Term:
        return self._compare(">=", other)

    def __lt__(self, other: Operand) -> Term:
        return self._compare("<", other)

    def __gt__(self, other: Operand) -> Term:
        return self._compare(">", other)

    def __bool__(self) -> bool:
        raise TypeError("a term has no truth value; write a <= x <= b as two comparisons")

    def _compare(self, operator: ex.Operator, other: Operand) -> Term:
        return Term(ex.Compare(self.expr, operator, _expr(other)))


t = Term(ex.Step())
T = Term(ex.StepCount())


def total(operand: Operand) -> Term:
    """Sum over every step."""
    return Term(ex.Total(_expr(operand)))


def window(operand: Operand, first: Operand, last: Operand, edge: Edge) -> Term:
    """Sum over the steps from `t + first` to `t + last`."""
    return Term(ex.Window(_expr(operand), _expr(first), _expr(last), edge))


def expectation(operand: Operand) -> Term:
    return Term(ex.Expectation(_expr(operand)))


def counter(name: str, first: Operand, last: Operand) -> tuple[Term, ex.Range]:
    """Return a counter and its inclusive range, for `sum_over` or a statement's `over`."""
    return Term(ex.Index(name)), ex.Range(name, _expr(first), _expr(last))


def sum_over(operand: Operand, over: ex.Range, where: Operand | None = None) -> Term:
    return Term(ex.Sum(_expr(operand), over, _optional(where)))


def sum_of(operands: Iterable[Operand]) -> Term:
    return Term(add(map(_expr, operands)))


def function(name: ex.Function, *arguments: Operand) -> Term:
    return Term(ex.Call(name, tuple(map(_expr, arguments))))


class ModelBuilder:
    """Collects declarations, and hands back a term for each name."""

    def __init__(self, name: str, description: str = "") -> None:
        self._name, self._description = name, description
        self._parameters: list[Parameter] = []
        self._variables: list[Variable] = []
        self._constraints: list[Constraint] = []
        self._costs: list[Cost] = []
        self._ports: list[Port] = []
        self._outputs: list[Output] = []

    def parameter(
        self,
        name: str,
        shape: Shape = Shape.SCALAR,
        *,
        by_scenario: bool = False,
        description: str = "",
    ) -> Term:
        self._parameters.append(Parameter(name, shape, by_scenario, description=description))
        return Term(ex.ParameterRef(name))

    def variable(
        self,
        name: str,
        shape: Shape = Shape.STEP,
        *,
        lower: Operand | None = None,
        upper: Operand | None = None,
        domain: Domain = Domain.CONTINUOUS,
        by_scenario: bool = True,
        length: Operand | None = None,
        follows: Operand | None = None,
        description: str = "",
    ) -> Term:
        parts = map(_optional, (lower, upper, length, follows))
        self._variables.append(
            Variable(name, shape, by_scenario, domain, *parts, description=description)
        )
        return Term(ex.VariableRef(name))

    def constrain(
        self,
        name: str,
        relation: Term,
        *,
        where: Operand | None = None,
        over: ex.Range | None = None,
        description: str = "",
    ) -> None:
        match relation.expr:
            case ex.Compare(left, "==" | "<=" | ">=" as operator, right):
                condition = _optional(where)
                self._constraints.append(
                    Constraint(
                        name, left, operator, right, None, over, condition, description=description
                    )
                )
            case _:
                raise TypeError(f"constraint '{name}' must compare with ==, <= or >=")

    def cost(
        self,
        name: str,
        expression: Operand,
        *,
        where: Operand | None = None,
        over: ex.Range | None = None,
    ) -> None:
        """Add a term to the objective. One that varies by step is summed over the steps."""
        self._costs.append(Cost(name, _expr(expression), over, _optional(where)))

    def output(self, name: str, expression: Operand) -> None:
        self._outputs.append(Output(name, _expr(expression)))

    def port(self, name: str, type: str | None = None, /, **definitions: Operand) -> None:
        """Declare a port, or add to one, with the fields that it hands to its partners."""
        self._extend_port(name, type, tuple(definitions), definitions)

    def incoming(self, port: str, field: str, type: str | None = None) -> Term:
        """Return the sum of a field over the partners of a port, declared if it is new."""
        self._extend_port(port, type, (field,), {})
        return Term(ex.PortSum(port, field))

    def build(self) -> Model:
        return Model(
            self._name,
            tuple(self._parameters),
            tuple(self._variables),
            tuple(self._constraints),
            tuple(self._costs),
            tuple(self._ports),
            tuple(self._outputs),
            description=self._description,
        )

    def _extend_port(
        self, name: str, type: str | None, fields: tuple[str, ...], definitions: dict[str, Operand]
    ) -> None:
        old = next((port for port in self._ports if port.name == name), None)
        if old is None:
            old = Port(name, fields[0] if fields else name, ())
        else:
            self._ports.remove(old)
        defined = tuple((field, _expr(operand)) for field, operand in definitions.items())
        merged = tuple(dict.fromkeys(old.fields + fields))
        self._ports.append(Port(name, type or old.type, merged, old.definitions + defined))


def _expr(operand: Operand) -> ex.Expr:
    if isinstance(operand, Term):
        return operand.expr
    return operand if isinstance(operand, ex.Expr) else ex.Number(float(operand))


def _optional(operand: Operand | None) -> ex.Expr | None:
    return None if operand is None else _expr(operand)
