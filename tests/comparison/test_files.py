"""`diff` and `--verify` on files, and over the corpus."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import energyconv
from energyconv.cli.app import build_app
from energyconv.pipeline import converting
from tests.support import FIXTURES, corpus_cases

MICROGRID = FIXTURES / "gboml" / "microgrid.gboml"


def run_diff(*words):
    result = CliRunner().invoke(build_app("diff"), ["diff", *map(str, words)])
    return result.exit_code, result.stdout


@pytest.mark.parametrize("name", ["m.lp", "m.mps", "m.nc4", "m.gboml", "study"])
def test_a_faithful_conversion_is_proved_and_shows_no_difference(tmp_path, name):
    report = energyconv.convert(
        MICROGRID, tmp_path / name, form="auto" if name != "m.nc4" else "generic", verify=True
    )
    assert report.verification["check"] == "structure"
    code, text = run_diff(MICROGRID, tmp_path / name)
    assert (code, text.splitlines()[0]) == (0, "no difference")


@pytest.mark.parametrize("name", ["m.lp", "m.gboml", "study"])
@pytest.mark.parametrize(
    ("old", "new", "start"),
    [
        ("sun[t] * capacity", "2 * sun[t] * capacity", "constraint SOLAR.available: at step 2"),
        ("full: level[t] <= capacity;", "", "constraint BATTERY.full: at step 0, only in A"),
        ("+ load[t]", "- load[t]", "constraint BUS.balance: at step 0, = 4 in A, = -4 in B"),
        ("power[t] <= 10", "power[t] <= 9", "bound GRID.power: at step 0, upper 10 in A, 9 in B"),
        ("internal: capacity; // kWh", "internal integer: capacity;", "domain BATTERY.capacity"),
    ],
)
def test_a_change_is_one_line_across_formats(tmp_path, name, old, new, start):
    (tmp_path / "changed.gboml").write_text(MICROGRID.read_text().replace(old, new))
    energyconv.convert(tmp_path / "changed.gboml", tmp_path / name)
    code, text = run_diff(MICROGRID, tmp_path / name)
    (line,) = (each for each in text.splitlines() if not each.startswith("note"))
    assert code == 1
    assert line.startswith(start)


def test_json_with_optima(tmp_path):
    source = FIXTURES / "lp" / "commitment.lp"
    energyconv.convert(source, tmp_path / "relaxed.mps", relax=True)
    code, text = run_diff(source, tmp_path / "relaxed.mps", "--json", "--solve")
    found = json.loads(text)
    assert (code, found["same"]) == (1, False)
    assert [each["kind"] for each in found["differences"]] == ["domain", "optimum"]
    assert found["optima"][0]["objective"] > found["optima"][1]["objective"]


def test_matrices_with_unsupported_sections_are_never_passed(tmp_path):
    def write(name, side, weight):
        rows = f"Minimize\n x + y\nSubject To\n c: x + y >= {side}\n"
        (tmp_path / name).write_text(f"{rows}SOS\n s: S1:: x:1 y:{weight}\nEnd\n")
        return tmp_path / name

    code, text = run_diff(write("a.lp", 1, 2), write("b.lp", 4, 2))
    assert (code, text) == (1, "constraint c: >= 1 in A, >= 4 in B\n")
    with pytest.raises(energyconv.CannotHoldError, match="cannot be compared"):
        energyconv.diff(tmp_path / "a.lp", write("c.lp", 1, 3))


def test_a_failed_check_leaves_no_output(tmp_path, monkeypatch):
    monkeypatch.setattr(converting, "fit", lambda system, *_: replace(system, maximise=True))
    with pytest.raises(energyconv.CheckFailedError):
        energyconv.convert(MICROGRID, tmp_path / "m.lp", verify=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "case", [*corpus_cases("gems", "optimal"), *corpus_cases("gboml", "optimal")]
)
def test_conversions_of_the_corpus_verify_and_show_no_difference(case, tmp_path):
    system = energyconv.read(case["path"])
    target = tmp_path / ("m.gboml" if case["format"] == "gems" else "study")
    check = energyconv.convert(system, target, verify=True).verification["check"]
    assert energyconv.diff(system, target).same == (check == "structure")
