"""Rows and the binary domain become bounds."""

import numpy as np

from energyconv.compile import compile_system
from energyconv.ir import Domain, Edge, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, counter, t
from energyconv.passes.tightening import binaries_to_integers, rows_to_bounds
from tests.passes.support import alone, assert_exact, close_to, optimum, variables


def test_rows_become_bounds_only_if_they_reach_every_entry():
    model = ModelBuilder("m")
    x, size = model.variable("x"), model.variable("size", Shape.SCALAR)
    y, (i, entries) = model.variable("y", Shape.VECTOR, length=4), counter("i", 0, 3)
    p, sign = model.parameter("p", Shape.STEP), model.parameter("sign")
    model.constrain("flipped", 1 - 2 * x >= -p)
    model.constrain("each_entry", y.at(i) >= 2, over=entries)
    model.constrain("three_of_four", y <= 5)
    model.constrain("some_steps", x >= 0, where=t > 0)
    model.constrain("shifted_data", x >= p[t - 1, Edge.DROP])
    model.constrain("many_limits", size >= p)
    model.constrain("negative_factor", sign * x <= 1)
    problem = compile_system(rows_to_bounds(alone(model, p=np.array([1.0, 3, 5]), sign=-1.0)))
    assert [block.name for block in problem.rows] == list(model.build().constraint)[2:]
    assert problem.upper[:3].tolist() == [1, 2, 3]
    assert problem.lower[4:].tolist() == [2] * 4


def test_a_large_factor_on_an_integer_keeps_its_row():
    model = ModelBuilder("m")
    on = model.variable("on", Shape.SCALAR, domain=Domain.BINARY)
    model.constrain("big_m", 1e10 * on >= 5)
    model.cost("price", 7 * on)
    assert optimum(rows_to_bounds(alone(model))) == 7


def test_a_large_factor_keeps_its_row_if_another_name_of_the_variable_is_integer():
    inner, outer = ModelBuilder("inner"), ModelBuilder("outer")
    inner.constrain("big_m", 1e7 * inner.variable("y") >= 5)
    outer.cost("price", 7 * outer.variable("n", domain=Domain.INTEGER))
    nodes = Node("b", inner.build()), Node("a", outer.build(), aliases={"n": ("b", "y")})
    assert optimum(rows_to_bounds(System(nodes=nodes))) == 7
    assert not rows_to_bounds(System(nodes=nodes[:1])).models[0].constraints


def test_only_the_chosen_rows_become_bounds():
    model = ModelBuilder("m")
    x = model.variable("x")
    model.constrain("floor", x >= 1)
    model.constrain("cap", x <= 2)
    system = alone(model)
    (result,) = rows_to_bounds(system, rows=lambda row: row.name == "cap").models
    assert list(result.constraint) == ["floor"]
    assert (result.variables[0].lower, result.variables[0].upper) == (None, ex.Number(2.0))
    assert rows_to_bounds(system, rows=lambda row: False) is system


def test_a_row_stays_if_the_bound_that_it_would_join_ends_before_the_vector():
    model = ModelBuilder("m")
    short, (i, entries) = model.parameter("short", Shape.VECTOR), counter("i", 0, 5)
    x = model.variable("x", Shape.VECTOR, length=6, lower=short)
    model.constrain("floor", x.at(i) >= 2, over=entries)
    model.cost("amount", x.at(i), over=entries)
    assert optimum(rows_to_bounds(alone(model, short=np.full(4, 3.0)))) == close_to(4 * 3 + 2 * 2)


def test_random_systems_keep_their_optimum_without_binaries():
    def is_done(system):
        return all(each.domain is not Domain.BINARY for each in variables(system))

    assert_exact(binaries_to_integers, is_done)


def test_a_binary_stays_within_1_where_its_own_bound_has_run_out():
    model = ModelBuilder("m")
    on = model.variable("on", domain=Domain.BINARY, upper=model.parameter("short", Shape.VECTOR))
    model.cost("gain", -on)
    assert optimum(binaries_to_integers(alone(model, short=np.array([0.0, 7])))) == close_to(-2)
