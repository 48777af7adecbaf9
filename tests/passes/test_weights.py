"""Weights become a parameter, and shared decisions rows."""

import numpy as np

from energyconv.ir import Shape
from energyconv.ir.builder import ModelBuilder, expectation
from energyconv.passes.weights import follows_to_rows, weights_to_parameter
from tests.passes.support import alone, assert_exact, matrix, variables


def test_random_systems_keep_their_optimum_with_equal_weights():
    assert_exact(weights_to_parameter, lambda system: len(set(system.scenarios.weights)) == 1)


def test_random_systems_keep_their_optimum_without_follows():
    assert_exact(follows_to_rows, lambda s: not any(each.follows for each in variables(s)))


def test_weights_move_into_costs_and_expectations():
    model = ModelBuilder("m")
    x = model.variable("x")
    model.constrain("mean", expectation(x) >= 1)
    model.cost("amount", x)
    system = alone(model, weights=(0.25, 0.75))
    result = weights_to_parameter(system)
    assert result.scenarios.weights == (0.5, 0.5)
    assert result.nodes[0].data["scenario_weight"].tolist() == [[0.5, 1.5]]
    assert matrix(result) == matrix(system)


def test_a_leader_and_its_followers_are_tied_to_a_shared_variable():
    model = ModelBuilder("m")
    model.variable("x", follows=model.parameter("leader", Shape.STEP, by_scenario=True))
    leaders = np.array([[0.0, 0, 2], [0, 1, 2]])
    (node,) = follows_to_rows(alone(model, 2, (0.5, 0.25, 0.25), leader=leaders)).nodes
    assert list(node.model.variable) == ["x", "x_shared_0"]
    assert node.data["x_follows_0"].tolist() == [[1, 1, 0], [0, 0, 0]]
