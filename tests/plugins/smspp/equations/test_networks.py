"""Networks, zones, pollutants and flows, with optima that follow from the equations."""

from math import inf

import pytest

import energyconv
from tests.plugins.smspp.files import battery, grid, hydro, link, optimum, slack, source, thermal


def two_nodes(demand=(10, 10), **more):
    """Power at 1 on node 0; the demand, and power at 100, on node 1."""
    return grid([[0] * len(demand), demand], source(1.0), slack(), GeneratorNode=[0, 1], **more)


def network(**data):
    return {"type": "DCNetworkBlock", **data}


def designed(**data):
    sizes = {"NumberSubNetwork": 2, "NumberDesignLines": 1, "DesignLines": [0]}
    return {"NumberNetworks": 1, "NetworkBlock_0": {"type": "DesignNetworkBlock", **sizes, **data}}


def triangle(**susceptance):
    ends = {"NumberLines": 3, "StartLine": [0, 0, 1], "EndLine": [2, 1, 2]}
    limits = {"MaxPowerFlow": [4.0, inf, inf], "MinPowerFlow": -inf, "Efficiency": 0.5}
    return grid(
        [[0], [0], [9]], source(1.0), slack(), GeneratorNode=[0, 2], **ends, **limits, **susceptance
    )


def community(**more):
    """A user with free power, and one with demand, over four steps."""
    units = {"GeneratorNode": [0], "NetworkBlockClassname": "ECNetworkBlock"}
    return grid([[0] * 4, [1, 3, 2, 2]], source(0.0, 2.0), **units, **more)


def period(steps, **data):
    prices = {"BuyPrice": 10.0, "SellPrice": 0.0, "PeakTariff": 0.0}
    return {"type": "ECNetworkBlock", "NumberNodes": 2, "NumberIntervals": steps, **prices, **data}


TARIFFS = {"BuyPrice": 10.0, "SellPrice": 0.0, "PeakTariff": 7.0}
HALVES = {"NumberNetworks": 2, "NumberIntervals": 2}
BUDGET = {"NumberPollutants": 1, "PollutantBudget": [inf]}
FLOW = {"type": "MCFBlock", "NNodes": 3, "SN": [1, 1, 2], "EN": [3, 2, 3], "B": [-5, 0, 5]}

CASES = {
    "limits are 0 by default": (two_nodes(NumberLines=1, StartLine=[0], EndLine=[1]), 2000),
    "limits by instant": (two_nodes(**link([10.0, 4.0]), NumberInstants=2), 14 + 600),
    "a backward flow pays too": (
        two_nodes(
            NumberLines=1, StartLine=[1], EndLine=[0], MinPowerFlow=[-20.0], NetworkCost=[2.0]
        ),
        60,
    ),
    "kirchhoff ignores efficiency": (triangle(LineSusceptance=[1.0] * 3), 6 + 300),
    "old name of susceptance": (triangle(Susceptance=[1.0] * 3), 6 + 300),
    "a network's own demand wins": (
        two_nodes(**link(99.0), NetworkBlock_1=network(ActiveDemand=[0.0, 3.0])),
        13,
    ),
    "demand only in the networks": (
        two_nodes(
            **link(99.0),
            ActivePowerDemand=None,
            **{f"NetworkBlock_{k}": network(ActiveDemand=[1.0, k]) for k in (0, 1)},
        ),
        3,
    ),
    "a network with its own lines": (
        two_nodes(
            **link(99.0), NetworkBlock_0=network(NumberNodes=2, **link(4.0, LineSusceptance=[2.0]))
        ),
        14 + 600,
    ),
    "a network with other ends": (
        two_nodes(
            **link(99.0),
            NetworkBlock_0=network(NumberNodes=2, **link(4.0, StartLine=[1], EndLine=[0])),
        ),
        10 + 1000,
    ),
    "a network's own constant wins": (
        two_nodes(
            **link(99.0),
            NetworkConstantTerms=[3.0, 5.0],
            NetworkBlock_0=network(ConstantTerm=100.0),
        ),
        125,
    ),
    "a design at no cost": (two_nodes(**link(1.0), **designed(MaxCapacityDesign=[6.0])), 12 + 800),
    "a binary design": (
        two_nodes(**link(40.0), **designed(MaxCapacityDesign=[-3.0], InvestmentCost=[50.0])),
        70,
    ),
    "a binary design is never negative": (
        two_nodes(
            **link(0.0),
            **designed(MinCapacityDesign=[-3.0], MaxCapacityDesign=[-1.0], InvestmentCost=[5.0]),
        ),
        2000,
    ),
    "a network inside a design": (
        two_nodes(
            **link(40.0),
            **designed(InvestmentCost=[8.0], NetworkBlock_0=network(ActiveDemand=[0.0, 20.0])),
        ),
        30 + 4,
    ),
    "a peak for each period": (community(**TARIFFS, **HALVES), 80 + 7 * (3 + 2)),
    "prices of one period repeat": (
        community(**TARIFFS | {"BuyPrice": [1.0, 2.0], "PeakTariff": 0.0}, **HALVES),
        1 + 6 + 2 + 4,
    ),
    "periods with their own data": (
        community(
            NumberNetworks=2,
            NetworkBlock_0=period(1, RewardPrice=4.0, ConstantTerm=5.0),
            NetworkBlock_1=period(3, PenaltyPrice=2.0),
        ),
        (10 - 4 + 5) + 2 * 7,
    ),
    "a node in no zone": (
        two_nodes(
            **link(99.0), NumberInertiaZones=1, InertiaZones=[1, 0], InertiaDemand=[[1.0, 1.0]]
        )
        | {"UnitBlock_0": source(1.0, InertiaPower=9.0)},
        "infeasible",
    ),
    "least emission": (
        grid(
            [10],
            source(1.0),
            source(3.0),
            **BUDGET,
            PollutantMinBudget=[8.0],
            PollutantRho=[[[0.0, 2.0]]],
        ),
        6 + 12,
    ),
    "scaled emission": (
        grid(
            [10],
            thermal(Scale=2.0),
            slack(),
            **BUDGET | {"PollutantBudget": [4.0]},
            PollutantRho=[[[1.0, 0.0]]],
        ),
        4 + 600,
    ),
    "levels count as emission": (
        grid(
            [10],
            *(hydro(6.0), battery(InitialStorage=6.0), slack()),
            **BUDGET,
            PollutantMinBudget=[12.0],
            PollutantRho=[[[0.0] * 3]],
            PollutantStorageRho=[[[1.0, 2.0]]],
        ),
        400,
    ),
    "flow": (FLOW | {"NArcs": 3, "C": [9, 1, 2], "U": [inf, 3, inf]}, 9 + 18),
    "flow with defaults and an old name": (FLOW | {"NArCs": 3}, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_optimum(name, assert_optimum):
    assert_optimum(*CASES[name])


@pytest.mark.parametrize(
    ("block", "name"),
    [
        (two_nodes(**link(99.0), NetworkBlock_0=network(**link(4.0))), "MaxPowerFlow"),
        (
            community(
                **TARIFFS, **HALVES, NetworkBlock_0={"type": "ECNetworkBlock", "PeakTariff": 9.0}
            ),
            "PeakTariff",
        ),
    ],
)
def test_data_that_a_network_does_not_own_is_warned_of(block, name, file):
    (warning,) = energyconv.read(file(block)).warnings
    assert (name in warning.message, warning.place.group) == (True, "/Block_0/NetworkBlock_0")


def test_the_old_susceptance_is_warned_of_and_written_anew(file, tmp_path):
    report = energyconv.convert(file(triangle(Susceptance=[1.0] * 3)), tmp_path / "out.nc")
    assert [each.code for each in report.diagnostics] == ["portability"]
    assert energyconv.read(tmp_path / "out.nc").warnings == ()


@pytest.mark.parametrize(
    ("block", "steps", "expected"),
    [
        (CASES["a network's own demand wins"][0], "1:2", 3),
        (CASES["a network's own constant wins"][0], "1:2", 15),
        (CASES["limits by instant"][0], "1:2", 604),
        (CASES["a network inside a design"][0], "1:2", 12),
        (CASES["a peak for each period"][0], "2:4", 40 + 14),
        (CASES["prices of one period repeat"][0], "3:4", 4),
        (CASES["periods with their own data"][0], "2:4", 8),
    ],
)
def test_steps_cut_the_networks(block, steps, expected, file, tmp_path):
    energyconv.convert(file(block), tmp_path / "out.nc", steps=steps)
    assert optimum(tmp_path / "out.nc") == pytest.approx(expected)


def test_steps_do_not_split_peak_periods(file):
    with pytest.raises(energyconv.InvalidInputError, match="whole peak periods"):
        energyconv.read(file(CASES["a peak for each period"][0]), steps="1:4")
