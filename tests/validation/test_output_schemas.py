"""Our JSON outputs follow the schemas that we publish."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from energyconv.cli.app import build_app
from energyconv.validation.catalogue import schema_text, schemas
from tests.support import run_cli
from tests.validation import models as m
from tests.validation.support import put

FILES = {
    "a.lp": m.LP,
    "other.lp": m.LP.replace("35.5", "40"),
    "infeasible.lp": m.LP.replace("End", " cap: p <= 1\nEnd"),
    "unbounded.lp": m.LP.replace("3 p", "-3 p"),
    "square.lp": m.LP.replace("3 p", "3 p + [ 2 p ^ 2 ] / 2").replace(
        "End", "Bounds\n p <= 50\nEnd"
    ),
    "broken.lp": m.LP.replace(">=", "?"),
}


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put(tmp_path, FILES)
    m.gems(tmp_path, config="scenario-scope: {include: [0, 1]}")
    m.shop(tmp_path)


def check(name, value):
    validator = Draft202012Validator(json.loads(schema_text(schemas()[name])))
    validator.validate(value)
    assert not validator.is_valid({key: [[]] for key in value})


def run(line):
    words = line.split()
    return CliRunner().invoke(build_app(words[0]), words, catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("validate . missing --format json", "diagnostics"),
        ("inspect study --json", "rows"),
        ("inspect study/input/model-libraries/lib.yml --json", "models"),
        ("solve case.yaml --json", "objective"),
        ("solve infeasible.lp --json", "conflict"),
        ("solve unbounded.lp --json", "runaway"),
        ("solve study --split scenarios --json", "scenarios"),
        ("diff a.lp other.lp --json", "differences"),
        ("diff a.lp study --solve --json", "optima"),
        ("batch solve a.lp infeasible.lp broken.lp --jobs 1 --json", "models"),
        ("batch convert a.lp broken.lp --to mps --out out --jobs 1 --json", "models"),
    ],
)
def test_what_a_command_prints(line, key):
    printed = json.loads(run(line))
    assert printed[key]
    check(line.split()[0], printed)


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("case.yaml out.lp", "losses"),
        ("a.lp out.mps --verify", "verification"),
        ("square.lp out.gboml --allow-loss --verify", "verification"),
    ],
)
def test_the_report_of_a_conversion(line, key):
    run(f"convert {line} --report report.json")
    report = json.loads(Path("report.json").read_text())
    assert report[key]
    check("report", report)


@pytest.mark.parametrize("line", ["inspect broken.lp --json", "solve absent.lp --json"])
def test_what_a_failing_command_prints(line):
    check("failure", json.loads(run_cli(*line.split()).stdout))
