"""Constants as fixed variables, for targets that lose them. The system must be in cyclic form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Constraint, Expr, Model, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.walk import contains, map_children
from energyconv.passes.arithmetic import ONE, ZERO, plus, signed_terms
from energyconv.passes.names import Namer
from energyconv.passes.probe import ROW_TOLERANCE, Probe, difference, is_violated


def constants_to_variable(system: System) -> System:
    """Put the constant of each cost on a variable.

        a * x + c    a * x + c * one, with 1 <= one <= 1

    Removes the objective's constant, and introduces `one` in each model that adds to it.
    """

    def without_constants(model: Model) -> Model:
        costs = model.costs if model in system.instances else ()
        chosen = {c.name for c in costs if _homogeneous(c.expression, ONE) is not c.expression}
        if not chosen:
            return model
        model, one = _with_fixed(model, "one", ONE, "Carries the constant part of the cost")
        changed = (
            replace(cost, expression=_homogeneous(cost.expression, one))
            if cost.name in chosen
            else cost
            for cost in model.costs
        )
        return replace(model, costs=tuple(changed))

    return system.map_models(without_constants)


@np.errstate(all="ignore")
def anchor_false_rows(system: System) -> System:
    """Give a variable to each constraint with a row that has none, and is or may become false.

        0 * x >= 1    0 * x + zero >= 1, with 0 <= zero <= 0

    Removes such rows, which a target may skip and so solve an infeasible problem. Introduces
    `zero` in each model that has one.
    """
    probe = Probe(system)

    def anchored(model: Model) -> Model:
        group = probe.groups.get(model)
        chosen = {
            row.name for row in model.constraints if group and _has_false_row(probe, group, row)
        }
        if not chosen:
            return model
        model, zero = _with_fixed(model, "zero", ZERO, "Keeps a row that has no other variable")
        rows = (
            replace(row, left=plus((row.left, zero))) if row.name in chosen else row
            for row in model.constraints
        )
        return replace(model, constraints=tuple(rows))

    return system.map_models(anchored)


def _with_fixed(model: Model, name: str, value: Expr, about: str) -> tuple[Model, Expr]:
    """Return a model with one more variable, which has one value for all steps and scenarios."""
    name = Namer(str, model.names).claim(name)
    variable = Variable(name, Shape.SCALAR, False, lower=value, upper=value, description=about)
    return replace(model, variables=(*model.variables, variable)), ex.VariableRef(name)


def _homogeneous(expr: Expr, one: Expr) -> Expr:
    """Multiply each term that has no variable by `one`."""
    if not degree(expr):
        return ex.Multiply(expr, one)
    if isinstance(expr, ex.Add):
        return map_children(expr, lambda part: _homogeneous(part, one))
    return map_children(expr, lambda part: _homogeneous(part, one) if degree(part) else part)


def _has_false_row(probe: Probe, group: Group, row: Constraint) -> bool:
    expr = difference(row)
    if any(isinstance(term, ex.VariableRef) for _, term in signed_terms(expr)):
        return False
    if not degree(expr) and contains(expr, ex.ParameterRef):
        return True
    scope = probe.everywhere(group, expr)
    constants, exists = probe.numbers(expr, scope)
    false = np.flatnonzero(exists & is_violated(row.relation, constants, ROW_TOLERANCE))
    if not len(false):
        return False
    return bool((probe.at_random(expr, scope.take(false)) == constants[false]).any())
