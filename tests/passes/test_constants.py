"""Constants move onto fixed variables."""

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Shape
from energyconv.ir.builder import ModelBuilder, total
from energyconv.passes.constants import anchor_false_rows, constants_to_variable
from tests.passes.support import alone


def test_a_constant_cost_moves_onto_a_fixed_variable():
    model = ModelBuilder("m")
    model.cost("c", total(2 * (model.variable("x", lower=1) + 3)) + 1)
    result = constants_to_variable(alone(model))
    assert compile_system(result).constant == 0
    assert energyconv.solve(result).objective == pytest.approx(3 * 8 + 1)


@pytest.mark.parametrize(("need", "empty_rows"), [(0.0, 1), (1.0, 0)])
def test_only_a_false_row_without_variables_gets_one(need, empty_rows):
    model = ModelBuilder("m")
    model.constrain("c", model.parameter("p", Shape.STEP) * model.variable("x") >= need)
    problem = compile_system(anchor_false_rows(alone(model, p=np.array([1.0, 0, 1]))))
    assert (np.diff(problem.starts) == 0).sum() == empty_rows
