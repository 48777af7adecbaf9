"""Tell lookup tables, whose entries do not stand for steps, from series."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from energyconv.compile.definitions import inputs_of
from energyconv.ir import Expr, Model, Range, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import Input
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find

_TIME = (ex.Step, ex.StepCount)


def lookup_tables(system: System) -> set[Input]:
    """Return the tables that the equations read, and the inputs of their formulas."""
    read = [
        (element.name, name)
        for model, elements in system.instances.items()
        for name in tables_of(model)
        for element in elements
    ]
    return {*read, *(key for table in read for key in inputs_of(system, *table))}


def tables_of(model: Model) -> set[str]:
    """Name the parameters that are read by a counter or a variable that does not run over time.

    One that is declared by step, as a table of T entries may be, must be read in no other way.
    """
    counters = {
        over.name for over, body in ranges_of(model) if not _runs_over_time(over, body, model)
    }
    operands = [
        each.operand
        for each in find(ex.At, model.expressions())
        if not contains(each.index, *_TIME)
        and any(index.name in counters for index in find(ex.Index, [each.index]))
    ]
    for each in model.variables:
        if each.shape is Shape.VECTOR and not (each.length and contains(each.length, *_TIME)):
            operands += filter(None, (each.lower, each.upper, each.follows))
    as_table = Counter(each.name for each in find(ex.ParameterRef, operands))
    reads = Counter(each.name for each in find(ex.ParameterRef, model.expressions()))
    return {
        name
        for name, count in as_table.items()
        if model.parameter[name].shape is Shape.VECTOR
        or (model.parameter[name].shape is Shape.STEP and count == reads[name])
    }


def as_vectors(model: Model) -> Model:
    """Declare the tables with a length of their own, so that they outlast the horizon."""
    tables = tables_of(model)
    parameters = tuple(
        replace(each, shape=Shape.VECTOR) if each.name in tables else each
        for each in model.parameters
    )
    return model if parameters == model.parameters else replace(model, parameters=parameters)


def ranges_of(model: Model) -> Iterator[tuple[Range, Expr]]:
    """Yield each range, with what it runs over."""
    yield from ((each.over, ex.Add(expressions_of(each))) for each in model.statements if each.over)
    yield from ((each.over, each) for each in find(ex.Sum, model.expressions()))


def _runs_over_time(over: Range, body: Expr, model: Model) -> bool:
    """Does the range end with the horizon, or its counter pick the step of a decision?"""
    picked = [each.operand for each in find(ex.At, [body]) if each.index == ex.Index(over.name)]
    shapes = {model.variable[each.name].shape for each in find(ex.VariableRef, picked)}
    return contains(over.last, *_TIME) or Shape.STEP in shapes or any(find(ex.PortSum, picked))
