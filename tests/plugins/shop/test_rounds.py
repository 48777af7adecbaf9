"""The rounds of `start sim` and `set code`, and what comes out of them."""

import pytest
import yaml

import energyconv
from energyconv.progress import listening
from energyconv_shop.reader import head_iterations
from tests.plugins.shop.cases import (
    MWH,
    changed,
    hydro,
    machine,
    messages,
    near,
    optimum,
    saved,
    with_lake,
    with_market,
    with_unit,
    worth,
)
from tests.plugins.shop.optima.reserve_limits import bidding, owed
from tests.plugins.shop.test_heads import sloping

INCREMENTAL = ["set code /inc", "start sim 1"]
TEMPTING = with_lake(sloping(11, 50), water_value_input=worth(10))
"""One pass runs in both hours; the cheap one costs the dear one a fifth of its head."""


def scripted(case, *commands):
    return case | {"commands": ["set gravity 10", *commands]}


def rounds_shown(source, **options):
    shown = []
    with listening(shown.append):
        energyconv.read(source, **options)
    return [text.split(",")[0] for text in shown if "round" in text]


@pytest.mark.parametrize(
    ("commands", "options", "expected"),
    [
        (["start sim 1"], {}, -14100),
        (["start sim 5"], {}, -14000),
        (["start sim 5"], {"head_iterations": 0}, -14100),
        (["start sim 1"], {"head_iterations": 4}, -14000),
        ([], {}, -14000),
        (["set code /head /off", "start sim 5"], {}, -13100),
    ],
)
def test_the_case_says_how_many_rounds_unless_the_user_does(commands, options, expected, tmp_path):
    assert optimum(saved(scripted(TEMPTING, *commands), tmp_path), **options) == near(expected)


def test_rounds_are_shown_and_stop_once_the_heads_settle(tmp_path):
    source = saved(scripted(hydro(1, 2), "start sim 4", "set code /inc", "start sim 3"), tmp_path)
    assert rounds_shown(source) == ["round 1 of 7", "round 5 of 7"]
    assert "after 2 rounds, the heads have settled" in messages(
        energyconv.solve(source).diagnostics
    )


def test_what_needs_no_problem_solves_nothing(tmp_path, monkeypatch):
    source = saved(scripted(TEMPTING, "start sim 5"), tmp_path)
    monkeypatch.setattr(head_iterations, "warm", lambda *_: pytest.fail("a solver was made"))
    energyconv.validate(source)
    energyconv.inspect(source)
    energyconv.convert(source, tmp_path / "again.yaml", target_format="shop")
    with pytest.raises(pytest.fail.Exception):
        energyconv.convert(source, tmp_path / "case.lp")


@pytest.mark.parametrize(("mwh", "share", "whole"), [(30, -60, 0), (130, -230, -210 + 7)])
def test_an_incremental_round_has_whole_units_and_pays_their_starts(mwh, share, whole, tmp_path):
    unit = machine(least=50, startcost=7, initial_state=0)
    case = with_unit(with_lake(hydro(2, 1), start_vol=mwh * MWH), **unit)
    assert optimum(saved(case, tmp_path)) == near(share)
    assert optimum(saved(changed(case, "", INCREMENTAL), tmp_path)) == near(whole)


def test_an_incremental_round_holds_the_commitment(tmp_path):
    case = with_unit(
        with_lake(hydro(5, 15), water_value_input=worth(10)), INCREMENTAL, **machine(50)
    )
    unit = energyconv.read(saved(case, tmp_path)).elements["G1"]
    assert unit.data["must_run"].tolist() == unit.data["available"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("limit", "values", "droop"), [(3, {}, 20 / 3), (12, {}, 6), (12, [2.5, 5.5, 7], 5.5)]
)
def test_droop_is_rounded_down_to_a_legal_value(limit, values, droop, tmp_path):
    commands = [f"set droop_discretization_limit {limit}", *INCREMENTAL]
    legal = {"discrete_droop_values": values} if values else {}
    case = owed("fcr_n_up", 3, commands=commands, droop_cost=10, **legal)
    out = tmp_path / "out.yaml"
    solution = energyconv.solve(saved(case, tmp_path), out=out, results_format="shop")
    assert solution.objective == near(-970 + 10 / droop)
    (result,) = yaml.safe_load(out.read_text())["model"]["generator"]["G1"]["droop_result"].values()
    assert result == pytest.approx(droop)


def test_a_bid_matrix_is_a_result(tmp_path):
    source, out = saved(bidding("20 10"), tmp_path), tmp_path / "out.yaml"
    solution = energyconv.solve(source, out=out, results_format="shop")
    bid = {"time": "2031-03-03T00:00:00", "prices": [10, 20], "volumes": [40, 100]}
    assert solution.details["bids"] == {"Offer": [bid]}
    curves = yaml.safe_load(out.read_text())["model"]["bid_group"]["Offer"]["bid_curves"]
    assert curves == [{"ref": 0, "x": [10, 20], "y": [40, 100]}]


def test_a_request_for_best_profit_gets_a_warning(tmp_path):
    source = saved(changed(hydro(1), "", ["print bp_curves /production 0 1"]), tmp_path)
    assert "best-profit curves, which are not" in messages(energyconv.solve(source).diagnostics)


@pytest.mark.parametrize("count", ["0", "many", "2.5"])
def test_a_bad_count_of_rounds_is_refused(count, tmp_path):
    with pytest.raises(energyconv.InvalidInputError, match=f"'start sim {count}' needs a"):
        energyconv.read(saved(scripted(hydro(1), f"start sim {count}"), tmp_path))


def test_nodes_state_their_kind_and_what_is_frozen(tmp_path):
    case = with_market(with_unit(with_lake(hydro(1), inflow=3), max_p_constr=80), load=5)
    nodes = energyconv.read(saved(case, tmp_path)).elements
    assert [nodes[name].kind for name in ("Lake", "G1", "area_1")] == [
        "reservoir",
        "generator",
        "area",
    ]
    assert set(nodes["G1"].frozen) == {"turb_eff_curves", "max_p_constr"}
    assert (nodes["Lake"].frozen, nodes["Spot"].frozen) == (("vol_head",), ())
    assert "load_price" not in nodes["Spot"].data
