"""`--set`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from energyconv.compile import Problem, compile_system
from energyconv.compile.definitions import evaluate_definitions, stored_value
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import Definition, Model, Node, Parameter, Shape, System, Value
from energyconv.ir.analysis import Varies, statement_varies
from energyconv.ir.data import as_table, tidy_value
from energyconv.ir.definitions import Input, label
from energyconv.ir.flat import Floats
from energyconv.reading import Factor
from energyconv.transforms import codes
from energyconv.transforms.fitting import cut_to, scaled
from energyconv.transforms.inputs import find_input
from energyconv.transforms.tables import tables_of


def set_parameters(system: System, settings: Mapping[str, Value | Factor], log: Log) -> System:
    """Give each `NODE.PARAM` or `global.NAME` a value, and log those that do not fit.

    Formulas are evaluated again. A factor acts on what the other settings have made of a value.
    A parameter comes to vary by step or scenario if its value does and the equations allow it.
    """
    for factors in (False, True):
        chosen = {key: v for key, v in settings.items() if isinstance(v, Factor) == factors}
        values: dict[Input, Value] = {}
        for key, given in chosen.items():
            with collecting(log):
                target = find_input(system, key)
                system, values[target] = _fitted(system, target, given)
        if values and not log.errors:
            system = with_values(system, values)
    return system


def with_values(system: System, values: Mapping[Input, Value]) -> System:
    """Give inputs values that fit, in place of any formula or file, and let the formulas follow."""
    owned: dict[str | None, dict[str, Value]] = {}
    for (owner, name), value in values.items():
        owned.setdefault(owner, {})[name] = value

    def left(owner: str | None, definitions: Mapping[str, Definition]) -> dict[str, Definition]:
        return {
            name: Definition(description=each.description) if (owner, name) in values else each
            for name, each in definitions.items()
        }

    def change(element: Node) -> Node:
        if element.name not in owned:
            return element
        definitions = left(element.name, element.definitions)
        return replace(
            element, data={**element.data, **owned[element.name]}, definitions=definitions
        )

    system = replace(
        system.map_elements(change),
        globals={**system.globals, **owned.get(None, {})},
        definitions=left(None, system.definitions),
    )
    return evaluate_definitions(system)


def _fitted(system: System, target: Input, given: Value | Factor) -> tuple[System, Value]:
    """Return the value, cut as the model has been, and a system that can take it."""
    old = stored_value(system, target)
    if isinstance(given, Factor):
        return system, scaled(0.0 if old is None else old, given)
    owner, name = target
    element = None if owner is None else system.elements[owner]
    scenarios, what = system.scenarios, f"--set {label(target)}"
    table = cut_to(as_table(given).T, len(scenarios), scenarios.excerpt, what, "scenario").T
    parameter = element.model.parameter.get(name) if element else None
    if element is None or parameter is None or parameter.shape is Shape.VECTOR:
        is_table = element is not None and name in tables_of(element.model)
        return system, _as_vector(system, table, np.ndim(given) > 0, old, is_table)
    table = cut_to(table, system.horizon.steps, system.horizon.excerpt, what, "step")
    needed = replace(
        parameter,
        shape=Shape.STEP if len(table) > 1 else parameter.shape,
        by_scenario=parameter.by_scenario or table.shape[1] > 1,
    )
    if needed != parameter:
        system = _widened(system, label(target), element, needed)
    return system, tidy_value(table, needed.shape)


def _as_vector(
    system: System, table: Floats, is_series: bool, old: Value | None, is_table: bool
) -> Value:
    """Fit a value whose length no horizon fixes."""
    if not is_series:
        # A vector of one entry would drop every row that reads the others.
        number = float(table[0, 0])
        return np.full(len(old), number) if isinstance(old, np.ndarray) else number
    excerpt = system.horizon.excerpt
    if excerpt is not None and len(table) >= excerpt.whole and not is_table:
        table = table[excerpt.positions[0] :]
    return tidy_value(table, Shape.VECTOR)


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
