"""`--fix` and `--add-scenarios`, which both set the sizes apart from the dispatch."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import (
    Constraint,
    Domain,
    Edge,
    Model,
    Node,
    Parameter,
    Range,
    Scenarios,
    Shape,
    System,
    Value,
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import is_size
from energyconv.ir.data import tidy_value
from energyconv.ir.flat import Floats
from energyconv.ir.walk import find
from energyconv.passes.names import Namer
from energyconv.passes.pairing import paired
from energyconv.transforms import codes


def add_scenarios(system: System, count: int, log: Log) -> System:
    """Make `count` equally likely scenarios, which share the sizes and decide all else apart."""
    _require_equations(system, "--add-scenarios")
    if len(system.scenarios) > 1:
        message = f"--add-scenarios needs a model with one scenario, not {len(system.scenarios)}"
        raise InvalidInputError.of(codes.BAD_SELECTION, message, system.place)

    def two_stage(model: Model) -> Model:
        variables = (
            replace(each, by_scenario=not is_size(each), follows=None) for each in model.variables
        )
        return replace(model, variables=tuple(variables))

    _warn_of_totals(system, "--add-scenarios makes it the same in every scenario", log)
    scenarios = Scenarios(tuple(range(count)), (1 / count,) * count)
    return replace(system.map_models(two_stage), scenarios=scenarios)


def fix_sizes(system: System, results: object, log: Log) -> System:
    """Hold each size at its value in earlier results, by a row. Its cost and its bounds stay."""
    _require_equations(system, "--fix")
    from energyconv.transforms.earlier import earlier_sizes

    earlier, inputs = earlier_sizes(results, log)
    sizes = {
        f"{element.name}.{each.name}": (element.name, each)
        for element in system.elements.values()
        for each in element.model.variables
        if is_size(each) and each.name not in element.aliases
    }
    pairs = paired(sizes, earlier)
    if not pairs:
        message = f"--fix: the results have none of the model's sizes, {listing(sizes)}"
        hint: str | None = "'energyconv results' gives a translation's solution in these names"
        if not sizes:
            message, hint = "--fix: every variable of the model has a time axis", None
        raise InvalidInputError.of(codes.BAD_RESULTS, message, system.place, hint)
    if free := [name for name in sizes if name not in pairs]:
        log.warn(codes.LEFT_FREE, f"--fix: the results lack {listing(free)}, left free")
    values: dict[str, dict[str, Floats]] = {}
    for name, theirs in pairs.items():
        node, variable = sizes[name]
        table = _by_scenario(system, name, variable, earlier[theirs])
        values.setdefault(node, {})[variable.name] = table
    _warn_of_totals(system, "--fix holds it too", log)
    return replace(_with_rows(system, values), inputs=system.inputs | inputs)


def _require_equations(system: System, option: str) -> None:
    if any(model.flat for model in system.instances):
        message = f"{option} needs sizes and steps, and a bare matrix has neither"
        raise InvalidInputError.of(codes.BAD_SELECTION, message, system.place)


def _by_scenario(
    system: System, name: str, variable: Variable, given: Mapping[int, Floats]
) -> Floats:
    """Return a size by (entry, scenario), with one column if it is the same in all."""
    tables = np.column_stack(list(given.values()))
    if np.allclose(tables, tables[:, :1], rtol=1e-9, atol=1e-9):
        tables = tables[:, :1]
    elif variable.by_scenario and set(system.scenarios.ids) <= given.keys():
        tables = np.column_stack([given[number] for number in system.scenarios.ids])
    else:
        message = f"--fix: '{name}' has several values in the results, and needs one"
        raise InvalidInputError.of(codes.BAD_RESULTS, message, system.place)
    return tables if variable.domain is Domain.CONTINUOUS else tables.round()


def _with_rows(system: System, values: Mapping[str, Mapping[str, Floats]]) -> System:
    @cache
    def holding(model: Model, counts: tuple[tuple[str, int], ...]) -> tuple[Model, list[str]]:
        namer = Namer(str, model.names)
        parameters, rows, names = [], [], []
        for name, count in counts:
            size, held = model.variable[name], f"{name}_fixed"
            # A size that is held already gets a new value: a second row would contradict the first.
            if not any(_holds(each, name, held) for each in model.constraints):
                held = namer.claim(held)
                parameters.append(Parameter(held, size.shape, size.by_scenario))
                rows.append(_row(namer.claim(f"fix_{name}"), size, held, count))
            names.append(held)
        extended = replace(
            model,
            parameters=(*model.parameters, *parameters),
            constraints=(*model.constraints, *rows),
        )
        return extended, names

    def change(element: Node) -> Node:
        if not (tables := values.get(element.name)):
            return element
        model, held = holding(element.model, tuple((n, len(t)) for n, t in tables.items()))
        data: dict[str, Value] = {
            name: tidy_value(table, model.parameter[name].shape)
            for name, table in zip(held, tables.values(), strict=True)
        }
        kept = {name: each for name, each in element.definitions.items() if name not in data}
        return replace(element, model=model, data={**element.data, **data}, definitions=kept)

    changed = system.map_elements(change)
    replaced = system.instances.keys() - changed.instances.keys()
    return replace(changed, library=tuple(m for m in system.library if m not in replaced))


def _holds(row: Constraint, size: str, held: str) -> bool:
    names = (each.name for each in find(ex.ParameterRef, (row.left, row.right)))
    return row.name == f"fix_{size}" and row.relation == "==" and held in names


def _row(name: str, size: Variable, held: str, count: int) -> Constraint:
    left, right = ex.VariableRef(size.name), ex.ParameterRef(held)
    if size.shape is Shape.SCALAR:
        return Constraint(name, left, "==", right)
    entry, over = ex.Index("i"), Range("i", ex.Number(0.0), ex.Number(count - 1.0))
    return Constraint(
        name, ex.At(left, entry, Edge.DROP), "==", ex.At(right, entry, Edge.DROP), over=over
    )


def _warn_of_totals(system: System, effect: str, log: Log) -> None:
    """A variable without a time axis that an equality makes a sum over time is a result."""
    for model, elements in system.instances.items():
        for name in dict.fromkeys(_totals(model)):
            owners = listing(each.name for each in elements)
            message = f"'{name}' of {owners} is tied to a sum over time, and {effect}"
            log.warn(codes.TOTAL_AS_SIZE, message, model.variable[name].place)


def _totals(model: Model) -> Iterator[str]:
    for row in model.constraints:
        sides = (row.left, row.right)
        summed = find(ex.VariableRef, (*find(ex.Total, sides), *find(ex.Sum, sides)))
        if row.relation == "==" and any(not is_size(model.variable[each.name]) for each in summed):
            names = (each.name for each in find(ex.VariableRef, sides))
            yield from (name for name in names if is_size(model.variable[name]))
