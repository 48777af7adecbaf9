"""`--relax`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.diagnostics import Log
from energyconv.ir import Domain, Model, System


def relax(system: System, value: object, log: Log) -> System:
    """Make every variable continuous. A binary one stays within 0 and 1."""
    # Readers import this module, and should not pay for the passes unless they use it.
    from energyconv.passes.tightening import binaries_to_integers

    return binaries_to_integers(system).map_models(_without_integers)


def _without_integers(model: Model) -> Model:
    if model.flat is not None and model.flat.integer.any():
        return replace(model, flat=replace(model.flat, integer=np.zeros_like(model.flat.integer)))
    if all(variable.domain is Domain.CONTINUOUS for variable in model.variables):
        return model
    variables = (replace(each, domain=Domain.CONTINUOUS) for each in model.variables)
    return replace(model, variables=tuple(variables))
