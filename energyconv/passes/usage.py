"""Which of its declarations a model puts to a given use."""

from __future__ import annotations

from energyconv.ir import Model, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find


def parameters_read(model: Model) -> set[str]:
    return {each.name for each in find(ex.ParameterRef, model.expressions())}


def followers(model: Model) -> list[Variable]:
    """Return the variables that some scenarios may have to copy from others."""
    return [each for each in model.variables if each.follows is not None and each.by_scenario]
