"""A model as the copy for one scenario has it: without `Expectation`, `follows` or that axis."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Cost, Expr, Model, Parameter, Port, Scenarios, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import add, children, contains, find, map_children, rewrite, walk
from energyconv.passes.names import Namer

Views = dict[tuple[str, int], str]
"""The name by which a copy reaches a declaration of the scenario at some position."""


def for_one_scenario(model: Model) -> Model:
    """Return the model for a system that has one scenario.

        E[f]    f

    Removes `Expectation`, `follows` and `by_scenario`, and introduces nothing.
    """

    def plain(expr: Expr) -> Expr:
        return expr.operand if isinstance(expr, ex.Expectation) else expr

    new = replace(
        model.map_expressions(lambda expr: rewrite(expr, plain)),
        parameters=tuple(replace(each, by_scenario=False) for each in model.parameters),
    )
    variables = tuple(replace(each, by_scenario=False, follows=None) for each in new.variables)
    new = replace(new, variables=variables)
    return model if new.equations == model.equations else new


class ScenarioModel:
    """The model that all copies of an element share, and what each copy must be given.

    `weight` names the parameter that multiplies the costs. `parameters`, `variables` and `ports`
    name the views of other scenarios that the remaining expectations add up.
    """

    def __init__(self, source: Model, scenarios: Scenarios) -> None:
        self._source, self._scenarios = source, scenarios
        self._namer = Namer(str, source.names)
        self.parameters: Views = {}
        self.variables: Views = {}
        self.ports: Views = {}
        self.weight = self._namer.claim("scenario_weight") if source.costs else None
        model = replace(
            source,
            variables=tuple(replace(each, follows=None) for each in source.variables),
            costs=tuple(map(self._weighted, source.costs)),
            outputs=tuple(each for each in source.outputs if not _averages_duals(each.expression)),
        )
        expanded = model.map_expressions(self._expanded)
        self.model = for_one_scenario(self._with_declarations(expanded))

    def _weighted(self, cost: Cost) -> Cost:
        assert self.weight is not None
        expression = cost.expression
        if self._has_same_instances(cost):
            expression = self._unaveraged(expression)
        return replace(cost, expression=ex.Multiply(ex.ParameterRef(self.weight), expression))

    def _has_same_instances(self, cost: Cost) -> bool:
        """Do all scenarios keep and drop the same instances and terms?"""
        selectors = list(expressions_of(cost)[1:])
        for part in walk(cost.expression):
            if isinstance(part, ex.Shift | ex.At | ex.Window | ex.Sum):
                selectors += children(part)[1:]
        return not any(map(self._by_scenario, selectors))

    def _unaveraged(self, expr: Expr) -> Expr:
        """Drop each E[ ] that the weighted sum of the copies' costs takes by itself."""
        match expr:
            case ex.Expectation(operand):
                return self._unaveraged(operand)
            case ex.Multiply(left, right) | ex.Divide(left, right):
                if contains(left, ex.Expectation) and not self._by_scenario(right):
                    return replace(expr, left=self._unaveraged(left))
                if isinstance(expr, ex.Multiply) and not self._by_scenario(left):
                    return replace(expr, right=self._unaveraged(right))
            case ex.Add() | ex.Negate() | ex.Total():
                return map_children(expr, self._unaveraged)
            case ex.Shift() | ex.At() | ex.Window() | ex.Sum():
                return replace(expr, operand=self._unaveraged(expr.operand))
        return expr

    def _by_scenario(self, expr: Expr) -> bool:
        return bool(varies(expr, self._source, lambda _: Varies.SCENARIO) & Varies.SCENARIO)

    def _expanded(self, expr: Expr) -> Expr:
        """Write each E[f] as the weighted sum of f in every scenario."""
        if not isinstance(expr, ex.Expectation):
            return map_children(expr, self._expanded)
        if not self._by_scenario(expr.operand):
            return self._expanded(expr.operand)
        return add(
            ex.Multiply(ex.Number(weight), self._in_scenario(expr.operand, scenario))
            for scenario, weight in enumerate(self._scenarios.weights)
        )

    def _in_scenario(self, expr: Expr, scenario: int) -> Expr:
        def view(views: Views, name: str) -> str:
            if (name, scenario) not in views:
                wanted = f"{name}_s{self._scenarios.ids[scenario]}"
                views[name, scenario] = self._namer.claim(wanted)
            return views[name, scenario]

        match expr:
            case ex.Expectation():
                return self._expanded(expr)
            case ex.ParameterRef(name) if self._by_scenario(expr):
                return replace(expr, name=view(self.parameters, name))
            case ex.VariableRef(name) | ex.Query(_, name) if self._by_scenario(expr):
                return replace(expr, name=view(self.variables, name))
            case ex.PortSum(port):
                return replace(expr, port=view(self.ports, port))
        return map_children(expr, lambda part: self._in_scenario(part, scenario))

    def _with_declarations(self, model: Model) -> Model:
        parameters = [Parameter(self.weight)] if self.weight else []
        for (name, _), view in self.parameters.items():
            parameters.append(Parameter(view, model.parameter[name].shape))
        variables = [
            Variable(view, model.variable[name].shape, length=model.variable[name].length)
            for (name, _), view in self.variables.items()
        ]
        ports = [
            Port(view, model.port[name].type, model.port[name].fields)
            for (name, _), view in self.ports.items()
        ]
        return replace(
            model,
            parameters=(*model.parameters, *parameters),
            variables=(*model.variables, *variables),
            ports=(*model.ports, *ports),
        )


def _averages_duals(expr: Expr) -> bool:
    queries = find(ex.Query, find(ex.Expectation, [expr]))
    return any(query.quantity == "dual" for query in queries)
