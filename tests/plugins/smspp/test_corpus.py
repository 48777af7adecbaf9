"""Real files, and models of other formats, with known optima."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import energyconv
from energyconv_smspp.document.loading import check_loading
from energyconv_smspp.document.netcdf import parse
from tests.plugins.smspp.files import contents
from tests.support import corpus_cases, peer_python

VALID = corpus_cases("smspp", "optimal", "infeasible", "readable")
NATIVE = {
    "gems": "qse-1-adequacy gemspy-basic-balance gemspy-time-series pypsa-basic invest-no-battery"
    " pypsa-converter-small pypsa-converter-belgium",
    "shop": "cascade-energy-value cut-group thermal-dc-line battery-wind-solar",
    "gboml": "microgrid",
}


def only(cases, wanted):
    """Filter corpus cases, but keep the one that says that there is no corpus."""
    return [each for each in cases if each.values[0] is None or wanted(each.values[0])]


def must_be_native(case):
    return case["id"] in NATIVE[case["format"]].split()


def assert_known(case, path, sign=1):
    solution = energyconv.solve(path, gap=1e-9)
    assert solution.status == case["expect"]
    if case["expect"] == "optimal":
        expected = pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)
        assert sign * solution.objective == expected


@pytest.mark.parametrize("form", ["native", "generic"])
@pytest.mark.parametrize("case", corpus_cases("smspp", "optimal", "infeasible"))
def test_the_output_has_the_known_optimum(case, form, tmp_path):
    report = energyconv.convert(case["path"], tmp_path / "out.nc", form=form)
    assert_known(case, tmp_path / "out.nc", report.objective_sign)


@pytest.mark.parametrize("case", corpus_cases("smspp", "invalid"))
def test_an_invalid_file_names_its_fault(case):
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(case["path"])
    assert all(word in str(caught.value) for word in case["mentions"])


def resolved(path):
    """Return the contents of a file, with each reference replaced by what it stands for."""
    found = contents(path)
    for key in [key for key in found if key.endswith("@filename")]:
        group = key.removesuffix("@filename")
        name, index = re.fullmatch(r"(.*)\[(\d+)\]", found[key]).groups()
        found = {k: value for k, value in found.items() if not k.startswith(f"{group}@")}
        for inner, value in resolved(path.parent / name).items():
            if inner.startswith(f"/Block_{index}"):
                found[group + inner.removeprefix(f"/Block_{index}")] = value
    return found


@pytest.mark.parametrize("case", VALID)
def test_a_round_trip_keeps_every_group_and_value(case, tmp_path):
    energyconv.convert(case["path"], tmp_path / "out.nc")
    assert not check_loading(parse((tmp_path / "out.nc").read_bytes(), "out")).errors
    before, after = resolved(case["path"]), contents(tmp_path / "out.nc")
    for key, value in before.items():
        if np.size(after[key]) > np.size(value) > 1:
            ends = before[f"{key.rpartition('/')[0]}/ChangeIntervals"].astype(int)
            value = value.repeat(np.diff([-1, *ends[:-1], len(after[key]) - 1]))
        np.testing.assert_array_equal(np.squeeze(after[key]), np.squeeze(value), err_msg=key)


@pytest.mark.parametrize("case", corpus_cases("smspp", "optimal"))
def test_a_part_of_the_horizon_is_one_that_smspp_takes(case, tmp_path):
    system = energyconv.read(case["path"])
    for steps in range(2, min(system.horizon.steps, 5)):
        energyconv.convert(system, tmp_path / "out.nc", steps=steps)
        assert not check_loading(parse((tmp_path / "out.nc").read_bytes(), "out")).errors


@pytest.mark.parametrize("case", only(VALID, lambda case: "scaled thermal unit" in case["covers"]))
def test_a_real_investment_in_a_committed_unit_solves(case):
    whole, relaxed = (energyconv.solve(case["path"], relax=each) for each in (False, True))
    assert (whole.status, relaxed.objective <= whole.objective + 1e-6) == ("optimal", True)


@pytest.mark.parametrize("case", only(VALID, lambda case: "SDDPBlock" in case["covers"]))
def test_one_scenario_of_an_sddp_block_solves(case):
    assert energyconv.solve(case["path"], scenarios="0").status == "optimal"


@pytest.mark.parametrize("case", only(corpus_cases("gems"), must_be_native))
def test_a_study_is_still_native_after_a_trip_through_gboml(case, tmp_path):
    energyconv.convert(case["path"], tmp_path / "via.gboml")
    energyconv.convert(tmp_path / "via.gboml", tmp_path / "out.nc", form="native", verify=True)
    assert_known(case, tmp_path / "out.nc")


@pytest.mark.peer
@pytest.mark.corpus
def test_pysmspp_opens_what_is_written(tmp_path):
    python, others = peer_python(), [each for name in NATIVE for each in corpus_cases(name)]
    if VALID[0].values[0] is None:
        pytest.skip("ENERGYCONV_CORPUS is not set")
    cases = [each.values[0] for each in (*VALID, *others)]
    cases = [x for x in cases if x["format"] == "smspp" or must_be_native(x)]
    outputs = [tmp_path / f"{number}.nc" for number in range(len(cases) + 1)]
    for case, path in zip(cases, outputs[1:], strict=True):
        energyconv.convert(case["path"], path)
    energyconv.convert(cases[0]["path"], outputs[0], form="generic")
    judge = Path(__file__).with_name("pysmspp_judge.py")
    done = subprocess.run([python, judge, *outputs], capture_output=True, text=True, check=True)
    for path, line in zip(outputs, done.stdout.splitlines(), strict=True):
        assert json.loads(line) == sorted(key for key in contents(path) if key.endswith("/"))
