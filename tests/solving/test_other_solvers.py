"""CBC, GLPK and SCIP, run for real."""

import linopy
import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.solving.prices import prove_optimal
from tests.solving.test_optimise import CASES, check
from tests.solving.texts import codes_of, lp, market_split, system_of
from tests.support import FIXTURES


def merit_order():
    bounds = "Bounds\n cheap <= 40\n dear <= 100"
    return lp("min 10 cheap + 50 dear", "demand: cheap + dear = 70", bounds)


def installed(name):
    if name not in linopy.available_solvers:
        pytest.skip(f"{name} is not installed")
    return name


@pytest.fixture(params=[pytest.param(n, marks=pytest.mark.peer) for n in ("cbc", "glpk", "scip")])
def solver(request):
    return installed(request.param)


@pytest.mark.parametrize("name", CASES)
def test_the_true_answer(name, solver):
    parts, *expected = CASES[name]
    check(energyconv.solve(lp(*parts), solver=solver, time_limit=60), 1, *expected)


def test_duals_are_right(solver):
    assert energyconv.solve(merit_order(), solver=solver).duals == pytest.approx([50])
    assert energyconv.solve(FIXTURES / "gems" / "dispatch", solver=solver).duals is not None


@pytest.mark.peer
def test_wrong_duals_are_left_out():
    options = {"presolving/maxrounds": -1}
    solution = energyconv.solve(merit_order(), solver=installed("scip"), solver_options=options)
    assert (solution.objective, solution.duals, codes_of(solution)) == (1900, None, ["no-duals"])


@pytest.mark.parametrize(("dual", "right"), [(50, True), (0, False), (10, False), (51, False)])
def test_the_check_of_duals(dual, right):
    problem = compile_system(merit_order())
    assert prove_optimal(problem, np.array([40.0, 30.0]), np.array([dual], float)) is right


def test_the_time_limit_keeps_the_incumbent(solver):
    solution = energyconv.solve(system_of(market_split()), solver=solver, time_limit=1.5)
    assert solution.status == "time_limit"
    assert solution.objective == pytest.approx(solution.problem.cost @ solution.primal)


def test_no_time_is_no_error(solver):
    solution = energyconv.solve(system_of(market_split()), solver=solver, time_limit=0)
    assert solution.status == "time_limit"
