"""Random UCBlocks, in which optional fields meet in ways that no single test has."""

import os
import random

import numpy as np
import pytest

import energyconv
from tests.plugins.smspp.files import grid, optimum, slack
from tests.plugins.smspp.reference import Reference

SEEDS = range(int(os.environ.get("ENERGYCONV_MUTATIONS", "6")))
NODES = 3


class Dice(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.steps, self.chance = self.choice([1, 2, 4, 5, 5, 6]), self.choice([0.15, 0.3, 0.6])

    def number(self, low, high):
        return round(self.uniform(low, high), 2)

    def numbers(self, low, high, count):
        return [self.number(low, high) for _ in range(count)]

    def series(self, low, high):
        return self.choice([self.number(low, high), self.numbers(low, high, self.steps)])

    def some(self, **fields):
        return {name: value for name, value in fields.items() if self.random() < self.chance}

    def design(self, prefix=""):
        fields = self.some(
            InvestmentCost=self.number(5, 300),
            MinCapacityDesign=0.5,
            MaxCapacityDesign=self.choice([2.5, -3.0]),
        )
        return {prefix + name: value for name, value in fields.items()}


def thermal(d):
    unit = {"type": "ThermalUnitBlock", "MaxPower": d.series(40, 60), "LinearTerm": d.series(5, 60)}
    unit |= d.some(
        MinPower=d.series(5, 15),
        StartUpLimit=d.series(15, 30),
        ShutDownLimit=d.series(15, 30),
        DeltaRampUp=d.series(5, 30),
        DeltaRampDown=d.series(5, 30),
        MinUpTime=d.randrange(5),
        MinDownTime=d.randrange(5),
        InitUpDownTime=d.randint(-3, 3),
        InitialPower=d.number(0, 30),
        ConstTerm=d.series(0, 200),
        StartUpCost=d.series(0, 300),
        ShutDownCost=d.series(0, 300),
        PrimaryRho=d.series(0, 0.3),
        SecondaryRho=d.series(0, 0.3),
        PrimarySpinningReserveCost=d.series(0, 9),
        InertiaCommitment=d.series(0, 9),
    )
    unit |= d.some(**d.some(Scale=2.0, FixedConsumption=d.series(0, 3)))
    if not unit.keys() & {"StartUpLimit", "ShutDownLimit"}:
        unit |= d.some(Availability=[0.8, *d.choices([0, 0.8, 1], k=d.steps - 1)])
    return unit


def intermittent(d):
    return {
        "type": "IntermittentUnitBlock",
        "MaxPower": d.series(5, 30),
        **d.design(),
        **d.some(**d.some(Scale=1.5)),
        **d.some(
            MinPower=d.series(-9, 4),
            ActivePowerCost=d.series(-5, 40),
            Kappa=1.5,
            Gamma=0.5,
            MaxGeneration=d.number(40, 70),
            InertiaPower=0.2,
        ),
    }


def battery(d):
    unit = {"type": "BatteryUnitBlock", "MinStorage": d.choice([0.0, d.series(0, 2)])}
    unit |= {"MaxStorage": d.series(15, 40), "MaxPower": d.series(5, 20)}
    unit |= d.design("Battery") | d.design("Converter") | d.some(**d.some(Scale=2.0))
    return unit | d.some(
        MinPower=d.series(-20, -5),
        StoringBatteryRho=d.series(0.7, 1),
        ExtractingBatteryRho=d.series(1, 1.3),
        StandingBatteryRho=d.series(0.8, 1),
        InitialStorage=-1.0 if "BatteryInvestmentCost" in unit else d.choice([-1.0, 8.0]),
        InitialPower=2.0,
        Demand=d.series(0, 1),
        Cost=d.series(0, 9),
        Kappa=1.4,
        ConverterKappa=0.9,
        ConverterMaxPower=d.series(5, 15),
        MaxCRateCharge=d.number(0.7, 1.5),
        MaxCRateDischarge=d.number(0.5, 1.5),
        DeltaRampUp=d.series(3, 9),
        DeltaRampDown=d.series(6, 9),
        MaxPrimaryPower=d.series(0, 5),
        MaxSecondaryPower=d.series(0, 5),
    )


def hydro(d):
    """Two reservoirs, and as arcs a curved turbine, a pump, a spillway and a straight turbine."""
    return {
        "type": "HydroUnitBlock",
        "NumberReservoirs": 2,
        "NumberArcs": 4,
        "StartArc": [0, 0, 0, 1],
        "EndArc": [1, 1, d.choice([1, 2]), 2],
        "MinFlow": [0.0, -8.0, 0.0, 0.0],
        "MaxFlow": [15.0, 0.0, 50.0, 20.0],
        "MinPower": [0.0, d.number(-20, -5), 0.0, 0.0],
        "MaxPower": [d.number(8, 20), 0.0, 0.0, d.number(8, 20)],
        "NumberPieces": [2, 1, 1, 1],
        "LinearTerm": [1.2, 0.6, 1.5, 0.0, 0.8],
        "ConstantTerm": [0.0, 4.0, 0.0, 0.0, 0.0],
        "MaxVolumetric": d.number(20, 40),
        "InitialVolumetric": d.choices([-1.0, 0.0, 15.0], k=2),
        "Inflows": [d.numbers(0, 9, d.steps) for _ in range(2)],
        **d.some(**d.some(UphillFlow=d.choices([-1, 0, 1], k=4))),
        **d.some(
            DownhillFlow=d.choices([0, 1, 2], k=4),
            DeltaRampUp=d.numbers(6, 12, 4),
            DeltaRampDown=d.numbers(3, 12, 4),
            InitialFlowRate=[3.0, -1.0, 0.0, 2.0],
            ActivePowerCost=d.numbers(0, 9, 4),
            PrimaryRho=d.numbers(0, 0.3, 4),
        ),
    }


def random_grid(seed):
    d = Dice(seed)
    units = [make(d) for make in d.choices([thermal, thermal, intermittent, battery, hydro], k=3)]
    nodes = [d.randrange(NODES) for unit in units for _ in range(unit.get("NumberArcs", 1))]
    services = {"MaxPrimaryPower": 9.0, "MaxSecondaryPower": 9.0, "MaxInertia": 9.0}
    services |= {"PrimaryCost": 70.0, "SecondaryCost": 60.0, "InertiaCost": 50.0}
    for node in range(NODES):
        units += [slack(d.series(60, 200), **services), slack(-d.number(0, 50), MaxPower=-500.0)]
        nodes += [node, node]
    more = {}
    for service in d.some(**d.some(Primary=1, Secondary=1, Inertia=1)):
        more[f"Number{service}Zones"], more[f"{service}Zones"] = 2, [0, 1, d.randrange(3)]
        more[f"{service}Demand"] = [d.numbers(0, 8, d.steps) for _ in range(2)]
    if d.some(pollutant=1):
        rates = np.reshape(d.numbers(0, 1, d.steps * len(nodes)), (d.steps, 1, -1))
        rates[..., -2 * NODES :] = 0
        more |= {"NumberPollutants": 1, "PollutantRho": rates, "PollutantBudget": [15.0 * d.steps]}
    return grid(
        [d.numbers(0, 40, d.steps) for _ in range(NODES)],
        *units,
        **more,
        GeneratorNode=nodes,
        NumberLines=3,
        StartLine=[0, 1, 0],
        EndLine=[1, 2, 2],
        MinPowerFlow=d.choices([0.0, -15.0, -25.0], k=3),
        MaxPowerFlow=d.numbers(10, 30, 3),
        LineSusceptance=d.choices([0.0, 2.0, 5.0], k=3),
        Efficiency=d.choices([1.0, 0.9], k=3),
        NetworkCost=d.choices([0.0, 0.0, 3.0], k=3),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_that_of_a_separate_formulation(seed, file, assert_optimum, tmp_path):
    block = random_grid(seed)
    expected = Reference(block).optimum()
    assert_optimum(block, expected)
    energyconv.convert(file(block), tmp_path / "between.gboml")
    energyconv.convert(tmp_path / "between.gboml", tmp_path / "back.nc")
    assert optimum(tmp_path / "back.nc") == pytest.approx(expected)
