"""`system_of` against optima that follow in a line from the units' stated equations."""

from math import inf

import numpy as np
import pytest

from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u
from energyconv.units import system_of
from tests.units.plants import optimum

K = u.VOLUME_PER_FLOW_HOUR


def town(*units, load=(10.0, 10.0), hours=None, **fields):
    """Return a plant whose load costs 100 for each MWh that is not met."""
    base = (
        u.Bus(name="town"),
        u.Load(name="load", bus="town", power=np.array(load)),
        u.Source(name="shed", bus="town", cost=100.0),
    )
    horizon = Horizon(len(load), hours=hours and np.array(hours))
    return u.Plant(units=base + units, horizon=horizon, **fields)


def source(bus="town", **fields):
    return u.Source(name="source", bus=bus, **fields)


def thermal(**fields):
    return u.Source(name="unit", bus="town", commitment=u.Commitment(most=10.0, **fields))


def store(**fields):
    return u.Store(name="store", bus="town", max_level=100.0, **fields)


def line(name="line", **fields):
    return u.Line(**{"name": name, "start": "hill", "end": "town"} | fields)


def turbine(**fields):
    segments = (u.Piece(2.0, 3.0), u.Piece(2.0, 1.0))
    return u.Turbine(name="turbine", bus="town", origin="lake", segments=segments, **fields)


def lake(name="lake", **fields):
    return u.Reservoir(name=name, max_volume=1.0, **fields)


def rows(*terms, columns=(), **fields):
    return u.Residue(columns, (u.Row(name="row", terms=terms, upper=6.0, **fields),))


SOFT = u.SoftLimit(name="soft", quantity="flow", upper=True, limit=4.0, penalty=3.0)
HILL = (u.Bus(name="hill"), source("hill"))
FREE_AT_FIRST = source(max_power=np.array([10.0, 0.0]))
OFF, ON = u.InitialState(False, 1), u.InitialState(True, 1, 10.0)

CASES = {
    "hours": (town(hours=(1.0, 3.0)), 4000),
    "sign and constant": (town(sign=-1, constant=5.0), -2005),
    "weights": (
        town(load=((10.0, 20.0),), scenarios=Scenarios((0, 1), (0.25, 0.75))),
        1750,
    ),
    "energy limit": (town(source(max_energy=12.0), hours=(2.0, 2.0)), 2800),
    "ramp from a start": (town(source(ramps=u.Ramps(up=3.0, initial=1.0))), 900),
    "cyclic ramp": (town(source(ramps=u.Ramps(down=3.0, cyclic=True)), load=(0.0, 10.0)), 700),
    "whole sizes": (
        town(source(max_power=4.0, size="x"), u.Size(name="x", cost=50, integer=True)),
        150,
    ),
    "ramps by size": (
        town(source(ramps=u.Ramps(up=0.5, size="x")), u.Size(name="x", cost=1), load=(0.0, 10.0)),
        20,
    ),
    "soft limit": (town(source(soft_limits=(SOFT,)), hours=(2.0, 2.0)), 2 * 6 * 3),
    "square": (town(source(quadratic_cost=10.0)), 2 * (250 + 500)),
    "single row": (town(source(), residue=rows(u.Term("source", "flow", 2.0), single=True)), 1700),
    "row with a lag and a column": (
        town(
            source(),
            load=(10.0, 0.0),
            residue=rows(
                u.Term("source", "flow", np.array([0.0, 1.0]), 1),
                u.Term("more", "value", -1.0),
                columns=(u.Column(name="more", cost=7.0),),
            ),
        ),
        28,
    ),
    "whole cluster": (town(thermal(count=3, running_cost=1.0), load=(25.0,)), 3),
    "relaxed cluster": (town(thermal(count=3, running_cost=1.0, integer=False), load=(25.0,)), 2.5),
    "cyclic starts": (
        town(thermal(count=2, least=9.0, start_cost=4.0, cyclic=True), load=(20.0, 0.0)),
        8,
    ),
    "level cost": (town(FREE_AT_FIRST, store(level_cost=3.0), load=(0.0, 10.0)), 30),
    "delayed line": (town(*HILL, line(delay=1, efficiency=np.array([0.0, 0.5]), cost=1.0)), 1020),
    "junction": (town(u.Junction(name="lake", inflow=3.0), turbine()), 2 * 300),
    "penalty": (town(lake(penalty=200 / K), turbine()), 2000 - 4 * 100),
    "first point": (
        town(
            lake(initial=3 * K),
            turbine(commitment=u.Commitment(least=2.0, most=6.0), base_power=5.0),
        ),
        2000 - 100 * (5 + 3),
    ),
    "market": (town(u.Market(name="m", bus="town", buy_price=7.0, max_buy=4.0)), 1256),
    "start": (town(thermal(start_cost=9.0, start_limit=4.0, initial=OFF)), 609),
    "free first step": (town(thermal(start_cost=9.0, start_limit=4.0, running_cost=2.0)), 4),
    "held off": (town(thermal(min_down=2, initial=OFF)), 1000),
    "minimum up time": (
        town(thermal(least=5.0, min_up=2, initial=OFF), load=(10.0, 0.0)),
        1000,
    ),
    "stop limit": (
        town(thermal(least=5.0, stop_limit=6.0, stop_cost=1.0, initial=ON), load=(10.0, 0.0)),
        401,
    ),
    "store losses": (
        town(
            FREE_AT_FIRST,
            store(charge_efficiency=0.5, retention=0.8, discharge_efficiency=0.5),
            load=(0.0, 10.0),
        ),
        800,
    ),
    "initial level is not decayed": (town(store(initial=8.0, retention=0.5), load=(10.0,)), 200),
    "cyclic level": (town(FREE_AT_FIRST, store(initial=None, inflow=1.0)), 800),
    "converter": (
        town(
            store(initial=20.0, max_throughput=2.0, throughput_size="x"), u.Size(name="x", cost=30)
        ),
        150,
    ),
    "lossy line": (town(*HILL, line(max_flow=10.0, efficiency=0.8, cost=1.0)), 420),
    "backward cost": (
        town(*HILL, line(start="town", end="hill", min_flow=-10.0, cost=5.0, backward_cost=2.0)),
        40,
    ),
    "parallel lines share by susceptance": (
        town(*HILL, line("a", max_flow=2.0, susceptance=1.0), line("b", susceptance=2.0)),
        800,
    ),
    "segments": (town(lake(initial=6 * K), turbine()), 2000 - 100 * (4 * 3 + 2 * 1)),
    "delay": (
        town(
            lake("top", initial=9 * K),
            lake(),
            u.Spillway(name="river", origin="top", destination="lake", max_flow=2.0, delay=1),
            turbine(),
        ),
        1400,
    ),
    "water in transit": (
        town(
            lake(initial=1.0), u.Spillway(name="river", origin="lake", delay=1, transit_value=7.0)
        ),
        1993,
    ),
    "pump": (
        town(
            lake(end_value=(u.Segment(K, 500 / K), u.Segment(inf, 0.0))),
            u.Pump(name="pump", bus="town", origin=None, destination="lake", consumption=2.0),
        ),
        2000 + 200 - 500,
    ),
    "cuts": (
        town(
            lake(initial=0.5),
            u.Cuts(
                name="cuts",
                reservoirs=("lake",),
                constants=np.array([0.0, 3.0]),
                slopes=np.array([[10.0], [2.0]]),
            ),
        ),
        1996,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_optimum(name):
    plant, expected = CASES[name]
    assert optimum(system_of(plant)) == pytest.approx(expected)


@pytest.mark.parametrize(("wasteful", "expected"), [(False, "infeasible"), (True, 0)])
def test_only_a_wasteful_turbine_passes_water_without_power(wasteful, expected):
    plant = town(lake(initial=1.0), turbine(min_flow=1.0, wasteful=wasteful), load=(0.0,))
    assert optimum(system_of(plant)) == expected
