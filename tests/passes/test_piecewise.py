"""Chords in place of squares: the optimum is never better, and worse by no more than is said."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Edge, Horizon, Node, Scenarios, Shape, System
from energyconv.ir.analysis import degree
from energyconv.ir.builder import ModelBuilder, counter, t, total
from energyconv.passes.piecewise import approximate_squares
from energyconv.writing import WriteContext
from tests.properties.systems import flattened

TARGET = np.array([[1.3, 2.9], [4.1, 0.2], [7.7, 5.5]])


def plant(cost, *, upper=10, factor=2.0, maximise=False):
    model = ModelBuilder("plant")
    target, q = model.parameter("target", Shape.STEP, by_scenario=True), model.parameter("q")
    x, y = model.variable("x", lower=0), model.variable("y", lower=0, upper=upper)
    model.constrain("limit", x <= y)
    model.cost("fuel", cost(x, y, target, q))
    node = Node("gas", model.build(), {"target": TARGET, "q": factor})
    scenarios = Scenarios((0, 1), (0.25, 0.75))
    return System(nodes=(node,), horizon=Horizon(3), scenarios=scenarios, maximise=maximise)


def approximated(system, allow_loss=True):
    context = WriteContext(None, allow_loss=allow_loss)
    return approximate_squares(system, context), context


def assert_within_bound(system, exact):
    linear, context = approximated(system)
    assert not context.log.errors
    assert compile_system(linear).quadratic is None
    assert all(degree(cost.expression) <= 1 for model in linear.models for cost in model.costs)
    (loss,) = context.report.losses
    excess = (energyconv.solve(linear).objective - exact) * (-1 if system.maximise else 1)
    assert loss.bound / 50 < excess <= loss.bound
    assert loss.nodes == tuple(system.elements)


@pytest.mark.parametrize("form", [lambda system: system, flattened])
@pytest.mark.parametrize(
    ("cost", "maximise", "exact"),
    [
        (lambda x, y, d, q: q * (x - d) * (x - d) + 1, False, 3),
        (lambda x, y, d, q: total(5 - (x - d) * (x - d) / q), True, 15),
        (lambda x, y, d, q: ((x - d) * (x - d))[t - 1, Edge.DROP] + 7, False, 14),
    ],
)
def test_the_error_is_within_the_bound(form, cost, maximise, exact):
    assert_within_bound(form(plant(cost, maximise=maximise)), exact)


def test_a_constant_beside_a_square_still_counts_at_every_step():
    linear, _ = approximated(plant(lambda x, y, d, q: x * x + 7))
    assert energyconv.solve(linear).objective == pytest.approx(21)


def test_squares_of_a_vector():
    model = ModelBuilder("m")
    x = model.variable("x", Shape.VECTOR, length=2, lower=-3, upper=4)
    i, entries = counter("i", 0, 1)
    model.cost("distance", (x.at(i) - i) * (x.at(i) - i), over=entries)
    assert_within_bound(System(nodes=(Node("a", model.build()),), horizon=Horizon(5)), 0)


def coupled(x, y, d, q):
    return (x - y + 1) * (x - y + 1) + (x - d) * (x - d)


def test_products_of_different_columns_in_a_matrix():
    assert_within_bound(flattened(plant(coupled)), 0)


def test_factors_of_zero_lose_nothing():
    linear, context = approximated(plant(lambda x, y, d, q: q * x * x - x, factor=0.0), False)
    assert not context.report.losses
    assert degree(linear.models[0].costs[0].expression) == 1
    assert energyconv.solve(linear).objective == pytest.approx(-30)


def test_a_loss_must_be_allowed():
    system = plant(lambda x, y, d, q: x * x)
    result, context = approximated(system, allow_loss=False)
    assert result is system
    assert "'gas'" in context.log.errors[0].message


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (plant(lambda x, y, d, q: x * x, upper=None), "nothing bounds 'x'"),
        (plant(lambda x, y, d, q: -x * x), "not convex in 'x'"),
        (flattened(plant(lambda x, y, d, q: x * y)), "not convex"),
        (plant(coupled), "multiply different entries of 'x', 'y'"),
        (replace(System(), library=plant(coupled).models), "without data"),
    ],
)
def test_what_has_no_bound_is_refused(system, reason):
    (error,) = approximated(system)[1].log.errors
    assert reason in error.message
