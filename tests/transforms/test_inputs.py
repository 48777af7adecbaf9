"""`--set` on globals and formulas, with wildcards and with factors."""

from dataclasses import replace

import pytest

import energyconv
from tests.support import FIXTURES

MODEL = """
#TIMEHORIZON T = 4;
#GLOBAL rate = 2; spare = 7; demand = {1, 2, 3, 4};
#NODE north
#PARAMETERS price = 3; fee = price * global.rate / T; need = 1 * global.demand;
#VARIABLES internal: x[T];
#CONSTRAINTS x[t] >= need[t];
#OBJECTIVES min: fee * x[t];
#NODE south
#PARAMETERS price = 5;
#VARIABLES internal: x[T];
#CONSTRAINTS x[t] >= 10;
#OBJECTIVES min: price * x[t];
"""


@pytest.fixture(params=["path", "system"])
def source(request, tmp_path):
    (tmp_path / "model.gboml").write_text(MODEL)
    path = tmp_path / "model.gboml"
    return path if request.param == "path" else energyconv.read(path)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"set": "global.rate=4"}, 30 + 200),
        ({"set": {"global.demand": [0, 0, 0, 2]}}, 3 + 200),
        ({"set": "north.fee=1"}, 10 + 200),
        ({"set": "*.price=6"}, 30 + 240),
        ({"set": ["south.price=1", "*.price=6"]}, 30 + 40),
        ({"set": ["south.price=*2", "*.price=6"]}, 30 + 400),
        ({"set": ["south.price=3", "south.price=*2"]}, 15 + 240),
        ({"set": "?o*.price=*2"}, 30 + 400),
        ({"set": ["north.fee=*3", "global.rate=4"]}, 90 + 200),
        ({"set": "global.demand=*2"}, 30 + 200),
        ({"steps": "2:4"}, 21 + 100),
        ({"steps": "2:4", "set": {"global.demand": [9, 9, 1, 1]}}, 6 + 100),
    ],
)
def test_formulas_follow(source, options, expected):
    solution = energyconv.solve(source, **options)
    assert solution.objective == pytest.approx(expected)
    assert not solution.diagnostics


@pytest.mark.parametrize("setting", ["global.spare=1", "global.spare=*2", "*.spare=1"])
def test_a_setting_that_nothing_reads_is_pointed_out(setting, source):
    [warning] = energyconv.solve(source, set=setting).diagnostics
    assert (warning.code, ".spare" in warning.message) == ("idle-setting", True)


@pytest.mark.parametrize(
    ("setting", "vary", "expected"),
    [
        ("north.fee=*3", "global.rate=4,8", [90 + 200, 180 + 200]),
        ("south.price=1", "south.price=*2,*3", [15 + 80, 15 + 120]),
        ("south.price=1", "*.price=6,9", [30 + 40, 45 + 40]),
    ],
)
def test_a_sweep_joins_its_values_to_the_other_settings(setting, vary, expected, source):
    runs = energyconv.sweep(source, vary, set=setting).runs
    assert [run.objective for run in runs] == pytest.approx(expected)


def test_a_pattern_does_not_pass_over_a_frozen_input():
    changed = energyconv.read(FIXTURES / "shop/cascade.yaml", head_iterations=0)
    without_case = replace(changed, _original=None)
    with pytest.raises(energyconv.InvalidInputError, match="frozen"):
        energyconv.solve(without_case, set="*.*_line=250")


def test_a_pattern_with_several_columns_is_for_scenarios_in_smspp_too():
    file = FIXTURES / "smspp/unit-commitment.nc4"
    table = [[10, 50]] * energyconv.read(file).horizon.steps
    with pytest.raises(energyconv.InvalidInputError, match="2 columns"):
        energyconv.read(file, set={"*.LinearTerm": table})
    apart = [energyconv.solve(file, set={"*.LinearTerm": each}).objective for each in table[0]]
    both = energyconv.solve(file, set={"*.LinearTerm": table}, add_scenarios=2)
    assert both.objective == pytest.approx(sum(apart) / 2)


def test_scenarios_are_added_to_a_shop_case_itself(tmp_path):
    case, prices = FIXTURES / "shop/cascade.yaml", [[30 + k, 50 + k] for k in range(12)]
    apart = [
        energyconv.solve(case, set={"Spot.sale_price": each}).objective
        for each in zip(*prices, strict=True)
    ]
    options = {"add_scenarios": 2, "set": {"*.sale_price": prices}}
    energyconv.convert(case, tmp_path / "two.yaml", target_format="shop", **options)
    written = energyconv.solve(tmp_path / "two.yaml").objective
    assert written == pytest.approx(sum(apart) / 2, rel=1e-3)
    for source in (case, energyconv.read(case)):
        assert energyconv.solve(source, **options).objective == pytest.approx(written)


@pytest.mark.parametrize(
    ("setting", "said"),
    [("*.prize=1", "matches no input"), ("west.price=*2", "matches no"), ("*.price=*x", "factor")],
)
def test_a_pattern_must_match(source, setting, said):
    with pytest.raises(energyconv.EnergyconvError, match=said):
        energyconv.solve(source, set=setting)


def test_patterns_reach_the_attributes_of_a_shop_case():
    case = FIXTURES / "shop/cascade.yaml"
    named = {"Highlake.energy_value_input": 54, "Millpond.energy_value_input": 49.5}
    expected = energyconv.solve(case, set=named).objective
    assert expected != pytest.approx(energyconv.solve(case).objective)
    for source in (case, energyconv.read(case)):
        scaled = energyconv.solve(source, set="*.energy_value_input=*1.5")
        assert scaled.objective == pytest.approx(expected)


def test_a_factor_scales_an_smspp_field_once_whatever_its_names():
    file = FIXTURES / "smspp/unit-commitment.nc4"
    before, after = (energyconv.read(file, set=each) for each in ((), "*.LinearTerm=*2"))
    costs = {
        name: e.data["LinearTerm"] for name, e in before.elements.items() if "LinearTerm" in e.data
    }
    assert costs
    for name, cost in costs.items():
        assert after.elements[name].data["LinearTerm"] == pytest.approx(2 * cost)
    assert after.document("smspp") is not None


def test_steps_cut_a_series_however_it_is_read_and_no_lookup_table(tmp_path):
    (tmp_path / "cuts.gboml").write_text("""
    #TIMEHORIZON T = 3;
    #GLOBAL floors = {90, 20, 10, 5};
    #NODE a
    #PARAMETERS need = {1, 2, 4};
    #VARIABLES internal: x[T]; internal: y;
    #CONSTRAINTS x[i] >= need[i] for i in [0:2]; y >= global.floors[k] for k in [0:3];
    #OBJECTIVES min: x[t]; min: y;
    """)
    for source in (tmp_path / "cuts.gboml", energyconv.read(tmp_path / "cuts.gboml")):
        assert energyconv.solve(source, steps="1:3").objective == pytest.approx(2 + 4 + 90)
