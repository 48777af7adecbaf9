"""What the tests of the passes share."""

from itertools import islice

import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import End, Horizon, Hyperedge, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder
from tests.properties.awkward import awkward_system
from tests.properties.systems import random_system


def alone(model, steps=3, weights=(1.0,), **data):
    """Return a system of one node, from a model or its builder."""
    node = Node("n", model.build() if isinstance(model, ModelBuilder) else model, data)
    scenarios = Scenarios(tuple(range(len(weights))), weights)
    return System(nodes=(node,), horizon=Horizon(steps), scenarios=scenarios)


def load_and_bus(demand, as_bound=False, factor=1.0):
    """Return a node without variables that hands data to one that reads it."""
    load, bus = ModelBuilder("load"), ModelBuilder("bus")
    load.port("out", flow=2 * load.parameter("demand", Shape.STEP))
    inflow = bus.incoming("in", "flow")
    supply = bus.variable("supply", upper=inflow if as_bound else 100)
    bus.constrain("balance", supply <= factor * inflow)
    bus.cost("cost", -supply)
    nodes = (Node("load", load.build(), {"demand": demand}), Node("bus", bus.build()))
    edge = Hyperedge("line", (End("load", "out"), End("bus", "in")))
    return System(nodes=nodes, hyperedges=(edge,), horizon=Horizon(4))


def optimum(system):
    solution = energyconv.solve(system, gap=1e-9)
    assert solution.status == "optimal"
    return solution.objective


def close_to(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


def matrix(system):
    """Return the rows and the objective in a form that `==` compares."""
    problem = compile_system(system)
    parts = (problem.starts, problem.indices, problem.values, problem.row_lower, problem.row_upper)
    return [part.tolist() for part in (*parts, problem.cost)], problem.constant


def variables(system):
    return [variable for model in system.models for variable in model.variables]


def assert_exact(apply, is_done):
    """Apply a pass to random systems that need it: it does its job, and keeps the optimum."""
    for draw, count in ((random_system, 8), (awkward_system, 4)):
        needy = (system for system in map(draw, range(500)) if not is_done(system))
        systems = list(islice(needy, count))
        assert len(systems) == count
        for system in systems:
            result = apply(system)
            sign = 1 if result.maximise == system.maximise else -1
            assert is_done(result), system.name
            assert optimum(result) == close_to(sign * optimum(system)), system.name
