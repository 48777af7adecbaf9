"""A model in the making: the parameters, variables and rows that the rewriting adds."""

from __future__ import annotations

import hashlib
from dataclasses import replace

import numpy as np

from energyconv import limits
from energyconv.compile.group import Group, Scope
from energyconv.ir import Constraint, Edge, Expr, Parameter, Shape, Value, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.data import as_table, tidy_value
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.passes.arithmetic import ONE, ZERO, plus, times
from energyconv.passes.cyclic.frames import Frame, along_axis
from energyconv.passes.names import Namer

_MASK_DESCRIPTION = "1 where it applies, else 0"


class Draft:
    """What is added is named after `subject`, the statement that is being rewritten."""

    def __init__(self, group: Group, period: int) -> None:
        self.group, self.period = group, period
        self.subject = group.model.name
        self.names = Namer(str, {*group.model.names, *(n for e in group.elements for n in e.data)})
        self.parameters: dict[str, Parameter] = {}
        self.values: dict[str, list[Value]] = {}
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        self._table_names: dict[tuple[object, ...], str] = {}
        self._size = 0
        self.worked_in: list[Expr] = []
        """The expressions of the source whose values went into what was added."""
        self.is_rewritten = False
        """Whether anything was rewritten for just this horizon."""
        for parameter in group.model.parameters:
            self._copy_parameter(parameter)

    def table(
        self, frame: Frame, values: Floats | Ints, name: str, about: str = "", fill: float = 0.0
    ) -> Expr:
        """Return a parameter that has these values in the frame's cells, and `fill` in others."""
        table = _smallest_table(frame, values, fill)
        differs = _fill_constant_elements(table, frame.scope.node, values)
        key = (about or name, table.shape, hashlib.sha256(table.data).digest())
        if key not in self._table_names:
            self._size += int(differs.sum()) * table[0].size
            model = self.group.model
            limits.enforce("array-values", self._size, f"the masks of '{model.name}'", model.place)
            _, steps, scenarios = table.shape
            span = _name_of_span(table) if about == _MASK_DESCRIPTION else None
            self._table_names[key] = name = self.names.claim(span or name)
            kind = Shape.STEP if steps > 1 else Shape.SCALAR
            self.parameters[name] = Parameter(name, kind, scenarios > 1, description=about)
            self.values[name] = [
                tidy_value(own, Shape.STEP) if varied else float(own[0, 0])
                for own, varied in zip(table, differs, strict=True)
            ]
        return ex.ParameterRef(self._table_names[key])

    def number_or_table(self, frame: Frame, values: Floats | Ints, name: str) -> Expr:
        """Return a number if all values are the same, else a `table`."""
        if np.isfinite(values[0]) and (values == values[0]).all():
            return ex.Number(float(values[0]) + 0.0)
        return self.table(frame, values, name)

    def mask(self, frame: Frame, chosen: Ints) -> Expr:
        """Return what is 1 at the chosen instances, and 0 at the frame's others."""
        if len(chosen) in (0, len(frame)):
            return ONE if len(chosen) else ZERO
        values = np.zeros(len(frame))
        values[chosen] = 1
        return self.table(frame, values, f"{self.subject}_mask", _MASK_DESCRIPTION)

    def cover(self, frame: Frame, owners: Scope | None = None) -> Expr:
        """Return what is 1 in the frame's cells, and 0 in every other cell of the owners."""
        if owners is None:
            owners = self.group.grid(Varies.NEVER)
            owners = owners if frame.scope.scenario is None else owners.in_each_scenario()
        whole = Frame(owners, None, self.period)
        whole = whole if frame.slot is None else along_axis(owners, self.period)
        if len(whole) == len(frame):
            return ONE
        cells = whole.cells()
        taken = np.zeros(cells.max() + 1, dtype=bool)
        taken[frame.cells()] = True
        return self.mask(whole, np.flatnonzero(taken[cells]))

    def running_total(self, term: Expr) -> Expr:
        """Add a variable that is the sum of a term from the first slot up to the current one."""
        name = self.names.claim(f"{self.subject}_so_far")
        whole = along_axis(self.group.grid(Varies.NEVER), self.period)
        later = self.mask(whole, np.flatnonzero(whole.cells() % self.period))
        total = ex.VariableRef(name)
        before = times(later, ex.Shift(total, ex.Number(-1.0), Edge.WRAP))
        self.variables.append(Variable(name, description="A running total"))
        rule = self.names.claim(f"{name}_rule")
        self.constraints.append(Constraint(rule, total, "==", plus((before, term))))
        return total

    def _copy_parameter(self, parameter: Parameter) -> None:
        """Keep a parameter. A series that does not cover the period is padded to it."""
        covers = self.period == self.group.system.horizon.steps and (
            parameter.shape is not Shape.VECTOR
            or np.all(np.asarray(self.group.data(parameter.name)[0].length) >= self.period)
        )
        if parameter.shape is Shape.SCALAR or covers:
            self.parameters[parameter.name] = parameter
            return
        self.parameters[parameter.name] = replace(parameter, shape=Shape.STEP)
        values = (each.data.get(parameter.name, 0.0) for each in self.group.elements)
        self.values[parameter.name] = [self._fitted(as_table(value)) for value in values]

    def _fitted(self, table: Floats) -> Value:
        if len(table) > 1:
            table = table[np.minimum(np.arange(self.period), len(table) - 1)]
        return tidy_value(table, Shape.STEP) if len(table) else 0.0


def _smallest_table(frame: Frame, values: Floats | Ints, fill: float) -> Floats:
    """Lay values out by (element, slot, scenario), with size 1 for an axis that is not needed."""
    group = frame.scope.group
    for by_step, by_scenario in ((False, False), (True, False), (False, True), (True, True)):
        steps = frame.period if by_step and frame.slot is not None else 1
        varied = by_scenario and frame.scope.scenario is not None
        scenarios = len(group.system.scenarios) if varied else 1
        table = np.full((len(group.elements), steps, scenarios), fill)
        cells = frame.cells(by_step, by_scenario)
        table.reshape(-1)[cells] = values
        if (table.reshape(-1)[cells] == values).all():
            break
    return table


def _name_of_span(mask: Floats) -> str | None:
    """Name a mask after its steps, if they are one run and the same for all that use it."""
    series = mask[0, :, 0]
    steps, end = np.flatnonzero(series), len(series) - 1
    if len(steps) in (0, len(series)) or np.ptp(steps) >= len(steps):
        return None
    if (mask != series[:, None]).any():
        return None
    first, last = int(steps[0]), int(steps[-1])
    if first == last:
        return {0: "at_first_step", end: "at_last_step"}.get(first, f"at_step_{first}")
    if last == end:
        return "after_first_step" if first == 1 else f"from_step_{first}"
    if first == 0:
        return "before_last_step" if last == end - 1 else f"up_to_step_{last}"
    return f"at_steps_{first}_to_{last}"


def _fill_constant_elements(table: Floats, nodes: Ints, values: Floats | Ints) -> Bools:
    """Give an element whose values agree that value in all its cells, and return the others."""
    single = table[:, 0, 0].copy()
    single[nodes] = values
    differs = np.zeros(len(table), dtype=bool)
    differs[nodes[values != single[nodes]]] = True
    table[~differs] = single[~differs, None, None]
    return differs
