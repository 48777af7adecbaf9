"""Expand a constraint or a cost into its instances."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from energyconv import limits
from energyconv.compile import codes
from energyconv.compile.affine import Numbers
from energyconv.compile.evaluator import Evaluator
from energyconv.compile.group import Group, Scope
from energyconv.compile.problem import Block
from energyconv.errors import InvalidInputError
from energyconv.ir import Constraint, Cost
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, statement_varies, varies
from energyconv.ir.flat import Bools, Ints
from energyconv.ir.model import Declaration, expressions_of
from energyconv.ir.walk import find


def instances(evaluator: Evaluator, group: Group, statement: Constraint | Cost) -> Iterator[Scope]:
    """Yield the instances that range and condition allow, apart for elements whose axes differ."""
    for axes, nodes in _axes(evaluator, group, statement):
        scope = grid(group, nodes, axes & Varies.STEP if statement.over else axes, statement)
        if axes & Varies.SCENARIO and statement.over:
            ends = ex.Add((statement.over.first, statement.over.last, statement.over.stride))
            if varies(ends, group.model) & Varies.SCENARIO:
                scope = scope.in_each_scenario()
        if statement.over:
            run = evaluator.run(statement.over, scope)
            _enforce(run.counts.sum(dtype=float), statement)
            parents, counter = run.unrolled()
            scope = replace(scope.take(parents), counters={statement.over.name: counter})
        if axes & Varies.SCENARIO and scope.scenario is None:
            _enforce(len(scope) * len(group.system.scenarios), statement)
            scope = scope.in_each_scenario()
        if statement.where is not None:
            scope = scope.take(evaluator.holds(statement.where, scope)[0])
        yield scope


def grid(group: Group, nodes: Ints, axes: Varies, declaration: Declaration) -> Scope:
    """Return every step and scenario of the given elements, as far as `axes` has them."""
    steps = group.system.horizon.steps if axes & Varies.STEP else 1
    scenarios = len(group.system.scenarios) if axes & Varies.SCENARIO else 1
    _enforce(len(nodes) * steps * scenarios, declaration)
    whole = np.array_equal(nodes, np.arange(len(group.elements)))
    return group.grid(axes) if whole else Scope(group, nodes).spread(axes)


def surviving(scope: Scope, dropped: Bools | None) -> Scope:
    return scope if dropped is None else scope.take(np.flatnonzero(~dropped))


def block_of(scope: Scope, declaration: Declaration, start: int) -> Block:
    """Label instances."""
    return Block(
        declaration.name,
        [element.name for element in scope.group.elements],
        start,
        scope.node,
        scope.position,
        next(iter(scope.counters.values()), None),
        scope.scenario,
        place=declaration.place,
    )


def require(
    good: Bools | np.bool_, owners: Ints | None, scope: Scope, declaration: Declaration, fault: str
) -> None:
    """Raise for the first instance at which something about a declaration is not `good`."""
    if len(scope) and not good.all():
        first = int(np.argmin(good))
        where = scope.describe(first if owners is None else int(owners[first]))
        raise InvalidInputError.of(
            codes.NOT_A_NUMBER,
            f"'{declaration.name}' of {where} has {fault}",
            declaration.place,
            "look for a division by zero, or an infinite or missing value",
        )


def require_defined(numbers: Numbers, scope: Scope, declaration: Declaration, what: str) -> None:
    require(~np.isnan(numbers), None, scope, declaration, f"{what} that is not a number")


def _axes(
    evaluator: Evaluator, group: Group, statement: Constraint | Cost
) -> Iterator[tuple[Varies, Ints]]:
    """Sort the elements by what the statement varies with, which their partners have a say in."""
    sums = list(dict.fromkeys(find(ex.PortSum, expressions_of(statement))))
    offered = np.zeros((len(group.elements), len(sums)), dtype=np.intp)
    for k, port_sum in enumerate(sums):
        for link in evaluator.links(group, port_sum):
            offered[link.counts > 0, k] |= varies(link.definition, link.group.model)
    known: dict[tuple[int, ...], Varies] = {}
    members: dict[Varies, list[int]] = {}
    for number, offer in enumerate(map(tuple, offered.tolist())):
        if offer not in known:
            ports = dict(zip(sums, map(Varies, offer), strict=True))
            known[offer] = statement_varies(statement, group.model, ports.__getitem__)
        members.setdefault(known[offer], []).append(number)
    return ((axes, np.array(nodes)) for axes, nodes in members.items())


def _enforce(size: float, declaration: Declaration) -> None:
    limits.enforce("problem-size", size, f"'{declaration.name}'", declaration.place)
