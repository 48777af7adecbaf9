import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from energyconv.cli.console import show
from energyconv.diagnostics import Diagnostic, Place, Severity
from energyconv.validation.reports import REPORTS
from energyconv.validation.result import Checked, Validation

FORGED = "::error::x\n::error::y\r::stop-commands::z ##[error]w ##vso[task.x] \x1b[2J\x9b\u202e]]>"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a, b.yml").write_text("size: 1\n\tname: 港 gass\n")


def finding(severity=Severity.ERROR, place=None, message="100% unknown"):
    return Diagnostic("schema", severity, message, place or Place("a, b.yml", 2, 10), "try 'gas'")


def report(name, *found, **keywords):
    files = Checked("a, b.yml", "gems", False, found), Checked("c.lp", "lp", True, ())
    return REPORTS[name](Validation(files, **keywords))


def test_text_shows_the_line_with_a_marker_and_the_hint():
    assert report("text", finding()).splitlines() == [
        "a, b.yml:2:10: error: 100% unknown [schema]",
        "    2 |  name: 港 gass",
        "      |           ^",
        "      = hint: try 'gas'",
        "",
        "Failed: 2 models checked, 1 error, 0 warnings.",
    ]


def test_a_long_line_is_cut_around_the_marker():
    Path("long").write_text("\x07" * 5000 + "X" + "b" * 5000)
    _, line, marker, *_ = report("text", finding(place=Place("long", 1, 5001))).splitlines()
    assert line[marker.index("^")] == "X"
    assert len(line) < 400


def test_no_line_is_shown_from_outside_the_root():
    assert "gass" not in report("text", finding(), root=Path("elsewhere"))


@pytest.mark.parametrize("place", [Place("gone", 1), Place("a, b.yml", 99), Place("x", group="/B")])
def test_a_place_without_a_line_to_show_is_still_named(place):
    assert report("text", finding(place=place)).splitlines()[:2] == [
        f"{place}: error: 100% unknown [schema]",
        "      = hint: try 'gas'",
    ]


def test_github_annotations_are_escaped_and_relative(tmp_path):
    place = Place(str(tmp_path / "a, b.yml"), 2, 10)
    error, note, _ = report("github", finding(place=place), finding(Severity.NOTE)).splitlines()
    assert error.startswith("::error title=energyconv (schema),file=a%2C b.yml,line=2,col=10::")
    assert note.startswith("::notice ")
    assert note.endswith("::a, b.yml:2:10: note: 100%25 unknown (try 'gas') [schema]")


def test_sarif_has_rules_and_regions():
    [run] = json.loads(report("sarif", finding(Severity.WARNING, message="x[t](y)")))["runs"]
    [rule], [result] = run["tool"]["driver"]["rules"], run["results"]
    assert "JSON Schema" in rule["shortDescription"]["text"]
    assert (result["ruleId"], result["level"]) == (rule["id"], "warning")
    assert result["message"]["text"] == r"x\[t\](y) (try 'gas')"
    assert result["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "a%2C%20b.yml"},
        "region": {"startLine": 2, "startColumn": 10},
    }


@pytest.mark.parametrize(("strict", "failures"), [(False, 1), (True, 2)])
def test_junit_fails_exactly_what_fails_the_run(strict, failures):
    text = report("junit", finding(), finding(Severity.WARNING), strict=strict)
    root = ElementTree.fromstring(text)
    assert (root.get("tests"), root.get("failures")) == (str(failures + 1), str(failures))
    assert [suite.get("failures") for suite in root] == [str(failures), "0"]


def assert_harmless(text, commands=0):
    assert text.replace("\n", "").isprintable()
    assert sum(line.lstrip().startswith("::") for line in text.splitlines()) == commands
    assert not re.search(r"##\w*\[", text)


@pytest.mark.parametrize("name", REPORTS)
def test_model_text_forges_nothing(name):
    Path(FORGED).write_text(FORGED)
    found = [
        Diagnostic("x", Severity.ERROR, FORGED, Place(FORGED, k, 1), FORGED) for k in (1, 2, 3)
    ]
    text = REPORTS[name](Validation((Checked(FORGED, None, False, tuple(found)),)))
    assert_harmless(text, commands=3 if name == "github" else 0)
    if name == "junit":
        assert ElementTree.fromstring(text).get("failures") == "3"


def test_model_text_forges_nothing_on_standard_error(capsys):
    show([Diagnostic("x", Severity.ERROR, FORGED, Place(FORGED), FORGED)])
    assert_harmless(capsys.readouterr().err)
