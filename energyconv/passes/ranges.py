"""A statement over a range as one statement for each value of its counter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope
from energyconv.compile.statements import instances
from energyconv.ir import Constraint, Cost, Expr, Model, Range, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.builder import Term, function
from energyconv.ir.walk import children, contains, map_children
from energyconv.passes.names import Namer

Statement = TypeVar("Statement", Constraint, Cost)


@np.errstate(all="ignore")
def unroll_ranges(system: System, wanted: Callable[[Model, Constraint | Cost], bool]) -> System:
    """Replace each wanted `name: f(i) for i in range` by `name_0: f(0)`, `name_1: f(1)`...

    Models stay shared. Where the range differs between elements, steps or scenarios, there is a
    statement for every value that occurs, with the condition `first <= value <= last`. A model
    that no element uses has no data to unroll with, and stays as it is.
    """
    evaluator = Evaluator(system)

    def unrolled(model: Model) -> Model:
        if model not in evaluator.groups:
            return model
        group, namer = evaluator.groups[model], Namer(str, model.names)

        def expand(statements: tuple[Statement, ...]) -> Iterator[Statement]:
            for each in statements:
                if each.over and wanted(model, each):
                    yield from _copies(evaluator, group, each, each.over, namer)
                else:
                    yield each

        constraints, costs = tuple(expand(model.constraints)), tuple(expand(model.costs))
        if (constraints, costs) == (model.constraints, model.costs):
            return model
        return replace(model, constraints=constraints, costs=costs)

    return system.map_models(unrolled)


def _copies(
    evaluator: Evaluator, group: Group, statement: Statement, over: Range, namer: Namer
) -> Iterator[Statement]:
    found = [scope.counters[over.name] for scope in instances(evaluator, group, statement)]
    uniform = _is_uniform(evaluator, group, over)
    for value in np.unique(np.concatenate(found)).tolist():
        conditions = [] if uniform else _membership(value, over)
        if statement.where is not None:
            condition = _substituted(statement.where, over.name, value)
            # One that reads nothing but the counter is true, or the value would not have come up.
            if contains(condition, ex.ParameterRef, ex.PortSum, ex.Step, ex.Shift, ex.Window):
                conditions.append(condition)
        where = conditions[0] if len(conditions) == 1 else ex.Call("and", tuple(conditions))
        name = namer.claim(f"{statement.name}_{str(value).replace('-', 'minus')}")
        copy = replace(statement, name=name, over=None, where=where if conditions else None)
        if isinstance(copy, Cost):
            yield replace(copy, expression=_substituted(copy.expression, over.name, value))
        else:
            yield replace(
                copy,
                left=_substituted(copy.left, over.name, value),
                right=_substituted(copy.right, over.name, value),
                ceiling=copy.ceiling and _substituted(copy.ceiling, over.name, value),
            )


def _is_uniform(evaluator: Evaluator, group: Group, over: Range) -> bool:
    ends = ex.Add((over.first, over.last, over.stride))
    if varies(ends, group.model, lambda _: Varies.STEP):
        return False
    run = evaluator.run(over, Scope(group, np.arange(len(group.elements))))
    return not any(np.ptp(part) for part in (run.first, run.counts, run.stride))


def _membership(value: int, over: Range) -> list[Expr]:
    first, last, stride = (
        Term(ex.Number(float(math.trunc(end.value))))
        if isinstance(end, ex.Number) and math.isfinite(end.value)
        else function("trunc", end)
        for end in (over.first, over.last, over.stride)
    )
    tests = [] if isinstance(first.expr, ex.Number) else [first <= value]
    tests += [] if isinstance(last.expr, ex.Number) else [last >= value]
    if not isinstance(stride.expr, ex.Number):
        tests.append(stride > 0)
        stride = function("max", stride, 1)
    if stride.expr != ex.Number(1.0):
        tests.append(function("mod", value - first, stride) == 0)
    return [test.expr for test in tests]


def _substituted(expr: Expr, counter: str, value: int) -> Expr:
    """Put in the counter's value, and work out the arithmetic that it leaves on numbers."""
    if expr == ex.Index(counter):
        return ex.Number(float(value), place=expr.place)
    new = map_children(expr, lambda part: _substituted(part, counter, value))
    if isinstance(expr, ex.Sum) and isinstance(new, ex.Sum) and expr.over.name == counter:
        return replace(expr, over=new.over)
    numbers = [part.value for part in children(new) if isinstance(part, ex.Number)]
    if new is not expr and len(numbers) == len(children(new)) and all(map(math.isfinite, numbers)):
        match new:
            case ex.Add():
                return ex.Number(sum(numbers), place=expr.place)
            case ex.Negate():
                return ex.Number(0.0 - numbers[0], place=expr.place)
            case ex.Multiply():
                return ex.Number(math.prod(numbers), place=expr.place)
    return new
