"""Ask about rows and costs without building their terms."""

from __future__ import annotations

import numpy as np

from energyconv.compile.affine import Affine
from energyconv.compile.columns import entries_of, number_columns
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope
from energyconv.compile.statements import grid, instances
from energyconv.ir import Constraint, Cost, Expr, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.ir.model import Declaration
from energyconv.ir.walk import walk

ROW_TOLERANCE = 1e-9
"""By how much a row without variables may be violated and still count as true."""


class Probe(Evaluator):
    """Evaluates with every variable at 0, which leaves an expression's constant."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        number_columns(self)
        self._arbitrary = False

    def variable(self, expr: ex.VariableRef, scope: Scope) -> Affine:
        columns, dropped = self.columns(expr, scope)
        return Affine(2 + np.sin(np.square(columns + 1.0)) if self._arbitrary else 0.0, [], dropped)

    def query(self, expr: ex.Query, scope: Scope) -> Affine:
        return Affine()

    def numbers(self, expr: Expr, scope: Scope) -> tuple[Floats, Bools]:
        """Return the value at each instance, and whether the instance exists."""
        found = self.value(expr, scope)
        exists = np.ones(len(scope), dtype=bool) if found.dropped is None else ~found.dropped
        return np.broadcast_to(found.constant, len(scope)), exists

    def at_random(self, expr: Expr, scope: Scope) -> Floats:
        """Return the value with each variable at an arbitrary value of its own instead.

        It is the same as at 0 only if the variables cancel or have no weight.
        """
        self._arbitrary = True
        try:
            return self.numbers(expr, scope)[0]
        finally:
            self._arbitrary = False

    def axes(self, group: Group, expr: Expr) -> Varies:
        """Say what an expression varies with, in any of the elements."""

        def offered(port_sum: ex.PortSum) -> Varies:
            found = Varies.NEVER
            for link in self.links(group, port_sum):
                found |= self.axes(link.group, link.definition)
            return found

        return varies(expr, group.model, offered)

    def everywhere(self, group: Group, expr: Expr) -> Scope:
        """Return each element, at each step and in each scenario that makes a difference."""
        nodes = np.arange(len(group.elements))
        return grid(group, nodes, self.axes(group, expr), Declaration(group.model.name))

    def all_values(self, group: Group, expr: Expr) -> Floats:
        """Return the values that an expression takes in any element, step and scenario."""
        return self.numbers(expr, self.everywhere(group, expr))[0]

    def bound_scope(self, group: Group, variable: Variable, bound: Expr) -> Scope:
        """Return where a variable reads a bound: a vector does so beyond the horizon too."""
        if variable.shape is Shape.VECTOR:
            return entries_of(group, variable)
        return self.everywhere(group, bound)

    def is_data(self, group: Group, expr: Expr) -> bool:
        """Does an expression reach no variable, not even through a port?"""
        for part in walk(expr):
            if isinstance(part, ex.VariableRef | ex.Query):
                return False
            links = self.links(group, part) if isinstance(part, ex.PortSum) else ()
            if not all(self.is_data(link.group, link.definition) for link in links):
                return False
        return True

    def instances(self, group: Group, statement: Constraint | Cost) -> Scope:
        """Return what range and condition allow. A row repeats along an axis that others have."""
        scopes = list(instances(self, group, statement))
        if len(scopes) == 1:
            return scopes[0]
        if any(scope.position is not None for scope in scopes):
            scopes = [s if s.position is not None else at_each_step(s, self.steps) for s in scopes]
        if any(scope.scenario is not None for scope in scopes):
            scopes = [s if s.scenario is not None else s.in_each_scenario() for s in scopes]
        return Scope(
            group,
            np.concatenate([scope.node for scope in scopes]),
            _joined([scope.position for scope in scopes]),
            _joined([scope.scenario for scope in scopes]),
            {key: np.concatenate([s.counters[key] for s in scopes]) for key in scopes[0].counters},
        )


def at_each_step(scope: Scope, steps: int) -> Scope:
    """Repeat each instance at the positions from 0 up to `steps`."""
    repeated = scope.take(np.repeat(np.arange(len(scope)), steps))
    return repeated.at(np.tile(np.arange(steps), len(scope)))


def difference(constraint: Constraint) -> Expr:
    """Return `left - right`."""
    return ex.Add((constraint.left, ex.Negate(constraint.right)))


def is_violated(relation: str, differences: Floats, tolerance: float = 0.0) -> Bools:
    """Say where `left - right` has a value that the relation forbids."""
    above, below = differences > tolerance, differences < -tolerance
    return above if relation == "<=" else below if relation == ">=" else above | below


def _joined(parts: list[Ints | None]) -> Ints | None:
    present = [part for part in parts if part is not None]
    return np.concatenate(present) if present else None
