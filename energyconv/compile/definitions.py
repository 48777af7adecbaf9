"""Evaluate the formulas of parameters, and find what a value rests on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from energyconv.compile import codes
from energyconv.compile.affine import ragged
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Scope
from energyconv.errors import InvalidInputError
from energyconv.ir import (
    Definition,
    Expr,
    Horizon,
    Model,
    Node,
    Parameter,
    Scenarios,
    Shape,
    System,
    Value,
)
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.data import as_table, tidy_value
from energyconv.ir.definitions import HORIZON, Input, label, references
from energyconv.ir.walk import children, contains, find, rewrite

_NOTHING = Definition()


class FormulaError(Exception):
    """A formula has no value. The text says why, to follow the words "the formula"."""


def evaluate_definitions(system: System) -> System:
    """Evaluate every formula again, each after those that it reads.

    A parameter comes to vary by scenario if its formula does. Without a change in any value, the
    system itself is returned.
    """
    changed: dict[str | None, dict[str, Value]] = {}

    def value_of(key: Input) -> Value:
        owner, name = key
        value = changed.get(owner, {}).get(name, stored_value(system, key))
        if value is None:
            raise FormulaError(f"reads '{label(key)}', which has no value")
        return value

    for key, formula in ordered_formulas(system).items():
        try:
            value = evaluate_formula(formula, key[0], value_of, system.horizon.steps)
            value = _fitted(system, key, value)
        except FormulaError as error:
            raise _fault(system, key, str(error)) from None
        if not np.array_equal(value, stored_value(system, key)):  # type: ignore[arg-type]
            changed.setdefault(key[0], {})[key[1]] = value
    return _with_values(system, changed) if changed else system


def evaluate_formula(
    formula: Expr, owner: str | None, value_of: Callable[[Input], Value], steps: int
) -> Value:
    """Return the value of a formula of `owner`, or raise `FormulaError`."""
    values = {part: value_of(key) for part, key in references(formula, owner)}
    if formula in values:
        return values[formula]
    if isinstance(formula, ex.Call) and formula.function == "vector":
        entries = [evaluate_formula(each, owner, value_of, steps) for each in formula.arguments]
        if any(np.ndim(each) for each in entries):
            raise FormulaError("has a series where one number is needed")
        return np.array(entries, dtype=float)
    names = {part: ex.ParameterRef(str(number)) for number, part in enumerate(values)}
    data = {names[part].name: value for part, value in values.items()}
    result = _tabulated(rewrite(formula, lambda part: names.get(part, part)), data, steps)
    given = [*values.values(), *_numbers(formula)]
    overflows = np.isinf(result).any() and all(np.isfinite(each).all() for each in given)
    if overflows or np.isnan(result).any():
        raise FormulaError("is not defined or is too large, perhaps from a division by zero")
    return result


def ordered_formulas(system: System) -> dict[Input, Expr]:
    """Return every formula, each after those that it reads."""
    holders = {None: system.definitions} | {n: e.definitions for n, e in system.elements.items()}
    formulas: dict[Input, Expr] = {
        (owner, name): each.formula
        for owner, definitions in holders.items()
        for name, each in definitions.items()
        if each.formula is not None
    }
    reads = {key: [read for _, read in references(f, key[0])] for key, f in formulas.items()}
    try:
        order = list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        route = " -> ".join(map(label, cycle))
        raise _fault(system, cycle[0], f"goes round in a circle: {route}") from None
    return {key: formulas[key] for key in order if key in formulas}


def inputs_of(system: System, owner: str | None, name: str) -> list[Input]:
    """Return the inputs that a value rests on, which may include `HORIZON`.

    An input is a value whose formula, if it has one, reads nothing. It rests on itself.
    """
    pending, seen, found = [(owner, name)], {(owner, name)}, []
    for key in pending:
        formula = definition_of(system, key).formula
        reads = [read for _, read in references(formula, key[0])] if formula else []
        reads += [HORIZON] if formula and contains(formula, ex.StepCount) else []
        found += [] if reads else [key]
        pending += [read for read in dict.fromkeys(reads) if read not in seen]
        seen.update(reads)
    return found


def stored_value(system: System, key: Input) -> Value | None:
    owner, name = key
    if owner is None:
        return system.globals.get(name)
    return system.elements[owner].data.get(name) if owner in system.elements else None


def definition_of(system: System, key: Input) -> Definition:
    """Return what stands behind a value, which may be nothing."""
    holder = system if key[0] is None else system.elements.get(key[0])
    return (holder and holder.definitions.get(key[1])) or _NOTHING


def _numbers(formula: Expr) -> Iterator[float]:
    return (each.value for each in find(ex.Number, [formula]))


@np.errstate(all="ignore")
def _tabulated(expr: Expr, data: Mapping[str, Value], steps: int) -> Value:
    """Let the compiler work out an expression, as that of a node with just this data."""
    width = max((as_table(value).shape[1] for value in data.values()), default=1)
    model = Model("formula", tuple(_declared(*pair) for pair in data.items()))
    scenarios = Scenarios(tuple(range(width)), (1 / width,) * width)
    evaluator = Evaluator(
        System(nodes=(Node("", model, data),), horizon=Horizon(steps), scenarios=scenarios)
    )
    by_position = varies(expr, model) & Varies.STEP
    lengths = (len(as_table(data[name])) for name in _whole_vectors(expr, model))
    count = min(lengths, default=steps) if by_position else 1
    scope = Scope(evaluator.groups[model], *ragged(np.array([count]))).in_each_scenario()
    result = evaluator.constant(expr, scope)
    if result.dropped is not None and result.dropped.any():
        raise FormulaError("reads an entry that a vector does not have")
    table = np.broadcast_to(result.constant, len(scope)).reshape(count, width).astype(float)
    return tidy_value(table, Shape.VECTOR if by_position else Shape.SCALAR)


def _declared(name: str, value: Value) -> Parameter:
    """A table of one row has a number for each scenario."""
    is_vector = np.ndim(value) == 1 or len(as_table(value)) > 1
    return Parameter(name, Shape.VECTOR if is_vector else Shape.SCALAR, by_scenario=True)


def _whole_vectors(expr: Expr, model: Model) -> Iterator[str]:
    """Name the vectors that are read at every position, and so give the result its length."""
    if isinstance(expr, ex.ParameterRef) and model.parameter[expr.name].shape is Shape.VECTOR:
        yield expr.name
    for part in (expr.index,) if isinstance(expr, ex.At) else children(expr):
        yield from _whole_vectors(part, model)


def _fitted(system: System, key: Input, value: Value) -> Value:
    """Give a value the shape that the model, if it reads it, has declared."""
    owner, name = key
    parameter = None if owner is None else system.elements[owner].model.parameter.get(name)
    if parameter is None:
        return value
    table, steps = as_table(value), system.horizon.steps
    if parameter.shape is Shape.VECTOR:
        old = stored_value(system, key)
        return value if np.ndim(value) or old is None else np.full(len(as_table(old)), value)
    most = steps if parameter.shape is Shape.STEP else 1
    if 1 < len(table) < most or (len(table) > most == 1 and parameter.shape is Shape.SCALAR):
        raise FormulaError(f"gives {len(table)} values, and its model needs {most}")
    return value if len(table) <= most else value[:most]  # type: ignore[index]


def _with_values(system: System, changed: Mapping[str | None, Mapping[str, Value]]) -> System:
    by_scenario: dict[Model, set[str]] = {}
    for owner, values in changed.items():
        if owner is not None:
            names = (name for name, value in values.items() if as_table(value).shape[1] > 1)
            by_scenario.setdefault(system.elements[owner].model, set()).update(names)

    def widened(model: Model) -> Model:
        names = by_scenario.get(model, ())
        parameters = tuple(
            replace(each, by_scenario=True) if each.name in names else each
            for each in model.parameters
        )
        return model if parameters == model.parameters else replace(model, parameters=parameters)

    system = system.map_data(lambda element: {**element.data, **changed.get(element.name, {})})
    return replace(system.map_models(widened), globals={**system.globals, **changed.get(None, {})})


def _fault(system: System, key: Input, fault: str) -> InvalidInputError:
    place = system.place if key[0] is None else system.elements[key[0]].place
    return InvalidInputError.of(codes.BAD_DATA, f"the formula of '{label(key)}' {fault}", place)
