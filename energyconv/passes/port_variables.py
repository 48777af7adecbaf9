"""Variables for the components that hand over nothing but data, such as a fixed demand."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv.compile.tabulate import Tabulator
from energyconv.ir import Constraint, Expr, Model, Port, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find, walk
from energyconv.passes.arithmetic import ONE
from energyconv.passes.names import Namer
from energyconv.passes.positions import may_drop

_ARITHMETIC = (ex.Number, ex.ParameterRef, ex.Add, ex.Negate, ex.Multiply, ex.Divide)


def data_ports_to_variables(system: System) -> System:
    """In each model without variables, apply `define_fields` where that keeps the problem.

    It does if d is finite at every step, and the field is only ever read as a term of a row with
    finite factors: not as a coefficient, a bound or an index.
    """
    tabulate = Tabulator(system)
    as_data = {field for model in system.instances for field in _read_as_data(tabulate, model)}

    def with_variables(model: Model) -> Model:
        if model.variables or model not in system.instances:
            return model
        fields = [
            (port, field)
            for port in model.ports
            for field, definition in port.definitions
            if field not in as_data and _is_finite_data(tabulate, model, definition)
        ]
        return define_fields(model, fields) if fields else model

    return system.map_models(with_variables)


def define_fields(model: Model, fields: list[tuple[Port, str]]) -> Model:
    """Give each of these port fields a variable that equals its definition.

        port field f = d    port field f = x, and the row x == d

    Removes d from the port, and introduces x and the row.
    """
    namer = Namer(
        str, [each.name for each in (*model.parameters, *model.variables, *model.statements)]
    )
    variables, rows, ports = list(model.variables), list(model.constraints), dict(model.port)
    for port, field in fields:
        definitions = dict(ports[port.name].definitions)
        name = namer.claim(field if len(model.ports) == 1 else f"{port.name}_{field}")
        axes = varies(definitions[field], model)
        shape = Shape.STEP if axes & Varies.STEP else Shape.SCALAR
        variables.append(Variable(name, shape, bool(axes & Varies.SCENARIO)))
        label = namer.claim(f"{name}_definition")
        rows.append(Constraint(label, ex.VariableRef(name), "==", definitions[field]))
        definitions[field] = ex.VariableRef(name)
        ports[port.name] = replace(port, definitions=tuple(definitions.items()))
    return replace(
        model, variables=tuple(variables), constraints=tuple(rows), ports=tuple(ports.values())
    )


def _is_finite_data(tabulate: Tabulator, model: Model, expr: Expr) -> bool:
    """Is this plain arithmetic on parameters, with a finite value at every step?"""
    if may_drop(expr, model) or not all(isinstance(part, _ARITHMETIC) for part in walk(expr)):
        return False
    return bool(np.isfinite(tabulate(model, expr).values).all())


def _read_as_data(tabulate: Tabulator, model: Model) -> set[str]:
    """Name the port fields that a model reads where a variable could not stand."""
    if not model.ports:
        return set()
    data = [part for each in model.variables for part in (each.lower, each.upper, each.follows)]
    for row in model.constraints:
        left, right, *others = expressions_of(row)
        data += [*others, row.ceiling and right]
        for side in (left, right):
            factors = _factors_of_ports(side)
            if degree(side) > 1 or not all(_is_finite_data(tabulate, model, f) for f in factors):
                data.append(side)
    return {each.field for each in find(ex.PortSum, filter(None, data))}


def _factors_of_ports(expr: Expr) -> Iterator[Expr]:
    for part in walk(expr):
        match part:
            case ex.Multiply(left, right) if contains(part, ex.PortSum):
                yield right if contains(left, ex.PortSum) else left
            case ex.Divide(left, right) if contains(left, ex.PortSum):
                yield ex.Divide(ONE, right)
