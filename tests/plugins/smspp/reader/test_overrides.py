"""`--set` and `--steps` change the blocks themselves."""

import numpy as np
import pytest

import energyconv
from tests.plugins.smspp.files import (
    contents,
    grid,
    hydro,
    link,
    optimum,
    slack,
    source,
    stochastic,
    thermal,
    two_stage,
)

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
        ({"steps": "0:2", "set": {"gas.LinearTerm": [1, 2, 3, 4]}}, "has 4 values"),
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


def test_a_name_wins_over_the_name_of_another_group(file):
    path = file(grid([1], source(1.0, name="wind"), slack(name="UnitBlock_0")))
    nodes = energyconv.read(path, set="UnitBlock_0.ActivePowerCost=3").nodes
    assert {x.name: x.data["ActivePowerCost"] for x in nodes} == {"wind": 1, "UnitBlock_0": 3}


ON_DEMAND = ("UCBlock::set_active_power_demand", "", (0, 3), (0, 3))


def test_a_setting_that_is_left_to_the_core_is_cut_like_the_model(file):
    path = file(two_stage(grid([0] * 3, slack()), np.zeros((3, 3)), [ON_DEMAND]))
    demand = {"node_0.ActivePowerDemand": np.arange(9.0).reshape(3, 3)}
    found = optimum(path, steps="1:3", scenarios="0,2", set=demand)
    assert found == pytest.approx(100 * (3 + 5 + 6 + 8) / 2)


def test_steps_cut_the_mappings_of_a_stochastic_block_alone(file, tmp_path):
    path = file(stochastic(grid([1, 2, 3], slack()), ON_DEMAND))
    energyconv.convert(path, tmp_path / "out.nc", steps="1:3")
    assert contents(tmp_path / "out.nc")["/Block_0/SetElements"].tolist() == [1, 2, 0, 1]


UNCUTTABLE = {
    "NuclearUnitBlock": grid([1, 2], {"type": "NuclearUnitBlock", "MaxPower": [7.0, 8.0]}),
    "ReactivePowerDemand": grid([1, 2], slack(), ReactivePowerDemand=[[7.0, 8.0]]),
    "several carriers": grid([1, 2], slack(), NumberCarriers=2),
    "unit.txt": grid([1, 2], {"filename": "unit.txt"}),
    "MultiStageStochasticBlock": {"type": "MultiStageStochasticBlock", "Block": grid([1, 2])},
}


@pytest.mark.parametrize("what", UNCUTTABLE)
def test_steps_do_not_leave_unknown_series_whole(what, file, tmp_path):
    (tmp_path / "unit.txt").write_text("1 2 3")
    path = file(UNCUTTABLE[what])
    energyconv.convert(path, tmp_path / "whole.nc", steps=2)
    with pytest.raises(energyconv.CannotHoldError, match=f"--steps cannot cut .*{what}"):
        energyconv.convert(path, tmp_path / "cut.nc", steps="1:2")
