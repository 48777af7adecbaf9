"""The way back from the own units of SHOP and SMS++, whose variables are not the source's."""

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.io.files import Files
from energyconv.pipeline.carrying import carry_home
from energyconv.solving.accepting import accept
from energyconv.solving.answer import Answer
from energyconv.solving.completing import completed, confirmed
from tests.solving.texts import codes_of, lp
from tests.support import FIXTURES

STUDY = FIXTURES / "gems" / "dispatch"
NAN = np.nan


def blank(system):
    return Answer(STUDY, system, compile_system(system), Files(), Log())


@pytest.mark.parametrize(
    ("source", "form"),
    [(STUDY, "auto"), (STUDY, "generic"), (FIXTURES / "gboml" / "microgrid.gboml", "auto")],
)
def test_a_solution_of_smspp_comes_home(source, form, tmp_path):
    energyconv.convert(source, model := tmp_path / "m.nc4", form=form)
    energyconv.solve(model, out=(answer := tmp_path / "a.nc4"), results_format="smspp")
    found = energyconv.results(source, answer, form=form)
    assert (found.status, "other-objective" in codes_of(found)) == ("feasible", False)
    assert found.objective == pytest.approx(energyconv.solve(source).objective)


def test_the_values_are_the_other_tools_even_if_they_are_not_the_best(tmp_path):
    system = energyconv.read(STUDY)
    report = energyconv.write(system, model := tmp_path / "m.nc4", form="native")
    theirs, ours = blank(energyconv.read(model)), blank(system)
    for name in ("charge", "discharge"):
        theirs.primal[theirs.columns("battery", name)] = 0
    theirs.primal = completed(theirs.problem, theirs.primal)
    carry_home(theirs, report, ours)
    found, verdict = accept(ours)
    assert (verdict.violations, found.values("battery", "charge").max()) == (0, 0)
    assert found.objective == pytest.approx(accept(theirs)[0].objective)
    assert found.objective > energyconv.solve(system).objective + 1


def test_a_violation_in_the_units_is_named_in_the_source(tmp_path):
    system = energyconv.read(STUDY)
    report = energyconv.write(system, model := tmp_path / "m.nc4", form="native")
    theirs, ours = blank(energyconv.read(model)), blank(system)
    theirs.primal = energyconv.solve(model).primal
    theirs.primal[theirs.columns("battery", "level")[4]] += 3
    carry_home(theirs, report, ours)
    worst = accept(ours)[1].worst[0]
    assert (worst.facts["name"], worst.amount) == ("energy", pytest.approx(3))


@pytest.mark.parametrize(
    ("given", "expected"),
    [([1, NAN, NAN], [1, 3, 1]), ([NAN, 0, NAN], [2, 0, 3]), ([9, NAN, NAN], [9, 0, 0])],
)
def test_missing_values_are_the_cheapest_that_fit_or_miss_the_least(given, expected):
    system = lp("min a + 2 b + 3 c", "a + b + c = 5", "Bounds\n a <= 2\n b <= 3")
    assert completed(compile_system(system), np.array(given)) == pytest.approx(expected)


def test_a_guess_that_the_objective_refutes_is_dropped():
    problem = compile_system(lp("min a + 2 b", "a >= 1\n b >= 1"))
    kept = confirmed(problem, np.array([1.0, 4.0]), np.arange(2), objective=3, digits=15)
    assert kept == pytest.approx([1, NAN], nan_ok=True)
