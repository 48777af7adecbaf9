"""The answers that solvers get wrong when they are called in the obvious way."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.diagnostics import Diagnostic, Log
from energyconv.ir import Model, System
from energyconv.solving import codes, highs, other_solvers
from energyconv.solving.engine import Outcome, Settings
from energyconv.solving.optimise import optimise
from tests.properties.systems import random_system
from tests.solving.texts import codes_of, lp, market_split, system_of

CASES = {
    "constant": (("min x + 10", "x >= 2"), "optimal", 12),
    "maximum": (("max 3 x - 1", "x <= 2"), "optimal", 5),
    "no rows": (("min x", "", "Bounds\n x >= 3"), "optimal", 3),
    "no columns": (("min 7",), "optimal", 7),
    "no columns, false row": (("min 7", "r: 0 >= 1"), "infeasible", None),
    "no objective": (("min", "x >= 1"), "optimal", 0),
    "true constant row": (("min x", "a: x >= 1\nb: 0 x >= -1"), "optimal", 1),
    "false constant row": (("min x", "a: 0 x >= 1"), "infeasible", None),
    "free row": (("min x", "a: x >= -inf\nb: x >= 2"), "optimal", 2),
    "infinite side": (("min x", "a: x >= inf"), "infeasible", None),
    "infinite bound": (("min x", "a: x >= 0", "Bounds\n x >= inf"), "infeasible", None),
    "crossed bounds": (("min x", "a: x >= 0", "Bounds\n 2 <= x <= 1"), "infeasible", None),
    "crossed range": (("min x", "a: 2 <= x <= 1"), "infeasible", None),
    "range": (("max x - y", "a: 1 <= x <= 4\nb: 1 <= y <= 4"), "optimal", 3),
    "fractional bound": (("max x", "x >= 0", "Bounds\n x <= 2.5\nGeneral\n x"), "optimal", 2),
    "fixed column": (("min 5 x + y", "x + y >= 3", "Bounds\n x = 2"), "optimal", 11),
    "unbounded": (("min - x", "x - y <= 1"), "unbounded", None),
    "unbounded integers": (("min - x", "x - y <= 1", "General\n x y"), "unbounded", None),
    "no whole point": (("min - z", "2 x = 1\n z - x >= 0", "General\n x"), "infeasible", None),
    "both at once": (("min - z", "x + y <= 1\n x + y >= 2\n z - x >= 0"), "infeasible", None),
}
EXTREMES = {
    "tiny row": (("min x", "1e-12 x >= 1e-6"), "optimal", 1e6),
    "tiny term": (("min x", "1e-10 x + y >= 2", "Bounds\n y <= 1"), "optimal", 1e10),
    "huge row": (("min x", "1e16 x >= 3e16"), "optimal", 3),
    "huge cost": (("min 1e21 x", "x >= 2"), "optimal", 2e21),
}


def check(found, sign, status, objective):
    assert found.status == status
    if objective is None:
        assert found.objective is None
    else:
        assert sign * found.objective == pytest.approx(objective, rel=1e-7)


@pytest.mark.parametrize("engine", [highs.run, other_solvers.run], ids=["direct", "linopy"])
@pytest.mark.parametrize("name", CASES)
def test_both_routes_give_the_true_answer(name, engine):
    parts, *expected = CASES[name]
    problem = compile_system(lp(*parts))
    check(optimise(problem, Settings(), engine, Log()), problem.sign, *expected)


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_numbers_count(name):
    parts, *expected = EXTREMES[name]
    check(energyconv.solve(lp(*parts)), 1, *expected)


def test_a_coefficient_beyond_rescue_is_reported_if_it_can_matter():
    rows = "r: 1e-30 x + y >= 1"
    assert "numerics" in codes_of(energyconv.solve(lp("min x + y", rows)))
    assert not codes_of(energyconv.solve(lp("min x + y", rows, "Bounds\n x <= 5")))


@pytest.mark.parametrize("engine", [highs.run, other_solvers.run], ids=["direct", "linopy"])
def test_prices_survive_scaling_and_fixing(engine):
    system = lp("min 3 x + 5 y", "r: 1e-12 x + 1e-12 y >= 4e-12", "Bounds\n y = 1")
    found = optimise(compile_system(system), Settings(), engine, Log())
    assert found.duals == pytest.approx([3e12])
    assert found.reduced_costs == pytest.approx([0, 2])


def test_prices_are_in_the_sense_of_the_source():
    solution = energyconv.solve(lp("max 3 x - y", "cap: x <= 2"))
    assert solution.duals == pytest.approx([3])
    assert solution.reduced_costs == pytest.approx([0, -1])


def knapsack(extra="", bounds=""):
    rng = np.random.default_rng(3)
    weights = rng.integers(20, 60, 25)
    values = " ".join(f"+ {w + rng.integers(1, 9)} x{k}" for k, w in enumerate(weights))
    load = " ".join(f"+ {w} x{k}" for k, w in enumerate(weights))
    names = " ".join(f"x{k}" for k in range(25))
    return lp(f"max {values} {extra}", f"{load} <= 401", f"{bounds}\nBinary\n{names}")


@pytest.mark.parametrize("parts", [("+ 2e10",), ("+ 2e10 one", "Bounds\n one = 1")])
def test_a_large_constant_does_not_widen_the_gap(parts):
    best = energyconv.solve(knapsack(), gap=0).objective
    assert energyconv.solve(knapsack(*parts), gap=1e-4).objective == pytest.approx(
        best + 2e10, abs=0.1, rel=0
    )


def test_a_constant_that_cancels_narrows_the_gap():
    gaps = []

    def lazy(program, settings):
        gaps.append(settings.gap)
        return Outcome("optimal", -1e6, -1e6 * (1 + settings.gap), np.zeros(1))

    problem = compile_system(lp("min - x + 1000100", "x <= 1e6", "General\n x"))
    found = optimise(problem, Settings(gap=0.01), lazy, Log())
    assert len(gaps) == 2
    assert found.objective - found.bound <= 0.01 * 100


@pytest.mark.parametrize(("penalty", "warnings"), [(5000, 0), (1e7, 1)])
def test_an_integer_solution_earns_nothing_from_tolerances(penalty, warnings):
    def lenient(program, settings):
        if not program.integer.any():
            return highs.run(program, settings)
        x = np.array([1, -1e-6])
        return Outcome("optimal", program.cost @ x, program.cost @ x, x)

    problem, log = compile_system(lp(f"min -130 on + {penalty} slack", "", "Binary\n on")), Log()
    assert optimise(problem, Settings(), lenient, log).objective == -130
    assert len(list(log)) == warnings


def test_the_time_limit_keeps_the_incumbent_and_its_bound():
    solution = energyconv.solve(system_of(market_split()), time_limit=0.5)
    assert (solution.status, codes_of(solution)) == ("time_limit", ["no-optimum"])
    if solution.primal is not None:
        assert solution.objective == pytest.approx(solution.problem.cost @ solution.primal)
        assert solution.details.get("bound", 0) < solution.objective


def test_an_option_that_relaxes_gives_the_relaxation_and_says_so():
    system = lp("min 70 n", "40 n >= 100", "General\n n")
    solution = energyconv.solve(system, solver_options=["solve_relaxation=true"])
    assert solution.to_json() == {"status": "optimal", "objective": 175, "bound": 175}
    assert (solution.primal.tolist(), codes_of(solution)) == ([2.5], ["relaxed"])


def test_no_time_gives_no_objective():
    solution = energyconv.solve(system_of(market_split()), time_limit=0)
    assert solution.to_json() == {"status": "time_limit", "objective": None}


def test_another_limit_is_not_an_optimum():
    options = {"mip_max_nodes": 1}
    solution = energyconv.solve(system_of(market_split(3, 25)), solver_options=options)
    assert solution.status == "error"


def test_threads_may_differ_from_one_solve_to_the_next():
    for threads in (1, 2, 1):
        solution = energyconv.solve(random_system(0), solver_options=[f"threads={threads}"])
        assert solution.status == "optimal"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"solver": "hihgs"}, "did you mean 'highs'"),
        ({"solver_options": {"presolv": "off"}}, "did you mean 'presolve'"),
        ({"solver_options": {"time_limit": "soon"}}, "cannot be 'soon'"),
        ({"solver_options": {"presolve": "maybe"}}, "cannot be 'maybe'"),
        ({"solver_options": ["presolve"]}, "NAME=VALUE"),
        ({"gap": -1}, "--gap"),
        ({"gap": float("nan")}, "--gap"),
        ({"time_limit": -1}, "--time-limit"),
        ({"split": "steps"}, "--split"),
        ({"jobs": 0}, "--jobs"),
        ({"results_format": "csv"}, "needs --out"),
        ({"out": "results.xlsx"}, ".parquet or .csv"),
        ({"out": "results.csv", "results_format": "parqet"}, "did you mean 'parquet'"),
    ],
)
def test_misuse_is_refused_before_reading(options, words):
    with pytest.raises(energyconv.UsageError, match=words):
        energyconv.solve("no-such-file.lp", **options)


def test_a_library_is_refused():
    with pytest.raises(energyconv.CannotHoldError, match="library"):
        energyconv.solve(System(library=(Model("unused"),)))


def test_caveats_are_repeated():
    caveat = Diagnostic.warning(codes.NUMERICS, "heads are fixed")
    system = replace(lp("min x"), caveats=(caveat,))
    assert caveat in energyconv.solve(system).diagnostics
    with pytest.warns(UserWarning, match="heads are fixed"):
        energyconv.to_linopy(system)


@pytest.mark.parametrize("row", ["big: x + y = 1e30", "big: x - 1e30 y <= 0"])
def test_integers_beside_a_number_that_highs_may_crash_on_are_refused(row, tmp_path):
    (tmp_path / "m.lp").write_text(f"Minimize\n x + y\nSubject To\n {row}\nBinary\n y\nEnd\n")
    system = energyconv.read(tmp_path / "m.lp")
    flat = system.nodes[0].model.flat
    sides = np.clip([flat.row_lower, flat.row_upper], None, 1e30)
    finite = replace(flat, row_lower=sides[0], row_upper=sides[1])
    with pytest.raises(energyconv.CannotHoldError, match=r"'big'.* 1e\+20 or more"):
        energyconv.solve(system.map_models(lambda model: replace(model, flat=finite)))
