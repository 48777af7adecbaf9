"""The compiler's errors, and what the random systems do not reach."""

from dataclasses import replace

import numpy as np
import pytest

from energyconv import CannotHoldError, InvalidInputError, limits
from energyconv.compile import compile_system
from energyconv.compile.bounds import implied_bounds
from energyconv.compile.solved import Solved
from energyconv.compile.tabulate import Tabulator
from energyconv.diagnostics import Diagnostic
from energyconv.ir import Edge, End, Horizon, Hyperedge, Node, Scenarios, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import (
    ModelBuilder,
    Term,
    counter,
    expectation,
    function,
    sum_over,
    t,
    total,
)
from tests.properties.systems import random_system
from tests.properties.test_compiler_meaning import assert_same_meaning


def system_of(extend=lambda m, x, p: None, p=(1.0, 0.0, 2.0), **changes):
    model = ModelBuilder("plant")
    extend(model, model.variable("x"), model.parameter("p", Shape.STEP))
    node = Node("gas", model.build(), {} if p is None else {"p": p})
    return replace(System(nodes=(node,), horizon=Horizon(3, first=10)), **changes)


def row(make):
    return lambda model, x, p: model.constrain("row", make(x, p))


USES_P = row(lambda x, p: x <= p)
GAS = system_of().nodes[0]
TWO = Scenarios((0, 1), (0.5, 0.5))
FAULTS = [
    (system_of(USES_P, p=None), "bad-data", "'p' of 'gas' has no value"),
    (system_of(USES_P, p="high"), "bad-data", "no value in numbers"),
    (system_of(USES_P, p=np.ones(2)), "bad-data", "does not fit"),
    (system_of(USES_P, p=np.ones((3, 2)), scenarios=TWO), "bad-data", "does not fit"),
    (system_of(row(lambda x, p: x * x <= 1)), "not-linear", "'row' of model 'plant'"),
    (system_of(row(lambda x, p: p / x <= 1)), "not-linear", "a variable in a divisor"),
    (system_of(row(lambda x, p: function("abs", x) <= 1)), "not-linear", "a function"),
    (system_of(lambda m, x, p: m.cost("c", x * x * x)), "not-linear", "three variables"),
    (system_of(row(lambda x, p: x / p <= 1)), "not-a-number", "'gas' at step 11"),
    (system_of(row(lambda x, p: x <= p / p)), "not-a-number", "'gas' at step 11"),
    (system_of(row(lambda x, p: x[p / p] <= 1)), "not-a-number", "an index"),
    (system_of(lambda m, x, p: m.cost("c", 1 / p)), "not-a-number", "not finite"),
    (system_of(lambda m, x, p: m.variable("y", upper=p / p)), "not-a-number", "a bound"),
    (
        system_of(lambda m, x, p: m.variable("y", follows=2), scenarios=TWO),
        "not-a-number",
        "follow",
    ),
    (system_of(lambda m, x, p: m.variable("y", Shape.SCALAR, upper=p)), "bad-model", "by step"),
    (system_of(lambda m, x, p: m.variable("y", Shape.VECTOR)), "bad-model", "no length"),
    (system_of(lambda m, x, p: m.variable("x")), "bad-model", "'x' more than once"),
    (system_of(lambda m, x, p: m.port("a", f=m.incoming("b", "f"))), "bad-model", "reads a port"),
    (system_of(lambda m, x, p: m.output("o", ex.Query("dual", "r"))), "bad-model", "uses 'r'"),
    (system_of(row(lambda x, p: x <= ex.VariableRef("z"))), "bad-model", "uses 'z'"),
    (system_of(row(lambda x, p: x <= ex.Index("i"))), "bad-model", "nothing called 'i'"),
    (system_of(nodes=(GAS, GAS)), "bad-model", "several nodes"),
    (system_of(nodes=(replace(GAS, aliases={"x": ("oil", "x")}),)), "bad-model", "stand for"),
    (system_of(hyperedges=(Hyperedge("e", (End("gas", "out"),)),)), "bad-model", "cannot join"),
    (system_of(horizon=Horizon(0)), "bad-model", "no steps"),
    (system_of(scenarios=Scenarios((0, 1), (1.0, 1.0))), "bad-model", "add up to 1"),
    (system_of(row(lambda x, p: sum_over(x, counter("i", 0, 1e15)[1]) <= 1)), "limit", "a sum"),
    (
        system_of(lambda m, x, p: m.cost("c", total(x) * total(x)), horizon=Horizon(10**5)),
        "limit",
        "a product",
    ),
]


@pytest.mark.parametrize(("system", "code", "words"), FAULTS, ids=[each[2] for each in FAULTS])
def test_a_fault_is_named(system, code, words):
    with pytest.raises(InvalidInputError) as caught:
        compile_system(system)
    (error,) = caught.value.diagnostics
    assert error.code == code
    assert words in error.message


def test_every_fault_is_reported_in_one_run():
    def extend(model, x, p):
        model.constrain("first", x / p <= 1)
        model.cost("second", x / p)

    with pytest.raises(InvalidInputError, match=r"(?s)'first'.*'second'"):
        compile_system(system_of(extend))


def test_obstacles_stop_the_compiler():
    with pytest.raises(CannotHoldError, match="no equations"):
        compile_system(system_of(obstacles=(Diagnostic("k", "error", "no equations"),)))


def test_a_mask_switches_off_an_infinite_limit():
    problem = compile_system(system_of(row(lambda x, p: x <= p * np.inf)))
    assert problem.row_upper.tolist() == [np.inf, 0, np.inf]


def test_quadratic_costs_agree_with_the_naive_evaluator():
    def extend(model, x, p):
        model.cost("change", p * (x - x[t - 1, Edge.DROP] + 1) * (x - 2 * p))
        model.cost("sum", total(p * x) * (total(x) - 3) / 4)

    assert_same_meaning(system_of(extend, horizon=Horizon(3), scenarios=TWO, maximise=True))


def test_tabulation_marks_what_is_dropped():
    system = system_of()
    found = Tabulator(system)(system.models[0], Term(ex.ParameterRef("p"))[t + 1, Edge.DROP].expr)
    assert found.dropped.ravel().tolist() == [False, False, True]
    assert found.values[~found.dropped].tolist() == [0, 2]


def test_rows_imply_bounds():
    def extend(model, x, p):
        y = model.variable("y", lower=1, upper=4)
        model.constrain("row", x == p - 2 * y)
        model.constrain("open", model.variable("z") >= x)

    lower, upper = implied_bounds(compile_system(system_of(extend, p=10.0, horizon=Horizon(1))))
    assert (lower.tolist(), upper.tolist()) == ([2, 1, 2], [8, 4, np.inf])


@pytest.mark.parametrize("seed", range(15))
def test_costs_at_a_point_add_up_to_the_objective(seed):
    system = random_system(seed)
    problem = compile_system(system)
    point = np.random.default_rng(seed).random(problem.column_count)
    amounts = [amount for *_, amount in Solved(system, problem, point).costs()]
    assert sum(amounts) == pytest.approx(problem.sign * (problem.cost @ point + problem.constant))


def test_outputs_may_be_nonlinear_and_read_duals():
    def extend(model, x, p):
        model.constrain("row", x <= p, where=t > 0)
        model.output("rent", function("max", x * x, 2) * ex.Query("dual", "row"))

    system = system_of(extend)
    solved = Solved(system, compile_system(system), np.array([5.0, 1, 3]), np.array([10.0, 20]))
    ((block, values),) = solved.outputs()
    assert (block.name, values.tolist()) == ("rent", [0, 20, 180])


def test_an_output_adds_up_the_horizon_once_and_not_at_each_step():
    system = system_of(lambda m, x, p: m.output("share", x / total(x)), horizon=Horizon(100))
    point = np.arange(100.0)
    with limits.adjusted({"problem-size": 200}):
        ((_, values),) = Solved(system, compile_system(system), point).outputs()
    assert values == pytest.approx(point / 4950)


def test_data_from_a_port_is_added_up_once_and_not_at_each_step():
    load = ModelBuilder("load")
    load.port("grid", demand=load.parameter("demand", Shape.STEP))
    system = system_of(
        lambda m, x, p: m.constrain("row", x <= total(m.incoming("grid", "demand"))),
        horizon=Horizon(100),
        hyperedges=(Hyperedge("e", (End("gas", "grid"), End("town", "grid"))),),
    )
    town = Node("town", load.build(), {"demand": np.arange(100.0)})
    with limits.adjusted({"problem-size": 200}):
        problem = compile_system(replace(system, nodes=(*system.nodes, town)))
    assert problem.row_upper.tolist() == [4950] * 100


def test_the_expectation_of_data_is_taken_once_and_not_in_each_scenario():
    def extend(model, x, p):
        q = model.parameter("q", Shape.STEP, by_scenario=True)
        i, over = counter("i", 1, 2)
        model.constrain("row", x <= q - expectation(i * q[t + 1, Edge.DROP]), over=over)

    scenarios = Scenarios(tuple(range(16)), (1 / 16,) * 16)
    system = system_of(extend, horizon=Horizon(3), scenarios=scenarios)
    system = system.map_data(lambda _: {"q": np.arange(48.0).reshape(3, 16)})
    with limits.adjusted({"problem-size": 200}):
        assert_same_meaning(system)
