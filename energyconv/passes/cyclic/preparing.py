"""Small rewritings after which more of a model has a live cyclic form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import (
    Constraint,
    Edge,
    Expr,
    Model,
    Node,
    Parameter,
    Range,
    Shape,
    System,
    Value,
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.data import tidy_value
from energyconv.ir.walk import contains, find, map_children, negate, tighter
from energyconv.passes.arithmetic import ONE, ZERO, plus
from energyconv.passes.conditions import FIRST, STEP, Linear
from energyconv.passes.cyclic.baking import Baked
from energyconv.passes.cyclic.frames import MOST_SPELT_OUT
from energyconv.passes.names import Namer
from energyconv.passes.positions import may_drop
from energyconv.passes.probe import Probe
from energyconv.passes.usage import parameters_read

_MOVES = (ex.Shift, ex.At, ex.Window)


@np.errstate(all="ignore")
def lookups_to_series(system: System, baked: Baked) -> System:
    """Work out the reads of data that no shift can make, and leave the rest of their rows alone.

        d[mod(t, 24)]    the series d_by_step        d[2], with d shorter than the horizon    d_2

    Removes those reads, and the parameters that only they use. Introduces the results.
    """
    chosen = {m for m in system.instances if any(map(_is_lookup, find(ex.At, m.expressions())))}
    if not chosen:
        return system
    probe = Probe(system)
    values: dict[str, dict[str, Value]] = {}

    def changed(model: Model) -> Model:
        if model not in chosen:
            return model
        tables = _Tables(probe, probe.groups[model], baked, values)
        new = _within_horizon(model, tables.replaced)
        gone = parameters_read(model) - parameters_read(new)
        kept = tuple(each for each in model.parameters if each.name not in gone)
        return replace(new, parameters=(*kept, *tables.parameters.values()))

    def data(element: Node) -> dict[str, Value]:
        return {**element.data, **values.get(element.name, {})}

    return system.map_models(changed).map_data(data)


def _is_lookup(expr: Expr) -> bool:
    if not isinstance(expr, ex.At) or expr.edge is not Edge.DROP:
        return False
    return not contains(expr, ex.VariableRef, ex.PortSum, ex.Query, ex.Index)


class _Tables:
    def __init__(
        self, probe: Probe, group: Group, baked: Baked, values: dict[str, dict[str, Value]]
    ) -> None:
        self._probe, self._group, self._baked, self._values = probe, group, baked, values
        taken = (name for element in group.elements for name in element.data)
        self._names = Namer(str, (*group.model.names, *taken))
        self.parameters: dict[Expr, Parameter] = {}

    def replaced(self, expr: Expr) -> Expr:
        if not isinstance(expr, ex.At) or not _is_lookup(expr):
            return expr
        if expr in self.parameters:
            return ex.ParameterRef(self.parameters[expr].name)
        names = [each.name for each in find(ex.ParameterRef, [expr.operand])]
        shapes = ((self._group.model.parameter[name].shape, name) for name in names)
        tables = (self._group.data(name)[0] for shape, name in shapes if shape is not Shape.SCALAR)
        lengths = np.concatenate([[], *(np.ravel(np.asarray(table.length)) for table in tables)])
        if not len(lengths):
            return expr
        covers = lengths.min() >= self._probe.steps
        match expr.index:
            case ex.Call("mod", (ex.Step(), ex.Number(period))) if (
                covers and period >= lengths.max()
            ):
                return expr.operand
        if covers and not self._is_timed(Linear.of(expr.index).put(STEP, FIRST).expr):
            return expr
        return self._tabulated(expr, names[0])

    def _is_timed(self, expr: Expr) -> bool:
        return bool(self._probe.axes(self._group, expr) & Varies.STEP)

    def _tabulated(self, expr: ex.At, stem: str) -> Expr:
        probe, group = self._probe, self._group
        numbers, exists = probe.numbers(expr, probe.everywhere(group, expr))
        if not exists.all():
            return expr
        axes, index = probe.axes(group, expr), expr.index
        suffix = f"{index.value:.0f}" if isinstance(index, ex.Number) else "entry"
        name = self._names.claim(f"{stem}_{'by_step' if axes & Varies.STEP else suffix}")
        shape = Shape.STEP if axes & Varies.STEP else Shape.SCALAR
        about = f"Read from '{stem}'" + (" at each step" if shape is Shape.STEP else "")
        self.parameters[expr] = Parameter(
            name, shape, bool(axes & Varies.SCENARIO), description=about
        )
        size = (len(group.elements), probe.steps if shape is Shape.STEP else 1, -1)
        for element, table in zip(group.elements, numbers.reshape(size), strict=True):
            self._values.setdefault(element.name, {})[name] = tidy_value(table, shape)
        self._baked.add(probe, group, [expr])
        self._baked.horizon |= contains(expr, ex.StepCount, ex.Total, ex.Shift, ex.Window)
        return ex.ParameterRef(name)


def running_totals(system: System) -> System:
    """Give a variable to each long sum over the steps up to the current one.

        sum of x from 0 to t           s, with s = s[t-1] + x and s[-1] counting 0
        sum of x from t-k to t, cut    s - s[t-k-1]

    Removes those sums, and introduces s and its row.
    """
    if not any(_summand(p) for m in system.instances for p in find(ex.Expr, m.expressions())):
        return system
    return system.map_models(lambda m: _with_running_totals(m) if m in system.instances else m)


def _summand(expr: Expr) -> Expr | None:
    """Return what a sum adds up, if a running total serves."""
    match expr:
        case ex.Sum(ex.At(term, ex.Index(counter)), Range(name, first, last, stride), None):
            fits = (counter, first, last, stride) == (name, ZERO, STEP, ONE)
        case ex.Window(term, first, ex.Number(last), Edge.ZERO):
            is_short = isinstance(first, ex.Number) and last - first.value < MOST_SPELT_OUT
            fits = last <= 0 and last.is_integer() and not is_short
        case _:
            return None
    return term if fits and degree(term) == 1 and not contains(term, ex.Index, ex.PortSum) else None


def _with_running_totals(model: Model) -> Model:
    namer, totals = Namer(str, model.names), dict[Expr, ex.VariableRef]()

    def replaced(expr: Expr) -> Expr:
        term = _summand(expr)
        if term is None or may_drop(term, model) or not varies(term, model) & Varies.STEP:
            return expr
        if term not in totals:
            first = next(find(ex.VariableRef, [term]))
            totals[term] = ex.VariableRef(namer.claim(f"{first.name}_so_far"))
        if not isinstance(expr, ex.Window):
            return totals[term]
        before = (Linear.of(ex.Call("trunc", (expr.first,))) - 1).expr
        # The window may be empty.
        before = tighter("min", before, expr.last) or before
        ends = (ex.Shift(totals[term], end, Edge.ZERO) for end in (expr.last, before))
        return plus((next(ends), negate(next(ends))))

    new = _within_horizon(model, replaced)
    rows = (
        Constraint(
            namer.claim(f"{total.name}_rule"),
            total,
            "==",
            plus((ex.Shift(total, ex.Number(-1.0), Edge.ZERO), term)),
        )
        for term, total in totals.items()
    )
    variables = (Variable(each.name, description="A running total") for each in totals.values())
    if not totals:
        return model
    return replace(
        new, variables=(*new.variables, *variables), constraints=(*new.constraints, *rows)
    )


def _within_horizon(model: Model, rule: Callable[[Expr], Expr]) -> Model:
    """Apply a rule, parents first, to all that is read only at steps of the horizon."""

    def applied(expr: Expr) -> Expr:
        new = rule(expr)
        return new if new is not expr or isinstance(expr, _MOVES) else map_children(expr, applied)

    vectors = {each.name: each for each in model.variables if each.shape is Shape.VECTOR}
    new = replace(model, ports=(), outputs=()).map_expressions(applied)
    variables = tuple(vectors.get(each.name, each) for each in new.variables)
    return replace(new, variables=variables, ports=model.ports, outputs=model.outputs)
