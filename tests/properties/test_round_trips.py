"""Every random system is written to each format and read back with the same optimum."""

import os

import pytest

import energyconv
from tests.properties.awkward import awkward_system
from tests.properties.systems import random_system

SEEDS = range(int(os.environ.get("ENERGYCONV_SEEDS", 12)))
TARGETS = {"gems": "study", "gboml": "m.gboml", "lp": "m.lp", "mps": "m.mps", "smspp": "m.nc4"}


@pytest.mark.parametrize("format", TARGETS)
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("draw", [random_system, awkward_system])
def test_the_optimum_survives(draw, seed, format, tmp_path):
    system, path = draw(seed), tmp_path / TARGETS[format]
    report = energyconv.write(system, path, format=format, verify=True)
    assert energyconv.diff(system, path).same == (report.verification["check"] == "structure")
    source, target = (energyconv.solve(each, gap=1e-9).objective for each in (system, path))
    expected = report.objective_sign * target + report.objective_offset
    assert source == pytest.approx(expected, rel=1e-6, abs=1e-6)
