"""The meaning of the IR, worked out one row and one term at a time, to judge the compiler by.

It shares no code with the compiler or with `ir.analysis`. A value is a polynomial: a dict from a
sorted tuple of columns to a factor. A column is (node, variable, position, scenario).
"""

import itertools
import math
import operator
from typing import NamedTuple

import numpy as np

from energyconv.ir import Domain, Edge, Shape
from energyconv.ir import expressions as ex

FUNCTIONS = {
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "abs": abs,
    "round": round,
    "trunc": math.trunc,
    "mod": operator.mod,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "not": operator.not_,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class DroppedError(Exception):
    """A vector was read outside its length."""


class Where(NamedTuple):
    element: object
    position: int
    scenario: int
    counters: dict


def plus(values):
    result = {}
    for value in values:
        for columns, factor in value.items():
            result[columns] = result.get(columns, 0) + factor
    return result


def times(left, right):
    pairs = itertools.product(left.items(), right.items())
    return plus({tuple(sorted(a + b)): x * y if x and y else 0} for (a, x), (b, y) in pairs)


class Naive:
    """`columns` has (lower, upper, integer), and `rows` (terms, lower, upper), by label."""

    def __init__(self, system):
        self.system, self.steps = system, system.horizon.steps
        self.columns, self.rows, self.objective = {}, {}, {}
        for element in system.elements.values():
            for variable in element.model.variables:
                self.add_variable(element, variable)
            for constraint in element.model.constraints:
                self.add_constraint(element, constraint)
            for cost in element.model.costs:
                self.add_cost(element, cost)

    def add_variable(self, element, variable):
        start = Where(element, 0, 0, {})
        scenarios = range(len(self.system.scenarios) if variable.by_scenario else 1)
        for position, scenario in itertools.product(range(self.length(variable, start)), scenarios):
            at = Where(element, position, scenario, {})
            column = self.column(variable.name, at)
            lower, upper, integer = self.columns.get(column, (-math.inf, math.inf, False))
            lower = max(lower, self.optional(variable.lower, at, -math.inf))
            upper = min(upper, self.optional(variable.upper, at, math.inf))
            if variable.domain is Domain.BINARY:
                lower, upper = max(lower, 0), min(upper, 1)
            self.columns[column] = lower, upper, integer or variable.domain != Domain.CONTINUOUS
            leader = int(self.optional(variable.follows, at, scenario))
            if leader != scenario:
                other = self.column(variable.name, at._replace(scenario=leader))
                label = (element.name, f"{variable.name}_shared", position, None, scenario)
                self.rows[label] = {(column,): 1, (other,): -1}, 0, 0

    def add_constraint(self, element, row):
        for label, at, _ in self.instances(element, row, [row.left, row.right, row.ceiling]):
            try:
                left = self.value(row.left, at)
                terms = plus([left, times({(): -1}, self.value(row.right, at))])
                top = math.inf if row.ceiling is None else self.number(row.ceiling, at)
            except DroppedError:
                continue
            side = -terms.pop((), 0)
            top -= left.get((), 0)
            sides = {"==": (side, side), "<=": (-math.inf, side), ">=": (side, top)}
            self.rows[label] = terms, *sides[row.relation]

    def add_cost(self, element, cost):
        for _, at, weight in self.instances(element, cost, [cost.expression]):
            try:
                amount = times({(): weight}, self.value(cost.expression, at))
            except DroppedError:
                continue
            self.objective = plus([self.objective, amount])

    def instances(self, element, statement, parts):
        over = statement.over
        parts = [*parts, statement.where, *((over.first, over.last, over.stride) if over else ())]
        axes = self.axes(ex.Add(tuple(part for part in parts if part is not None)), element)
        weights = self.system.scenarios.weights if "scenario" in axes else (1,)
        for position in range(self.steps if "step" in axes else 1):
            for scenario, weight in enumerate(weights):
                at = Where(element, position, scenario, {})
                try:
                    values = self.values_of(over, at) if over else [None]
                except DroppedError:
                    continue
                for k in values:
                    here = at._replace(counters={over.name: k} if over else {})
                    if statement.where is None or self.optional(statement.where, here, 0):
                        yield (element.name, statement.name, position, k, scenario), here, weight

    def axes(self, expr, element):  # noqa: C901
        """Say which of step and scenario an expression reads."""

        def of(*parts):
            return set().union(*(self.axes(part, element) for part in parts if part is not None))

        match expr:
            case ex.ParameterRef(name) | ex.VariableRef(name):
                model = element.model
                declared = (model.variable if type(expr) is ex.VariableRef else model.parameter)[
                    name
                ]
                by_step = set() if declared.shape is Shape.SCALAR else {"step"}
                return by_step | ({"scenario"} if declared.by_scenario else set())
            case ex.Step():
                return {"step"}
            case ex.PortSum():
                return set().union(*(self.axes(*each) for each in self.offers(expr, element)))
            case ex.At(operand, index):
                return of(operand) - {"step"} | of(index)
            case ex.Total(operand):
                return of(operand) - {"step"}
            case ex.Expectation(operand):
                return of(operand) - {"scenario"}
            case ex.Shift() | ex.Window():
                ends = [expr.offset] if type(expr) is ex.Shift else [expr.first, expr.last]
                return of(expr.operand, *ends) | ({"step"} if expr.edge is Edge.ZERO else set())
            case ex.Sum(operand, over, where):
                return of(operand, over.first, over.last, over.stride, where)
            case ex.Add(parts) | ex.Call(_, parts):
                return of(*parts)
        return of(*(getattr(expr, name, None) for name in ("left", "right", "operand")))

    def offers(self, port_sum, element):
        """Yield (definition, partner) for each partner that defines the field."""
        here = (element.name, port_sum.port)
        for edge in self.system.hyperedges:
            if edge.model is None:
                pairs = itertools.permutations([end[:2] for end in edge.ends], 2)
            else:
                pairs = [(end[:2], (edge.name, end.role)) for end in edge.ends]
                pairs += [pair[::-1] for pair in pairs]
            for one, (name, port) in pairs:
                partner = self.system.elements[name]
                definitions = dict(partner.model.port[port].definitions)
                if one == here and port_sum.field in definitions:
                    yield definitions[port_sum.field], partner

    def value(self, expr, at):  # noqa: C901
        match expr:
            case ex.VariableRef(name):
                return {(self.column(name, at),): 1}
            case ex.PortSum():
                offers = self.offers(expr, at.element)
                return plus(self.value(e, at._replace(element=o, counters={})) for e, o in offers)
            case ex.Add(terms):
                return plus(self.value(term, at) for term in terms)
            case ex.Negate(operand):
                return times({(): -1}, self.value(operand, at))
            case ex.Multiply(left, right):
                return times(self.value(left, at), self.value(right, at))
            case ex.Divide(left, right):
                divisor = self.number(right, at)
                return {key: factor / divisor for key, factor in self.value(left, at).items()}
            case ex.Shift(operand, offset, edge):
                return self.read(operand, at, at.position + int(self.number(offset, at)), edge)
            case ex.At(operand, index, edge):
                return self.read(operand, at, int(self.number(index, at)), edge)
            case ex.Window(operand, first, last, edge):
                offsets = self.values_of(ex.Range("", first, last), at)
                return plus(self.read(operand, at, at.position + k, edge) for k in offsets)
            case ex.Total(operand):
                return plus(self.read(operand, at, k, Edge.DROP) for k in range(self.steps))
            case ex.Sum(operand, over, where):
                values = self.values_of(over, at)
                each = [at._replace(counters=at.counters | {over.name: k}) for k in values]
                kept = [here for here in each if where is None or self.number(where, here)]
                return plus(self.value(operand, here) for here in kept)
            case ex.Expectation(operand):
                return plus(
                    times({(): weight}, self.value(operand, at._replace(scenario=scenario)))
                    for scenario, weight in enumerate(self.system.scenarios.weights)
                )
        return {(): float(self.datum(expr, at))}

    def datum(self, expr, at):
        match expr:
            case ex.Number(value):
                return value
            case ex.Step():
                return at.position
            case ex.StepCount():
                return self.steps
            case ex.Index(name):
                return at.counters[name]
            case ex.Power(left, right):
                return self.number(left, at) ** self.number(right, at)
            case ex.Compare(left, name, right):
                return FUNCTIONS[name](self.number(left, at), self.number(right, at))
            case ex.Call(name, arguments):
                return FUNCTIONS[name](*[self.number(each, at) for each in arguments])
        value = np.asarray(at.element.data[expr.name])
        table = value if value.ndim == 2 else value.reshape(-1, 1)
        shape = at.element.model.parameter[expr.name].shape
        length = len(table) if shape is Shape.VECTOR else self.steps
        if shape is not Shape.SCALAR and not 0 <= at.position < length:
            raise DroppedError
        row = table[at.position if len(table) > 1 else 0]
        return row[at.scenario if len(row) > 1 else 0]

    def read(self, operand, at, position, edge):
        if edge is Edge.ZERO and not 0 <= position < self.steps:
            return {}
        position = position % self.steps if edge is Edge.WRAP else position
        return self.value(operand, at._replace(position=position))

    def column(self, name, at):
        variable = at.element.model.variable[name]
        position = 0 if variable.shape is Shape.SCALAR else at.position
        if not 0 <= position < self.length(variable, at):
            raise DroppedError
        owner = at.element.aliases.get(name, (at.element.name, name))
        return *owner, position, at.scenario if variable.by_scenario else 0

    def length(self, variable, at):
        if variable.shape is Shape.VECTOR:
            return int(self.number(variable.length, at))
        return self.steps if variable.shape is Shape.STEP else 1

    def values_of(self, over, at):
        first, last, stride = (
            int(self.number(e, at)) for e in (over.first, over.last, over.stride)
        )
        return range(first, last + 1, stride) if stride > 0 else ()

    def number(self, expr, at):
        value = self.value(expr, at)
        assert set(value) <= {()}
        return value.get((), 0)

    def optional(self, expr, at, default):
        try:
            return default if expr is None else self.number(expr, at)
        except DroppedError:
            return default
