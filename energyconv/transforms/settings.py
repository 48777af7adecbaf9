"""`--set`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from energyconv.compile import Problem, compile_system
from energyconv.diagnostics import Log, listing, suggest
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import Model, Node, Parameter, Shape, System, Value
from energyconv.ir.analysis import Varies, statement_varies
from energyconv.ir.data import as_table, tidy_value
from energyconv.ir.flat import Floats
from energyconv.transforms import codes
from energyconv.transforms.fitting import cut_to
from energyconv.transforms.steps import vectors_along_time


def set_parameters(system: System, settings: Mapping[str, Value], log: Log) -> System:
    """Give each `NODE.PARAM` a value, and log those that do not fit.

    A parameter comes to vary by step or scenario if its value does and the equations allow it.
    """
    values: dict[str, dict[str, Value]] = {}
    for key, value in settings.items():
        with collecting(log):
            element, parameter = _find(system, key)
            table = _fitted(system, key, element, parameter, value)
            series = parameter.shape is Shape.SCALAR and len(table) > 1
            needed = replace(
                parameter,
                shape=Shape.STEP if series else parameter.shape,
                by_scenario=parameter.by_scenario or table.shape[1] > 1,
            )
            if needed != parameter:
                system = _widened(system, key, element, needed)
            values.setdefault(element.name, {})[parameter.name] = tidy_value(table, needed.shape)
    return system.map_data(lambda element: {**element.data, **values.get(element.name, {})})


def _find(system: System, key: str) -> tuple[Node, Parameter]:
    splits = [(key[:k], key[k + 1 :]) for k in reversed(range(len(key))) if key[k] == "."]
    found = [(system.elements[node], name) for node, name in splits if node in system.elements]
    for element, name in found:
        if name in element.model.parameter:
            return element, element.model.parameter[name]
    if found and "." not in found[0][1]:
        element, name = found[0]
        message = f"--set {key}: '{element.name}' has no parameter '{name}'"
        known = list(element.model.parameter)
    else:
        name = key.rpartition(".")[0]
        message, known = f"--set {key}: there is no node '{name}'", list(system.elements)
    hint = suggest(name, known) or (f"there are {listing(known)}" if known else None)
    raise InvalidInputError.of(codes.BAD_SETTING, message, system.place, hint)


def _fitted(system: System, key: str, element: Node, parameter: Parameter, value: Value) -> Floats:
    """Return the value by (position, scenario), cut as the model has been."""
    horizon, scenarios, table = system.horizon, system.scenarios, as_table(value)
    table = cut_to(table.T, len(scenarios), scenarios.excerpt, f"--set {key}", "scenario").T
    if parameter.shape is not Shape.VECTOR:
        return cut_to(table, horizon.steps, horizon.excerpt, f"--set {key}", "step")
    if np.ndim(value) == 0:
        # A vector of one entry would drop every row that reads the others.
        return np.repeat(table, len(as_table(element.data.get(parameter.name, 0.0))), axis=0)
    excerpt = horizon.excerpt
    if excerpt is None or len(table) < excerpt.whole:
        return table
    along_time = parameter.name in vectors_along_time(element.model)
    return table[excerpt.positions[0] :] if along_time else table


def _widened(system: System, key: str, element: Node, needed: Parameter) -> System:
    """Change a declaration, provided that with the old values it gives the same problem."""
    old = element.model
    parameters = (needed if each.name == needed.name else each for each in old.parameters)
    new = replace(old, parameters=tuple(parameters))
    widened = system.map_models(lambda model: new if model is old else model)
    before = compile_system(replace(system, obstacles=()))
    try:
        after = compile_system(replace(widened, obstacles=()))
    except InvalidInputError:
        after = None
    if after is None or _summed_costs(old) != _summed_costs(new) or not _same(before, after):
        axis = "step" if needed.shape is not old.parameter[needed.name].shape else "scenario"
        message = f"--set {key}: model '{old.name}' needs one value here, not one for each {axis}"
        hint = f"'{needed.name}' is used in a cost, a limit or a size that has no {axis}s"
        raise InvalidInputError.of(codes.BAD_SETTING, message, element.place, hint)
    return widened


def _summed_costs(model: Model) -> list[bool]:
    """Say of each cost whether it is paid at every step. A cost of 0 does not show that."""
    return [Varies.STEP in statement_varies(cost, model) for cost in model.costs]


def _same(one: Problem, other: Problem) -> bool:
    parts = ("lower", "upper", "cost", "constant", "row_lower", "row_upper", "indices", "values")
    pairs = [(getattr(one, part), getattr(other, part)) for part in parts]
    return all(
        np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-12, atol=0) for a, b in pairs
    )
