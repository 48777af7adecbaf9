"""Variables for the components that hand over nothing but data, such as a fixed demand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import Tabulator
from energyconv.ir import Constraint, Expr, Model, Port, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import walk
from energyconv.passes.names import Namer

_ARITHMETIC = (ex.Number, ex.ParameterRef, ex.Add, ex.Negate, ex.Multiply, ex.Divide)


def data_ports_to_variables(system: System) -> System:
    """In a model without variables, replace the port field `f = d` by `f = x` and the row `x == d`.

    This is done only where it keeps the problem: d is finite arithmetic on parameters that have
    a value at every step, and nothing reads the field as a coefficient, a bound or an index.
    """
    as_data = {field for model in system.instances for field in _fields_read_as_data(model)}
    tabulate = Tabulator(system)

    def changed(model: Model) -> Model:
        def is_safe(field: str, definition: Expr) -> bool:
            if field in as_data or not _is_arithmetic(definition, model):
                return False
            return bool(np.isfinite(tabulate(model, definition).values).all())

        if model.variables or model not in system.instances:
            return model
        fields = [
            (port, field)
            for port in model.ports
            for field, d in port.definitions
            if is_safe(field, d)
        ]
        return define_fields(model, fields) if fields else model

    return system.map_models(changed)


def define_fields(model: Model, fields: list[tuple[Port, str]]) -> Model:
    """Give each of these port fields a variable that equals its definition."""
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


def _is_arithmetic(expr: Expr, model: Model) -> bool:
    parts = list(walk(expr))
    shapes = {
        model.parameter[part.name].shape for part in parts if isinstance(part, ex.ParameterRef)
    }
    return Shape.VECTOR not in shapes and all(isinstance(part, _ARITHMETIC) for part in parts)


def _fields_read_as_data(model: Model) -> set[str]:
    if not model.ports:
        return set()
    data: list[Expr | None] = [
        part for each in model.variables for part in (each.lower, each.upper, each.follows)
    ]
    for row in model.constraints:
        left, right, *others = expressions_of(row)
        data += [
            *others,
            *(side for side in (left, right) if degree(side) > 1),
            row.ceiling and right,
        ]
    parts = (part for expr in data if expr for part in walk(expr))
    return {part.field for part in parts if isinstance(part, ex.PortSum)}
