"""A transform gives one optimum on a file, on a system already read, and on a translation."""

import numpy as np
import pytest

import energyconv
from energyconv.ir.definitions import label
from energyconv.pipeline.loading import load_system
from energyconv.transforms.inputs import inputs, live_inputs
from tests.support import FIXTURES, corpus_cases

FORMATS = ("gems", "gboml", "smspp", "shop")
OWN = ("gems/dispatch", "gboml/microgrid.gboml", "smspp/unit-commitment.nc4", "shop/cascade.yaml")
CASES = [
    *(pytest.param({"path": FIXTURES / each}, id=each) for each in OWN),
    *(case for format in FORMATS for case in corpus_cases(format, "optimal")),
]
MOST_STEPS = 200
DOUBTS = ("doubtful-steps", "gboml-series-start")
LOSE_A_WHOLE_ROW = ("range-step-and-overrun", "nested-variable-sums")
"""Cut short, these have a constraint that is never in range, which reading refuses."""


def outcome(source, options):
    """Return the optimum or the status, and whether a warning puts it in doubt."""
    try:
        solution = energyconv.solve(source, gap=1e-9, **options)
    except energyconv.EnergyconvError:
        return "refused", True
    doubted = any(each.code in DOUBTS for each in solution.diagnostics)
    return solution.objective if solution.status == "optimal" else solution.status, doubted


def unsolved(case):
    """A transform makes a SHOP system anew, so its rounds over the whole horizon are not needed."""
    return load_system(case["path"], None, {}, wants_problem=False)


def transforms_of(system):
    steps = system.horizon.steps
    window = {"steps": f"{steps // 3}:{min(steps // 3 + 12, steps)}"} if steps > 2 else {}
    yield window
    if len(system.scenarios) > 1:
        yield {"scenarios": system.scenarios.ids[-1:]}
    live = live_inputs(system)
    numbers = {
        label(key): value
        for key in inputs(system)
        if key in live
        and (value := (system.elements[key[0]].data if key[0] else system.globals).get(key[1]))
        is not None
        and np.ndim(value) == 0
        and 2 < value < 1e6
    }
    if numbers:
        name = sorted(numbers)[len(numbers) // 2]
        yield window | {"set": {name: numbers[name] + 1}}


def agree(one, other):
    return one == (other if isinstance(other, str) else pytest.approx(other, rel=1e-6, abs=1e-6))


@pytest.mark.parametrize("case", CASES)
def test_a_file_and_its_system_are_transformed_alike(case):
    system = unsolved(case)
    for options in filter(None, transforms_of(system)):
        if "steps" in options or system.horizon.steps <= MOST_STEPS:
            (one, _), (other, doubted) = (outcome(each, options) for each in (case["path"], system))
            if one == "refused" and case.get("id") in LOSE_A_WHOLE_ROW:
                assert doubted
            else:
                assert agree(one, other), options


@pytest.mark.parametrize("target", ["gems", "gboml"])
@pytest.mark.parametrize("case", CASES)
def test_steps_of_a_translation_are_those_of_its_source_or_in_doubt(case, target, tmp_path):
    system = unsolved(case)
    window = next(transforms_of(system))
    if not window or system.format == target or system.horizon.steps > MOST_STEPS:
        pytest.skip("nothing to translate and cut")
    out = tmp_path / "out"
    report = energyconv.convert(case["path"], out, target_format=target, allow_loss=True)
    expected, was_doubted = outcome(case["path"], window)
    found, doubted = outcome(out, window)
    if not isinstance(found, str):
        found *= report.objective_sign
    assert agree(found, expected) or doubted or was_doubted, (found, expected, report.frozen)
