"""Scenarios of equal weight that share nothing but whole variables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile.tabulate import Tabulator
from energyconv.ir import Constraint, Cost, Expr, Model, Node, Parameter, System, Value, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, statement_varies
from energyconv.ir.flat import Floats, Ints
from energyconv.ir.walk import rewrite
from energyconv.passes.arithmetic import times
from energyconv.passes.entries import for_each_entry
from energyconv.passes.names import Namer


def weights_to_parameter(system: System) -> System:
    """Make the weights of the S scenarios equal, and put them into the equations.

        a cost f that varies by scenario    w * f, with w = S * the scenario's weight
        E[f]                                E[w * f]

    Removes unequal weights, and introduces w as the parameter `scenario_weight`.
    """
    weights = np.array(system.scenarios.weights)
    if not np.ptp(weights):
        return system
    names: dict[Model, str] = {}

    def weighted(model: Model) -> Model:
        name = Namer(str, model.names).claim("scenario_weight")
        weight = ex.ParameterRef(name)

        def inside(expr: Expr) -> Expr:
            if not isinstance(expr, ex.Expectation):
                return expr
            return ex.Expectation(times(weight, expr.operand))

        def cost(each: Cost, new: Cost) -> Cost:
            varied = statement_varies(each, model) & Varies.SCENARIO
            return replace(new, expression=times(weight, new.expression)) if varied else new

        new = model.map_expressions(lambda expr: rewrite(expr, inside))
        new = replace(new, costs=tuple(map(cost, model.costs, new.costs)))
        if model not in system.instances or new.equations == model.equations:
            return model
        about = "The scenario's probability times the number of scenarios"
        new = replace(
            new, parameters=(*new.parameters, Parameter(name, by_scenario=True, description=about))
        )
        names[new] = name
        return new

    def data(element: Node) -> dict[str, Value]:
        name = names.get(element.model)
        return {**element.data, **({name: len(weights) * weights[None, :]} if name else {})}

    scenarios = replace(system.scenarios, weights=(1 / len(weights),) * len(weights))
    return replace(system.map_models(weighted).map_data(data), scenarios=scenarios)


def follows_to_rows(system: System) -> System:
    """Tie the scenarios that share a decision to a variable that belongs to none of them.

        x follows k    x == x_shared_k, in k and in those that follow it, at the steps where they do

    Removes `follows`. Introduces a variable, a mask and a row for each scenario that is followed.
    """
    if not any(each.follows for model in system.instances for each in model.variables):
        return system
    tabulate = Tabulator(system)
    masks: dict[str, dict[str, Value]] = {}

    def tied(model: Model) -> Model:
        followers = [each for each in model.variables if each.follows is not None]
        if not followers or model not in system.instances:
            return model
        namer, new = Namer(str, model.names), model
        for variable in followers:
            tables = tabulate.leaders(model, variable)
            for leader in _followed(tables):
                new, mask = _with_tie(new, variable, system.scenarios.ids[leader], namer)
                for element, table in zip(system.instances[model], tables, strict=True):
                    masks.setdefault(element.name, {})[mask] = _members(table, leader)
        return replace(new, variables=tuple(replace(each, follows=None) for each in new.variables))

    return system.map_models(tied).map_data(lambda each: {**each.data, **masks.get(each.name, {})})


def _followed(tables: list[Ints]) -> list[int]:
    """Return the scenarios that some other follows."""
    others = [table[table != np.arange(table.shape[1])] for table in tables]
    return list(map(int, np.unique(np.concatenate(others))))


def _members(leaders: Ints, leader: int) -> Floats:
    """Return, by (position, scenario), 1 for a leader that is followed and for its followers."""
    members = leaders == leader
    members[:, leader] = False
    members[:, leader] = members.any(axis=1)
    return np.asarray(members, dtype=float)


def _with_tie(model: Model, variable: Variable, number: int, namer: Namer) -> tuple[Model, str]:
    """Add the shared variable and its row for the scenario `number`. Also name the row's mask."""
    name, mask, rule = (
        namer.claim(f"{variable.name}_{word}_{number}") for word in ("shared", "follows", "tie")
    )
    about = f"'{variable.name}' in the scenarios that follow scenario {number}"
    shared = Variable(name, variable.shape, False, length=variable.length, description=about)
    row = Constraint(
        rule, ex.VariableRef(variable.name), "==", ex.VariableRef(name), where=ex.ParameterRef(mask)
    )
    new = replace(
        model,
        parameters=(*model.parameters, Parameter(mask, variable.shape, by_scenario=True)),
        variables=(*model.variables, shared),
        constraints=(*model.constraints, for_each_entry(variable, row)),
    )
    return new, mask
