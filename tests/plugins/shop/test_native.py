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
CURVE = (u.Piece(40, 1.2), u.Piece(30, 0.8))


def turbine(**more):
    return u.Turbine(
        bus="A", origin="Up", destination="Down", **{"name": "T", "segments": CURVE} | more
    )


def generator(name, integer, **more):
    """Its curve changes with the head, as that of a settled SHOP case does."""
    head = np.array([1.0, 0.97, 0.97, 1.1])
    trait = {"least": 20 / head, "most": 99.0, "start_cost": 150.0, "stop_cost": 9.0}
    trait |= {"max_on": np.array([1, 1, 0, 1]), "initial": u.InitialState(False, 1)}
    curve = {"segments": (u.Piece(30 * head, 1.1 * head), u.Piece(9.0, 0.7)), "base_power": 21.0}
    return turbine(
        name=name, station="S", commitment=u.Commitment(integer=integer, **trait), **curve | more
    )


def store(**more):
    return u.Store(
        name="S", bus="B", **{"max_level": 40.0, "max_charge": 25.0, "max_discharge": 20.0} | more
    )


def thermal(**more):
    trait = u.Commitment(least=40.0, most=70.0, **more)
    return u.Source(name="Gas", bus="B", cost=20.0, commitment=trait)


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
    "endless turbine": [*LAKES, turbine(segments=(u.Piece(inf, 0.5),))],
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
    "solar with a cost": [replace(source(max_power=PRICE, cost=2.0), kind="solar")],
    "ramps": [source(max_power=70.0, cost=PRICE / 2, ramps=u.Ramps(up=9.0, down=5.0, initial=3.0))],
    "cluster": [thermal(count=2, start_cost=100.0)],
    "cyclic store": [
        store(initial=None, charge_efficiency=0.9, level_cost=PRICE / 50, max_level=15.0)
    ],
    "store that varies": [store(max_discharge=PRICE / 2, discharge_efficiency=1 - PRICE / 99)],
    "line with costs": [
        u.Line(
            name="Toll",
            start="A",
            end="B",
            min_flow=-9.0,
            max_flow=20.0,
            cost=3.0,
            backward_cost=1.0,
        )
    ],
    "generators": [*LAKES, generator("G1", True), generator("G2", True, flow_cost=PRICE * 9)],
    "relaxed generators": [*LAKES, generator("G1", False, max_power=30.0), generator("G2", False)],
    "costs and soft limits on a volume": [
        replace(
            LAKES[0],
            level_cost=-PRICE * 90,
            penalty=1e6,
            inflow=400.0,
            soft_limits=(
                u.SoftLimit(
                    name="top", quantity="level", upper=True, limit=0.9, penalty=PRICE * 50
                ),
            ),
        ),
    ],
    "junction and tunnel": [
        *LAKES,
        u.Junction(name="J", inflow=30.0),
        u.Spillway(name="Tunnel", origin="Up", destination="J", min_flow=-inf, max_flow=25.0),
        replace(turbine(ramps=u.Ramps(up=8.0, initial=2.0)), origin="J"),
    ],
    "two sets of cuts and a table": [
        *LAKES,
        turbine(),
        u.Cuts(
            name="Wet",
            reservoirs=("Down",),
            constants=np.array([0.0, 900]),
            slopes=np.array([[4e3], [50]]),
        ),
        u.Cuts(
            name="Dry",
            reservoirs=("Up", "Down"),
            constants=np.array([0.0, 700]),
            slopes=np.array([[2e3, 9], [90, 5]]),
        ),
    ],
    "creek": [
        *LAKES,
        u.Spillway(name="Creek", origin=None, destination="Up", max_flow=PRICE, flow_cost=-9.0),
    ],
    "several loads": [
        u.Load(name="Sun", bus="B", power=-PRICE),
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


def shifted(out, report, **options):
    found = optimum(out, **options)
    return (
        found if isinstance(found, str) else report.objective_sign * found + report.objective_offset
    )


def plant_with(more, **settings):
    return u.Plant(units=(*GRID, *more), **{"horizon": Horizon(4)} | settings)


@pytest.mark.parametrize("name", EXACT)
def test_plant_keeps_its_optimum(name, tmp_path):
    plant = plant_with(EXACT[name], horizon=Horizon(4, hours=np.full(4, 0.5)))
    context, out = written(plant, tmp_path)
    assert out, messages(context.log)
    assert shifted(out, context.report) == near(optimum(system_of(plant)))
    assert optimum(out) != near(optimum(system_of(replace(plant, units=GRID))))
    assert not energyconv.read(out).warnings


@pytest.mark.parametrize(("name", "ceiling"), [("lossy line", 1e5), ("unbounded", 1e20)])
def test_no_limit_is_left_to_a_default(name, ceiling, tmp_path):
    _, out = written(plant_with([*EXACT[name], store(max_discharge=inf)]), tmp_path)
    model = yaml.safe_load(out.read_text())["model"]
    assert model["battery"]["S"]["max_discharge_power"] == ceiling
    assert list(model["market"]["Spot"]["max_buy"].values()) == [ceiling]
    assert all({"max_buy", "max_sale"} <= set(each) for each in model["market"].values())


def test_a_plant_means_the_same_whatever_the_heads_do(tmp_path):
    plant = plant_with(EXACT["generators"] + EXACT["pump"][-1:])
    plant = replace(
        plant,
        units=tuple(replace(x, max_volume=3.0) if x.name == "Down" else x for x in plant.units),
    )
    _, out = written(plant, tmp_path)
    assert optimum(out, head_iterations=3) == near(optimum(system_of(plant)))


def test_water_is_counted_so_that_heads_are_real(tmp_path):
    sea = replace(
        LAKES[0], max_volume=2e4, initial=1e4, inflow=2e5, end_value=(u.Segment(inf, 0.9),)
    )
    plant = plant_with([sea, replace(turbine(segments=(u.Piece(4e5, 1.2e-4),)), destination=None)])
    context, out = written(plant, tmp_path)
    curve = yaml.safe_load(out.read_text())["model"]["generator"]["T_G1"]["turb_eff_curves"][0]
    assert (curve["x"], round(curve["ref"])) == (near([0, 40]), 133)
    assert optimum(out) == near(optimum(system_of(plant)))
    assert "0.0001 times" in messages(context.log)


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        (replace(source(max_power=PRICE, cost=1.0), name="PV_farm"), "solar"),
        (replace(source(max_power=9.0), kind="wind"), "wind"),
        (replace(source(max_power=PRICE, cost=1.0), name="Sunday_boiler"), "thermal"),
    ],
)
def test_a_source_gets_the_type_that_it_says_it_is(unit, kind, tmp_path):
    _, out = written(plant_with([unit]), tmp_path)
    assert unit.name in yaml.safe_load(out.read_text())["model"][kind]


def test_a_residue_is_dropped_item_by_item(tmp_path):
    terms = (u.Term("Shed", "flow"),)
    rows = (
        u.Row(name=n, component="Shed", label=n, terms=terms, upper=1.0) for n in ("co2", "nox")
    )
    plant = plant_with([], residue=u.Residue(rows=tuple(rows)))
    context, out = written(plant, tmp_path)
    assert out is None and "the constraint 'nox' of 'Shed'" in messages(context.log.errors)
    context, out = written(plant, tmp_path, allow_loss=True)
    assert [each.changes_optimum for each in context.report.losses] == [True, True]
    assert optimum(out) == near(optimum(system_of(plant_with([]))))


def test_scenarios_steps_sign_and_offset(tmp_path):
    plant = plant_with(
        [source(max_power=np.array([[5.0, 70]]), cost=3.0), store()],
        horizon=Horizon(4, hours=np.array([0.25, 0.25, 1, 4])),
        scenarios=Scenarios((0, 1), (0.3, 0.7)),
        constant=55.0,
        sign=-1,
    )
    context, out = written(plant, tmp_path, options={"start": "2040-05-06T07:00"})
    assert shifted(out, context.report) == near(optimum(system_of(plant)))
    assert str(yaml.safe_load(out.read_text())["time"]["endtime"]) == "2040-05-06 12:30:00"


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        (thermal(ramp_up=5.0), "ramp limit"),
        (thermal(min_up=3), "minimum up time"),
        (thermal(running_cost=9.0), "no-load cost"),
        (thermal(start_cost=9.0, initial=u.InitialState(False, 1)), "initial state"),
        (source(ramps=u.Ramps(up=1.0)), "ramp limit"),
        (
            source(max_power=9.0, ramps=u.Ramps(up=1.0, cyclic=True)),
            "ramp limit from the last step to the first",
        ),
        (store(initial=None, max_charge=inf), "cyclic level"),
        (store(retention=0.9), "standing loss"),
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
        u.Size(name="Build", cost=5.0),
        source(size="Build", max_power=1.0),
        u.Spillway(name="Spring", origin=None, destination="Up"),
    ]
    context, out = written(plant_with([LAKES[0], *odd]), tmp_path, allow_loss=True)
    assert out is None
    assert [each.message.split()[0] for each in context.log.errors] == ["'Build'", "'Spring'"]


def test_a_turbine_that_can_consume_is_refused(tmp_path):
    falling = turbine(segments=(u.Piece(40, 1.2), u.Piece(30, -0.5)))
    assert written(plant_with([*LAKES, falling]), tmp_path)[1]
    steep = turbine(segments=(u.Piece(40, 1.2), u.Piece(30, -2)), min_power=-inf)
    context, out = written(plant_with([*LAKES, steep]), tmp_path)
    assert out is None and "power that can be negative" in messages(context.log.errors)


FOREIGN = [
    c
    for name in ("gems", "gboml", "smspp")
    for c in corpus_cases(name, "optimal", "infeasible", "unbounded")
]
MUST_CONVERT = """
    qse-1-adequacy tutorial-renewables cluster-validation-1 gemspy-basic-balance gemspy-time-series
    gemspy-scenario-series gemspy-storage gemspy-scenario-builder pypsa-basic cyclic-shift
    index-by-parameter scenario-builder objective-constant extra-outputs-taxonomy recipe-time-mask
    infeasible-shortage import-awkward pypsa-storage-units change-intervals hydro-cascade
    hydro-cuts dc-flow-mixed min-cost-flow
"""


@pytest.mark.parametrize("case", FOREIGN)
def test_the_corpus_keeps_its_optimum_or_is_refused(case, tmp_path):
    out = tmp_path / "out.yaml"
    with suppress(energyconv.CannotHoldError):
        report = energyconv.convert(case["path"], out, target_format="shop")
    assert out.exists() or case["id"] not in MUST_CONVERT.split()
    if out.exists():
        assert not energyconv.read(out).warnings
        solution = energyconv.solve(out, gap=1e-9)
        assert solution.status == case["expect"]
        if solution.status == "optimal":
            objective = report.objective_sign * solution.objective + report.objective_offset
            assert objective == pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_what_is_written_of_a_random_plant_keeps_its_optimum(seed, tmp_path):
    plant = random_plant(seed, rich=seed % 2)
    fixed = (
        replace(x, minimum=1.0, maximum=1.0) if isinstance(x, u.Size) else x for x in plant.units
    )
    plant = replace(plant, units=tuple(fixed), residue=u.Residue())
    context, out = written(plant, tmp_path)
    while out is None:
        refused = messages(context.log.errors)
        gone = {unit.name for unit in plant.units if f"'{unit.name}'" in refused}
        assert gone, refused
        plant = replace(plant, units=tuple(x for x in plant.units if not gone & names_in(x)))
        context, out = written(plant, tmp_path)
    assert shifted(out, context.report) == near(optimum(system_of(plant)))


def names_in(unit):
    ends = (getattr(unit, end, None) for end in ("name", "origin", "destination"))
    return {*ends, *getattr(unit, "reservoirs", ())}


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
