"""One model for each distinct set of equations."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar

from energyconv.ir import Model, Node, System

_Key = TypeVar("_Key", bound=Hashable)


def share_models(system: System) -> System:
    """Give elements whose equations are equal the first such model. The library stays whole.

    Equal means that all but the model's name, descriptions, places and the order of its parameters
    agree. Removes the later models, and introduces nothing.
    """
    first: dict[tuple[object, ...], Model] = {}

    def shared(model: Model) -> Model:
        if model.flat is not None:
            return model
        return first.setdefault((frozenset(model.parameters), *model.equations[1:]), model)

    result = system.map_models(shared)
    return system if result is system else replace(result, library=system.library)


def specialise(
    system: System, key: Callable[[Node], _Key], change: Callable[[Model, _Key], Model]
) -> System:
    """Give each element `change(its model, key(element))`, made once for equal arguments.

    An element whose key is empty keeps its model. In the library, a model that no element has any
    longer gives way to the first that was made from it.
    """
    made: dict[tuple[Model, _Key], Model] = {}
    models = {}
    for name, element in system.elements.items():
        if found := key(element):
            if (element.model, found) not in made:
                made[element.model, found] = change(element.model, found)
            if (new := made[element.model, found]) is not element.model:
                models[name] = new
    if not models:
        return system
    result = system.map_elements(
        lambda e: replace(e, model=models[e.name]) if e.name in models else e
    )
    heirs = {old: new for (old, _), new in reversed(made.items()) if old not in result.instances}
    return replace(result, library=tuple(heirs.get(model, model) for model in system.library))
