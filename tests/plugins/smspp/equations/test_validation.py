"""Each rule of the format gives an error that names the group and the variable."""

from math import inf, nan

import numpy as np
import pytest
from netCDF4 import default_fillvals

import energyconv
from tests.plugins.smspp.files import (
    battery,
    grid,
    hydro,
    hydro_system,
    link,
    slack,
    source,
    thermal,
    two_stage,
)

TWO = {"NumberReservoirs": 2, "NumberArcs": 1}
BAD_UNITS = [
    (thermal(MaxPower=None), "needs MaxPower"),
    (thermal(MaxPower=None, Maxpower=9.0), "is 'Maxpower' meant"),
    (thermal(MaxPower=inf), "MaxPower must be finite"),
    (thermal(MinPower=[0, 101, 0]), "MinPower is above MaxPower at step 1"),
    (thermal(MinPower=-1.0), "MinPower is negative"),
    (thermal(LinearTerm=[1.0, 2.0]), "LinearTerm has shape [2]"),
    (thermal(LinearTerm=nan), "LinearTerm has a value that is NaN"),
    (thermal(LinearTerm=9.969209968386869e36), "never written"),
    (thermal(LinearTerm=np.int32(default_fillvals["i4"])), "LinearTerm has a value that was never"),
    (thermal(MinUpTime=np.uint32(default_fillvals["u4"])), "MinUpTime has a value that was never"),
    (thermal(ConstTerm=np.int64(default_fillvals["i8"])), "ConstTerm has a value that was never"),
    (thermal(MinPower=np.uint64(default_fillvals["u8"])), "MinPower has a value that was never"),
    (thermal(LinearTerm="1"), "LinearTerm must hold numbers"),
    (thermal(QuadTerm=-1.0), "QuadTerm is negative"),
    (thermal(MinUpTime=-1), "MinUpTime must hold whole numbers"),
    (thermal(MinUpTime=1.5), "MinUpTime must hold whole numbers"),
    (thermal(Availability=1.5), "Availability is above 1"),
    (thermal(StartUpLimit=101.0), "StartUpLimit is outside"),
    (thermal(InitialPower=150.0, DeltaRampDown=9.0), "within DeltaRampDown"),
    (thermal(InvestmentCost=1.0, InitUpDownTime=1), "negative InitUpDownTime"),
    (thermal(MaxCapacityDesign=2.0), "no MaxCapacityDesign"),
    (thermal(TimeHorizon=4), "TimeHorizon is 4, and should be 3"),
    (thermal(NumberIntervals=2, LinearTerm=[1.0, 2.0]), "needs ChangeIntervals"),
    (
        thermal(NumberIntervals=2, ChangeIntervals=[2, 2], LinearTerm=[1, 2]),
        "ChangeIntervals needs",
    ),
    (source(1.0, Gamma=2.0), "Gamma is above 1: Gamma = 2"),
    (source(1.0, MinPower=2000.0), "MinPower is above"),
    (source(1.0, InvestmentCost=1.0, MinCapacityDesign=2.0), "MinCapacityDesign is above"),
    (slack(MaxPrimaryPower=-1.0), "MaxPrimaryPower is negative"),
    (battery(MinStorage=None), "needs MinStorage"),
    (battery(MinStorage=101.0), "MinStorage is above"),
    (battery(MinPower=1.0), "MinPower is positive"),
    (battery(StoringBatteryRho=2.0), "StoringBatteryRho is above"),
    (battery(InitialStorage=1.0, BatteryInvestmentCost=1.0), "InitialStorage is positive"),
    (hydro(0.0, MinFlow=-1.0), "of both signs"),
    (hydro(0.0, MinVolumetric=2000.0), "MinVolumetric is above"),
    (hydro(0.0, **TWO), "needs StartArc"),
    (hydro(0.0, **TWO, StartArc=[0], EndArc=[3]), "EndArc[0] is 3"),
    (hydro(0.0, NumberPieces=[2], TotalNumberPieces=3), "TotalNumberPieces is 3"),
    (hydro(0.0, MinFlow=-1.0, MaxFlow=0.0, NumberPieces=[2]), "a pump, must be 1"),
    (hydro_system(hydro(0.0), PolyFunction_sign=0), "PolyFunction_sign"),
    (
        hydro_system(hydro(0.0), PolyFunction_NumVar=2, PolyFunction_NumRow=1),
        "PolyFunction_NumVar is 2",
    ),
    ({"MaxPower": 1.0}, "no attribute 'type'"),
]


def errors(path):
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(path)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


@pytest.mark.parametrize(("unit", "fault"), BAD_UNITS, ids=[fault for _, fault in BAD_UNITS])
def test_a_bad_unit(unit, fault, file):
    first = errors(file(grid([1, 1, 1], unit, NumberPrimaryZones=1, PrimaryDemand=[[0, 0, 0]])))[0]
    assert fault in str(first)
    assert first.place.group.startswith("/Block_0/UnitBlock_0")


def pair(**data):
    return grid([[1], [1]], slack(), **{"GeneratorNode": [0]} | data)


def mapped(*mapping, first_stage=()):
    return two_stage(grid([1], source(1.0)), [[1.0]], [mapping], first_stage)


LIMIT = "IntermittentUnitBlock::set_maximum_power"
HYPERARC = {"NumberBranches": 2, "StartLine": [0, 0], "EndLine": [1, 1]}
BAD_BLOCKS = [
    ({"type": "UCBlock"}, "needs the dimension TimeHorizon"),
    (grid([1], NumberUnits=1), "UnitBlock_0 is missing"),
    (grid([1], ActivePowerDemand=None), "needs ActivePowerDemand"),
    (grid([1], slack(), NumberGenerators=2), "NumberElectricalGenerators is 2"),
    (grid([1], NumberPrimaryZones=1), "needs PrimaryDemand"),
    (grid([1], NumberPollutants=1), "needs PollutantBudget"),
    (
        pair(NumberPollutants=10**6, NumberNodes=10**6, PollutantZones=0, ActivePowerDemand=0),
        "past the limit",
    ),
    (pair(GeneratorNode=None), "needs GeneratorNode"),
    (pair(GeneratorNode=[2]), "GeneratorNode[0] is 2"),
    (pair(NumberNetworks=3), "NumberNetworks do not span"),
    (pair(**link(1.0, EndLine=[0])), "the same node"),
    (pair(**link(-1.0)), "MinPowerFlow is above"),
    (pair(**link(1.0, NetworkCost=[-1.0])), "NetworkCost is negative"),
    (pair(**link(1.0, **HYPERARC)), "needs HyperArcID"),
    (pair(**link(1.0, **HYPERARC, HyperArcID=[0, 0])), "each its own EndLine"),
    (pair(NetworkBlockClassname="ECNetworkBlock"), "needs BuyPrice"),
    (
        {"type": "MCFBlock", "NNodes": 2, "NArcs": 1, "SN": [0], "EN": [1]},
        "SN must hold node numbers",
    ),
    (
        {
            "type": "InvestmentBlock",
            "NumAssets": 1,
            "Assets": [0],
            "InnerBlock": grid([1], slack()),
        },
        "Assets[0] is 0",
    ),
    (mapped(LIMIT, "B7", (0, 1), (0, 1)), "the node B 7"),
    (mapped(LIMIT, "", (0, 1), (0, 1)), "leads to a UCBlock"),
    (mapped(LIMIT, "B0", (3, 4), (0, 1)), "a scenario has 1 values"),
    (mapped(LIMIT, "B0", (0, 1), (0, 2)), "MaxPower has 1 values"),
    (
        mapped(LIMIT, "B0", (0, 1), (0, 1), first_stage=["B0 Vx_intermittent:0"]),
        "no variable x_intermittent",
    ),
]


@pytest.mark.parametrize(("block", "fault"), BAD_BLOCKS, ids=[fault for _, fault in BAD_BLOCKS])
def test_a_bad_block(block, fault, file):
    first = errors(file(block))[0]
    assert fault in first.message
    assert first.place.group.startswith("/Block_0")


def test_one_run_reports_every_fault(file):
    units = thermal(QuadTerm=nan, ConstTerm=[1, 2, 3]), battery(MinPower=1.0, MinStorage=200.0)
    found = errors(file(grid([[1], [1]], *units, GeneratorNode=[0, 5])))
    assert [each.place.group[8:] for each in found] == [
        "",
        *["/UnitBlock_0"] * 2,
        *["/UnitBlock_1"] * 2,
    ]


def test_what_smspp_would_ignore_is_warned_of_once_for_each_kind(file):
    block = grid([1], *[thermal(ConstantTerm=5.0)] * 3, UnitBlock_3=slack())
    spare, misspelt = energyconv.read(file(block)).warnings
    assert "UnitBlock_3" in spare.message
    assert ("in 2 more" in misspelt.message, misspelt.hint) == (True, "did you mean 'ConstTerm'?")
