"""The passes that spell out bounds, positions, totals and ports."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Cost, Edge, End, Horizon, Hyperedge, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, t, total, window
from energyconv.ir.walk import contains
from energyconv.passes.bound_rows import bounds_to_rows, split_ranged_rows
from energyconv.passes.port_inlining import Inliner
from energyconv.passes.port_variables import data_ports_to_variables
from energyconv.passes.positions import explicit_positions
from energyconv.passes.totals import spread_totals
from tests.properties.systems import random_system


def optimum(system):
    return energyconv.solve(system, gap=1e-9).objective


def alone(model, **data):
    return System(nodes=(Node("a", model, data),), horizon=Horizon(4))


def matrix(system):
    problem = compile_system(system)
    parts = (problem.starts, problem.indices, problem.values, problem.row_lower, problem.row_upper)
    return [part.tolist() for part in (*parts, problem.cost)], problem.constant


@pytest.mark.parametrize("seed", range(8))
def test_bounds_and_ranged_rows_become_plain_rows(seed):
    system = random_system(seed)
    plain = system.map_models(lambda model: bounds_to_rows(split_ranged_rows(model)))
    assert all(v.lower is v.upper is None for model in plain.models for v in model.variables)
    assert all(row.ceiling is None for model in plain.models for row in model.constraints)
    assert optimum(plain) == pytest.approx(optimum(system))


def test_both_halves_of_a_ranged_row_go_where_one_side_is_missing():
    builder = ModelBuilder("m")
    builder.constrain("row", builder.variable("x") >= 1)
    ceiling = builder.parameter("short", Shape.VECTOR).expr
    model = builder.build()
    model = replace(model, constraints=(replace(model.constraints[0], ceiling=ceiling),))
    assert compile_system(alone(split_ranged_rows(model), short=np.ones(3))).row_count == 6


@pytest.mark.parametrize("edge", Edge)
def test_explicit_positions_give_the_same_rows(edge):
    builder = ModelBuilder("m")
    x, lag = builder.variable("x"), builder.parameter("lag", Shape.STEP)
    left = (t * x[t + lag, edge])[t - 1, edge] + window(x + total(lag * x), -1, 0, edge)
    builder.constrain("row", left <= x[2.5, edge])
    model = builder.build()
    explicit = model.map_expressions(lambda expr: explicit_positions(expr, model, ex.Step()))
    assert not any(contains(e, ex.Shift, ex.Window, ex.Total) for e in explicit.expressions())
    data = {"lag": np.array([1, -1.5, 2, 0])}
    assert matrix(alone(explicit, **data)) == matrix(alone(model, **data))


def test_totals_become_a_cost_at_each_step():
    builder = ModelBuilder("m")
    x, size, rate = (
        builder.variable("x"),
        builder.variable("size", Shape.SCALAR),
        builder.parameter("rate"),
    )
    builder.cost("cost", rate * (total(x + 1) + size) - total(t * x) / 2 + 5)
    model = builder.build()
    each, once = spread_totals(model.costs[0].expression, model)
    assert not contains(ex.Add((each, once)), ex.Total)
    spread = replace(model, costs=(Cost("each", each), Cost("once", once)))
    assert matrix(alone(spread, rate=3.0)) == matrix(alone(model, rate=3.0))


def grid(demand, as_bound=False):
    load, bus = ModelBuilder("load"), ModelBuilder("bus")
    load.port("out", flow=2 * load.parameter("demand", Shape.STEP))
    inflow = bus.incoming("in", "flow")
    supply = bus.variable("supply", upper=inflow if as_bound else 100)
    bus.constrain("balance", supply <= inflow)
    bus.cost("cost", -supply)
    nodes = (Node("load", load.build(), {"demand": demand}), Node("bus", bus.build()))
    edge = Hyperedge("line", (End("load", "out"), End("bus", "in")))
    return System(nodes=nodes, hyperedges=(edge,), horizon=Horizon(4))


def test_inlining_gives_an_element_its_rows_without_ports():
    system = grid(np.arange(4.0))
    inliner = Inliner(system, system.nodes[1])
    node = inliner.node(system.nodes[1].model.constraints)
    assert inliner.borrowed == {"load.demand": ("load", "demand")}
    assert compile_system(alone(node.model, **node.data)).row_upper.tolist() == [0, 2, 4, 6]


@pytest.mark.parametrize(
    ("system", "added"), [(grid(np.arange(4.0)), 1), (grid(np.inf), 0), (grid(1.0, True), 0)]
)
def test_data_becomes_a_variable_only_where_that_keeps_the_problem(system, added):
    changed = data_ports_to_variables(system)
    assert len(changed.nodes[0].model.variables) == added
    assert optimum(changed) == pytest.approx(optimum(system))
