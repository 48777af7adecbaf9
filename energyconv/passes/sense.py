"""A maximisation as a minimisation."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Expr, Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import rewrite
from energyconv.passes.arithmetic import opposite


def to_minimisation(system: System) -> System:
    """Negate every cost, so that the optimum changes sign. Outputs keep their values.

    There must be no flat node.
    """
    return replace(system.map_models(_negated), maximise=False) if system.maximise else system


def _negated(model: Model) -> Model:
    model = model.map_expressions(lambda expr: rewrite(expr, _same_price))
    costs = (replace(cost, expression=opposite(cost.expression)) for cost in model.costs)
    return replace(model, costs=tuple(costs))


def _same_price(expr: Expr) -> Expr:
    is_price = isinstance(expr, ex.Query) and expr.quantity in ("dual", "reduced_cost")
    return ex.Negate(expr) if is_price else expr
