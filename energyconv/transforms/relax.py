"""`--relax`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.diagnostics import Log
from energyconv.ir import Domain, Expr, Model, System, Variable
from energyconv.ir import expressions as ex


def relax(system: System, value: object, log: Log) -> System:
    """Make every variable continuous. A binary one stays within 0 and 1."""
    return system.map_models(_relaxed)


def _relaxed(model: Model) -> Model:
    if model.flat is not None and model.flat.integer.any():
        return replace(model, flat=replace(model.flat, integer=np.zeros_like(model.flat.integer)))
    if all(variable.domain is Domain.CONTINUOUS for variable in model.variables):
        return model
    return replace(model, variables=tuple(map(_continuous, model.variables)))


def _continuous(variable: Variable) -> Variable:
    if variable.domain is Domain.BINARY:
        lower, upper = _tighter("max", variable.lower, 0.0), _tighter("min", variable.upper, 1.0)
        variable = replace(variable, lower=lower, upper=upper)
    return replace(variable, domain=Domain.CONTINUOUS)


def _tighter(function: ex.Function, bound: Expr | None, limit: float) -> Expr:
    match bound:
        case None:
            return ex.Number(limit)
        case ex.Number(value):
            return ex.Number(max(value, limit) if function == "max" else min(value, limit))
    return ex.Call(function, (bound, ex.Number(limit)))
