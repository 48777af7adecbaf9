"""`--relax`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.diagnostics import Log
from energyconv.ir import Domain, Model, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import tighter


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
        lower = tighter("max", variable.lower, ex.Number(0.0))
        upper = tighter("min", variable.upper, ex.Number(1.0))
        variable = replace(variable, lower=lower, upper=upper)
    return replace(variable, domain=Domain.CONTINUOUS)
