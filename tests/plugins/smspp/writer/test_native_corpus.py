"""Which corpus models become a UCBlock. All do, exactly, but those that are listed."""

import pytest

import energyconv
from energyconv_smspp.writer.native.choice import MOST_PER_COMPONENT
from tests.support import corpus_cases

NOT_EXACT = {
    "two-stage-expec": "across scenarios",
    "scenarios": "between the scenarios",
    "up-globals": "may take fractions",
    "up-nested-link": "may take fractions",
    "other-lengths": f"more than {MOST_PER_COMPONENT} for each component",
}
SLOW_HEADS = {"fornebu"}
"""Their first round takes most of a minute. Relaxed and at start levels, they are still close."""
CASES = [case for name in ("gems", "gboml", "shop") for case in corpus_cases(name, "optimal")]


@pytest.mark.parametrize("case", CASES)
def test_a_model_becomes_a_ucblock(case, tmp_path):
    options = {"head_iterations": 0, "relax": True} if case["id"] in SLOW_HEADS else {}
    system, out = energyconv.read(case["path"], **options), tmp_path / "out.nc"
    if reason := NOT_EXACT.get(case["id"]):
        with pytest.raises(energyconv.CannotHoldError, match=reason):
            energyconv.write(system, out, form="native")
    report = energyconv.write(system, out, allow_loss=bool(reason))
    assert report.form == "native"
    assert not [x for x in report.diagnostics if "would refuse or misread" in x.message]
    solution = energyconv.solve(out, gap=0)
    assert solution.status == "optimal"
    if not reason:
        found = report.objective_sign * solution.objective
        assert found == pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-9)
