"""`--steps`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from energyconv.diagnostics import Log, listing
from energyconv.errors import InvalidInputError
from energyconv.ir import Expr, Horizon, Model, Node, Range, Shape, System, Value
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


def select_steps(system: System, kept: range, log: Log) -> System:
    """Keep the steps at some positions. The equations stay, so `t` counts from the first kept.

    A vector that is read only along time loses the entries before that step.
    """
    old, horizon = system.horizon, kept_horizon(system, kept)
    if horizon is old:
        return system
    span, along_time = slice(kept.start, kept.stop), cache(vectors_along_time)
    for model, elements in system.instances.items():
        doubts = (*_doubtful_positions(model, kept), *_doubtful_vectors(system, model, kept))
        for doubt in dict.fromkeys(doubts):
            message = f"{doubt}, in {listing(element.name for element in elements)}"
            hint = "check that this still means what it should"
            log.warn(codes.DOUBTFUL_STEPS, message, model.place, hint)

    def data(element: Node) -> dict[str, Value]:
        values = dict(element.data)
        for each in element.model.parameters:
            table = as_table(values.get(each.name, 0.0))
            if each.shape is Shape.STEP and len(table) == old.steps:
                values[each.name] = tidy_value(table[span], each.shape)
            elif each.name in values and each.name in along_time(element.model):
                values[each.name] = tidy_value(table[kept.start :], each.shape)
        return values

    return replace(system.map_data(data), horizon=horizon)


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


def vectors_along_time(model: Model) -> set[str]:
    """Name the vector parameters whose entries stand for steps."""
    vectors = {each.name for each in model.parameters if each.shape is Shape.VECTOR}
    return vectors - _read_by_position(model)


def _read_by_position(model: Model) -> set[str]:
    """Name the parameters that are read at positions which need not be steps."""
    operands = [each.operand for each in find(ex.At, model.expressions())]
    for variable in model.variables:
        if variable.shape is Shape.VECTOR:
            operands += filter(None, (variable.lower, variable.upper, variable.follows))
    return {each.name for each in find(ex.ParameterRef, operands)}


def _picked_positions(model: Model) -> Iterator[Expr]:
    """Yield each number or table that picks a step, and the end of each fixed range that does."""
    ranges: list[tuple[Range, Expr]] = []
    ranges += [(each.over, ex.Add(expressions_of(each))) for each in model.statements if each.over]
    ranges += [(each.over, each) for each in find(ex.Sum, model.expressions())]
    for expr in model.expressions():
        for index in _step_indices(expr, model):
            if contains(index, ex.ParameterRef) or not contains(index, ex.Index, ex.Step):
                yield index
    for over, body in ranges:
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
    for name in sorted(_read_by_position(model)):
        if model.parameter[name].shape is Shape.VECTOR:
            values = (element.data.get(name, 0.0) for element in system.instances[model])
            if kept.start or any(len(np.atleast_1d(v)) == system.horizon.steps for v in values):
                yield f"the vector '{name}' is read by position, so it is not cut"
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
