"""The replay on true curves, head iterations, and results in SHOP's layout."""

import pytest
import yaml

import energyconv
from tests.plugins.shop.cases import (
    MWH,
    changed,
    hourly,
    hydro,
    machine,
    messages,
    near,
    saved,
    with_plant,
    with_unit,
    worth,
    xy,
)
from tests.support import FIXTURES


def sloping(*prices):
    """The level falls by 20 m for each 100 MWh of water."""
    lake = {"vol_head": xy([500 * MWH, 1000 * MWH], [100, 200])}
    return changed(hydro(*prices), reservoir={"Lake": lake})


def test_a_solve_reports_the_heads_and_the_replay(tmp_path):
    solution = energyconv.solve(saved(sloping(1, 2), tmp_path))
    assert solution.objective == near(-300)
    assert solution.details["market_income"] == near(300)
    assert solution.details["replayed_objective"] == near(-(100 + 2 * 80))
    expected = {"assumed": 100, "moved": -40, "lowest": 60, "highest": 100}
    assert solution.details["heads"] == {"Station": pytest.approx(expected)}
    assert "moved -40.00 m" in messages(solution.diagnostics)


def test_the_replay_has_the_true_losses(tmp_path):
    case = changed(
        hydro(1),
        "G2>Station",
        plant={"Station": {"main_loss": [1e-4]}},
        generator={"G2": machine(maintenance_flag=1)},
    )
    solution = energyconv.solve(saved(case, tmp_path))
    assert (solution.objective, solution.details["replayed_objective"]) == (near(-96), near(-99))


def test_iterations_keep_a_lake_high_for_its_head(tmp_path):
    """Running in the cheap hour gains 100, and costs the dear hour a fifth of its 5000."""
    source = saved(
        changed(sloping(11, 50), reservoir={"Lake": {"water_value_input": worth(10)}}), tmp_path
    )
    assert energyconv.solve(source).details["replayed_objective"] == near(-(1100 + 4000 + 8000))
    solution = energyconv.solve(source, head_iterations=3)
    assert solution.values("G1", "discharge")[:, 0] == pytest.approx([0, 100])
    assert solution.details["replayed_objective"] == near(-(5000 + 9000))


def test_iterations_value_the_tailwater_too(tmp_path):
    pond = {"max_vol": 9, "start_vol": 0, "vol_head": xy([0, 500 * MWH], [100, 200])}
    case = changed(
        hydro(11, 50),
        "Station>Pond",
        reservoir={"Pond": pond, "Lake": {"water_value_input": worth(10)}},
    )
    solution = energyconv.solve(saved(case, tmp_path), head_iterations=2)
    assert solution.details["replayed_objective"] == near(-14000)


@pytest.mark.parametrize("fixture", ["cascade", "every-datatype"])
def test_solve_and_convert_get_the_same_settled_system(fixture, tmp_path):
    source = FIXTURES / "shop" / f"{fixture}.yaml"
    energyconv.convert(source, tmp_path / "out.mps")
    assert energyconv.solve(tmp_path / "out.mps").objective == near(
        energyconv.solve(source).objective
    )


def test_results_are_a_case_with_outputs(tmp_path):
    case = changed(
        sloping(1, 2), plant={"Station": {"production_schedule": 70, "sched_penalty_cost_up": 1.5}}
    )
    out = tmp_path / "results.yaml"
    energyconv.solve(saved(case, tmp_path), out=out, results_format="shop")
    model = yaml.safe_load(out.read_text())["model"]
    assert model["reservoir"]["Lake"]["head"] == pytest.approx(hourly(200, 186, 166))
    assert model["reservoir"]["Lake"]["storage"] == pytest.approx(hourly(3.6, 930 * MWH, 830 * MWH))
    assert model["plant"]["Station"]["production"] == hourly(70, 100)
    assert model["market"]["Spot"]["sale"] == hourly(-70, -100)
    terms = model["objective"]["average_objective"]
    expected = {"grand_total": -225, "total": -270, "market_sale_buy": -270, "sum_penalties": 45}
    assert {name: terms[name] for name in expected} == pytest.approx(expected)
    assert energyconv.solve(out).objective == near(-225)


def test_results_in_this_layout_need_a_shop_case(tmp_path):
    energyconv.convert(FIXTURES / "shop" / "cascade.yaml", tmp_path / "case.lp")
    with pytest.raises(energyconv.UsageError, match="for a SHOP case"):
        energyconv.solve(tmp_path / "case.lp", out=tmp_path / "out.yaml", results_format="shop")


def half_loaded(tmp_path):
    """The lake has 30 MWh, and the unit cannot run below 50 MW unless it is relaxed."""
    case = with_unit(with_plant(hydro(2), mip_flag=1), **machine(least=50))
    return saved(changed(case, reservoir={"Lake": {"start_vol": 30 * MWH}}), tmp_path)


def test_other_numbers_than_the_cases_are_noted_and_not_replayed(tmp_path):
    source, out = saved(hydro(1, 2), tmp_path), tmp_path / "out.yaml"
    assert energyconv.solve(source).details["market_income"] > 0
    solution = energyconv.solve(source, set={"G1.width_1": 0}, out=out, results_format="shop")
    assert solution.objective == near(0)
    assert not {"heads", "replayed_objective", "market_income"} & solution.details.keys()
    assert "the schedule is not replayed" in messages(solution.diagnostics)
    assert out.exists()


def test_a_relaxed_schedule_is_replayed_and_noted(tmp_path):
    source, out = half_loaded(tmp_path), tmp_path / "out.yaml"
    solution = energyconv.solve(source, relax=True, out=out, results_format="shop")
    assert solution.details["market_income"] == near(60)
    assert "the outputs have the change and the inputs do not" in messages(solution.diagnostics)
    assert energyconv.solve(out).objective == near(0)


@pytest.mark.parametrize(
    ("options", "objective"),
    [
        ({"set": {"global_settings.universal_mip": 0}}, -60),
        ({"set": {"Station.mip_flag": 0, "Spot.sale_price": 7}, "relax": True, "steps": 1}, -210),
        ({"set": {"Lake.start_vol": 80 * MWH}, "head_iterations": 1}, -160),
    ],
)
def test_results_carry_the_changes_that_the_case_can_hold(options, objective, tmp_path):
    out = tmp_path / "out.yaml"
    solution = energyconv.solve(half_loaded(tmp_path), out=out, results_format="shop", **options)
    assert (solution.objective, energyconv.solve(out).objective) == (near(objective),) * 2
    assert "were changed" not in messages(solution.diagnostics)
