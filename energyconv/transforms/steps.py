"""`--steps`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from energyconv.compile.definitions import evaluate_definitions
from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import Definition, Expr, Horizon, Model, Node, Range, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.data import as_table, excerpt_of, tidy_value
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import children, contains, find, walk
from energyconv.transforms import codes

_ENDS = (
    ex.Number(0.0),
    ex.Add((ex.StepCount(), ex.Number(-1.0))),
    ex.Add((ex.StepCount(), ex.Negate(ex.Number(1.0)))),
)
"""The first and the last step, which every horizon has."""
_TIME = (ex.Step, ex.StepCount)


def select_steps(system: System, kept: range, log: Log) -> System:
    """Keep the steps at some positions. The equations stay, so `t` counts from the first kept.

    A vector with an entry for every step loses those before that one, unless it is a lookup table.
    Formulas are evaluated again, for the new number of steps.
    """
    old, horizon = system.horizon, kept_horizon(system, kept)
    if horizon is old:
        return system
    if "horizon" in system.frozen:
        message = "the horizon went into some numbers of this model, and they do not follow --steps"
        log.warn(codes.DOUBTFUL_STEPS, message, system.place, "give --steps when converting it")
    tables = cache(tables_of)
    for model, elements in system.instances.items():
        doubts = (*_doubtful_positions(model, kept), *_doubtful_vectors(system, model, kept))
        for doubt in dict.fromkeys(doubts):
            message = f"{doubt}, in {listing(element.name for element in elements)}"
            hint = "check that this still means what it should"
            log.warn(codes.DOUBTFUL_STEPS, message, model.place, hint)

    def cut(name: str, value: Value, model: Model) -> Value:
        shape = model.parameter[name].shape if name in model.parameter else Shape.VECTOR
        if not isinstance(value, np.ndarray) or len(value) < old.steps or name in tables(model):
            return value
        end = kept.stop if shape is Shape.STEP else None
        return tidy_value(as_table(value)[kept.start : end], shape)

    def shortened(definitions: Mapping[str, Definition], model: Model) -> dict[str, Definition]:
        return {
            name: each if name in tables(model) else _without_start(each, kept.start, old.steps)
            for name, each in definitions.items()
        }

    def change(element: Node) -> Node:
        data = {name: cut(name, value, element.model) for name, value in element.data.items()}
        return replace(
            element, data=data, definitions=shortened(element.definitions, element.model)
        )

    nothing = Model("globals")
    system = replace(
        system.map_elements(change),
        horizon=horizon,
        globals={name: cut(name, value, nothing) for name, value in system.globals.items()},
        definitions=shortened(system.definitions, nothing),
    )
    return evaluate_definitions(system)


def _without_start(definition: Definition, count: int, steps: int) -> Definition:
    """Cut a formula that lists an entry for every step."""
    match definition.formula:
        case ex.Call("vector", entries) if len(entries) >= steps:
            return replace(definition, formula=ex.Call("vector", entries[count:]))
    return definition


def kept_horizon(system: System, kept: range | None) -> Horizon:
    old = system.horizon
    if kept and kept.stop > old.steps:
        message = f"--steps reaches to step {kept.stop}, and the model has {old.steps}"
        raise InvalidInputError.of(codes.BAD_SELECTION, message, system.place)
    if not kept or len(kept) == old.steps:
        return old
    span = slice(kept.start, kept.stop)
    return Horizon(
        len(kept),
        old.first + kept.start,
        None if old.times is None else old.times[span],
        None if old.hours is None else old.hours[span],
        excerpt_of(old.excerpt, kept, old.steps),
    )


def tables_of(model: Model) -> set[str]:
    """Name the vector parameters whose entries do not stand for steps.

    They are read by a counter or a variable whose length has nothing to do with the horizon.
    """
    counters = {over.name for over, _ in _ranges(model) if not contains(over.last, *_TIME)}
    operands = [
        each.operand
        for each in find(ex.At, model.expressions())
        if not contains(each.index, *_TIME)
        and any(index.name in counters for index in find(ex.Index, [each.index]))
    ]
    for each in model.variables:
        if each.shape is Shape.VECTOR and not (each.length and contains(each.length, *_TIME)):
            operands += filter(None, (each.lower, each.upper, each.follows))
    names = {each.name for each in find(ex.ParameterRef, operands)}
    return {name for name in names if model.parameter[name].shape is Shape.VECTOR}


def _ranges(model: Model) -> Iterator[tuple[Range, Expr]]:
    """Yield each range, with what it runs over."""
    yield from ((each.over, ex.Add(expressions_of(each))) for each in model.statements if each.over)
    yield from ((each.over, each) for each in find(ex.Sum, model.expressions()))


def _picked_positions(model: Model) -> Iterator[Expr]:
    """Yield each number or table that picks a step, and the end of each fixed range that does."""
    for expr in model.expressions():
        for index in _step_indices(expr, model):
            if contains(index, ex.ParameterRef) or not contains(index, ex.Index, ex.Step):
                yield index
    for over, body in _ranges(model):
        absolute = (index for index in _step_indices(body, model) if not contains(index, ex.Step))
        is_fixed = not contains(over.last, ex.StepCount, ex.Step, ex.Index)
        if is_fixed and any(ex.Index(over.name) in walk(index) for index in absolute):
            yield over.last


def _step_indices(expr: Expr, model: Model) -> Iterator[Expr]:
    return (each.index for each in find(ex.At, [expr]) if _reads_steps(each.operand, model))


def _doubtful_positions(model: Model, kept: range) -> Iterator[str]:
    for index in _picked_positions(model):
        inside = isinstance(index, ex.Number) and 0 <= index.value < len(kept)
        if index not in _ENDS and (kept.start or not inside):
            yield "a step is picked by its position, which now counts among the kept steps"
    if kept.start and any(map(_counts_steps, model.expressions())):
        yield f"t is used as a number, and is now 0 where it was {kept.start}"


def _doubtful_vectors(system: System, model: Model, kept: range) -> Iterator[str]:
    tables, steps = tables_of(model), system.horizon.steps
    for each in model.parameters:
        if each.shape is Shape.VECTOR:
            sizes = {len(as_table(e.data.get(each.name, 0.0))) for e in system.instances[model]}
            if each.name in tables and (kept.start or steps in sizes):
                yield f"the vector '{each.name}' is read by position, so it is not cut"
            elif kept.start and min(sizes) < steps:
                yield f"the vector '{each.name}' is shorter than the horizon, so it is not cut"
    for variable in model.variables:
        scales = variable.length is not None and contains(variable.length, ex.StepCount)
        if variable.shape is Shape.VECTOR and not scales:
            yield f"the variable '{variable.name}' has a length of its own, so it is not cut"


def _counts_steps(expr: Expr) -> bool:
    """Is `t` used other than to end a sum's range, or to tell the first or last step?"""
    if isinstance(expr, ex.Compare) and expr.left == ex.Step() and expr.right in _ENDS:
        return False
    if isinstance(expr, ex.Sum):
        return any(map(_counts_steps, filter(None, (expr.operand, expr.where))))
    return isinstance(expr, ex.Step) or any(map(_counts_steps, children(expr)))


def _reads_steps(expr: Expr, model: Model) -> bool:
    return any(
        isinstance(part, ex.PortSum)
        or (isinstance(part, ex.ParameterRef) and model.parameter[part.name].shape is Shape.STEP)
        or (isinstance(part, ex.VariableRef) and model.variable[part.name].shape is Shape.STEP)
        for part in walk(expr)
    )
