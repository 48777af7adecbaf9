"""Scenarios become copies of the graph."""

import numpy as np
import pytest

from energyconv.ir import Horizon, Node, Scenarios, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, expectation, total
from energyconv.ir.walk import contains
from energyconv.passes.scenarios import scenarios_to_copies
from tests.passes.support import close_to, optimum
from tests.properties.systems import random_system


@pytest.mark.parametrize("seed", range(45))
def test_scenario_copies_keep_the_optimum(seed):
    system = random_system(seed)
    copies = scenarios_to_copies(system)
    assert len(copies.scenarios) == 1
    for model in copies.models:
        assert not any(contains(expr, ex.Expectation) for expr in model.expressions())
        assert not any(each.follows or each.by_scenario for each in model.variables)
    assert optimum(copies) == close_to(optimum(system))


def test_scenario_copies_share_a_symbolic_model():
    plant = ModelBuilder("plant")
    demand = plant.parameter("demand", Shape.STEP, by_scenario=True)
    size = plant.variable("size", Shape.SCALAR, by_scenario=False)
    power = plant.variable("power", lower=demand)
    plant.constrain("limit", power <= size)
    plant.cost("all", 10 * size + expectation(total(power)))
    node = Node("gas", plant.build(), {"demand": np.array([[1.0, 2.0], [3.0, 6.0]])})
    scenarios = Scenarios((3, 7), (0.25, 0.75))
    copies = scenarios_to_copies(System(nodes=(node,), horizon=Horizon(2), scenarios=scenarios))
    assert list(copies.elements) == ["gas_s3", "gas_s7"]
    assert copies.nodes[1].aliases == {"size": ("gas_s3", "size")}
    (model,) = copies.models
    assert model.names == ("demand", "scenario_weight", "size", "power", "limit", "all")
    assert optimum(copies) == close_to(60 + 0.25 * 4 + 0.75 * 8)


@pytest.mark.parametrize("shape", [Shape.SCALAR, Shape.VECTOR])
def test_a_decision_of_any_shape_can_follow(shape):
    bid = ModelBuilder("bid")
    floor = bid.parameter("floor", by_scenario=True)
    amount = bid.variable("amount", shape, lower=floor, follows=0, length=3)
    bid.cost("price", amount.at(2))
    node = Node("a", bid.build(), {"floor": np.array([[1.0, 5.0]])})
    system = System(nodes=(node,), scenarios=Scenarios((0, 1), (0.5, 0.5)))
    assert optimum(scenarios_to_copies(system)) == close_to(5)
