"""Whatever we write passes the checks of what the format's own tool accepts."""

import pytest

import energyconv
from tests.support import corpus_cases

NAMES = {
    "gems": "study",
    "gboml": "out.gboml",
    "smspp": "out.nc",
    "shop": "out.yaml",
    "lp": "out.lp",
    "mps": "out.mps",
}
CASES = [
    case
    for format in ("gems", "gboml", "smspp", "shop")
    for case in corpus_cases(format, "optimal", "infeasible", "unbounded")
]
HUGE_LIMITS = ("pypsa-converter-small", "pypsa-converter-belgium")
"""These state limits of 1e20. Every solver reads those in LP and MPS, but GLPK as finite."""


def may_refuse(case, target):
    """SHOP holds only plant: its own tests list the cases that it takes."""
    is_quadratic = "quadratic" in case["covers"] and target in ("gems", "gboml")
    return target != case["format"] and (target == "shop" or is_quadratic)


def objections(path):
    found = energyconv.validate(path).diagnostics
    refused = (each for each in found if each.severity == "error" or each.code == "portability")
    return [each for each in refused if each.severity != "note"]


@pytest.mark.parametrize("case", CASES)
def test_no_tool_would_refuse_or_misread_the_output(case, tmp_path):
    system = energyconv.read(case["path"])
    for target, name in NAMES.items():
        try:
            energyconv.write(system, tmp_path / name, format=target)
        except energyconv.CannotHoldError:
            assert may_refuse(case, target), target
            continue
        found = objections(tmp_path / name)
        if found and target == case["format"]:
            # A rewritten file keeps what its author chose, such as an operator of one tool.
            own = {each.message for each in objections(case["path"])}
            found = [each for each in found if each.message not in own]
        if case["id"] in HUGE_LIMITS and target in ("lp", "mps"):
            found = [each for each in found if "is read as infinite" not in each.message]
        assert not found, target
