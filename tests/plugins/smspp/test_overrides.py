"""`--set` and `--steps` change the blocks themselves."""

import pytest

import energyconv
from tests.plugins.smspp.files import contents, grid, hydro, link, optimum, slack, source, thermal

RIVER = hydro(5.0, name="lake", NumberArcs=2, MaxPower=[1000.0, 0.0], LinearTerm=[1.0, 0.0])
BLOCK = grid(
    [[0, 0, 0], [10, 20, 30]],
    *(source([1.0, 2.0, 3.0], name="wind"), thermal(name="gas", LinearTerm=50.0), RIVER, slack()),
    GeneratorNode=[0, 1, 1, 1, 1],
    NodeName=["north", "south"],
    **link(10.0, LineName=["cable"]),
)
BASE = 60 + 25 * 50


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, BASE),
        ({"set": "gas.LinearTerm=20"}, 60 + 25 * 20),
        ({"set": "gas.ConstTerm=3"}, BASE + 6),
        ({"set": {"UnitBlock_1.MinUpTime": 2, "gas.MinPower": 12}}, 10 + 16 + 30 + 27 * 50),
        ({"set": {"wind.MaxPower": [10, 0, 10]}}, 40 + 35 * 50),
        ({"set": {"south.ActivePowerDemand": [1, 1, 6]}}, 1 + 2 + 3),
        ({"set": {"cable.MaxPowerFlow": [10, 10, 25]}}, 105 + 10 * 50),
        ({"set": "cable.Efficiency=0.5"}, 60 + 40 * 50),
        ({"set": "lake.Inflows=1"}, 60 + 22 * 50),
        ({"set": "lake_arc_0.LinearTerm=2"}, 60 + 20 * 50),
        ({"steps": 2}, 30 + 5 * 50),
        ({"steps": "2:3"}, 30 + 15 * 50),
        ({"steps": "1:3", "set": {"wind.ActivePowerCost": [9, 4, 5]}}, 90 + 25 * 50),
        ({"steps": "1:3", "set": {"wind.ActivePowerCost": [4, 5]}}, 90 + 25 * 50),
    ],
)
def test_an_override_reaches_the_same_blocks(options, expected, file, tmp_path):
    energyconv.convert(file(BLOCK), tmp_path / "out.nc", **options)
    assert contents(tmp_path / "out.nc")["/Block_0/UnitBlock_3@type"] == "SlackUnitBlock"
    assert optimum(tmp_path / "out.nc") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"set": {"gas.LinearTerm": [1, 2]}}, "needs one or 3"),
        ({"set": {"gas.MinUpTime": [1, 2, 3]}}, "needs one"),
        ({"set": "gas.MinUpTime=1.5"}, "whole numbers"),
        ({"set": "gas.MinPower=500"}, "MinPower is above MaxPower"),
        ({"set": "gas.LinearTrem=1"}, "LinearTerm"),
        ({"steps": 4}, "the model has 3"),
    ],
)
def test_a_bad_override_is_an_error(options, fault, file):
    with pytest.raises(energyconv.EnergyconvError, match=fault):
        energyconv.read(file(BLOCK), **options)


def test_steps_cut_change_intervals_and_keep_their_numbers(file, tmp_path):
    unit = source([1.0, 7.0], NumberIntervals=2, ChangeIntervals=[1, 4])
    system = energyconv.read(file(grid([1] * 5, unit)), steps="1:3")
    energyconv.write(system, tmp_path / "out.nc")
    assert (system.horizon.first, optimum(tmp_path / "out.nc")) == (1, 8)


def test_a_change_to_the_equations_is_not_lost_on_the_way_back(file, tmp_path):
    energyconv.convert(file(grid([10], thermal(ConstTerm=50.0))), tmp_path / "out.nc", relax=True)
    assert optimum(tmp_path / "out.nc") == pytest.approx(15)
