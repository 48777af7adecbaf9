"""Two-stage, investment, Benders and SDDP blocks."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import energyconv
from tests.plugins.smspp.files import (
    RELAXING,
    battery,
    contents,
    grid,
    hydro,
    hydro_system,
    link,
    optimum,
    paths,
    slack,
    source,
    stochastic,
    thermal,
    two_stage,
)

DEMAND = "UCBlock::set_active_power_demand"
WIND = source(0.0, 1.0, InvestmentCost=30.0, MaxCapacityDesign=99.0)
ON_DEMAND = [(DEMAND, "", (0, 1), (0, 1))]


def uncertain_demand(first_stage=(), weights=(0.8, 0.2), unit=WIND):
    return two_stage(grid([0], unit, slack()), [[2.0], [10.0]], ON_DEMAND, first_stage, weights)


def investment(inner, assets, **data):
    sizes = {"NumAssets": len(assets), "Assets": assets}
    return {"type": "InvestmentBlock", **sizes, "InnerBlock": inner, **data}


def benders(inner, **function):
    identity = {"NumVar": 1, "NumRow": 1, "NumNonzero": 1}
    rows = {"AbstractPath": paths("B0 B0 C0:0"), "Block": inner}
    return {
        "type": "BendersBlock",
        "NumVar": 1,
        "BendersBFunction": {**identity, **rows, **function},
    }


def lake(price=1.0, **function):
    """A stage of one step: a reservoir, and power at `price`, for a demand of 10."""
    return grid([10], hydro_system(hydro(0.0, MaxVolumetric=12.0), **function), source(price, 10.0))


def sddp(inflows, prices, stages=None, **more):
    """`inflows` has a row of draws for each stage. Cuts value the last water at 1."""
    cut = {"PolyFunction_NumVar": 1, "PolyFunction_NumRow": 1, "PolyFunction_A": [[-1.0]]}
    mapping = ("BendersBFunction::modify_constants", "O", (0, 1), (0, 1))
    blocks = [benders(lake(price, **cut, PolyFunction_b=[0.0])) for price in prices]
    own = {f"StochasticBlock_{k}": stochastic(each, mapping) for k, each in enumerate(blocks)}
    return {
        "type": "SDDPBlock",
        "TimeHorizon": len(inflows),
        "NumberScenarios": len(inflows[0]),
        "ScenarioSize": len(inflows),
        "Scenarios": np.transpose(inflows).astype(float),
        "InitialState": [5.0],
        "AbstractPath": paths("O B0 B0 B1"),
        **(stages or own),
        **more,
    }


ONE_NODE = grid([10], source(0.0, 1.0), slack())
CASES = {
    "each scenario designs for itself": (uncertain_demand(), 0.8 * 60 + 0.2 * 300),
    "a first-stage design": (uncertain_demand(["B0 Vx_intermittent:0:1"]), 60 + 0.2 * 800),
    "a design by the number of its group": (uncertain_demand(["B0 V0:0"]), 60 + 0.2 * 800),
    "first-stage paths under their old name": (
        uncertain_demand()
        | {"StaticAbstractPath": None, "AbstractPath": paths("B0 Vx_intermittent:0")},
        60 + 0.2 * 800,
    ),
    "uniform weights": (uncertain_demand(weights=None), 180),
    "weights that do not add up to 1": (uncertain_demand(weights=[2.0, 1.0]), 420),
    "a first-stage commitment": (
        uncertain_demand(["B0 Vu_thermal:0:1"], unit=thermal(ConstTerm=300.0)),
        300 + 0.8 * 2 + 0.2 * 10,
    ),
    "one value for several targets": (
        two_stage(grid([0] * 3, slack()), [[1.0], [3.0]], [(DEMAND, "", (0, 1), (1, 3))]),
        400,
    ),
    "costs and inflows": (
        two_stage(
            grid([10], hydro(0.0), thermal(), source(0.0, 1.0)),
            [[2.0, 5.0, 7.0, 1.0], [4.0, 0.0, 0.0, 9.0]],
            [
                ("HydroUnitBlock::set_inflow", "B0", (0, 1), (0, 1)),
                ("ThermalUnitBlock::set_linear_term", "B1", (1, 2), (0, 1)),
                ("ThermalUnitBlock::set_const_term", "B1", (2, 3), (0, 1)),
                ("IntermittentUnitBlock::set_active_power_cost", "B2", (3, 4), (0, 1)),
            ],
        ),
        (7 * 5 + 7 + 1) / 2,
    ),
    "a stochastic block alone": (stochastic(ONE_NODE, *ON_DEMAND), 900),
    "installed capacity is free": (investment(ONE_NODE, [0], Cost=3.0, InstalledQuantity=4.0), 18),
    "disinvestment": (
        investment(ONE_NODE, [0], Cost=3.0, InstalledQuantity=14.0, DisinvestmentCost=-2.0),
        -8,
    ),
    "limits on the assets": (
        investment(
            grid([10], source(0.0, 1.0), source(0.0, 1.0), slack()),
            [0, 1],
            Cost=[1.0, 2.0],
            NumConstraints=1,
            Constraints_A=[[2.0, 1.0]],
            Constraints_UpperBound=[14.0],
        ),
        4 + 12,
    ),
    "a battery and a line": (
        investment(
            grid(
                [[0, 0], [0, 10]],
                source([1.0, 50.0]),
                battery(MaxStorage=2.0),
                GeneratorNode=[0, 1],
                **link(1.0),
            ),
            [1, 0],
            AssetType=[0, 1],
            Cost=[4.0, 3.0],
        ),
        10 + 20 + 30,
    ),
    "a thermal unit that may as well stay on": (
        investment(grid([250], thermal(InitUpDownTime=1, Scale=7.0)), [0], Cost=4.0),
        260,
    ),
    "a thermal asset whose ramps cannot bind": (
        investment(grid([250], thermal(DeltaRampUp=100.0, DeltaRampDown=100.0)), [0], Cost=4.0),
        260,
    ),
    "a thermal asset makes nothing at its start by default": (
        investment(grid([10, 250], thermal(StartUpLimit=None), slack()), [0], Cost=4.0),
        10 * 100 + 260,
    ),
    "an asset for all scenarios": (
        investment(uncertain_demand(unit=source(0.0, 1.0)), [0], Cost=30.0),
        220,
    ),
    "an asset for all stages": (
        investment(sddp([[0], [0]], [0.0, 0.0]), [1], Cost=40.0),
        0.75 * 40,
    ),
    "a stage whose solver relaxes it": (
        benders(
            lake()
            | {"UnitBlock_1": thermal(ConstTerm=50.0)}
            | {"UnitBlock_0": hydro_system(hydro(0.0, MaxFlow=0.0))},
            BlockSolver=RELAXING,
        ),
        15,
    ),
    "free arguments": (benders(lake()), 0),
    "a dense matrix": (
        sddp(
            [[1]],
            [2.0],
            {
                "StochasticBlock": stochastic(
                    benders(lake(2.0), NumNonzero=None, A=[[0.4]], b=[3.0])
                )
            },
        ),
        10,
    ),
    "a sparse matrix": (
        sddp(
            [[1]],
            [2.0],
            {
                "StochasticBlock": stochastic(
                    benders(lake(2.0), A=[0.4], Column=[0], NumNonzeroAtRow=[1])
                )
            },
        ),
        16,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_optimum(name, assert_optimum):
    assert_optimum(*CASES[name])


def tree_optimum(inflows, prices, weights):
    """Solve the tree of `sddp` as a linear program with (power, flow, volume) for each history."""
    draws = range(len(weights[0]))
    nodes = [h for k in range(len(prices)) for h in itertools.product(draws, repeat=k + 1)]
    column = {history: 3 * n for n, history in enumerate(nodes)}
    cost, sides = np.zeros(3 * len(nodes)), []
    balances, turbines = np.zeros((2, len(nodes), len(cost)))
    for n, history in enumerate(nodes):
        stage, chance = len(history) - 1, np.prod([weights[k][d] for k, d in enumerate(history)])
        cost[3 * n], cost[3 * n + 2] = chance * prices[stage], -chance * (stage == len(prices) - 1)
        balances[n, [3 * n + 1, 3 * n + 2]] = 1
        if stage:
            balances[n, column[history[:-1]] + 2] = -1
        sides.append(inflows[stage][history[-1]] + 5 * (stage == 0))
        turbines[n, [3 * n, 3 * n + 1]] = -1
    bounds = [(0, 10), (0, 1000), (0, 12)] * len(nodes)
    return linprog(cost, turbines, [-10] * len(nodes), balances, sides, bounds).fun


INFLOWS, PRICES = [[2, 9], [0, 14], [1, 6]], [3.0, 2.0, 7.0]


def test_sddp_is_the_tree_of_independent_draws(file):
    expected = tree_optimum(INFLOWS, PRICES, [[0.5, 0.5]] * 3)
    assert optimum(file(sddp(INFLOWS, PRICES))) == pytest.approx(expected)


def test_sddp_with_a_set_of_weighted_draws_for_each_stage(file):
    weights = [[0.1, 0.9], [0.7, 0.3], [0.4, 0.6]]
    sizes = {"type": "DiscreteScenarioSet", "NumberScenarios": 2, "ScenarioSize": 1}
    generator = {
        f"Stage_{k}": {**sizes, "Scenarios": np.c_[INFLOWS[k]], "PoolWeights": weights[k]}
        for k in range(3)
    } | {"type": "IndependentMultiStageScenarioGenerator"}
    block = sddp(INFLOWS, PRICES, Scenarios=None, ScenarioGenerator=generator)
    assert optimum(file(block)) == pytest.approx(tree_optimum(INFLOWS, PRICES, weights))


def test_scenarios_choose_the_draws_and_reach_the_output(file, tmp_path):
    energyconv.convert(file(sddp(INFLOWS, PRICES)), tmp_path / "out.nc", scenarios="1")
    assert contents(tmp_path / "out.nc")["/Block_0/Scenarios"].tolist() == [[9, 14, 6]]
    expected = tree_optimum([row[1:] for row in INFLOWS], PRICES, [[1.0]] * 3)
    assert optimum(tmp_path / "out.nc") == pytest.approx(expected)


def test_a_huge_tree_is_refused_with_its_size_and_still_round_trips(file, tmp_path):
    shared = {"StochasticBlock": sddp([[0]], [1.0])["StochasticBlock_0"]}
    path = file(sddp(np.tile(np.arange(10), (12, 1)), [], shared))
    with pytest.raises(energyconv.CannotHoldError, match="111,111,111,110 blocks in 12 stages"):
        energyconv.solve(path)
    energyconv.convert(path, tmp_path / "out.nc")
    assert optimum(tmp_path / "out.nc", scenarios="0") == pytest.approx(120 - 5)


def test_steps_and_scenarios_of_a_two_stage_block_reach_the_output(file, tmp_path):
    inner = grid([[0, 0], [0, 0]], slack(), GeneratorNode=[0], **link(99.0))
    rows = [[1, 2, 3, 4], [10, 20, 30, 40], [0, 0, 0, 0]]
    path = file(two_stage(inner, rows, [(DEMAND, "", (0, 4), (0, 4))], weights=[0.1, 0.3, 0.6]))
    assert energyconv.read(path, scenarios="0,2").scenarios.ids == (0, 2)
    energyconv.convert(path, tmp_path / "out.nc", steps="1:2", scenarios="0,1")
    assert contents(tmp_path / "out.nc")["/Block_0@type"] == "TwoStageStochasticBlock"
    assert optimum(tmp_path / "out.nc") == pytest.approx(100 * (6 + 3 * 60) / 4)


def test_a_setting_is_not_undone_by_the_scenarios(file):
    assert optimum(file(uncertain_demand()), set="node_0.ActivePowerDemand=1") == pytest.approx(30)


NO_PROBLEM = {
    "bilinear": investment(grid([10], thermal(MinPower=5.0)), [0]),
    "commitment matters": investment(grid([10], thermal(DeltaRampUp=99.0)), [0]),
    "product is bilinear": investment(grid([10], WIND), [0]),
    "Integer": investment(ONE_NODE, [0], Integer=[1]),
    "ReplicateBatteryUnits": investment(ONE_NODE, [0], ReplicateBatteryUnits=1),
    "not convex": investment(ONE_NODE, [0], Cost=1.0, DisinvestmentCost=-2.0),
    "NuclearUnitBlock": grid([1], {"type": "NuclearUnitBlock"}),
    "ConversionUnitBlock": grid([1], {"type": "ConversionUnitBlock"}, NumberElectricalGenerators=3),
    "NumberCarriers": grid([1], slack(), NumberCarriers=2),
    "ACNetworkBlock": grid([[1], [1]], NetworkBlockClassname="ACNetworkBlock"),
    "OTSNetworkBlock": grid([[1], [1]], NetworkBlock_0={"type": "OTSNetworkBlock"}),
    "DCNetworkBlock of several steps": grid(
        [[1, 1], [1, 1]],
        NumberNetworks=1,
        NetworkBlock_0={
            "type": "DCNetworkBlock",
            "NumberIntervals": 2,
            "ActiveDemand": np.ones((2, 2)),
        },
    ),
    "Generator in this place": uncertain_demand()
    | {
        "DiscreteScenarioSet": None,
        "ScenarioGenerator": {"type": "IndependentMultiStageScenarioGenerator"},
    },
    "ReactivePowerDemand": grid([1], slack(), ReactivePowerDemand=[[1.0]]),
    "MultiStageStochasticBlock": {"type": "MultiStageStochasticBlock"},
    "set_kappa": two_stage(
        ONE_NODE, [[1.0]], [("IntermittentUnitBlock::set_kappa", "B0", (0, 1), (0, 1))]
    ),
    "holds no scenarios": uncertain_demand() | {"DiscreteScenarioSet": None},
    "dynamic first-stage": uncertain_demand() | {"DynamicAbstractPath": paths("B0 v0:0")},
    "would sample": uncertain_demand() | {"NumberScenarios": 1},
    "first water balances": benders(lake(), AbstractPath=paths("B0 B0 C2:0")),
}


@pytest.mark.parametrize("reason", NO_PROBLEM)
def test_a_valid_file_without_a_linear_equivalent_only_round_trips(reason, file, tmp_path):
    system = energyconv.read(file(NO_PROBLEM[reason]))
    for attempt in (
        lambda: energyconv.solve(system),
        lambda: energyconv.write(system, tmp_path / "out.mps"),
        lambda: energyconv.write(system, tmp_path / "out.nc", form="generic"),
    ):
        with pytest.raises(energyconv.CannotHoldError, match=reason):
            attempt()
    energyconv.write(system, tmp_path / "out.nc")
    assert reason in energyconv.read(tmp_path / "out.nc").obstacles[0].message


def test_a_changed_system_with_obstacles_is_not_written(file, tmp_path):
    with pytest.raises(energyconv.CannotHoldError, match="bilinear"):
        energyconv.convert(file(NO_PROBLEM["bilinear"]), tmp_path / "out.nc", relax=True)
