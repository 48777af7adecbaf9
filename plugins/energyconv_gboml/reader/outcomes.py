"""Tell the scalars that are outcomes from those that are investments.

GBOML has no scenarios. Any that are added later share the investments, and nothing else.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from energyconv.ir import Expr, Model, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, port_varies, statement_varies
from energyconv.ir.walk import find

_Declaration = tuple[Model, str]


def with_outcomes(system: System) -> System:
    """Let each scenario have its own outcomes, such as `total` in `total == sum(x[i] for...)`.

    An outcome stands alone on one side of a single equality whose other side has a series or an
    outcome, and is in no inequality over the steps.
    """
    scalars = {
        (m, v.name) for m in system.instances for v in m.variables if v.shape is Shape.SCALAR
    }
    if not scalars:
        return system
    links = [link for element in system.elements.values() for link in _links(system, element)]
    shared, limits = set(scalars), {each for each, causes in links if causes is None}
    while found := {
        each
        for each, causes in links
        if causes and each in shared and each not in limits and not shared.issuperset(causes)
    }:
        shared -= found

    def marked(model: Model) -> Model:
        variables = tuple(
            each if (model, each.name) in shared else replace(each, by_scenario=True)
            for each in model.variables
        )
        return model if variables == model.variables else replace(model, variables=variables)

    return system if shared == scalars else system.map_models(marked)


def _links(
    system: System, element: Node
) -> Iterator[tuple[_Declaration, list[_Declaration] | None]]:
    """Yield a variable with those that decide it, or with `None` if it is a limit."""
    model = element.model
    for name, (owner, target) in element.aliases.items():
        pair = (model, name), (system.elements[owner].model, target)
        yield from ((pair[0], [pair[1]]), (pair[1], [pair[0]]))
    for row in model.constraints:
        sides = [list(_variables(system, element, side)) for side in (row.left, row.right)]
        if all(m.variable[name].shape is Shape.STEP for side in sides for m, name in side):
            continue
        if statement_varies(row, model, port_varies(system, element)) & Varies.STEP:
            if row.relation != "==":
                yield from ((each, None) for side in sides for each in side)
        elif row.relation == "==":
            for expr, own, others in zip((row.left, row.right), sides, sides[::-1], strict=True):
                if isinstance(expr, ex.VariableRef | ex.PortSum):
                    yield own[0], others


def _variables(system: System, element: Node, expr: Expr) -> Iterator[_Declaration]:
    """A port has the name of the variable that it hands over."""
    yield from ((element.model, each.name) for each in find(ex.VariableRef, [expr]))
    for each in find(ex.PortSum, [expr]):
        partners = system.partners.get((element.name, each.port), ())
        yield from ((system.elements[name].model, port) for name, port in partners)
