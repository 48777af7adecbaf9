"""`--scenarios`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from energyconv.compile.tabulate import Tabulator
from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import Model, Node, Parameter, Scenarios, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.data import excerpt_of, scenario_data, scenario_value, tidy_value
from energyconv.ir.flat import Floats, Ints
from energyconv.passes.names import Namer
from energyconv.passes.usage import followers, parameters_read
from energyconv.transforms import codes


def select_scenarios(system: System, ids: Sequence[int], log: Log) -> System:
    """Keep the scenarios with these numbers, and scale their weights to add up to 1.

    Scenarios that shared a decision still do, even if the one that they followed is gone.
    """
    old, wanted = system.scenarios, set(ids)
    if unknown := sorted(wanted - set(old.ids)):
        message = f"there is no scenario {listing(map(str, unknown))}"
        hint = f"the scenarios are {listing(map(str, old.ids))}"
        raise InvalidInputError.of(codes.BAD_SELECTION, message, system.place, hint)
    kept = [position for position, number in enumerate(old.ids) if number in wanted]
    if len(kept) == len(old):
        return system
    mass = math.fsum(old.weights[position] for position in kept)
    if mass <= 0:
        message = "the chosen scenarios have no weight between them"
        raise InvalidInputError.of(codes.BAD_SELECTION, message, system.place)
    scenarios = Scenarios(
        tuple(old.ids[position] for position in kept),
        tuple(old.weights[position] / mass for position in kept),
        excerpt_of(old.excerpt, kept, len(old)),
    )
    leaders: dict[str, dict[str, Value]] = {}
    tabulate = Tabulator(system)

    def with_new_leaders(model: Model) -> Model:
        return _renumbered(system, model, kept, tabulate, leaders)

    def data(element: Node) -> dict[str, Value]:
        values = scenario_data(element, kept) | leaders.get(element.name, {})
        gone = system.elements[element.name].model.parameter.keys() - element.model.parameter.keys()
        return {name: value for name, value in values.items() if name not in gone}

    shared = {name: scenario_value(value, kept) for name, value in system.globals.items()}
    cut = system.map_models(with_new_leaders).map_data(data)
    return replace(cut, scenarios=scenarios, globals=shared)


def _renumbered(
    system: System,
    model: Model,
    kept: list[int],
    tabulate: Tabulator,
    leaders: dict[str, dict[str, Value]],
) -> Model:
    """Give each `follows` a parameter of its own, and put its values into `leaders`."""
    if not followers(model) or model not in system.instances:
        return model
    variables = {name: replace(each, follows=None) for name, each in model.variable.items()}
    bare = replace(model, variables=tuple(variables.values()))
    unused = parameters_read(model) - parameters_read(bare)
    parameters = [each for each in model.parameters if each.name not in unused]
    namer = Namer(str, model.names)
    for variable in followers(model):
        name = namer.claim(f"{variable.name}_follows")
        parameters.append(Parameter(name, variable.shape, by_scenario=True))
        variables[variable.name] = replace(variable, follows=ex.ParameterRef(name))
        tables = tabulate.leaders(model, variable)
        for element, table in zip(system.instances[model], tables, strict=True):
            value = tidy_value(_first_of_each_set(table, kept), variable.shape)
            leaders.setdefault(element.name, {})[name] = value
    return replace(model, parameters=tuple(parameters), variables=tuple(variables.values()))


def _first_of_each_set(leaders: Ints, kept: list[int]) -> Floats:
    """For each position and kept scenario, return the first kept one that it is tied to."""
    rows = np.arange(len(leaders))[:, None]
    labels = np.full(leaders.shape, len(kept))
    labels[:, kept] = np.arange(len(kept))
    while True:
        lowered = np.minimum(labels, labels[rows, leaders])
        np.minimum.at(lowered, (rows, leaders), labels)
        if np.array_equal(lowered, labels):
            return labels[:, kept].astype(float)
        labels = lowered
