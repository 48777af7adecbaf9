"""From plant to a case."""

from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
import pytest
import yaml

import energyconv
from energyconv.diagnostics import Log
from energyconv.io.staging import staged
from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u
from energyconv.units import system_of
from energyconv.writing import WriteContext
from energyconv_shop.writer import save
from energyconv_shop.writer.native import case_of
from tests.plugins.shop.cases import messages, near, optimum
from tests.plugins.smspp import files as smspp
from tests.support import corpus_cases
from tests.units.plants import random_plant

PRICE = np.array([10.0, 40, 5, 30])
GRID = (
    u.Bus(name="A"),
    u.Bus(name="B"),
    u.Load(name="Town", bus="B", power=np.array([30.0, 80, 0, 60])),
    u.Market(
        name="Spot", bus="A", buy_price=PRICE + 1, max_buy=inf, sale_price=PRICE, max_sale=70.0
    ),
    u.Source(name="Shed", bus="B", cost=300.0),
    u.Line(name="Link", start="A", end="B", min_flow=-20.0, max_flow=50.0),
)
LAKES = (
    u.Reservoir(
        name="Up",
        max_volume=2.0,
        initial=1.0,
        inflow=20.0,
        end_value=(u.Segment(0.7, 9000), u.Segment(inf, 3000)),
    ),
    u.Reservoir(name="Down", max_volume=inf, min_volume=np.array([0, 0, 0.3, 0.1]), initial=0.2),
)
CURVE = (u.Segment(40, 1.2), u.Segment(30, 0.8))


def turbine(**more):
    return u.Turbine(
        name="T", bus="A", origin="Up", destination="Down", **{"segments": CURVE} | more
    )


def store(**more):
    return u.Store(
        name="S", bus="B", **{"max_level": 40.0, "max_charge": 25.0, "max_discharge": 20.0} | more
    )


def thermal(**more):
    return u.Thermal(name="Gas", bus="B", min_power=40.0, max_power=70.0, cost=20.0, **more)


def source(**more):
    return u.Source(name="X", bus="B", **more)


EXACT = {
    "wind": [source(max_power=np.array([5.0, 50, 60, 0]))],
    "must run": [
        source(
            min_power=np.array([5.0, 9, 3, -4]), max_power=np.array([5.0, 50, 60, -2]), cost=33.0
        )
    ],
    "sink": [source(min_power=-inf, max_power=0.0, cost=8.0)],
    "limited energy": [source(max_power=25.0, max_energy=40.0, cost=2.0)],
    "commitment": [thermal(start_cost=100.0, stop_cost=30.0, ramp_up=30.0)],
    "store": [
        store(
            charge_efficiency=0.9,
            discharge_efficiency=0.8,
            initial=10.0,
            min_level=np.array([0, 0, 0, 15.0]),
            charge_cost=1.0,
        )
    ],
    "store with inflow": [
        store(inflow=np.array([9.0, 0, 12, 3]), charge_efficiency=0.5, discharge_efficiency=1.25)
    ],
    "cycle with a fixed end": [
        store(
            initial=None,
            min_level=np.array([0, 0, 0, 15.0]),
            max_level=np.array([40, 40, 40, 15.0]),
        )
    ],
    "lossy line": [u.Line(name="Cable", start="A", end="B", efficiency=0.9, max_flow=inf)],
    "ac grid": [
        u.Bus(name="C"),
        *(
            u.Line(name=a + b, start=a, end=b, susceptance=s, min_flow=-m, max_flow=m)
            for a, b, s, m in (("A", "B", 1.0, 90.0), ("C", "B", 3.0, 8.0), ("A", "C", 2.0, 90.0))
        ),
    ],
    "turbine": [*LAKES, turbine(cost=1.0, flow_cost=50.0, max_power=60.0, min_flow=5.0)],
    "endless turbine": [*LAKES, turbine(segments=(u.Segment(inf, 0.5),))],
    "wasteful turbine": [
        *LAKES,
        turbine(wasteful=True, max_power=10.0, min_flow=30.0, delay=1, transit_value=700.0),
    ],
    "delays": [
        *LAKES,
        turbine(delay=2, transit_value=900.0),
        u.Spillway(
            name="R", origin="Down", delay=1, transit_value=50.0, max_flow=9.0, flow_cost=3.0
        ),
    ],
    "a fee that the water in transit earns back": [
        LAKES[0],
        u.Spillway(
            name="R",
            origin="Up",
            min_flow=5.0,
            delay=1,
            transit_value=1000.0,
            flow_cost=np.array([0, 0, 0, 1000.0]),
        ),
    ],
    "numpy scalars": [store(initial=np.float64(10))],
    "pump": [
        replace(LAKES[1], max_volume=3.0),
        LAKES[0],
        turbine(),
        u.Pump(
            name="P",
            bus="A",
            origin="Down",
            destination="Up",
            consumption=1.5,
            max_flow=np.array([30.0, 0, 30, 30]),
            cost=1.0,
            flow_cost=9.0,
        ),
    ],
    "cuts": [
        replace(LAKES[0], end_value=(u.Segment(inf, 100),)),
        LAKES[1],
        turbine(delay=1, transit_value=5.0),
        u.Cuts(
            name="Future",
            reservoirs=("Up", "Down"),
            constants=np.array([0.0, 6000]),
            slopes=np.array([[9000.0, 10], [2000, 500]]),
        ),
    ],
    "overfull lake stays infeasible": [replace(LAKES[0], inflow=900.0), LAKES[1], turbine()],
    "unmet load stays infeasible": [u.Bus(name="C"), u.Load(name="Far", bus="C", power=1.0)],
    "unbounded": [source(min_power=-inf, max_power=0.0, cost=400.0)],
}


def written(plant, folder, **settings):
    context = WriteContext(None, log=Log(), **settings)
    if case := case_of(plant, context):
        with staged(folder / "out.yaml") as output:
            save(case, output)
    return context, case and folder / "out.yaml"


def plant_with(more, **settings):
    return u.Plant(units=(*GRID, *more), **{"horizon": Horizon(4)} | settings)


@pytest.mark.parametrize("name", EXACT)
def test_plant_keeps_its_optimum(name, tmp_path):
    plant = plant_with(EXACT[name], horizon=Horizon(4, hours=np.full(4, 0.5)))
    context, out = written(plant, tmp_path)
    assert out, messages(context.log)
    assert optimum(out) == near(optimum(system_of(plant)))
    assert optimum(out) != near(optimum(system_of(replace(plant, units=GRID))))
    assert not energyconv.read(out).warnings


@pytest.mark.parametrize(("name", "ceiling"), [("lossy line", 1e5), ("unbounded", 1e20)])
def test_no_limit_is_left_to_a_default(name, ceiling, tmp_path):
    _, out = written(plant_with([*EXACT[name], store(max_discharge=inf)]), tmp_path)
    model = yaml.safe_load(out.read_text())["model"]
    assert model["battery"]["S"]["max_discharge_power"] == ceiling
    assert list(model["market"]["Spot"]["max_buy"].values()) == [ceiling]
    assert all({"max_buy", "max_sale"} <= set(each) for each in model["market"].values())


def test_scenarios_steps_sign_and_offset(tmp_path):
    plant = plant_with(
        [source(max_power=np.array([[5.0, 70]]), cost=3.0), store()],
        horizon=Horizon(4, hours=np.array([0.25, 0.25, 1, 4])),
        scenarios=Scenarios((0, 1), (0.3, 0.7)),
        constant=55.0,
        sign=-1,
    )
    context, out = written(plant, tmp_path, options={"start": "2040-05-06T07:00"})
    report = context.report
    assert report.objective_sign * optimum(out) + report.objective_offset == near(
        optimum(system_of(plant))
    )
    assert str(yaml.safe_load(out.read_text())["time"]["endtime"]) == "2040-05-06 12:30:00"


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        (thermal(ramp_up=5.0), "ramp limit"),
        (thermal(min_up=3), "minimum up time"),
        (thermal(running_cost=9.0), "no-load cost"),
        (thermal(start_cost=9.0, initial=u.InitialState(False, 1)), "initial state"),
        (source(ramps=u.Ramps(up=1.0)), "ramp limit"),
        (store(initial=None), "cyclic level"),
        (store(retention=0.9), "standing loss"),
        (u.EmissionCap(name="CO2", rates={"Shed": 1.0}, maximum=5.0), "emission cap"),
    ],
)
def test_a_limit_that_shop_lacks_needs_allow_loss(unit, kind, tmp_path):
    context, out = written(plant_with([unit]), tmp_path)
    assert out is None and unit.name in messages(context.log.errors)
    context, out = written(plant_with([unit]), tmp_path, allow_loss=True)
    assert [(x.kind, x.nodes, x.changes_optimum) for x in context.report.losses] == [
        (kind, (unit.name,), True)
    ]
    assert isinstance(optimum(out), float)


def test_a_refusal_names_every_component(tmp_path):
    odd = [
        source(investment=u.Investment(5.0)),
        u.Spillway(name="Spring", origin=None, destination="Up"),
    ]
    context, out = written(plant_with([LAKES[0], *odd]), tmp_path, allow_loss=True)
    assert out is None
    assert [each.message.split()[0] for each in context.log.errors] == ["'X'", "'Spring'"]


def test_a_turbine_that_can_consume_is_refused(tmp_path):
    falling = turbine(segments=(u.Segment(40, 1.2), u.Segment(30, -0.5)))
    assert written(plant_with([*LAKES, falling]), tmp_path)[1]
    context, out = written(plant_with([*LAKES, replace(falling, min_power=-inf)]), tmp_path)
    assert out is None and "power that can be negative" in messages(context.log.errors)


FOREIGN = [
    c
    for name in ("gems", "gboml", "smspp")
    for c in corpus_cases(name, "optimal", "infeasible", "unbounded")
]
MUST_CONVERT = (
    "qse-1-adequacy",
    "gemspy-basic-balance",
    "gemspy-time-series",
    "pypsa-basic",
    "hydro-cuts",
)


@pytest.mark.parametrize("case", FOREIGN)
def test_the_corpus_keeps_its_optimum_or_is_refused(case, tmp_path):
    out = tmp_path / "out.yaml"
    with suppress(energyconv.CannotHoldError):
        report = energyconv.convert(case["path"], out, target_format="shop")
    assert out.exists() or case["id"] not in MUST_CONVERT
    if out.exists():
        solution = energyconv.solve(out, gap=1e-9)
        assert solution.status == case["expect"]
        if solution.status == "optimal":
            objective = report.objective_sign * solution.objective + report.objective_offset
            assert objective == pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_what_is_written_of_a_random_plant_keeps_its_optimum(seed, tmp_path):
    plant = random_plant(seed)
    context, out = written(plant, tmp_path)
    while out is None:
        refused = messages(context.log.errors)
        gone = {unit.name for unit in plant.units if f"'{unit.name}'" in refused}
        plant = replace(
            plant, units=tuple(each for each in plant.units if not gone & names_in(each))
        )
        context, out = written(plant, tmp_path)
    expected, found, report = optimum(system_of(plant)), optimum(out), context.report
    if isinstance(found, float):
        found = report.objective_sign * found + report.objective_offset
    assert found == near(expected)


def names_in(unit):
    ends = (getattr(unit, end, None) for end in ("name", "origin", "destination"))
    return {*ends, *getattr(unit, "reservoirs", ()), *getattr(unit, "rates", ())}


def test_a_quadratic_cost_becomes_segments_within_the_stated_bound(tmp_path):
    """42.5 MW lies midway along a segment of 5, where the chord of p^2 / 2 is 25 / 8 too high."""
    unit = {"type": "ThermalUnitBlock", "MinPower": 0.0, "MaxPower": 100.0, "QuadTerm": 0.5}
    unit |= {"InitUpDownTime": 5, "StartUpLimit": 100.0, "ShutDownLimit": 100.0}
    grid = {"type": "UCBlock", "TimeHorizon": 2, "NumberUnits": 1, "UnitBlock_0": unit}
    source = smspp.save(tmp_path / "in.nc", grid | {"ActivePowerDemand": [[42.5, 42.5]]})
    out = tmp_path / "out.shop.zip"
    with pytest.raises(energyconv.CannotHoldError, match="--allow-loss"):
        energyconv.convert(source, out)
    report = energyconv.convert(source, out, allow_loss=True, verify=True)
    assert [loss.bound for loss in report.losses if loss.changes_optimum] == [near(25 / 4)]
    assert optimum(out) == near(42.5**2 + 25 / 4)
