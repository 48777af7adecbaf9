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
from energyconv_smspp.writer.native import blocks_of, choice
from energyconv_smspp.writer.netcdf import save
from tests.plugins.smspp.files import FIXTURE, contents, optimum
from tests.units.bridges.plants import random_plant


def assert_exact(plant, path):
    """Writing runs the checks of what SMS++ loads, so a file that fails them has obstacles."""
    native = blocks_of(plant)
    assert (native.obstacles, native.lowered.losses) == ([], ())
    save(native.root, path)
    found, expected = optimum(path), optimum(system_of(plant))
    found = found if isinstance(found, str) else plant.sign * found
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_plant_is_exact(seed, tmp_path):
    assert_exact(random_plant(seed), tmp_path / "out.nc")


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
SIZE = u.Size(name="size", cost=6.0)
SIZED = dict.fromkeys(("size", "charge_size", "discharge_size"), "size")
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
CURVE = {"origin": "lake", "segments": (u.Piece(3.0, 2.0), u.Piece(4.0, 0.5))}
SPILL = u.Spillway(name="spill", origin="lake")
DOWN = {"destination": "pond", "delay": 1, "transit_value": 2e3}
LOSSY = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
BY_SCENARIO = np.array([[1.0, 2.0], [0.0, 3.0], [2.0, 2.0]])


def thermal(least, most, **fields):
    return u.Source(**X, commitment=u.Commitment(least=least, most=most, **fields))


SOURCE, THERMAL, BATTERY = "IntermittentUnitBlock", "ThermalUnitBlock", "BatteryUnitBlock"
HYDRO = ("HydroSystemUnitBlock", "HydroUnitBlock")
WEAR = {"max_charge": 1.0, "max_discharge": 1.0, "discharge_cost": 3.0, "initial": None}
SALES = u.Market(name="m", bus="bus", max_sale=9.0, sale_price=1.0)
RELAXED = u.Commitment(least=2.0, most=9.0, integer=False)

# Each needs no object but these.
PLAIN = {
    "a free size": (
        plant(u.Source(**X, max_power=2.0, size="size"), replace(SIZE, cost=0.0, maximum=3.0)),
        [SOURCE],
    ),
    "a size that is fixed at 1": (
        plant(u.Source(**X, max_power=2.0, size="size"), replace(SIZE, minimum=1.0, maximum=1.0)),
        [SOURCE],
    ),
    "energy over uneven steps": (plant(u.Source(**X, max_energy=11.0), hours=UNEVEN), [SOURCE]),
    "a ramp from below the minimum": (
        plant(u.Source(**X, min_power=2.0, max_power=20.0, ramps=u.Ramps(up=3.0, initial=0.0))),
        [THERMAL],
    ),
    "a maximum that falls": (
        plant(thermal(3.0, np.array([9.0, 9.0, 2.0]), start_cost=9.0)),
        [THERMAL, "line"],
    ),
    "limits that are the minimum but for rounding": (
        plant(thermal(9.9, 58.93, start_limit=9.9 - 2e-15, stop_limit=9.9 - 2e-15)),
        [THERMAL],
    ),
    "a cycle without memory": (plant(thermal(5.0, 9.0, running_cost=30.0, cyclic=True)), [THERMAL]),
    "a cluster": (plant(thermal(4.0, 5.0, count=3, min_up=2, start_cost=9.0)), [THERMAL] * 3),
    "a relaxed commitment": (plant(u.Source(**X, cost=30.0, commitment=RELAXED)), [SOURCE]),
    "a sized store with wear": (
        plant(u.Store(**X, **LOSSY, **WEAR, **SIZED, max_level=2.0), SIZE, hours=UNEVEN),
        [BATTERY],
    ),
    "a sized store without power limits": (
        plant(u.Store(**X, max_level=1.0, size="size"), SIZE),
        [BATTERY],
    ),
    "and with losses and a first level": (
        plant(u.Store(**X, **LOSSY, max_level=1.0, initial=2.0, size="size"), SIZE),
        [BATTERY, "line", "line"],
    ),
    "an inflow": (plant(u.Store(**X, max_level=9.0, inflow=1.0)), [BATTERY, "line", "line"]),
    "a turbine with a bypass": (plant(LAKE, SPILL, u.Turbine(**X, **CURVE, max_power=7.0)), HYDRO),
    "a turbine whose power always pays": (
        plant(LAKE, u.Turbine(**X, **CURVE), SALES),
        [*HYDRO, SOURCE],
    ),
    "a turbine below a lake that cannot fill": (
        plant(replace(LAKE, max_volume=9.0), u.Turbine(**X, **CURVE)),
        HYDRO,
    ),
    "a relaxed turbine": (
        plant(LAKE, SPILL, u.Turbine(**X, **CURVE, base_power=1.0, commitment=RELAXED)),
        HYDRO,
    ),
    "uncertain water": (
        plant(replace(LAKE, inflow=BY_SCENARIO), SPILL, u.Turbine(**X, **CURVE), scenarios=2),
        HYDRO,
    ),
    "several nodes and no line": (plant(u.Bus(name="far")), ["line"]),
    "cuts without reservoirs": (
        plant(u.Cuts(name="x", reservoirs=(), constants=np.ones(2), slopes=np.zeros((2, 0)))),
        [],
    ),
}


def objects(native):
    grid = next(each for each in native.root.walk() if each.text("type") == "UCBlock")
    kinds = [each.text("type") for each in grid.walk() if "UnitBlock" in (each.text("type") or "")]
    return sorted(kinds + ["line"] * grid.dimensions["NumberLines"])


@pytest.mark.parametrize("name", PLAIN)
def test_a_unit_that_smspp_has_is_written_as_that_unit(name, tmp_path):
    given, kinds = PLAIN[name]
    assert_exact(given, tmp_path / "out.nc")
    assert objects(blocks_of(given)) == sorted([*objects(blocks_of(plant())), *kinds])


BUILT = {
    "a size and free disposal": plant(
        u.Source(**X, min_power=-inf, max_power=2.0, cost=5.0, size="size"), SIZE
    ),
    "a free size that is a burden": plant(
        u.Source(**X, min_power=1.0, max_power=2.0, size="size"), replace(SIZE, cost=0.0)
    ),
    "an uncertain minimum": plant(
        u.Source(**X, min_power=BY_SCENARIO, max_power=3.0, cost=60.0), scenarios=2
    ),
    "a commitment round the horizon": plant(thermal(6.0, 9.0, start_cost=5.0, cyclic=True)),
    "both minimum times and no past": plant(thermal(6.0, 9.0, min_up=2, min_down=2)),
    "a start below the minimum": plant(thermal(5.0, 9.0, start_limit=2.0)),
    "a turbine that would gain from waste": plant(LAKE, u.Turbine(**X, **CURVE)),
    "a turbine over uneven steps": plant(
        LAKE, POND, SPILL, u.Turbine(**X, **CURVE, **DOWN, cost=2.0, max_flow=5.0), hours=UNEVEN
    ),
    "power without water": plant(
        LAKE, u.Turbine(**X, **CURVE, base_power=1.0, commitment=u.Commitment(most=7.0))
    ),
    "a turbine from the sea": plant(u.Turbine(**X, **{**CURVE, "origin": None})),
    "a pump that touches no reservoir": plant(
        u.Pump(**X, origin=None, consumption=1.0, min_flow=2.0)
    ),
}


@pytest.mark.parametrize("name", BUILT)
def test_what_no_unit_holds_is_built(name, tmp_path):
    assert_exact(BUILT[name], tmp_path / "out.nc")


def test_a_constant_is_no_design():
    fields = {key for each in blocks_of(plant()).root.walk() for key in each.arrays}
    assert not {"InvestmentCost", "MinCapacityDesign"} & fields


def lossy_system():
    """Crates come in any whole number, and 2.5 of them would do."""
    crates = u.Column(name="x", cost=1.0, integer=True)
    enough = u.Row(
        name="enough", terms=(u.Term("x", "value", 2.0), u.Term("backup", "flow")), lower=9.0
    )
    return system_of(replace(plant(), residue=u.Residue((crates,), (enough,))))


def test_the_three_forms(tmp_path):
    out, fitting, unfit = (
        tmp_path / "out.nc",
        system_of(plant(u.Source(**X, max_power=2.0))),
        lossy_system(),
    )
    assert energyconv.write(fitting, out).form == "native"
    names = {value for key, value in contents(out).items() if key.endswith("@name")}
    assert names >= {"backup", "x"}
    assert energyconv.write(fitting, out, form="generic").form == "generic"
    report = energyconv.write(unfit, out)
    assert (report.form, optimum(out)) == ("generic", pytest.approx(optimum(unfit)))
    (note,) = (each.message for each in report.diagnostics if each.code == "smspp-generic-form")
    assert "--allow-loss gives a UCBlock, with these losses: the variable 'value' of 'x'" in note
    with pytest.raises(energyconv.CannotHoldError, match="'x'"):
        energyconv.write(unfit, tmp_path / "refused.nc", form="native")
    assert not (tmp_path / "refused.nc").exists()


def test_with_losses_allowed_it_is_a_ucblock(tmp_path):
    report = energyconv.write(lossy_system(), tmp_path / "out.nc", allow_loss=True)
    assert report.form == "native"
    assert [each.nodes for each in report.losses if each.changes_optimum] == [("x",)]
    assert optimum(tmp_path / "out.nc") == pytest.approx(optimum(lossy_system()) - 0.5)


def test_auxiliary_objects_are_listed_by_their_names_in_the_file(tmp_path):
    out, given = tmp_path / "out.nc", BUILT["a size and free disposal"]
    listed = energyconv.write(system_of(given), out).auxiliary.keys()
    written = energyconv.read(out).elements.keys()
    assert listed <= written
    assert written - listed == {"bus", "backup", "x"}


def test_the_wrap_round_is_a_loss_if_it_would_crowd_the_block(tmp_path, monkeypatch):
    system, out = system_of(BUILT["a commitment round the horizon"]), tmp_path / "out.nc"
    assert energyconv.write(system, out).form == "native"
    monkeypatch.setattr(choice, "MOST_PER_COMPONENT", 1)
    assert energyconv.write(system, out).form == "generic"
    losses = energyconv.write(system, out, allow_loss=True).losses
    (loss,) = (each for each in losses if each.changes_optimum)
    assert (loss.kind, loss.nodes) == ("wrap-round of commitment", ("x",))
    assert THERMAL in [value for key, value in contents(out).items() if key.endswith("@type")]
    monkeypatch.setattr(choice, "MOST_PER_COMPONENT", 0)
    with pytest.raises(energyconv.CannotHoldError, match="units and lines, more than 0 for each"):
        energyconv.write(system, out, form="native")


def test_a_battery_that_smspp_would_refuse_is_made_anew(tmp_path):
    system, out = energyconv.read(FIXTURE, set={"battery.Demand": -1.0}), tmp_path / "out.nc"
    energyconv.write(system, out)
    assert optimum(out) == pytest.approx(optimum(system))
    assert not any(key.endswith("/Demand") for key in contents(out))


def test_more_units_than_a_file_has_groups_become_an_abstract_block(tmp_path, monkeypatch):
    monkeypatch.setattr(tree, "MOST_GROUPS", 3)
    system = system_of(plant(u.Source(**X, max_power=2.0)))
    assert energyconv.write(system, tmp_path / "out.nc").form == "generic"
    for source in (system, energyconv.read(FIXTURE)):
        with pytest.raises(energyconv.CannotHoldError, match="holds at most 3"):
            energyconv.write(source, tmp_path / "refused.nc", form="native")
