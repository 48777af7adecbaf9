"""Bounds and ranged rows become plain rows."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Domain, Shape
from energyconv.ir.builder import ModelBuilder
from energyconv.passes.bound_rows import bounds_to_rows, crossed_bounds_to_rows, split_ranged_rows
from tests.passes.support import alone, optimum
from tests.properties.systems import random_system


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
    assert compile_system(alone(split_ranged_rows(model), 4, short=np.ones(3))).row_count == 6


def test_crossed_bounds_become_rows_and_stay_infeasible():
    model = ModelBuilder("m")
    model.variable("x", lower=model.parameter("p", Shape.STEP), upper=4)
    result = crossed_bounds_to_rows(alone(model, p=np.array([1.0, 5, 1])))
    problem = compile_system(result)
    assert (problem.lower <= problem.upper).all()
    assert energyconv.solve(result).status == "infeasible"


def test_bounds_become_rows_named_after_their_variable():
    model = ModelBuilder("m")
    model.variable("x", lower=1, upper=2)
    model.variable("y", lower=3, upper=3)
    model.variable("on", lower=0, upper=1, domain=Domain.BINARY)
    rows = bounds_to_rows(model.build()).constraints
    assert [(row.name, row.relation, row.right.value) for row in rows] == [
        ("x_lower", ">=", 1),
        ("x_upper", "<=", 2),
        ("y_fixed", "==", 3),
    ]
