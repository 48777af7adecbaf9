"""Read what other programs write."""

import shutil
import subprocess

import highspy
import pytest

import energyconv
from tests.properties.systems import random_system
from tests.solving.texts import lp


def through_highs(source, target):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(source))
    assert highs.writeModel(str(target)) != highspy.HighsStatus.kError


def through_glpk(switch):
    def rewrite(source, target):
        command = ["glpsol", "--check", "--freemps", source, switch, target]
        subprocess.run(command, check=True, capture_output=True)

    marks = [pytest.mark.peer, pytest.mark.skipif(not shutil.which("glpsol"), reason="no GLPK")]
    return pytest.param(rewrite, "lp" if switch == "--wlp" else "mps", marks=marks, id=switch)


def through_linopy(source, target):
    energyconv.to_linopy(source).to_file(target, progress=False)


@pytest.mark.parametrize(
    ("rewrite", "format"),
    [
        (through_highs, "lp"),
        (through_highs, "mps"),
        (through_linopy, "lp"),
        *map(through_glpk, ["--wlp", "--wmps", "--wfreemps"]),
    ],
)
def test_a_rewritten_file_has_the_same_optimum(rewrite, format, tmp_path):
    ours, theirs = tmp_path / "ours.mps", tmp_path / f"theirs.{format}"
    for seed in range(4):
        energyconv.write(random_system(seed), ours)
        rewrite(ours, theirs)
        expected = pytest.approx(energyconv.solve(ours, gap=0).objective, abs=1e-5)
        assert energyconv.solve(theirs, gap=0).objective == expected


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("rewrite", [through_highs, through_linopy])
def test_a_rewritten_quadratic_objective(rewrite, format, tmp_path):
    ours, theirs = tmp_path / "ours.lp", tmp_path / f"theirs.{format}"
    energyconv.write(lp("max 4 x - [ 2 x^2 + 2 x*y + 2 y^2 ]/2", "y >= 1"), ours)
    rewrite(ours, theirs)
    assert energyconv.solve(theirs).objective == pytest.approx(1.25)
