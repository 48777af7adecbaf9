"""`--verify` changes the inputs that an output offers, in both models."""

from dataclasses import replace

import pytest

import energyconv
from energyconv.comparison.verification import verify_output
from energyconv.diagnostics import Log
from energyconv.writing import Loss, Report
from tests.properties.systems import random_system

MODEL = """
#TIMEHORIZON T = 4;
#GLOBAL tax = 0.5;
#NODE pump
#PARAMETERS price = 3; lag = 1; need = 7; fee = {fee};
#VARIABLES internal: x[T];
#CONSTRAINTS x[t] >= 0; x[t + {lag}] >= {need};
#OBJECTIVES min: fee * x[t] * {share};
"""
LIVE = {"fee": "price + global.tax", "lag": "lag", "need": "need", "share": "4 / T"}
BAKED = {
    "global.tax": {"fee": "price + 0.5"},
    "pump.lag": {"lag": "1"},
    "pump.need": {"need": "7"},
    "horizon": {"share": "1"},
}


@pytest.fixture
def verify(tmp_path):
    def system(name, changes):
        (tmp_path / name).write_text(MODEL.format(**LIVE | changes))
        return energyconv.read(tmp_path / name)

    def verify(changes, **stated):
        report = replace(Report("gboml", "gboml"), **stated)
        return verify_output(system("a.gboml", {}), system("b.gboml", changes), report, Log())

    return verify


def test_a_faithful_output_follows_every_input_and_the_horizon(verify):
    assert verify({})["edits"] == 5


@pytest.mark.parametrize("name", BAKED)
def test_an_offered_input_without_its_effect_fails_unless_it_is_frozen(name, verify):
    with pytest.raises(energyconv.CheckFailedError, match=f"editing '{name}' in both"):
        verify(BAKED[name])
    assert verify(BAKED[name], frozen=[name])["edits"] == 4


def test_a_loss_without_a_bound_is_measured(verify):
    dropped = Loss("limit", "a limit is dropped", changes_optimum=True)
    found = verify({"need": "5"}, losses=[dropped])
    assert (found["check"], found["shift"]) == ("shift", pytest.approx(-21))
    with pytest.raises(energyconv.CheckFailedError, match="optimum is 73"):
        verify({"need": "5"}, losses=[replace(dropped, bound=20)])


@pytest.mark.parametrize("format", ["gems", "gboml"])
@pytest.mark.parametrize("seed", [10, 12, 13, 14, 15])
def test_random_systems_follow_their_edits(seed, format, tmp_path):
    report = energyconv.write(random_system(seed), tmp_path / "out", format=format, verify=True)
    assert report.verification["edits"] > 0
