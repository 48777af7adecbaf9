"""Variables for the components that hand over nothing but data, such as a fixed demand."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Model, Port, Shape, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.passes.names import Namer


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
