"""From a case to plant."""

import pytest

import energyconv
from energyconv.units import system_of
from energyconv_shop.units import to_units
from tests.plugins.shop.cases import hourly, hydro, near, optimum, saved, with_unit
from tests.plugins.shop.optima import ALL
from tests.plugins.shop.optima.reservoirs import FULL


def test_a_case_is_the_same_as_plant_or_is_refused(tmp_path):
    same = 0
    for each in ALL:
        case, expected = each.values
        found = to_units(energyconv.read(saved(case, tmp_path)))
        assert found.plant or found.obstacles
        if found.plant:
            assert optimum(system_of(found.plant)) == near(expected), each.id
            same += 1
    assert same > len(ALL) / 3


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (with_unit(hydro(1, 1), max_q_constr=hourly(40, 60)), "'G1' has a curve that changes"),
        (FULL, "'Lake' cannot keep its volume within bounds"),
    ],
)
def test_an_obstacle_names_its_object_and_cause(case, words, tmp_path):
    (obstacle,) = to_units(energyconv.read(saved(case, tmp_path))).obstacles
    assert words in str(obstacle)
