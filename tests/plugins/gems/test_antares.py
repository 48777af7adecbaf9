"""What Antares modeler refuses or misreads: `validate` says so, and the writer avoids it."""

import numpy as np
import pytest

import energyconv
from tests.plugins.gems.studies import errors_of, loaded, one_unit, optimum, rows, value

SIZE = {"variables": [{"id": "x", "lower-bound": 3, "time-dependent": False}]}
TWO_COLUMNS = {"input/data-series/demand.tsv": "1\t10\n2\t20\n3\t30\n4\t40\n"}
BUILDER = "input/data-series/modeler-scenariobuilder.dat"
OLD_BUILDER = "input/data-series/scenario_builder.csv"
SCENARIOS = {"scenario-scope": {"include": ["0-2"]}}


def given(d, k=2):
    return {"parameters": [d if isinstance(d, dict) else value("d", d), value("k", k)]}


FAULTS = {
    "counts a sum() once": {
        "constraint": "x >= k",
        "cost": "sum(d * x)",
        "model": SIZE,
        "unit": given(2),
    },
    "counts a sum() once for": {"cost": "sum(k * x)", "model": SIZE},
    "the value .inf": {"constraint": "x <= k", "unit": given("demand", np.inf)},
    "refuses the index 5": {"constraint": "x[5] >= k"},
    "refuses the index -1": {"constraint": "x[-1] >= k"},
    "replaces the cost of 'x'": {
        "model": {"objective-contributions": rows(a="sum(x)", b="sum(k * x)")}
    },
    "own 'scenario-group'": {
        "unit": given(value("d", "demand", True, True) | {"scenario-group": "g"}),
        "config": SCENARIOS,
        "files": TWO_COLUMNS | {BUILDER: "g, 0 = 2\ng, 1 = 1\ng, 2 = 2\n"},
    },
    "a value without both": {"unit": given({"id": "d", "time-dependent": True, "value": "demand"})},
    "without 'solver-parameters'": {"files": {"parameters.yml": {"solver": "highs"}}},
    "without 'models'": {"files": {"parameters.yml": {"solver": "x", "solver-parameters": ""}}},
    "a heading": {"files": {"input/data-series/demand.tsv": "load\n1\n2\n3\n4\n"}},
    "'_' in place of '-'": {"model": {"variables": [{"id": "x", "lower_bound": 0}]}},
}


def portability(path):
    found = energyconv.validate(path).diagnostics
    return [d.message for d in found if (d.code, d.severity) == ("portability", "warning")]


@pytest.mark.parametrize("words", FAULTS)
def test_validate_warns_and_the_writer_avoids(tmp_path, words):
    study = one_unit(tmp_path / "in", **FAULTS[words])
    assert any(words in each for each in portability(study))
    energyconv.convert(study, tmp_path / "out")
    assert not portability(tmp_path / "out")
    assert optimum(tmp_path / "out") == optimum(study).expected


def test_an_offset_that_varies_is_pointed_out(tmp_path):
    assert any("offset" in each for each in portability(one_unit(tmp_path, "x[t+d] >= k")))


def test_a_sum_of_sums_counts_each_step(tmp_path):
    assert not portability(one_unit(tmp_path, cost="sum(k + x)", model=SIZE))


def test_infinity_is_a_number_to_both_interpreters_and_comes_back(tmp_path):
    files = {"input/data-series/demand.tsv": "1\ninf\n3\n4\n"}
    bounded = {"variables": [{"id": "x", "lower-bound": 0, "upper-bound": "k"}]}
    unit = given("demand", np.inf)
    study = one_unit(tmp_path / "in", "x <= d", model=bounded, unit=unit, files=files)
    energyconv.convert(study, out := tmp_path / "out")
    (component,) = loaded(out / "input/system.yml")["system"]["components"]
    assert component["parameters"][1]["value"] == 1e30
    assert (out / "input/data-series/demand.tsv").read_text() == "1\n1e+30\n3\n4\n"
    data = energyconv.read(out).nodes[0].data
    assert data["k"] == data["d"][1] == np.inf


def test_too_large_a_file_is_pointed_out(tmp_path, monkeypatch):
    for module in ("reader.records", "writer.study", "writer.portability"):
        monkeypatch.setattr(f"energyconv_gems.{module}.MOST_YAML_NODES", 20)
    study = one_unit(tmp_path / "in")
    assert any("YAML nodes" in each for each in portability(study))
    said = energyconv.convert(study, tmp_path / "out").diagnostics
    assert any("system.yml has more than 20 YAML nodes" in each.message for each in said)


def with_old_builder(folder, text):
    unit = given(value("d", "demand", True, True)) | {"scenario-group": "load"}
    return one_unit(folder, unit=unit, config=SCENARIOS, files=TWO_COLUMNS | {OLD_BUILDER: text})


def test_the_older_builder_counts_columns_from_0(tmp_path):
    study = with_old_builder(tmp_path / "in", "load, 0, 1\nload, 1, 0\nload, 2, 1")
    assert optimum(study) == (100 + 10 + 100) / 3
    energyconv.convert(study, tmp_path / "out")
    assert (tmp_path / "out" / BUILDER).read_text() == "load, 0 = 2\nload, 1 = 1\nload, 2 = 2\n"


def test_a_fault_in_the_older_builder_has_its_line(tmp_path):
    error, *_ = errors_of(with_old_builder(tmp_path, "load, 0, 1\nload, 1 = 1\n"))
    assert error.place.line == 2 and "'group, scenario, column'" in error.message
