import pytest

import energyconv
from tests.plugins.gboml.support import judged
from tests.support import corpus_cases

SOLVABLE = ("optimal", "infeasible", "unbounded")


def check(case, status, objective):
    assert case["expect"] in status, case["id"]
    if case["expect"] == "optimal":
        expected = pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)
        assert objective == expected, case["id"]


@pytest.mark.parametrize("case", corpus_cases("gboml", *SOLVABLE))
def test_valid_cases(case):
    solution = energyconv.solve(case["path"], gap=1e-9)
    check(case, solution.status, solution.objective)
    if case["id"] == "tutorial-microgrid":
        sizes = [solution.values(node, "capacity").item() for node in ("SOLAR_PV", "BATTERY")]
        assert sizes == pytest.approx([261.8, 143.7], abs=0.05)


@pytest.mark.parametrize("case", corpus_cases("gboml", "invalid"))
def test_invalid_cases(case):
    with pytest.raises(energyconv.EnergyconvError) as caught:
        energyconv.read(case["path"])
    said = str(caught.value).replace(case["id"], "").lower()
    assert all(word.lower() in said for word in case["mentions"])


@pytest.mark.peer
@pytest.mark.corpus
@pytest.mark.parametrize("format", ["gboml", "gems", "shop", "smspp"])
def test_gboml_solves_a_sample_of_converted_cases(tmp_path, format):
    cases = [each.values[0] for each in corpus_cases(format, *SOLVABLE)]
    if None in cases:
        pytest.skip("ENERGYCONV_CORPUS is not set")
    sample = [case for case in cases if "quadratic" not in case["covers"]][::-4]
    paths = [tmp_path / f"case{number}.gboml" for number in range(len(sample))]
    reports = [
        energyconv.convert(case["path"], path) for case, path in zip(sample, paths, strict=True)
    ]
    for case, report, answer in zip(sample, reports, judged(paths), strict=True):
        check(case, answer["status"], report.objective_sign * answer.get("objective", 0))
