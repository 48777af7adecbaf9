"""From units to blocks and back. The equations of `energyconv.units` are the judge."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

import energyconv
from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u
from energyconv.units import system_of
from energyconv_smspp.document import tree
from energyconv_smspp.units import to_units
from energyconv_smspp.writer.native import blocks_of
from energyconv_smspp.writer.netcdf import save
from tests.plugins.smspp.files import FIXTURE, contents, optimum
from tests.units.plants import random_plant

WATER = u.Reservoir | u.Waterway | u.Cuts


def assert_exact(plant, path):
    native = blocks_of(plant)
    assert native.obstacles == []
    save(native.root, path)
    found, expected = optimum(path), optimum(system_of(plant))
    found = found if isinstance(found, str) else plant.sign * found
    assert found == pytest.approx(expected, rel=1e-6)


def without_obstacles(plant):
    while blocked := {each.node for each in blocks_of(plant).obstacles}:
        dry = any(isinstance(plant.unit[name], u.Reservoir) for name in blocked)
        gone = u.EmissionCap | WATER if dry else u.EmissionCap
        units = (x for x in plant.units if x.name not in blocked and not isinstance(x, gone))
        plant = replace(plant, units=tuple(units))
    return plant


@pytest.mark.parametrize("seed", range(25))
def test_what_is_written_of_a_random_plant_is_exact(seed, tmp_path):
    assert_exact(without_obstacles(random_plant(seed)), tmp_path / "out.nc")


def plant(*units, hours=None, scenarios=1):
    """Three steps of rising demand and price on one bus, and the given units."""
    base = (
        u.Bus(name="bus"),
        u.Load(name="load", bus="bus", power=np.array([4.0, 9.0, 14.0])),
        u.Source(name="backup", bus="bus", cost=np.array([20.0, 50.0, 90.0])),
    )
    weights = Scenarios((0, 1), (0.25, 0.75)) if scenarios > 1 else Scenarios()
    horizon = Horizon(3, hours=hours and np.array(hours))
    return u.Plant(units=(*base, *units), horizon=horizon, scenarios=weights, constant=7.0)


X = {"name": "x", "bus": "bus"}
SIZE = u.Investment(6.0)
UNEVEN = [1.0, 2.0, 0.5]
LAKE = u.Reservoir(
    name="lake",
    max_volume=0.1,
    initial=0.05,
    inflow=9.0,
    end_value=(u.Segment(0.02, 9e3), u.Segment(inf, 4e3)),
)
POND = u.Reservoir(
    name="pond",
    max_volume=0.05,
    initial=0.01,
    end_value=(u.Segment(0.01, 3e3), u.Segment(inf, 1e3)),
)
CURVE = {"origin": "lake", "segments": (u.Segment(3.0, 2.0), u.Segment(4.0, 0.5))}
SPILL = u.Spillway(name="spill", origin="lake")
DOWN = {"destination": "pond", "delay": 1, "transit_value": 2e3}
LOSSY = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
BY_SCENARIO = np.array([[1.0, 2.0], [0.0, 3.0], [2.0, 2.0]])

EXACT = {
    "a free size": plant(u.Source(**X, max_power=2.0, investment=u.Investment(0.0, maximum=3.0))),
    "a fixed size": plant(u.Source(**X, max_power=2.0, investment=u.Investment(5.0, 3.0, 3.0))),
    "a size and free disposal": plant(
        u.Source(**X, min_power=-inf, max_power=2.0, cost=5.0, investment=SIZE)
    ),
    "energy over uneven steps": plant(u.Source(**X, max_energy=11.0), hours=UNEVEN),
    "an uncertain minimum": plant(
        u.Source(**X, min_power=BY_SCENARIO, max_power=3.0, cost=60.0), scenarios=2
    ),
    "a ramp from below the minimum": plant(
        u.Source(**X, min_power=2.0, max_power=20.0, ramps=u.Ramps(up=3.0, initial=0.0))
    ),
    "a maximum that falls": plant(
        u.Thermal(**X, min_power=3.0, max_power=np.array([9.0, 9.0, 2.0]), start_cost=9.0)
    ),
    "limits that are the minimum but for rounding": plant(
        u.Thermal(
            **X, min_power=9.9, max_power=58.93, start_limit=9.9 - 2e-15, stop_limit=9.9 - 2e-15
        )
    ),
    "a cycle without memory": plant(
        u.Thermal(**X, min_power=5.0, max_power=9.0, running_cost=30.0, cyclic=True)
    ),
    "an invested store with wear": plant(
        u.Store(
            **X,
            **LOSSY,
            max_level=2.0,
            max_charge=1.0,
            max_discharge=1.0,
            discharge_cost=3.0,
            inflow=-0.5,
            initial=None,
            investment=SIZE,
        ),
        hours=UNEVEN,
    ),
    "an invested store without power limits": plant(u.Store(**X, max_level=1.0, investment=SIZE)),
    "and with losses": plant(u.Store(**X, **LOSSY, max_level=1.0, initial=2.0, investment=SIZE)),
    "an uncertain inflow": plant(u.Store(**X, max_level=9.0, inflow=BY_SCENARIO), scenarios=2),
    "a turbine with a bypass": plant(LAKE, SPILL, u.Turbine(**X, **CURVE, max_power=7.0)),
    "a turbine over uneven steps": plant(
        LAKE, SPILL, u.Turbine(**X, **CURVE, cost=2.0, max_flow=5.0), hours=UNEVEN
    ),
    "a turbine whose power always pays": plant(
        LAKE,
        POND,
        u.Turbine(**X, **CURVE, **DOWN, flow_cost=90.0),
        u.Market(name="m", bus="bus", max_sale=9.0, sale_price=1.0),
    ),
    "a turbine below a lake that cannot fill": plant(
        replace(LAKE, max_volume=9.0), u.Turbine(**X, **CURVE)
    ),
    "spill that costs": plant(LAKE, replace(SPILL, flow_cost=np.array([5.0, 900.0, 70.0]))),
    "a pump from the sea": plant(
        POND,
        u.Pump(**X, origin=None, destination="pond", consumption=0.1, flow_cost=9.0),
        hours=UNEVEN,
    ),
    "cuts without reservoirs": plant(
        u.Cuts(name="x", reservoirs=(), constants=np.array([5.0, 9.0]), slopes=np.zeros((2, 0)))
    ),
    "uncertain water": plant(
        replace(LAKE, inflow=BY_SCENARIO), SPILL, u.Turbine(**X, **CURVE), scenarios=2
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_unit_that_needs_restating_is_exact(name, tmp_path):
    assert_exact(EXACT[name], tmp_path / "out.nc")


NO_FORM = {
    "last step to its first": plant(u.Thermal(**X, max_power=9.0, start_cost=5.0, cyclic=True)),
    "no initial state": plant(u.Thermal(**X, max_power=9.0, min_up=2, min_down=2)),
    "StartUpLimit is outside": plant(u.Thermal(**X, min_power=5.0, max_power=9.0, start_limit=2.0)),
    "varies by scenario": plant(u.Store(**X, max_level=BY_SCENARIO), scenarios=2),
    "may waste": plant(LAKE, u.Turbine(**X, **CURVE)),
    "touches no reservoir": plant(u.Pump(**X, origin=None, consumption=1.0, min_flow=2.0)),
    "built once or not at all": plant(
        u.Bus(name="far"),
        u.Line(
            name="x",
            start="bus",
            end="far",
            max_flow=1.0,
            investment=u.Investment(1.0, -2.0, 1.0, integer=True),
        ),
    ),
    "ramps and an investment": plant(
        u.Source(**X, max_power=1.0, ramps=u.Ramps(up=1.0), investment=SIZE)
    ),
    "without a cost": plant(
        u.Source(**X, min_power=1.0, max_power=2.0, investment=u.Investment(0.0))
    ),
}


@pytest.mark.parametrize("reason", NO_FORM)
def test_a_unit_without_a_form_is_named(reason):
    native = blocks_of(NO_FORM[reason])
    assert native.root is None
    assert [(each.node, reason in each.reason) for each in native.obstacles] == [("x", True)]


def test_the_three_forms(tmp_path):
    out = tmp_path / "out.nc"
    fitting, unfit = system_of(EXACT["a free size"]), system_of(NO_FORM["last step to its first"])
    assert energyconv.write(fitting, out).form == "native"
    names = {value for key, value in contents(out).items() if key.endswith("@name")}
    assert names >= {"backup", "x"}
    assert energyconv.write(fitting, out, form="generic").form == "generic"
    report = energyconv.write(unfit, out)
    assert (report.form, optimum(out)) == ("generic", pytest.approx(optimum(unfit)))
    assert any(
        "'x'" in each.message and each.code == "smspp-generic-form" for each in report.diagnostics
    )
    with pytest.raises(energyconv.CannotHoldError, match="'x'"):
        energyconv.write(unfit, tmp_path / "refused.nc", form="native")
    assert not (tmp_path / "refused.nc").exists()


def test_more_units_than_a_file_has_groups_become_an_abstract_block(tmp_path, monkeypatch):
    monkeypatch.setattr(tree, "MOST_GROUPS", 3)
    system = system_of(EXACT["a free size"])
    assert energyconv.write(system, tmp_path / "out.nc").form == "generic"
    for source in (system, energyconv.read(FIXTURE)):
        with pytest.raises(energyconv.CannotHoldError, match="holds at most 3"):
            energyconv.write(source, tmp_path / "refused.nc", form="native")


def test_the_fixture_has_a_plant_with_its_names():
    found = to_units(energyconv.read(FIXTURE)).plant
    assert found.unit["coal"].initial == u.InitialState(True, 4, 60.0)
    assert (found.unit["corridor"].start, found.unit["battery"].initial) == ("north", None)
