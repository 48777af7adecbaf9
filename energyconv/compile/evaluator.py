"""Evaluate an expression for all elements of a model, over index arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from energyconv import limits
from energyconv.compile import codes
from energyconv.compile.affine import Affine, Terms, product, ragged
from energyconv.compile.group import Group, Scope
from energyconv.compile.lookup import look_up, position_of
from energyconv.errors import InvalidInputError
from energyconv.ir import Edge, Expr, Range, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.flat import Bools, Ints
from energyconv.ir.walk import contains, find

_CHUNK = 4_000_000
"""How many terms of a sum are worked on at once, which bounds the memory of long sums of data."""
_FAR = 2.0**53
"""An index is cut to this size, which is outside every vector and still fits an integer."""
_FEW_PARTNERS = 8
"""Up to this many partners of a port are evaluated one after another."""

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "and": lambda *values: reduce(np.logical_and, values, np.True_),
    "or": lambda *values: reduce(np.logical_or, values, np.False_),
    "not": np.logical_not,
    "floor": np.floor,
    "ceil": np.ceil,
    "abs": np.abs,
    "round": np.rint,
    "trunc": np.trunc,
    "mod": np.mod,
    "**": np.power,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Link(NamedTuple):
    """The partners of one kind that define a field: `counts` of them for each element."""

    group: Group
    definition: Expr
    counts: Ints
    partners: Ints


class Run(NamedTuple):
    """For each instance, `counts` values from `first` in steps of `stride`."""

    first: Ints
    counts: Ints
    stride: Ints
    dropped: Bools | None

    def unrolled(self, instances: Ints | None = None) -> tuple[Ints, Ints]:
        """Return, for each value of all the instances or of some, its instance and the value."""
        parents, rank = ragged(self.counts if instances is None else self.counts[instances])
        parents = parents if instances is None else instances[parents]
        return parents, self.first[parents] + rank * self.stride[parents]


class Evaluator:
    """Turns expressions into `Affine` values. Call it with numpy's warnings switched off."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.steps = system.horizon.steps
        self.groups = {
            model: Group(system, model, elements) for model, elements in system.instances.items()
        }
        self.located = {
            element.name: (group, number)
            for group in self.groups.values()
            for number, element in enumerate(group.elements)
        }
        self._links: dict[tuple[Group, str, str], list[Link]] = {}

    def value(self, expr: Expr, scope: Scope) -> Affine:  # noqa: C901
        match expr:
            case ex.Number(number):
                return Affine(number)
            case ex.ParameterRef():
                return self._parameter(expr, scope)
            case ex.VariableRef():
                return self.variable(expr, scope)
            case ex.Add(terms):
                result = Affine()
                for term in terms:
                    result.include(self.value(term, scope))
                return result
            case ex.Negate(operand):
                return self.value(operand, scope).times(-1.0)
            case ex.Multiply():
                return self._product(expr, scope)
            case ex.Divide(left, right):
                divisor = self.constant(right, scope)
                return self.value(left, scope).over(divisor.constant).drop(divisor.dropped)
            case ex.Shift() | ex.At():
                return self._moved(expr, scope)
            case ex.PortSum():
                return self._port_sum(expr, scope)
            case ex.Total() | ex.Sum() if self._repeats(expr, scope):
                return self._once(expr, scope)
            case ex.Total() | ex.Sum() | ex.Window():
                return self._sum(expr, scope)
            case ex.Expectation(operand):
                return self._expectation(operand, scope)
            case ex.Call(name, arguments):
                return self._call(name, arguments, scope)
            case ex.Compare(left, operator, right):
                return self._call(operator, (left, right), scope)
            case ex.Power(left, right):
                return self._call("**", (left, right), scope)
            case ex.Step():
                return Affine(position_of(expr, scope).astype(float))
            case ex.StepCount():
                return Affine(float(self.steps))
            case ex.Index(name) if name in scope.counters:
                return Affine(scope.counters[name].astype(float))
            case ex.Query():
                return self.query(expr, scope)
        raise _unknown(expr, scope)

    def constant(self, expr: Expr, scope: Scope) -> Affine:
        """Evaluate an expression that must not hold variables."""
        result = self.value(expr, scope)
        if result.terms:
            message = (
                f"model '{scope.group.model.name}' is not linear: it has a variable in a divisor, "
                "a function, an index, a condition or a bound"
            )
            raise InvalidInputError.of(codes.NOT_LINEAR, message, expr.place)
        return result

    def whole(self, expr: Expr, scope: Scope) -> tuple[Ints, Bools | None]:
        """Evaluate an index, truncated."""
        result = self.constant(expr, scope)
        numbers = np.asarray(result.constant)
        undefined = np.broadcast_to(np.isnan(numbers), len(scope))
        if result.dropped is not None:
            undefined = undefined & ~result.dropped
        if undefined.any():
            message = f"an index of {scope.describe(int(undefined.argmax()))} is not a number"
            raise InvalidInputError.of(codes.NOT_A_NUMBER, message, expr.place)
        wholes = np.clip(np.nan_to_num(numbers), -_FAR, _FAR).astype(np.intp)
        return np.broadcast_to(wholes, len(scope)), result.dropped

    def run(self, over: Range, scope: Scope) -> Run:
        dropped = Affine()
        ends = []
        for part in (over.first, over.last, over.stride):
            numbers, outside = self.whole(part, scope)
            ends.append(numbers)
            dropped.drop(outside)
        first, last, stride = ends
        counts = np.maximum((last - first) // np.maximum(stride, 1) + 1, 0) * (stride > 0)
        if dropped.dropped is not None:
            counts[dropped.dropped] = 0
        return Run(first, counts, stride, dropped.dropped)

    def range_of(self, expr: ex.Total | ex.Sum | ex.Window) -> Range:
        """Return what a sum runs over: steps, a counter, or offsets from the current position."""
        if isinstance(expr, ex.Total):
            return Range("", ex.Number(0.0), ex.Number(self.steps - 1.0))
        return Range("", expr.first, expr.last) if isinstance(expr, ex.Window) else expr.over

    def holds(self, condition: Expr, scope: Scope) -> tuple[Ints, Bools | None]:
        """Return the instances at which a condition is true, and those that it drops."""
        result = self.constant(condition, scope)
        true = np.broadcast_to(np.not_equal(result.constant, 0), len(scope))
        if result.dropped is not None:
            true = true & ~result.dropped
        return np.flatnonzero(true), result.dropped

    def variable(self, expr: ex.VariableRef, scope: Scope) -> Affine:
        columns, dropped = self.columns(expr, scope)
        return Affine(0.0, [Terms(None, columns, 1.0)], dropped)

    def columns(self, expr: ex.VariableRef | ex.Query, scope: Scope) -> tuple[Ints, Bools | None]:
        if expr.name not in scope.group.columns:
            raise _unknown(expr, scope)
        return look_up(expr, scope.group.columns[expr.name], scope)

    def is_known(self, expr: Expr, group: Group) -> bool:
        """Is the value a number, with no variable in it or in what its ports receive?"""
        links = (link for each in find(ex.PortSum, [expr]) for link in self.links(group, each))
        return not contains(expr, ex.VariableRef) and not any(
            contains(link.definition, ex.VariableRef) for link in links
        )

    def query(self, expr: ex.Query, scope: Scope) -> Affine:
        message = f"{expr.quantity}({expr.name}) is known only after a solve"
        raise InvalidInputError.of(codes.NOT_LINEAR, message, expr.place)

    def links(self, group: Group, port_sum: ex.PortSum) -> list[Link]:
        """Return who defines a field for a port, by the partners' model and port."""
        key = (group, port_sum.port, port_sum.field)
        if key not in self._links:
            pairs: dict[tuple[Group, str], list[tuple[int, int]]] = {}
            for number, element in enumerate(group.elements):
                for name, port in self.system.partners.get((element.name, port_sum.port), ()):
                    other, partner = self.located[name]
                    pairs.setdefault((other, port), []).append((number, partner))
            self._links[key] = []
            for (other, port), found in pairs.items():
                definition = other.model.port[port].definition(port_sum.field)
                if definition is not None:
                    mine, theirs = np.array(found).T
                    counts = np.bincount(mine, minlength=len(group.elements))
                    self._links[key].append(Link(other, definition, counts, theirs))
        return self._links[key]

    def _parameter(self, expr: ex.ParameterRef, scope: Scope) -> Affine:
        if expr.name not in scope.group.model.parameter:
            raise _unknown(expr, scope)
        table, values = scope.group.data(expr.name)
        if len(values) == 1 and table.length is None:
            return Affine(float(values[0]))
        entries, dropped = look_up(expr, table, scope)
        return Affine(values.take(entries, mode="clip"), dropped=dropped)

    def _product(self, expr: ex.Multiply, scope: Scope) -> Affine:
        left, right = self.value(expr.left, scope), self.value(expr.right, scope)
        terms = (*left.terms, *right.terms)
        if left.terms and right.terms and any(each.partners is not None for each in terms):
            message = f"model '{scope.group.model.name}' multiplies three variables"
            raise InvalidInputError.of(codes.NOT_LINEAR, message, expr.place)
        return product(left, right, len(scope))

    def _call(self, name: str, arguments: tuple[Expr, ...], scope: Scope) -> Affine:
        values = [self.constant(argument, scope) for argument in arguments]
        numbers = np.asarray(_FUNCTIONS[name](*(each.constant for each in values)), dtype=float)
        result = Affine(numbers if numbers.ndim else float(numbers))
        for each in values:
            result.drop(each.dropped)
        return result

    def _moved(self, expr: ex.Shift | ex.At, scope: Scope) -> Affine:
        if isinstance(expr, ex.At):
            position, dropped = self.whole(expr.index, scope)
        else:
            position, dropped = self.whole(expr.offset, scope)
            if scope.position is not None:
                position = position + scope.position
        return self._read(expr.operand, scope, position, expr.edge).drop(dropped)

    def _read(self, operand: Expr, scope: Scope, position: Ints, edge: Edge) -> Affine:
        if edge is Edge.ZERO:
            inside = np.flatnonzero((position >= 0) & (position < self.steps))
            return self.value(operand, scope.at(position).take(inside)).folded(inside, len(scope))
        if edge is Edge.WRAP:
            # Division is slow, and few positions need it.
            outside = np.flatnonzero((position < 0) | (position >= self.steps))
            position = position.copy()
            position[outside] %= self.steps
        return self.value(operand, scope.at(position))

    def _sum(self, expr: ex.Total | ex.Sum | ex.Window, scope: Scope) -> Affine:
        run = self.run(self.range_of(expr), scope)
        size = run.counts.sum(dtype=float)
        if self.is_known(expr, scope.group):
            # Data is added up a chunk at a time, so it may be longer than a sum of variables.
            size = max(size / 10, run.counts.max(initial=0))
        limits.enforce("problem-size", size, f"a sum in '{scope.group.model.name}'", expr.place)
        result = Affine(dropped=run.dropped)
        cuts = np.flatnonzero(np.diff(np.cumsum(run.counts) // _CHUNK)) + 1
        for chunk in np.split(np.arange(len(scope)), cuts):
            parents, counter = run.unrolled(chunk)
            part = self._summand(expr, scope.take(parents), counter)
            result.include(part.folded(parents, len(scope)))
        return result

    def _summand(self, expr: ex.Total | ex.Sum | ex.Window, scope: Scope, counter: Ints) -> Affine:
        if isinstance(expr, ex.Total):
            return self.value(expr.operand, scope.at(counter))
        if isinstance(expr, ex.Window):
            position = counter if scope.position is None else scope.position + counter
            return self._read(expr.operand, scope, position, expr.edge)
        scope = replace(scope, counters={**scope.counters, expr.over.name: counter})
        if expr.where is None:
            return self.value(expr.operand, scope)
        true, dropped = self.holds(expr.where, scope)
        return self.value(expr.operand, scope.take(true)).folded(true, len(scope)).drop(dropped)

    def _repeats(self, expr: Expr, scope: Scope) -> bool:
        """Is this a sum of data that would come out the same at every step?"""
        if scope.position is None or not self.is_known(expr, scope.group):
            return False
        if any(index.name in scope.counters for index in find(ex.Index, [expr])):
            return False
        return not varies(expr, scope.group.model, lambda _: Varies.STEP) & Varies.STEP

    def _once(self, expr: Expr, scope: Scope) -> Affine:
        keys = scope.node * len(self.system.scenarios)
        keys = keys if scope.scenario is None else keys + scope.scenario
        _, firsts, back = np.unique(keys, return_index=True, return_inverse=True)
        return self.value(expr, replace(scope.take(firsts), position=None)).repeated(back)

    def _expectation(self, operand: Expr, scope: Scope) -> Affine:
        if scope.scenario is not None and self.is_known(operand, scope.group):
            # Every scenario would work out the same number.
            firsts, back = scope.runs_of_scenarios()
            once = replace(scope.take(firsts), scenario=None)
            return self._expectation(operand, once).repeated(back)
        weights = np.array(self.system.scenarios.weights)
        limits.enforce("problem-size", len(scope) * len(weights), "an expectation", operand.place)
        each = self.value(operand, scope.in_each_scenario()).times(np.tile(weights, len(scope)))
        return each.folded(np.repeat(np.arange(len(scope)), len(weights)), len(scope))

    def _port_sum(self, expr: ex.PortSum, scope: Scope) -> Affine:
        if expr.port not in scope.group.model.port:
            raise _unknown(expr, scope)
        result = Affine()
        for link in self.links(scope.group, expr):
            firsts = (np.cumsum(link.counts) - link.counts)[scope.node]
            if link.counts.min() == link.counts.max() <= _FEW_PARTNERS:
                # Every element has as many partners, so the instances need no repeating.
                for rank in range(link.counts[0]):
                    nodes = link.partners[firsts + rank]
                    there = Scope(link.group, nodes, scope.position, scope.scenario)
                    result.include(self.value(link.definition, there))
                continue
            counts = link.counts[scope.node]
            if not counts.any():
                continue
            limits.enforce("problem-size", counts.sum(), f"port '{expr.port}'", expr.place)
            parents, ranks = ragged(counts)
            here = scope.take(parents)
            nodes = link.partners[firsts[parents] + ranks]
            there = Scope(link.group, nodes, here.position, here.scenario)
            result.include(self.value(link.definition, there).folded(parents, len(scope)))
        return result


def _unknown(expr: Expr, scope: Scope) -> InvalidInputError:
    name = expr.port if isinstance(expr, ex.PortSum) else getattr(expr, "name", expr)
    message = f"model '{scope.group.model.name}' has nothing called '{name}' to use here"
    return InvalidInputError.of(codes.BAD_MODEL, message, expr.place)
