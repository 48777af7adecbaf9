"""SHOP to SHOP."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import energyconv
from tests.plugins.shop.cases import (
    MWH,
    START,
    by_scenario,
    changed,
    empty,
    hourly,
    hydro,
    lake,
    messages,
    near,
    optimum,
    saved,
    with_market,
)
from tests.plugins.shop.judge import data_of
from tests.support import FIXTURES, corpus_cases

EVERY = FIXTURES / "shop" / "every-datatype.yaml"
CASCADE = FIXTURES / "shop" / "cascade.yaml"


def rewritten(source, folder, name="out.yaml", **options):
    energyconv.convert(source, folder / name, target_format="shop", **options)
    return folder / name


@pytest.mark.parametrize("name", ["out.yaml", "out.shop.zip", "folder"])
@pytest.mark.parametrize("fixture", ["every-datatype", "abridged-template", "cascade"])
def test_every_layout_keeps_the_data(fixture, name, tmp_path):
    source = FIXTURES / "shop" / f"{fixture}.yaml"
    out = rewritten(source, tmp_path, name)
    assert data_of(out) == data_of(source)
    direct = rewritten(source, tmp_path, "direct.yaml").read_bytes()
    assert rewritten(out, tmp_path, "again.yaml").read_bytes() == direct


@pytest.mark.parametrize("case", corpus_cases("shop", "optimal", "infeasible", "readable"))
def test_the_corpus_keeps_its_data(case, tmp_path):
    assert data_of(rewritten(case["path"], tmp_path)) == data_of(case["path"])


def test_the_layout_is_that_of_shop(tmp_path):
    case = changed(hydro(5, 5, 7, 7), plant={"Station": {"time_delay": 2.0, "main_loss": 1e-05}})
    text = rewritten(saved(case, tmp_path), tmp_path).read_text()
    assert "time_delay: 2\n" in text
    assert (
        "sale_price:\n        2031-03-03 00:00:00: 5\n        2031-03-03 02:00:00: 7\nconn" in text
    )
    assert yaml.safe_load(text)["model"]["plant"]["Station"]["main_loss"] == [1e-05]
    assert '"         Scenario #": "    1    2"' in rewritten(EVERY, tmp_path).read_text()


def test_a_template_with_repeated_values_equals_its_copy(tmp_path):
    source = saved({"model": hydro(5, 5, 7, 7)["model"]}, tmp_path)
    assert energyconv.diff(source, rewritten(source, tmp_path)).same


NAMES = [
    "007",
    "1e3",
    "NO",
    "null",
    "~",
    "a: b",
    "a #b",
    "- a",
    'say "hi"\\',
    "two\nlines",
    " edge ",
    "2031-03-03",
]
NAMES += ["<<", "*star", "Øvre Å", "x\u2028y\x85", "1_000", "12:30", "long" * 400, "../../up"]


def test_names_stay_text(tmp_path):
    case = changed(hydro(1), reservoir={name: lake() for name in NAMES}, gate={"Weir": {}})
    case["connections"] += [{"from": name, "to": "Weir"} for name in NAMES]
    source = tmp_path / "case.yaml"
    source.write_text(yaml.safe_dump(case, default_style='"', sort_keys=False))
    written = yaml.safe_load(rewritten(source, tmp_path).read_text())
    assert list(written["model"]["reservoir"])[1:] == NAMES
    assert [entry["from"] for entry in written["connections"][2:]] == NAMES


def test_outputs_and_unknown_parts_come_back(tmp_path):
    odd = {"list": [1, {"a": "1", "b": None}, []], "when": START, "text": "a: b"}
    case = changed(
        hydro(1),
        reservoir={"Lake": {"storage": hourly(9, 9), "colour": odd}},
        objective={"scen_1": {"grand_total": -5.5}},
        windmill={"Old": {"sails": 4}},
    ) | {"metadata": {"owner": "us"}}
    source = saved(case, tmp_path)
    written = yaml.safe_load(rewritten(source, tmp_path).read_text())
    assert written["model"]["reservoir"]["Lake"]["colour"] == odd
    assert written["model"]["reservoir"]["Lake"]["storage"] == hourly(9, 9)
    assert all(written["model"][kind] == case["model"][kind] for kind in ("objective", "windmill"))
    assert written["metadata"] == case["metadata"]
    assert optimum(source) == near(-100)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"steps": 2}, -300),
        ({"steps": "1:3"}, -600),
        ({"set": "Spot.sale_price=3"}, -900),
        ({"set": {"market.Spot.sale_price": np.array([0, 0, 5])}}, -500),
        ({"set": "G1.p_max=10"}, -70),
        ({"set": "Station.main_loss=0.001"}, -630),
        ({"set": {"Lake.start_vol": 50 * MWH}}, -200),
        ({"set": {"Lake.water_value_input": 10 / MWH}}, -10000),
        ({"set": "global_settings.gravity=5"}, -350),
    ],
)
def test_overrides_reach_the_output(options, expected, tmp_path):
    source = saved(
        changed(
            hydro(1, 2, 4),
            reservoir={
                "Lake": {"vol_head": {"x": [0, 3.6], "y": [200 - 1e-9, 200]}, "start_head": 200}
            },
        ),
        tmp_path,
    )
    assert optimum(source, **options) == near(expected)
    assert optimum(rewritten(source, tmp_path, **options)) == near(expected)


def test_a_setting_does_not_revive_a_command_that_was_outranked(tmp_path):
    commands = ["penalty cost /load 70", "penalty cost /all 9"]
    source = saved(with_market(hydro(0), commands, load=130), tmp_path)
    unrelated = {"set": "global_settings.overflow_cost=1"}
    assert optimum(source) == optimum(rewritten(source, tmp_path, **unrelated)) == near(30 * 9)


def test_files_that_would_join_the_written_case_are_named(tmp_path):
    (folder := tmp_path / "out").mkdir()
    for name in ("extra.yml", "time.YAML", "model.yml", ".hidden.yaml"):
        (folder / name).touch()
    report = energyconv.convert(CASCADE, folder, target_format="shop", force=True)
    assert [each.message.split("'")[1] for each in report.diagnostics] == ["extra.yml", "time.YAML"]


def test_a_setting_that_its_flag_switches_off_is_reported(tmp_path):
    source = saved(changed(hydro(10), plant={"Station": {"max_p_constr_flag": 0}}), tmp_path)
    limit, flag = "Station.max_p_constr=30", "Station.max_p_constr_flag=1"
    assert "its flag switches off" in messages(energyconv.read(source, set=[limit]).warnings)
    assert not energyconv.read(source, set=[limit, flag]).warnings
    assert optimum(rewritten(source, tmp_path, set=[limit, flag])) == near(-300)


def test_steps_scenarios_and_a_series_reach_the_output_together(tmp_path):
    scenarios = {f"S{k}": {"scenario_id": k, "probability": k / 6} for k in (1, 2, 3)}
    prices = {"Scenario #": "1 2 3"} | hourly("1 2 3", "4 5 6", "7 8 9", "10 11 12")
    case = changed(hydro(0, 0, 0, 0), scenario=scenarios, market={"Spot": {"sale_price": prices}})
    (tmp_path / "most.csv").write_text("10\t20\n30\t40\n")
    options = {"steps": "1:3", "scenarios": "1,3", "set": [f"Spot.max_sale={tmp_path}/most.csv"]}
    source, income = saved(case, tmp_path), (4 * 10 + 7 * 30) / 4 + (6 * 20 + 9 * 40) * 3 / 4
    assert optimum(source, **options) == near(-income)
    assert optimum(rewritten(source, tmp_path, **options)) == near(-income)


def test_chosen_scenarios_reach_the_output(tmp_path):
    scenarios = {f"S{k}": {"scenario_id": k, "probability": 0.5} for k in (1, 2)}
    case = changed(
        hydro(0), scenario=scenarios, market={"Spot": {"sale_price": by_scenario("3 7")}}
    )
    source = saved(case, tmp_path)
    assert energyconv.read(source, scenarios="2").scenarios.ids == (2,)
    assert optimum(rewritten(source, tmp_path, scenarios="2")) == near(-700)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": 13}, "has 12"),
        ({"scenarios": "2"}, "no scenario '2'"),
        ({"set": {"Spot.sale_price": [1, 2]}}, "steps are 12"),
        ({"set": "Upper_G1.penstock=1.5"}, "whole number"),
        ({"set": "Highlake.vol_head=3"}, "--overlay"),
    ],
)
def test_an_override_that_does_not_fit_the_case(options, words):
    with pytest.raises(energyconv.InvalidInputError, match=words) as raised:
        energyconv.read(CASCADE, **options)
    expected = "bad-setting" if "set" in options else "bad-selection"
    assert raised.value.diagnostics[-1].code == expected


def test_negative_head_iterations_are_misuse():
    with pytest.raises(energyconv.UsageError, match="negative"):
        energyconv.read(CASCADE, head_iterations=-1)


def test_an_override_that_is_outranked_says_so(tmp_path):
    source = saved(
        changed(hydro(1), reservoir={"Lake": {"water_value_input": [{"x": [0], "y": [1]}]}}),
        tmp_path,
    )
    assert "does not read" in messages(
        energyconv.read(source, set="Lake.energy_value_input=3").warnings
    )


def test_a_changed_system_is_not_written_as_the_case_that_it_was(tmp_path):
    case = changed(
        empty(1),
        "Gas>Bus",
        busbar={"Bus": {"load": 30}},
        thermal={"Gas": {"fuel_cost": 2, "max_prod": 50}},
    )
    system = energyconv.read(saved(case, tmp_path))
    nodes = [
        replace(n, data={**n.data, "fuel_cost": 3.0}) if n.name == "Gas" else n
        for n in system.nodes
    ]
    report = energyconv.write(
        replace(system, nodes=tuple(nodes)), tmp_path / "out.yaml", format="shop"
    )
    assert optimum(tmp_path / "out.yaml") == near(90)
    assert "made anew" in messages(report.diagnostics)
