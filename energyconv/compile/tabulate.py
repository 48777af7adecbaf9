"""Work out expressions of data without building the matrix, for passes and writers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.compile.affine import ragged
from energyconv.compile.columns import entries_of, leaders_of, number_columns
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Scope
from energyconv.ir import Expr, Model, System, Variable
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.flat import Bools, Floats, Ints


class Tabulation(NamedTuple):
    """Arrays by (element, position, scenario). An axis that makes no difference has size 1.

    Elements are in the order of `System.instances[model]`. `dropped` is true where the expression
    reads outside a vector; `values` means nothing there.
    """

    values: Floats
    dropped: Bools


class Tabulator:
    def __init__(self, system: System) -> None:
        self._evaluator = Evaluator(system)

    @np.errstate(all="ignore")
    def __call__(self, model: Model, expr: Expr) -> Tabulation:
        """Evaluate an expression without variables at every step."""
        group = self._evaluator.groups[model]
        axes = varies(expr, model, lambda _: Varies.STEP | Varies.SCENARIO)
        shape = (
            len(group.elements),
            self._evaluator.steps if axes & Varies.STEP else 1,
            len(group.system.scenarios) if axes & Varies.SCENARIO else 1,
        )
        limits.enforce("problem-size", np.prod(shape, dtype=float), f"'{model.name}'", expr.place)
        scope = Scope(group, *ragged(np.full(shape[0], shape[1])))
        scope = scope.in_each_scenario() if axes & Varies.SCENARIO else scope
        found = self._evaluator.constant(expr, scope)
        dropped = np.zeros(len(scope), dtype=bool) if found.dropped is None else found.dropped
        values = np.broadcast_to(found.constant, len(scope))
        return Tabulation(values.reshape(shape), dropped.reshape(shape))

    @np.errstate(all="ignore")
    def leaders(self, model: Model, variable: Variable) -> list[Ints]:
        """Return for each element, by (position, scenario), the scenario that a variable copies."""
        group = self._evaluator.groups[model]
        if not any(each.columns for each in self._evaluator.groups.values()):
            number_columns(self._evaluator)
        scope = entries_of(group, variable)
        found = leaders_of(self._evaluator, scope, variable)
        cuts = np.searchsorted(scope.node, np.arange(1, len(group.elements)))
        width = len(group.system.scenarios) if variable.by_scenario else 1
        return [part.reshape(-1, width) for part in np.split(found, cuts)]
