"""One model for each distinct set of equations."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Model, System


def share_models(system: System) -> System:
    """Give elements whose equations are equal the first such model. The library stays whole.

    Equal means that all but the model's name, descriptions and places agree. Removes the later
    models, and introduces nothing.
    """
    first: dict[tuple[object, ...], Model] = {}

    def shared(model: Model) -> Model:
        return model if model.flat is not None else first.setdefault(model.equations, model)

    result = system.map_models(shared)
    return system if result is system else replace(result, library=system.library)
