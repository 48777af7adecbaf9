"""Each item of each unit, in a case so small that its optimum follows from the equations."""

import itertools
from math import inf

import numpy as np
import pytest

import energyconv
from tests.plugins.smspp.files import (
    RELAXING,
    battery,
    grid,
    hydro,
    hydro_system,
    optimum,
    slack,
    source,
    thermal,
)

ON = {"InitUpDownTime": 5}
DEFAULT_LIMITS = {"StartUpLimit": None, "ShutDownLimit": None}
DUMP = slack(0.0, MaxPower=-1000.0)
ENDS = {"StartArc": [0], "EndArc": [1]}
CHEAP_THEN_DEAR = source([1.0, 10.0])


def primary(demand):
    return {"NumberPrimaryZones": 1, "PrimaryDemand": [demand]}


def inertia(demand):
    return {"NumberInertiaZones": 1, "InertiaDemand": [demand]}


RESERVE = slack(MaxPrimaryPower=1000.0, PrimaryCost=50.0)

THERMAL = {
    "starts at its minimum": (
        grid([30, 30], thermal(MinPower=10.0, **DEFAULT_LIMITS), slack()),
        10 + 2000 + 30,
    ),
    "is back at its minimum before it stops": (
        grid([30, 0], thermal(MinPower=10.0, InitialPower=10.0, **DEFAULT_LIMITS), slack()),
        10 + 2000,
    ),
    "cannot stop from above its limit": (
        grid([0], thermal(MinPower=10.0, InitialPower=50.0, **DEFAULT_LIMITS), DUMP),
        10,
    ),
    "stays off after history 0": (
        grid([5, 5, 5], thermal(InitUpDownTime=0, MinDownTime=2), slack()),
        1000 + 5,
    ),
    "has a minimum time longer than the horizon": (
        grid([20, 0], thermal(MinPower=20.0, MinUpTime=4_000_000_000), slack(), DUMP),
        40,
    ),
    "availability": (
        grid(
            [80, 80],
            thermal(
                MinPower=5.0,
                Availability=[0.5, 0],
                InitialPower=5.0,
                StartUpLimit=None,
                ShutDownLimit=None,
            ),
            slack(),
        ),
        50 + 3000 + 8000,
    ),
    "shut-down cost": (grid([0], thermal(ConstTerm=9.0, ShutDownCost=4.0, **ON)), 4),
    "quadratic cost": (grid([10], thermal(QuadTerm=0.5, MinUpTime=9, **ON)), 50 + 10),
    "scale": (grid([250], thermal(Scale=2.0, ConstTerm=7.0), slack()), 200 + 14 + 5000),
    "fixed to its maximum": (grid([10], thermal(FixToMaximum=1), DUMP), 100),
    "reference schedule": (grid([10, 10], thermal(ReferenceSchedule=[4.0, 13.0])), 20 + 9),
    "investment": (grid([10, 10], thermal(InvestmentCost=300.0), slack()), 320),
    "a ramp that is infinite at one step": (
        grid([90, 100], thermal(DeltaRampUp=[inf, 5.0], **ON), slack()),
        185 + 500,
    ),
    "reserve within the ramp": (
        grid(
            [20],
            thermal(PrimaryRho=1.0, DeltaRampUp=13.0, InitialPower=10.0),
            RESERVE,
            **primary([8.0]),
        ),
        20 + 5 * 50,
    ),
    "reserve cost": (
        grid([20], thermal(PrimaryRho=0.5, PrimarySpinningReserveCost=2.0), **primary([8.0])),
        36,
    ),
    "reserve fields without zones": (
        grid([20], thermal(PrimaryRho=0.5, PrimarySpinningReserveCost=-2.0)),
        20,
    ),
    "alone": (thermal(TimeHorizon=2, LinearTerm=[-3.0, 2.0], StartUpCost=50.0), -250),
}

SOURCES = {
    "negative minimum": (grid([0], source(5.0, MinPower=-4.0), source(1.0)), -16),
    "minimum generation": (grid([5, 5], source(3.0, MinGeneration=4.0), source(1.0)), 18),
    "whole design": (
        grid([25], source(0.0, 10.0, InvestmentCost=7.0, MaxCapacityDesign=-5.0), slack()),
        21,
    ),
    "design is at most 1 by default": (
        grid([25], source(0.0, 10.0, InvestmentCost=7.0), slack()),
        1507,
    ),
    "bounds without a cost": (grid([25], source(0.0, 10.0, MaxCapacityDesign=9.0), slack()), 1500),
    "scaled design": (
        grid([10], source(1.0, 10.0, Scale=4.0, InvestmentCost=8.0, Kappa=0.5)),
        10 + 16,
    ),
    "design of an unlimited step": (
        grid([4, 50], source(1.0, [8.0, inf], InvestmentCost=6.0)),
        54 + 3,
    ),
    "reserve from headroom": (
        grid([6], source(0.0, 10.0, Gamma=0.5), RESERVE, **primary([3.0])),
        50,
    ),
    "penalised sink": (grid([-4], slack(-7.0, MaxPower=-10.0)), 28),
    "slack inertia": (grid([0], slack(MaxInertia=8.0, InertiaCost=3.0), **inertia([2.0])), 6),
    "no units": (grid([0, 0]), 0),
    "no units to meet the demand": (grid([0, 1]), "infeasible"),
}

LOSSY = {"StoringBatteryRho": 0.5, "ExtractingBatteryRho": 1.0}
BATTERY = {
    "cost is paid on charge and earned on discharge": (
        grid([0, 10], CHEAP_THEN_DEAR, battery(Cost=[2.0, 0.5])),
        10 + 20 - 5,
    ),
    "no standing loss on the first level": (
        grid([0, 10], slack(), battery(InitialStorage=8.0, StandingBatteryRho=0.5)),
        600,
    ),
    "cyclic": (grid([10, 0], source([10.0, 1.0]), battery(InitialStorage=-1.0)), 10),
    "charge rate": (grid([0, 10], CHEAP_THEN_DEAR, battery(MaxCRateCharge=0.04)), 4 + 60),
    "a rate above 1 leaves the net limit": (
        grid(
            [0, 10], CHEAP_THEN_DEAR, battery(MaxPower=4.0, MaxCRateDischarge=3.0, MinPower=-50.0)
        ),
        4 + 60,
    ),
    "converter": (
        grid([0, 10], CHEAP_THEN_DEAR, battery(ConverterMaxPower=[8.0, 0.0], Kappa=0.5)),
        4 + 60,
    ),
    "converter kappa": (grid([0, 10], CHEAP_THEN_DEAR, battery(ConverterKappa=0.03)), 3 + 70),
    "a converter kappa of 0 spares the steps without a row": (
        grid(
            [10, 10],
            CHEAP_THEN_DEAR,
            battery(InitialStorage=20.0, ConverterKappa=0.0, ConverterMaxPower=[5.0, 0.0]),
        ),
        10,
    ),
    "design sizes the default converter": (
        grid(
            [0, 10],
            CHEAP_THEN_DEAR,
            battery(MaxPower=[20.0, 100], MinPower=-100.0, BatteryInvestmentCost=8.0),
        ),
        10 + 4,
    ),
    "schedule replaces cost": (
        grid([0, 0], source(0.0), battery(Cost=99.0, ReferenceSchedule=[-3.0, 2.0])),
        2,
    ),
    "burns energy by charging while it discharges": (
        grid([-10], battery(MaxStorage=0.0, **LOSSY), slack(-5.0, MaxPower=-99.0)),
        0,
    ),
    "old spelling": (
        grid([10], slack(), battery(InitialStorage=8.0, ExtractingBatterRho=2.0)),
        600,
    ),
}

CASCADE = {"NumberReservoirs": 2, "NumberArcs": 2, "StartArc": [0, 1], "EndArc": [1, 2]}
CUTS = {"PolyFunction_NumVar": 1, "PolyFunction_NumRow": 2}
HYDRO = {
    "water in transit is lost": (
        grid([0, 30], hydro([10.0, 0.0], **CASCADE, DownhillFlow=[2, 0]), slack()),
        2000,
    ),
    "water leaves after it is used": (grid([0, 30], hydro(10.0, **ENDS, UphillFlow=1), slack()), 0),
    "no delay without the ends of the arcs": (
        grid([0, 30], hydro(10.0, UphillFlow=1), slack()),
        2000,
    ),
    "water leaves before it is used": (
        grid([0, 30], hydro(0.0, **ENDS, UphillFlow=-1, Inflows=[[4.0, 9.0]]), slack()),
        2600,
    ),
    "cyclic": (grid([10, 0], hydro(-1.0, Inflows=[[0.0, 6.0]]), slack()), 400),
    "no implicit spill": (grid([0], hydro(0.0, Inflows=[[1200.0]], MaxFlow=100.0)), "infeasible"),
    "a constant gives power but not while idle": (
        grid([5, 5], hydro(0.0, ConstantTerm=2.0, MaxFlow=[[9.0], [0.0]]), slack()),
        800,
    ),
    "power cost": (grid([5], hydro(9.0, ActivePowerCost=3.0)), 15),
    "schedule of the total": (
        grid([8], hydro([9.0, 9.0], **CASCADE, ReferenceSchedule=5.0)),
        3,
    ),
    "old layout of inertia": (
        grid(
            [4, 4, 4],
            hydro([99.0, 99.0], **CASCADE, InertiaPower=[[2.0, 0]] * 3, ActivePowerCost=[1.0, 0]),
            **inertia([6.0] * 3),
        ),
        9,
    ),
    "cuts": (
        grid(
            [10],
            hydro_system(
                hydro(10.0), **CUTS, PolyFunction_A=[[-8.0], [-2.0]], PolyFunction_b=[80.0, 50.0]
            ),
            slack(5.0),
        ),
        25 + 40,
    ),
    "a bound without cuts": (grid([1], hydro_system(hydro(9.0), PolyFunction_lb=7.0)), 7),
    "neither cuts nor a bound": (grid([1], hydro_system(hydro(9.0), PolyFunction_NumVar=1)), 0),
    "change intervals": (
        grid(
            [9] * 4,
            hydro(99.0, NumberIntervals=2, ChangeIntervals=[0, 0], MaxPower=[[2.0], [8.0]]),
            slack(),
        ),
        1000,
    ),
}

CASES = {
    f"{kind}: {name}": case
    for kind, cases in {
        "thermal": THERMAL,
        "source": SOURCES,
        "battery": BATTERY,
        "hydro": HYDRO,
    }.items()
    for name, case in cases.items()
}


@pytest.mark.parametrize("name", CASES)
def test_optimum(name, assert_optimum):
    assert_optimum(*CASES[name])


@pytest.mark.parametrize("identity", [None, ["store"]])
def test_a_configuration_forbids_charging_while_discharging(identity, file):
    block = grid([-10], battery(name="store", MaxStorage=0.0, **LOSSY), slack(-5.0, MaxPower=-99.0))
    choice = {
        "type": "BlockConfig",
        "static_variables": {"type": "SimpleConfiguration<int>", "value": 1},
    }
    config = {"type": "RBlockConfig", "sub-Block-id": identity, "sub-BlockConfig_0": choice}
    assert optimum(
        file(file_type=0, Prob_0={"Block": block, "BlockConfig": config})
    ) == pytest.approx(50)


def test_a_solver_configuration_relaxes_the_integers(file):
    problem = {"Block": grid([10], thermal(ConstTerm=50.0))}
    assert optimum(file(file_type=0, Prob_0=problem)) == pytest.approx(60)
    problem["BlockSolver"] = RELAXING
    assert optimum(file(file_type=0, Prob_0=problem)) == pytest.approx(15)


@pytest.mark.parametrize("seed", range(12))
def test_commitment_agrees_with_trying_every_schedule(seed, file):
    rng, steps = np.random.default_rng(seed), 7
    up, down, history = rng.integers(1, 5), rng.integers(1, 5), rng.integers(-3, 4)
    margin, start, stop = rng.uniform(-9, 9, steps), rng.uniform(0, 4), rng.uniform(0, 4)

    def cost(schedule):
        on, held, total = history > 0, abs(history), 0
        for now, price in zip(schedule, margin, strict=True):
            if now != on and held < (up if on else down):
                return inf
            total += now * price + (now != on) * (start if now else stop)
            on, held = now, 1 + held * (now == on)
        return total

    times = {"MinUpTime": up, "MinDownTime": down, "InitUpDownTime": history}
    unit = thermal(
        TimeHorizon=steps, ConstTerm=margin, StartUpCost=start, ShutDownCost=stop, **times
    )
    best = min(map(cost, itertools.product([False, True], repeat=steps)))
    assert optimum(file(unit)) == pytest.approx(best, abs=1e-9)


def test_like_units_share_a_model_and_keep_their_names(file):
    units = [thermal(name=f"gas {k}", LinearTerm=k, MinUpTime=2 + k) for k in range(3)]
    system = energyconv.read(
        file(grid([1] * 6, *units, thermal(name="gas 0", MinUpTime=2), NodeName=["gas 1"]))
    )
    assert [node.name for node in system.nodes] == ["gas 0", "gas 1", "gas 2", "gas 0_2"]
    assert [edge.name for edge in system.hyperedges] == ["gas 1_bus"]
    assert len({node.model for node in system.nodes}) == 1


def test_a_unit_has_no_rows_that_it_does_not_need(file):
    system = energyconv.read(file(grid([1], source(1.0, Gamma=0.5), thermal(PrimaryRho=0.1))))
    plain, committed = (node.model for node in system.nodes)
    assert (list(plain.variable), plain.constraints) == (["power"], ())
    rows = ["switching", "min_up_time", "min_down_time", "max_power", "before_stop"]
    assert list(committed.constraint) == rows
