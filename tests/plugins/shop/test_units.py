"""From a case to plant."""

from math import inf

import numpy as np
import pytest

import energyconv
from energyconv.units import plant as u
from energyconv.units import plant_of, system_of
from tests.plugins.shop.cases import hourly, hydro, near, optimum, saved, with_unit
from tests.plugins.shop.optima import ALL
from tests.plugins.shop.optima.reservoirs import FULL

UNITS = {
    "reservoir": u.Reservoir,
    "busbar": u.Bus,
    "battery": u.Store,
    "solar": u.Source,
    "wind": u.Source,
    "creek_intake": u.Junction,
    "gate": u.Spillway | u.Junction,
    "tunnel": u.Spillway,
    "generator": u.Turbine,
    "pump": u.Pump,
}
OTHER_FORMS = {
    "one needle combination at a time",
    "pump with losses",
    "areas",
    "only the tabulated flows",
}
"""The cases with a machine that is not one turbine or pump."""


def test_a_case_is_the_same_as_plant_with_its_objects_as_units(tmp_path):
    for each in ALL:
        case, expected = each.values
        system = energyconv.read(saved(case, tmp_path))
        found = plant_of(system)
        if any(omission.changes_optimum for omission in found.left_out):
            assert len(system.scenarios) > 1, each.id
            continue
        assert optimum(system_of(found.plant)) == near(expected), each.id
        for node in system.nodes:
            is_dry = node.kind == "creek_intake" and np.max(node.data["inflow"]) <= 0
            is_alone = node.name == "Pond" and system.horizon.steps == 1
            if node.kind in UNITS and not (is_dry or is_alone or each.id in OTHER_FORMS):
                assert isinstance(found.plant.unit.get(node.name), UNITS[node.kind]), each.id


def test_a_generator_is_a_turbine_of_its_plant_whose_curve_may_change(tmp_path):
    case = with_unit(hydro(1, 1), max_q_constr=hourly(40, 60))
    [turbine] = plant_of(energyconv.read(saved(case, tmp_path))).plant.of(u.Turbine)
    assert (turbine.name, turbine.origin, turbine.kind) == ("G1", "Lake", "generator")
    assert turbine.station in case["model"]["plant"]
    assert sum(piece.width for piece in turbine.segments) == pytest.approx([40, 60])


def test_each_needle_combination_is_a_turbine(tmp_path):
    [case] = (each.values[0] for each in ALL if each.id == "one needle combination at a time")
    plant = plant_of(energyconv.read(saved(case, tmp_path))).plant
    ranges = [(x.component, x.commitment.least, x.commitment.most) for x in plant.of(u.Turbine)]
    assert ranges == [("G1", 10, 30), ("G1", 60, 100)]
    assert [row.label for row in plant.residue.rows] == ["one_combination"]


@pytest.mark.parametrize("steps", [2, 4])
def test_a_case_keeps_its_units_through_gboml(steps, tmp_path):
    system = energyconv.read(saved(hydro(*range(1, steps + 1)), tmp_path))
    energyconv.write(system, tmp_path / "case.gboml")
    before, after = (plant_of(x).plant for x in (system, energyconv.read(tmp_path / "case.gboml")))
    assert {x.name: type(x) for x in after.units} == {x.name: type(x) for x in before.units}
    assert not after.residue


@pytest.mark.parametrize(("case", "penalty"), [(hydro(1, 1), inf), (FULL, 1e7)])
def test_the_emergency_slack_stays_only_where_it_is_needed(case, penalty, tmp_path):
    found = plant_of(energyconv.read(saved(case, tmp_path)))
    assert found.plant.unit["Lake"].penalty == penalty
    assert ("emergency slacks" in [each.kind for each in found.left_out]) == (penalty == inf)
