import itertools
import shutil
from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.compile.squares import squares_of
from energyconv.solving import highs, other_solvers
from energyconv.solving.engine import Settings
from energyconv.solving.programs import objective_at
from energyconv.solving.tangents import solve_by_tangents
from tests.solving.texts import lp
from tests.support import FIXTURES

FREE = "Bounds\n x free\n y free"


@pytest.mark.parametrize(
    ("parts", "objective"),
    [
        (("min -4 x + [ 2 x^2 ]/2",), -4),
        (("max 4 x + 1 - [ 2 x^2 ]/2",), 5),
        (("min [ 2 x^2 + 2 x*y + 2 y^2 ]/2", "x + y = 2", FREE), 3),
        (("min [ 2 x^2 - 4 x*y + 2 y^2 ]/2", "x >= 5\n y <= 2", FREE), 9),
        (("min -4.6 x + [ 2 x^2 ]/2", "", FREE + "\nGeneral\n x"), -5.2),
        (("min -2000.6 x + [ 2 x^2 ]/2", "", FREE + "\nGeneral\n x"), -1000600),
        (("min [ 2 x^2 - 4 x*y + 2 y^2 ]/2", "y = 2.25", FREE + "\nGeneral\n x"), 0.0625),
    ],
)
def test_optimum(parts, objective):
    assert energyconv.solve(lp(*parts), gap=1e-9).objective == pytest.approx(objective, abs=1e-5)


@pytest.mark.parametrize("integers", ["", "General\n x"])
@pytest.mark.parametrize(
    ("rows", "status"), [("x + y >= 1", "unbounded"), ("x + y <= -1", "infeasible")]
)
def test_no_optimum(rows, status, integers):
    solution = energyconv.solve(lp("min - 0.0001 y + [ 2 x^2 ]/2", rows, integers))
    assert (solution.status, solution.objective) == (status, None)


@pytest.mark.parametrize(
    "objective",
    ["min [ -2 x^2 ]/2", "max [ 2 x^2 ]/2", "min [ x*y ]/2", "min [ x^2 + 2.1 x*y + y^2 ]/2"],
)
def test_a_non_convex_objective_is_refused(objective):
    with pytest.raises(energyconv.CannotHoldError, match=r"not con(vex|cave) in '[xy]'"):
        energyconv.solve(lp(objective, "x + y <= 1"))


def test_a_distant_optimum_is_not_called_unbounded():
    solution = energyconv.solve(lp("min -1e12 x + [ 2 x^2 ]/2", "", "General\n x"))
    assert solution.status in ("optimal", "error")


def random_quadratic(seed):
    """Three small integers and three continuous columns, with a singular coupled Hessian."""
    rng = np.random.default_rng(seed)
    factor = rng.integers(-2, 3, (4, 6))
    square = factor.T @ factor
    products = " ".join(f"{square[i, j]:+} x{i} * x{j}" for i in range(6) for j in range(6))

    def terms():
        return " ".join(f"{value:+} x{k}" for k, value in enumerate(rng.integers(-9, 10, 6)))

    bounds = "".join(f" -1 <= x{k} <= {1 if k < 3 else 7}\n" for k in range(6))
    rest = f"Bounds\n{bounds}General\n x0 x1 x2"
    return lp(f"min {terms()} + [ {products} ]/2", f"a: {terms()} <= 3\nb: {terms()} >= -2", rest)


@pytest.mark.parametrize("seed", range(8))
def test_the_squares_add_up_to_the_objective(seed):
    problem = compile_system(random_quadratic(seed))
    weights, forms = squares_of(problem)
    x = np.random.default_rng(seed).normal(size=6)
    assert weights @ (forms @ x) ** 2 == pytest.approx(objective_at(problem, x) - problem.cost @ x)


@pytest.mark.parametrize("seed", range(4))
def test_outer_approximation_agrees_with_trying_every_whole_point(seed):
    system = random_quadratic(seed)
    problem = compile_system(system)
    optima = []
    for point in itertools.product((-1, 0, 1), repeat=3):
        lower, upper = np.append(point, problem.lower[3:]), np.append(point, problem.upper[3:])
        fixed = replace(problem, lower=lower, upper=upper, integer=np.zeros(6, dtype=bool))
        optima.append(highs.run(fixed, Settings()).objective)
    best = min(each for each in optima if each is not None)
    solution = energyconv.solve(system, gap=1e-9)
    assert solution.objective == pytest.approx(best, abs=1e-5)
    assert solution.details["bound"] <= best + 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_tangents_alone_agree_with_the_quadratic_solver(seed):
    problem = replace(compile_system(random_quadratic(seed)), integer=np.zeros(6, dtype=bool))
    found = solve_by_tangents(problem, squares_of(problem), Settings(), highs.run)
    assert found.objective == pytest.approx(highs.run(problem, Settings()).objective, abs=1e-4)


def test_tangents_through_linopy_close_the_gap():
    problem = compile_system(random_quadratic(1))
    direct, through = (
        solve_by_tangents(problem, squares_of(problem), Settings(gap=1e-9), engine)
        for engine in (highs.run, other_solvers.run)
    )
    assert through.objective == pytest.approx(direct.objective, abs=1e-5)


@pytest.mark.peer
@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_a_linear_solver_takes_quadratic_costs_through_tangents():
    path = FIXTURES / "lp" / "quadratic-commitment.lp"
    assert energyconv.solve(path).objective == pytest.approx(1695)
    assert energyconv.solve(path, solver="glpk").objective == pytest.approx(1695, rel=1e-5)
