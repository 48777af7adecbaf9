"""Everything comes to lie on one cyclic time axis."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile.solved import Solved
from energyconv.ir import Edge, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, T, Term, counter, expectation, sum_over, t, total
from energyconv.ir.walk import walk
from energyconv.passes.aliases import aliases_to_ports
from energyconv.passes.cyclic import Baked, Dialect, to_cyclic_steps
from energyconv.passes.cyclic.symbolic import wrapped
from energyconv.passes.cyclic.system import to_fixed_masks
from energyconv.passes.weights import follows_to_rows, weights_to_parameter
from tests.passes.support import alone, assert_exact, close_to, optimum, variables


def is_cyclic(system):
    parts = [part for m in system.models for expr in m.expressions() for part in walk(expr)]
    return not (
        any(isinstance(part, ex.Sum | ex.Index | ex.Compare) for part in parts)
        or any(p.edge is not Edge.WRAP for p in parts if isinstance(p, ex.Shift | ex.Window))
        or any(each.over or each.where for m in system.models for each in m.statements)
        or any(each.shape is Shape.VECTOR for each in variables(system))
    )


def fixed(system):
    return to_fixed_masks(system, {}, Baked(), Dialect())


def plain(system):
    return weights_to_parameter(follows_to_rows(aliases_to_ports(system)))


def test_random_systems_keep_their_optimum_with_fixed_masks():
    assert_exact(lambda system: fixed(plain(system)), is_cyclic)


def test_random_systems_keep_their_optimum_with_live_masks():
    def is_live(system):
        return is_cyclic(system.map_models(lambda model: model.map_expressions(wrapped)))

    assert_exact(lambda system: to_cyclic_steps(plain(system), Baked(), Dialect()), is_live)


@pytest.mark.parametrize(
    ("where", "name"),
    [
        (t >= 1, "after_first_step"),
        (t <= 4, "before_last_step"),
        (t >= 2, "from_step_2"),
        (t <= 3, "up_to_step_3"),
        ((t - 2) * (t - 3) == 0, "at_steps_2_to_3"),
        ((t - 1) * (t - 3) == 0, "rule_mask"),
    ],
)
def test_a_fixed_mask_is_named_after_its_steps(where, name):
    model = ModelBuilder("m")
    model.constrain("rule", model.variable("x") <= 1, where=where)
    assert list(fixed(alone(model, 6)).models[0].parameter) == [name]


def test_what_goes_into_a_fixed_mask_is_recorded():
    model = ModelBuilder("m")
    x, late, size = model.variable("x"), model.parameter("late"), model.parameter("size")
    model.constrain("rule", x <= size, where=t >= late)
    to_fixed_masks(alone(model, late=1.0, size=2.0), {}, baked := Baked(), Dialect())
    assert baked == Baked({("n", "late")}, horizon=True)


def test_a_cyclic_model_is_left_alone():
    model = ModelBuilder("m")
    x = model.variable("x")
    model.constrain("c", x[t - model.parameter("lag")] + x[0] <= total(x) / 2)
    system = alone(model, lag=1.0)
    assert fixed(system) is system


def test_a_mask_serves_two_rows_only_if_it_is_right_for_both():
    model = ModelBuilder("m")
    x, late = model.variable("x", lower=0, upper=9), model.parameter("late")
    model.constrain("inner", x + x[t - 1, Edge.ZERO] <= 5, where=t >= late)
    model.constrain("outer", x - x[t + 1] <= -1, where=t >= 1)
    model.cost("gain", -x)
    system = alone(model, late=0.0)
    system = replace(
        system, nodes=(*system.nodes, replace(system.nodes[0], name="o", data={"late": 1.0}))
    )
    expected = energyconv.solve(system).objective
    assert energyconv.solve(fixed(system)).objective == pytest.approx(expected)


def test_a_dropped_row_becomes_a_masked_one():
    model = ModelBuilder("m")
    x = model.variable("x")
    model.constrain("ramp", x <= x[t - 1, Edge.DROP])
    (node,) = fixed(alone(model)).nodes
    (row,), mask = node.model.constraints, Term(ex.ParameterRef("after_first_step"))
    assert (row.left, row.right) == ((mask * x).expr, (mask * x[t - 1]).expr)
    assert node.data["after_first_step"].tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("length", "steps", "names"), [(7, 3, ["x", "x_from_3", "x_6"]), (40, 40, ["x"])]
)
def test_a_vector_is_cut_into_pages_unless_there_would_be_many(length, steps, names):
    model = ModelBuilder("m")
    x = model.variable("x", Shape.VECTOR, length=length, upper=1)
    i, entries = counter("i", 0, length - 1)
    model.cost("gain", -i * x.at(i), over=entries)
    result = fixed(alone(model))
    assert (result.horizon.steps, list(result.models[0].variable)) == (steps, names)
    assert optimum(result) == close_to(-sum(range(length)))


def test_a_sum_up_to_the_current_step_becomes_a_running_total():
    model = ModelBuilder("m")
    x, (i, so_far) = model.variable("x", lower=0), counter("i", 0, t)
    model.constrain("stock", sum_over(x.at(i), so_far) <= 2 * t)
    model.cost("gain", -(T - t) * x)
    result = fixed(alone(model, 6))
    assert list(result.models[0].variable) == ["x", "stock_so_far"]
    assert optimum(result) == close_to(-2 * (5 + 4 + 3 + 2 + 1))


def test_a_read_with_many_offsets_is_one_shift_by_a_series():
    steps = 80
    model = ModelBuilder("m")
    x = model.variable("x", lower=0, upper=t)
    model.constrain("shuffle", x <= 1 + x.at(model.parameter("source", Shape.STEP)) / 2)
    model.cost("gain", -x)
    system = alone(model, steps, source=np.arange(steps) * 3.0 % steps)
    result = fixed(system)
    parts = walk(result.models[0].constraints[0].right)
    assert [part.offset for part in parts if isinstance(part, ex.Shift)] == [
        ex.ParameterRef("shuffle_shift")
    ]
    assert optimum(result) == close_to(optimum(system))


def test_an_infinite_limit_frees_a_row_or_makes_it_impossible():
    model = ModelBuilder("m")
    x = model.variable("x", upper=5)
    model.constrain("cap", x <= 2 * model.parameter("limit", Shape.STEP))
    model.cost("gain", -x)
    free, impossible = (
        fixed(alone(model, limit=np.array([1, end, 2]))) for end in (np.inf, -np.inf)
    )
    assert optimum(free) == close_to(-(2 + 5 + 4))
    assert energyconv.solve(impossible).status == "infeasible"


def test_an_output_keeps_its_values():
    model = ModelBuilder("m")
    x = model.variable("x", lower=t + 1, upper=t + 1)
    model.output("rise", x * x - x[t - 1, Edge.ZERO] * t)
    result = fixed(alone(model))
    assert is_cyclic(result)
    solution = energyconv.solve(result)
    ((_, values),) = Solved(result, solution.problem, solution.primal).outputs()
    assert values.tolist() == [1, 4 - 1, 9 - 4]


def test_an_expectation_may_be_read_at_another_step_in_each_scenario():
    model = ModelBuilder("m")
    x, lag = model.variable("x", lower=0, upper=9), model.parameter("lag", by_scenario=True)
    model.constrain("cap", x + expectation(x)[t - lag, Edge.ZERO] <= 3 + t)
    model.cost("gain", -(1 + lag) * x)
    system = alone(model, weights=(0.5, 0.5), lag=np.array([[0.0, 1]]))
    result = fixed(system)
    assert is_cyclic(result)
    assert optimum(result) == close_to(optimum(system))
