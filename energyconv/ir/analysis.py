"""Questions about an expression: what it varies with, and its degree."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntFlag

from energyconv.ir import expressions as ex
from energyconv.ir.model import Constraint, Cost, Model, Parameter, Shape, Variable, expressions_of
from energyconv.ir.system import Node, System
from energyconv.ir.walk import children, contains


class Varies(IntFlag):
    NEVER = 0
    STEP = 1
    SCENARIO = 2


PortVaries = Callable[[ex.PortSum], Varies]


def varies(expr: ex.Expr, model: Model, ports: PortVaries | None = None) -> Varies:  # noqa: C901
    """Say whether the value depends on the current position and on the scenario.

    Declarations decide, not data. Without `ports`, a port sum counts as constant.
    """
    match expr:
        case ex.ParameterRef(name):
            return _declared(model.parameter[name])
        case ex.Query("dual", name):
            return statement_varies(model.constraint[name], model, ports)
        case ex.VariableRef(name) | ex.Query(_, name):
            return _declared(model.variable[name])
        case ex.Step():
            return Varies.STEP
        case ex.PortSum():
            return ports(expr) if ports else Varies.NEVER
        case ex.At(operand, index):
            return varies(operand, model, ports) & Varies.SCENARIO | varies(index, model, ports)
        case ex.Total(operand):
            return varies(operand, model, ports) & Varies.SCENARIO
        case ex.Expectation(operand):
            return varies(operand, model, ports) & Varies.STEP
    found = 0
    if isinstance(expr, ex.Shift | ex.Window) and expr.edge is ex.Edge.ZERO:
        found = Varies.STEP.value
    for part in children(expr):
        found |= varies(part, model, ports).value
    return Varies(found)


def statement_varies(
    statement: Constraint | Cost, model: Model, ports: PortVaries | None = None
) -> Varies:
    """Say whether a statement has an instance for each step, and for each scenario."""
    return varies(ex.Add(expressions_of(statement)), model, ports)


def port_varies(system: System, element: Node) -> PortVaries:
    """Return what the port sums of one element vary with, given its partners."""

    def resolve(port_sum: ex.PortSum) -> Varies:
        found = Varies.NEVER
        for name, port in system.partners.get((element.name, port_sum.port), ()):
            partner = system.elements[name]
            definition = partner.model.port[port].definition(port_sum.field)
            if definition is not None:
                found |= varies(definition, partner.model, port_varies(system, partner))
        return found

    return resolve


def degree(expr: ex.Expr, port_degree: Callable[[ex.PortSum], float] = lambda _: 1) -> float:
    """Return the degree in the variables, judged on the syntax; infinite if not a polynomial."""
    match expr:
        case ex.VariableRef():
            return 1
        case ex.PortSum():
            return port_degree(expr)
        case ex.Query():
            return math.inf
    degrees = [degree(part, port_degree) for part in children(expr)]
    match expr:
        case ex.Multiply():
            return sum(degrees)
        case ex.Add():
            return max(degrees, default=0)
        case ex.Power() | ex.Call() | ex.Compare():
            return math.inf if any(degrees) else 0
    # In all that is left, only the first part may hold variables.
    return math.inf if any(degrees[1:]) else max(degrees, default=0)


def is_size(variable: Variable) -> bool:
    """Has a variable no time axis? A vector has one if its length depends on the horizon."""
    if variable.shape is Shape.VECTOR and variable.length is not None:
        return not contains(variable.length, ex.StepCount)
    return variable.shape is Shape.SCALAR


def has_squares(model: Model) -> bool:
    """Does a model have a quadratic cost?"""
    if model.flat is not None:
        return model.flat.quadratic is not None
    return any(degree(cost.expression) == 2 for cost in model.costs)


def _declared(declaration: Parameter | Variable) -> Varies:
    step = Varies.NEVER if declaration.shape is Shape.SCALAR else Varies.STEP
    return step | Varies.SCENARIO if declaration.by_scenario else step
