"""Say `t` and `T`, which GEMS lacks, with two series that all components share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir import Definition, Expr, Model, Node, Parameter, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, contains, rewrite
from energyconv.passes.arithmetic import times
from energyconv.passes.names import Namer
from energyconv.passes.usage import parameters_read
from energyconv_gems.document.antares import counts_once
from energyconv_gems.document.clock import EACH_STEP, STEP, SharedSeries, position, step_count


def with_clock(system: System) -> System:
    """Leave no `t` or `T`, and no sum that Antares modeler would count once.

        t    step - step[0]        sum(c), with c constant in time    sum(each_step * c)
        T    sum(each_step)

    So the equations hold for any first and last step.
    """
    added: dict[Model, dict[str, SharedSeries]] = {}

    def clocked(model: Model) -> Model:
        kinds = (ex.Step, ex.StepCount, ex.Total)
        if model not in system.instances or not any(
            contains(expr, *kinds) for expr in model.expressions()
        ):
            return model
        new, series = _clocked(model, system.instances[model])
        added[new] = series
        return new

    def with_data(node: Node) -> Node:
        if not (series := added.get(node.model)):
            return node
        data = {name: values[each] for name, each in series.items()}
        definitions = {name: Definition(each.formula) for name, each in series.items()}
        return replace(
            node, data={**node.data, **data}, definitions={**node.definitions, **definitions}
        )

    values = {each: each.values(system.horizon.steps) for each in (STEP, EACH_STEP)}
    changed = system.map_models(clocked)
    return changed if changed is system else changed.map_elements(with_data)


def _clocked(model: Model, nodes: tuple[Node, ...]) -> tuple[Model, dict[str, SharedSeries]]:
    namer = Namer(str, (*model.names, *(name for node in nodes for name in node.data)))
    step, each_step = namer.claim(STEP.name), namer.claim(EACH_STEP.name)

    def is_series(name: str) -> bool:
        values = (node.data.get(name) for node in nodes)
        return name in (step, each_step) or all(
            isinstance(each, np.ndarray) and len(each) > 1 for each in values
        )

    def said(expr: Expr) -> Expr:
        match expr:
            case ex.Step():
                return position(step)
            case ex.StepCount():
                return step_count(each_step)
            case ex.Add(terms) if position(step) in terms:
                return add(terms)
            case ex.Total(operand) if counts_once(expr, model, is_series):
                return ex.Total(times(ex.ParameterRef(each_step), operand))
        return expr

    new = model.map_expressions(lambda expr: rewrite(expr, said))
    read = parameters_read(new)
    series = {name: kind for name, kind in ((step, STEP), (each_step, EACH_STEP)) if name in read}
    declared = (Parameter(n, Shape.STEP, description=kind.about) for n, kind in series.items())
    return replace(new, parameters=(*new.parameters, *declared)) if series else model, series
