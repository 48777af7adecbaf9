"""Evaluate outputs and costs at a solution."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from energyconv.compile.affine import Affine
from energyconv.compile.columns import number_columns
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope
from energyconv.compile.objective import weighted_instances
from energyconv.compile.problem import Block, Problem
from energyconv.compile.statements import block_of, grid, surviving
from energyconv.ir import Output, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, port_varies, varies
from energyconv.ir.flat import Floats


class Solved(Evaluator):
    """A system with values for its columns. Without duals, what needs them is NaN."""

    def __init__(
        self,
        system: System,
        problem: Problem,
        primal: Floats,
        duals: Floats | None = None,
        reduced_costs: Floats | None = None,
    ) -> None:
        super().__init__(system)
        number_columns(self)
        self._problem, self._primal, self._duals = problem, primal, duals
        self._by_column = {
            "reduced_cost": reduced_costs,
            "lower_bound": problem.lower,
            "upper_bound": problem.upper,
        }

    def outputs(self) -> Iterator[tuple[Block, Floats]]:
        """Yield the values of every model's outputs, with their labels."""
        for group in self.groups.values():
            for output in group.model.outputs:
                with np.errstate(all="ignore"):
                    found = list(self._output(group, output))
                yield from found

    def costs(self) -> Iterator[tuple[str, str, float]]:
        """Yield (element, cost, amount). The amounts add up to the source's objective."""
        for group in self.groups.values():
            if group.model.flat is not None:
                yield group.elements[0].name, "objective", self._flat_cost(group)
            for cost in group.model.costs:
                amounts = np.zeros(len(group.elements))
                with np.errstate(all="ignore"):
                    for scope, value in weighted_instances(self, group, cost):
                        np.add.at(amounts, scope.node, value.constant)
                for element, amount in zip(group.elements, amounts.tolist(), strict=True):
                    yield element.name, cost.name, amount

    def variable(self, expr: ex.VariableRef, scope: Scope) -> Affine:
        columns, dropped = self.columns(expr, scope)
        return Affine(self._primal.take(columns, mode="clip"), dropped=dropped)

    def is_known(self, expr: ex.Expr, group: Group) -> bool:
        return True

    def query(self, expr: ex.Query, scope: Scope) -> Affine:
        if expr.quantity == "dual":
            return Affine(self._dual(expr.name, scope))
        values = self._by_column[expr.quantity]
        columns, dropped = self.columns(expr, scope)
        return Affine(np.nan if values is None else values.take(columns, mode="clip"), [], dropped)

    def _output(self, group: Group, output: Output) -> Iterator[tuple[Block, Floats]]:
        members: dict[Varies, list[int]] = {}
        for number, element in enumerate(group.elements):
            axes = varies(output.expression, group.model, port_varies(self.system, element))
            members.setdefault(axes, []).append(number)
        for axes, nodes in members.items():
            scope = grid(group, np.array(nodes), axes, output)
            found = self.value(output.expression, scope)
            scope = surviving(scope, found.dropped)
            yield block_of(scope, output, 0), np.broadcast_to(found.kept().constant, len(scope))

    def _dual(self, name: str, scope: Scope) -> Floats:
        group = scope.group
        shape = (len(group.elements), self.steps, len(self.system.scenarios))
        # A row that does not exist has no price; a solve that gave no duals has no answer.
        table = np.full(shape, np.nan if self._duals is None else 0.0)
        for block in self._problem.rows:
            ours = block.name == name and block.nodes[0] == group.elements[0].name
            if ours and self._duals is not None:
                steps = np.arange(shape[1]) if block.step is None else block.step[:, None]
                count = shape[2] if block.scenario is None else 1
                for each in range(count):
                    scenarios = each if block.scenario is None else block.scenario[:, None]
                    table[block.node[:, None], steps, scenarios] = self._duals[block.span, None]
        position = 0 if scope.position is None else scope.position % self.steps
        scenario = 0 if scope.scenario is None else scope.scenario
        return np.asarray(table[scope.node, position, scenario])

    def _flat_cost(self, group: Group) -> float:
        flat, start = group.model.flat, group.columns[""].offset[0]
        assert flat is not None
        x = self._primal[start : start + flat.column_count]
        amount = flat.constant + flat.cost @ x
        if flat.quadratic is not None:
            amount += flat.quadratic.values @ (x[flat.quadratic.first] * x[flat.quadratic.second])
        return float(amount)
