"""`--steps`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace

import numpy as np

from energyconv.compile.definitions import evaluate_definitions
from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import Definition, Expr, Horizon, Model, Node, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.data import as_table, excerpt_of, tidy_value
from energyconv.ir.walk import children, contains, find, walk
from energyconv.transforms import codes
from energyconv.transforms.tables import as_vectors, lookup_tables, ranges_of, tables_of

_ENDS = (
    ex.Number(0.0),
    ex.Add((ex.StepCount(), ex.Number(-1.0))),
    ex.Add((ex.StepCount(), ex.Negate(ex.Number(1.0)))),
)
"""The first and the last step, which every horizon has."""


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
    system = system.map_models(as_vectors)
    tables = lookup_tables(system)
    for model, elements in system.instances.items():
        doubts = (*_doubtful_positions(model, kept), *_doubtful_vectors(system, model, kept))
        for doubt in dict.fromkeys(doubts):
            message = f"{doubt}, in {listing(element.name for element in elements)}"
            hint = "check that this still means what it should"
            log.warn(codes.DOUBTFUL_STEPS, message, model.place, hint)

    def cut(owner: str | None, data: Mapping[str, Value], timed: Set[str]) -> dict[str, Value]:
        values = dict(data)
        for name, value in data.items():
            is_series = isinstance(value, np.ndarray) and len(value) >= old.steps
            if is_series and (owner, name) not in tables:
                end, shape = (kept.stop, Shape.STEP) if name in timed else (None, Shape.VECTOR)
                values[name] = tidy_value(as_table(value)[kept.start : end], shape)
        return values

    def shortened(owner: str | None, known: Mapping[str, Definition]) -> dict[str, Definition]:
        return {
            name: each if (owner, name) in tables else _without_start(each, kept.start, old.steps)
            for name, each in known.items()
        }

    def change(element: Node) -> Node:
        timed = {each.name for each in element.model.parameters if each.shape is Shape.STEP}
        data = cut(element.name, element.data, timed)
        return replace(element, data=data, definitions=shortened(element.name, element.definitions))

    system = replace(
        system.map_elements(change),
        horizon=horizon,
        globals=cut(None, system.globals, frozenset()),
        definitions=shortened(None, system.definitions),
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


def _picked_positions(model: Model) -> Iterator[Expr]:
    """Yield each number or table that picks a step, and the end of each fixed range that does."""
    for expr in model.expressions():
        for index in _step_indices(expr, model):
            if contains(index, ex.ParameterRef) or not contains(index, ex.Index, ex.Step):
                yield index
    for over, body in ranges_of(model):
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
