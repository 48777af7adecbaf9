"""What Antares modeler reads otherwise than GemsPy. The writer avoids it, and `validate` warns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations

from energyconv.ir import Expr, Model, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.walk import children, find

INFINITY = 1e30
"""Antares modeler takes no `.inf`, and GemsPy no `inf`. To solvers, this is as good."""
MOST_YAML_NODES = 1_000_000


def counts_once(total: ex.Total, model: Model, is_series: Callable[[str], bool]) -> bool:
    """Would Antares modeler add the operand once, and not for each step?

    It goes by how a component gives a parameter, and not by what the model declares.
    """

    def has_steps(expr: Expr, in_function: bool) -> bool:
        match expr:
            case ex.ParameterRef(name):
                return is_series(name)
            case ex.VariableRef(name):
                return model.variable[name].shape is not Shape.SCALAR
            case ex.At() | ex.Total():
                return False
            case ex.PortSum() | ex.Step() | ex.Query():
                return True
            case ex.Add() if not in_function:
                return True
        in_function |= isinstance(expr, ex.Call | ex.Power)
        return any(has_steps(part, in_function) for part in children(expr))

    return not has_steps(total.operand, False)


def costs_with_one_variable(model: Model) -> Iterator[tuple[str, str, str]]:
    """Yield two costs and a variable of both: Antares modeler keeps only its last coefficient."""
    read = {
        cost.name: {each.name for each in find(ex.VariableRef, [cost.expression])}
        for cost in model.costs
    }
    for one, other in combinations(read, 2):
        if shared := read[one] & read[other]:
            yield one, other, min(shared)
