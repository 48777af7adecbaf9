"""The corpus: known optima, known faults, the schemas and GemsPy's view of our output."""

import json

import jsonschema
import pandas as pd
import pytest

import energyconv
from energyconv.validation.catalogue import schema_text
from tests.plugins.gems.studies import errors_of, gemspy, loaded
from tests.support import corpus_cases

SOLVABLE = ("optimal", "infeasible", "unbounded")
TROUBLE = (
    "antares-cumulative-sum antares-dialect gemspy-storage index-by-parameter objective-constant "
    "infeasible-constant-row out-of-bounds-drop power ranged-constraint-relaxed scenario-builder "
    "three-libraries"
)


def check(case, status, objective):
    assert case["expect"] in status
    if case["expect"] == "optimal":
        assert objective == pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)


def cases_named(names):
    every = [each.values[0] for each in corpus_cases("gems")]
    if None in every:
        pytest.skip("ENERGYCONV_CORPUS is not set")
    return [case for case in every if case["id"] in names.split()]


@pytest.mark.parametrize("case", corpus_cases("gems", *SOLVABLE))
def test_optimum_as_read_and_as_written(case, tmp_path):
    system = energyconv.read(case["path"])
    assert not energyconv.write(system, tmp_path / "out").losses
    for source in (system, tmp_path / "out"):
        solution = energyconv.solve(source, gap=1e-9)
        check(case, solution.status, solution.objective)


@pytest.mark.parametrize("case", corpus_cases("gems", "invalid"))
def test_faults_are_named(case):
    said = " ".join(each.message for each in errors_of(case["path"]))
    assert all(word in said for word in case["mentions"])


@pytest.mark.parametrize("case", corpus_cases("gems", *SOLVABLE, "readable"))
def test_schemas_accept_valid_files(case):
    kinds = {"system": "system", "optim-config": "config", "parameters": "parameters"}
    paths = [case["path"]] if case["path"].is_file() else case["path"].rglob("*.yml")
    for path in (path for path in paths if path.stem != "taxonomy"):
        name = f"gems-{kinds.get(path.stem, 'library')}.json"
        schema = json.loads(schema_text(f"energyconv_schemas:{name}"))
        jsonschema.Draft202012Validator(schema).validate(loaded(path))


@pytest.mark.corpus
def test_simulation_table_equals_gemspys(tmp_path):
    (case,) = cases_named("extra-outputs-taxonomy")
    energyconv.solve(case["path"], out=tmp_path / "table.csv", results_format="gems")
    expected = pd.read_csv(case["path"] / "expected-table.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), expected, check_dtype=False)


@pytest.mark.corpus
@pytest.mark.peer
def test_gemspy_solves_rewritten_studies(tmp_path):
    cases = cases_named(TROUBLE)
    for case in cases:
        energyconv.convert(case["path"], tmp_path / case["id"])
    for case, answer in zip(cases, gemspy([tmp_path / c["id"] for c in cases]), strict=True):
        check(case, answer["status"], answer.get("objective"))
