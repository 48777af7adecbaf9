import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import energyconv
from energyconv.cli.app import build_app
from tests.support import corpus_cases
from tests.validation import models as m
from tests.validation.support import put

UNRELATED = {
    "README.md": f"# Models\n```yaml\n{m.GEMS_SYSTEM}```\n",
    "notes.txt": "Minimize the cost of the system.\n",
    "ci.yml": "on: push\njobs: {test: {steps: [run: make]}}\n",
    "data/load.csv": m.SERIES,
    "picture.png": b"\x89PNG\r\n\x1a\n\0\0",
    "empty.txt": "",
    ".hidden/broken.lp": m.LP.replace(">=", "?"),
    "env/pyvenv.cfg": "",
    "env/broken.lp": m.LP.replace(">=", "?"),
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path()


def entries(paths, **options):
    result = energyconv.validate(paths, **options)
    return [(each.path, each.format, each.ok) for each in result.files if not each.part_of]


def test_a_folder_is_searched_and_each_model_counts_once(here):
    put(here, UNRELATED | {"flat/a.lp": m.LP, "flat/b.MPS": m.MPS})
    m.gems(here), m.gboml(here), m.smspp(here), m.shop(here / "hydro")
    Path("flat/loop").symlink_to("..")
    os.mkfifo("pipe.lp")
    assert entries([".", "flat/a.lp", "study/input/model-libraries/lib.yml"]) == [
        ("flat/a.lp", "lp", True),
        ("flat/b.MPS", "mps", True),
        ("hydro", "shop", True),
        ("model.gboml", "gboml", True),
        ("model.nc4", "smspp", True),
        ("study", "gems", True),
    ]
    assert entries(".", format="mps") == [("flat/b.MPS", "mps", True)]


def test_finding_no_model_is_not_a_pass(here):
    put(here, UNRELATED)
    result = energyconv.validate(".")
    assert (result.ok, [each.code for each in result.diagnostics]) == (False, ["no-models"])


def test_a_named_file_must_be_a_model_unless_unrelated_ones_are_skipped(here):
    put(here, UNRELATED)
    assert entries("ci.yml") == [("ci.yml", None, False)]
    assert energyconv.validate("ci.yml", skip_unrelated=True).ok
    assert not energyconv.validate("missing.yml", skip_unrelated=True).ok


def test_a_bad_model_does_not_stop_the_rest(here):
    put(here, {"a.lp": m.LP.replace(">=", "?"), "b.lp": m.LP})
    assert entries(".") == [("a.lp", "lp", False), ("b.lp", "lp", True)]


def test_two_cases_in_a_folder_do_not_hide_each_other(here):
    put(here, {"a.yaml": m.SHOP.replace("max_vol: 4", "max_vol: four"), "model.yaml": m.SHOP})
    assert entries(".") == [("a.yaml", "shop", False), ("model.yaml", "shop", True)]


@pytest.mark.parametrize("is_broken", [False, True])
def test_an_imported_file_gives_no_errors_of_its_own(here, is_broken):
    put(here, {"a_parts.gboml": "#TIMEHORIZON T = 1;\n" + m.gboml_node(demand="global.load")})
    rest = '#NODE v = import nowhere from "a_parts.gboml";' * is_broken
    m.gboml(here, f'#GLOBAL load = {{1, 2, 3}};\n#NODE u = import u from "a_parts.gboml";{rest}')
    assert not energyconv.validate("a_parts.gboml").ok
    result = energyconv.validate(".", strict=True)
    assert [(each.ok, each.part_of) for each in result.files] == [
        (True, "model.gboml"),
        (not is_broken, None),
    ]
    assert [each.code for each in result.files[0].diagnostics] == ["part-of-model"]


def test_a_fault_in_an_imported_file_is_reported_once(here):
    put(here, {"parts.gboml": m.gboml_node(left="q[t]")})
    m.gboml(here, '#NODE u = import u from "parts.gboml";')
    [error] = [each for each in energyconv.validate(".").diagnostics if each.severity == "error"]
    assert error.place[:2] == ("parts.gboml", 7)


def test_files_that_import_each_other_do_not_hide_each_other(here):
    for one, other in ("ab", "ba"):
        m.file(here, f"{one}.gboml", f'#TIMEHORIZON T=1;\n#NODE u = import u from "{other}.gboml";')
    assert entries(".") == [("a.gboml", "gboml", False), ("b.gboml", "gboml", False)]


def test_a_referenced_netcdf_file_is_a_part(here):
    m.smspp(here, "inner.nc4"), m.smspp(here, refers_to="inner.nc4")
    assert entries(".") == [("model.nc4", "smspp", True)]


def test_an_option_reaches_only_the_format_that_has_it(here):
    study = m.gems(here)
    (study / "input" / "model-libraries" / "lib.yml").rename("lib.yml")
    put(here, {"a.lp": m.LP})
    assert energyconv.validate([study, "a.lp"], library=["lib.yml"]).ok
    with pytest.raises(energyconv.UsageError, match="--library"):
        energyconv.validate("a.lp", library=["lib.yml"])


@pytest.mark.parametrize("new", ["{id: p, lower-bound: [0]}", "{id: p, lower-bond: 0}", "{}"])
def test_the_schema_and_the_reader_report_a_fault_once(here, new):
    library = m.gems(here) / "input" / "model-libraries" / "lib.yml"
    library.write_text(library.read_text().replace("{id: p, lower-bound: 0}", new))
    assert [each.place.line for each in energyconv.validate(library).diagnostics].count(8) == 1


def test_the_marker_points_into_a_gems_expression(here):
    done = CliRunner().invoke(
        build_app("validate"), ["validate", str(m.gems(here, left="p + demnd"))]
    )
    lines = done.stdout.splitlines()
    marker = next(k for k, line in enumerate(lines) if line.endswith("^"))
    assert lines[marker - 1][len(lines[marker]) - 1 :].startswith("demnd")
    assert "did you mean 'demand'?" in lines[marker + 1]
    assert done.exit_code == 1


@pytest.mark.parametrize(
    ("words", "code"), [([], 0), (["--strict"], 1), (["--strict", "--ignore", "crossed-bounds"], 0)]
)
def test_exit_codes(here, words, code):
    put(here, {"a.lp": m.LP.replace("End", "Bounds\n 5 <= p <= 4\nEnd")})
    done = CliRunner().invoke(build_app("validate"), ["validate", ".", "--format", "json", *words])
    assert (done.exit_code, json.loads(done.stdout)["ok"]) == (code, code == 0)


def test_no_heavy_library_is_imported_without_need(here):
    script = "import sys, energyconv; assert energyconv.validate('.').ok; print(*sys.modules)"
    m.gboml(here)
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"jsonschema", "scipy", "pandas", "pyarrow", "netCDF4", "highspy"} & set(loaded)


@pytest.mark.parametrize(
    "case", [case for name in ("gems", "gboml", "shop", "smspp") for case in corpus_cases(name)]
)
def test_exactly_the_invalid_corpus_cases_fail(case):
    result = energyconv.validate(case["path"])
    assert result.ok == (case["expect"] != "invalid"), [str(each) for each in result.diagnostics]
