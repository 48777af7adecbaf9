"""A maximisation as a minimisation."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Expr, Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import rewrite
from energyconv.passes.arithmetic import opposite


def to_minimisation(system: System) -> System:
    """Negate every cost, so that the optimum changes sign. There must be no flat node.

        maximise f    minimise -f

    Removes `maximise`. Introduces a minus before duals and reduced costs, so that outputs keep
    their values.
    """
    return replace(system.map_models(_negated), maximise=False) if system.maximise else system


def _negated(model: Model) -> Model:
    model = model.map_expressions(lambda expr: rewrite(expr, _negated_dual))
    costs = (replace(cost, expression=opposite(cost.expression)) for cost in model.costs)
    return replace(model, costs=tuple(costs))


def _negated_dual(expr: Expr) -> Expr:
    is_dual = isinstance(expr, ex.Query) and expr.quantity in ("dual", "reduced_cost")
    return ex.Negate(expr) if is_dual else expr
