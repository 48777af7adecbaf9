"""Add the costs up into one objective."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from energyconv.compile.affine import Affine, merge
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope
from energyconv.compile.statements import instances, require, surviving
from energyconv.ir import Cost, Flat, Quadratic
from energyconv.ir.flat import Floats


class Objective:
    def __init__(self, width: int) -> None:
        self.cost: Floats = np.zeros(width)
        self.constant = 0.0
        self._squares: list[Quadratic] = []

    def add_cost(self, evaluator: Evaluator, group: Group, cost: Cost) -> None:
        for scope, value in weighted_instances(evaluator, group, cost):
            require(np.isfinite(value.constant), None, scope, cost, "a constant that is not finite")
            self.constant += float(np.broadcast_to(value.constant, len(scope)).sum())
            for owners, columns, factor, partners in value.terms:
                factors = np.broadcast_to(factor, columns.shape)
                require(np.isfinite(factors), owners, scope, cost, "a cost that is not finite")
                if partners is None:
                    np.add.at(self.cost, columns, factors)
                else:
                    first, second = np.minimum(columns, partners), np.maximum(columns, partners)
                    self._squares.append(Quadratic(first, second, factors))

    def add_flat(self, flat: Flat, start: int) -> None:
        self.cost[start : start + flat.column_count] += flat.cost
        self.constant += flat.constant
        if flat.quadratic is not None:
            first, second, values = flat.quadratic
            self._squares.append(Quadratic(first + start, second + start, values))

    def quadratic(self, sign: int) -> Quadratic | None:
        if not self._squares:
            return None
        first, second, values = map(np.concatenate, zip(*self._squares, strict=True))
        merged = Quadratic(*merge(first, second, sign * values, len(self.cost)))
        return merged if len(merged.values) else None


def weighted_instances(
    evaluator: Evaluator, group: Group, cost: Cost
) -> Iterator[tuple[Scope, Affine]]:
    """Yield the instances of a cost that exist, each times the weight of its scenario."""
    for scope in instances(evaluator, group, cost):
        value = evaluator.value(cost.expression, scope)
        if scope.scenario is not None:
            value = value.times(np.array(group.system.scenarios.weights)[scope.scenario])
        yield surviving(scope, value.dropped), value.kept()
