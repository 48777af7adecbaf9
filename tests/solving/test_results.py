import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import energyconv
from energyconv.ir import Horizon, Node, Scenarios, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, t
from energyconv.solving.solution import Solution
from tests.properties.systems import random_system
from tests.solving.texts import codes_of
from tests.support import FIXTURES

TIMES = np.array(["2030-01-01T00:00", "2030-01-01T00:30"], dtype="datetime64[m]")


def plant(name="plant"):
    unit = ModelBuilder("unit")
    power = unit.variable("power")
    unit.variable("stock", Shape.VECTOR, length=3, lower=1, upper=1)
    unit.constrain("load", power >= 4 + t)
    unit.cost("fuel", 3 * power)
    unit.output("price", ex.Query("dual", "load"))
    meter = ModelBuilder("meter")
    meter.variable("reading")
    nodes = (
        Node(name, unit.build()),
        Node("meter", meter.build(), aliases={"reading": (name, "power")}),
    )
    return System("site", nodes, horizon=Horizon(2, first=10, times=TIMES))


def test_the_table_has_every_kind():
    frame = energyconv.solve(plant()).to_frame()
    assert list(frame) == ["node", "name", "kind", "step", "timestamp", "scenario", "value"]
    assert frame.groupby(["kind", "node", "name"])["value"].agg(list).to_dict() == {
        ("variable", "plant", "power"): [4, 5],
        ("variable", "meter", "reading"): [4, 5],
        **{("variable", "plant", f"stock[{k}]"): [1] for k in range(3)},
        ("dual", "plant", "load"): [3, 3],
        ("cost", "plant", "fuel"): [27],
        ("output", "plant", "price"): [3, 3],
    }
    power = frame[frame["name"] == "power"]
    assert (list(power["step"]), list(power["timestamp"])) == ([10, 11], list(TIMES))
    assert frame.loc[frame["kind"] == "cost", ["step", "timestamp"]].isna().all(axis=None)


@pytest.mark.parametrize("seed", range(8))
def test_costs_add_up_to_the_objective(seed):
    solution = energyconv.solve(random_system(seed))
    costs = solution.to_frame().query("kind == 'cost'")["value"]
    assert costs.sum() == pytest.approx(solution.objective, abs=1e-5)


def test_a_column_of_a_flat_problem_is_found_by_name():
    solution = energyconv.solve(FIXTURES / "lp" / "commitment.lp")
    assert solution.values("commitment", "peak").tolist() == [[20]]


def test_parts_are_joined_with_their_scenarios_weights():
    parts = tuple(energyconv.solve(replace(plant(), scenarios=Scenarios((k,)))) for k in (2, 6))
    whole = replace(plant(), scenarios=Scenarios((2, 6), (1 / 3, 2 / 3)))
    costs = Solution("optimal", 27, whole, parts=parts).to_frame().query("kind == 'cost'")
    assert dict(zip(costs["scenario"], costs["value"], strict=True)) == {2: 9, 6: 18}


def test_parquet_and_csv_hold_the_table(tmp_path):
    frame = energyconv.solve(plant(), out=tmp_path / "a.parquet").to_frame()
    energyconv.solve(plant(), out=tmp_path / "a.CSV")
    for read in (
        pd.read_parquet(tmp_path / "a.parquet"),
        pd.read_csv(tmp_path / "a.CSV", parse_dates=["timestamp"]),
    ):
        pd.testing.assert_frame_equal(read.astype(frame.dtypes), frame)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", "\tx", ' =a,"b"\nc'])
def test_no_name_becomes_a_formula(name, tmp_path):
    energyconv.solve(plant(name), out=tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as stream:
        assert {row["node"] for row in csv.DictReader(stream)} == {f"'{name}", "meter"}


def test_without_values_earlier_results_stay(tmp_path):
    out = tmp_path / "a.csv"
    out.write_text("earlier")
    solution = energyconv.solve(FIXTURES / "lp" / "shortage.lp", out=out)
    assert "no-results" in codes_of(solution)
    assert solution.to_frame().empty
    assert (list(tmp_path.iterdir()), out.read_text()) == ([out], "earlier")


def test_an_input_is_not_overwritten(tmp_path):
    text = (FIXTURES / "lp" / "commitment.lp").read_text()
    (source := tmp_path / "model.csv").write_text(text)
    with pytest.raises(energyconv.UsageError, match="never overwritten"):
        energyconv.solve(source, out=source)
    assert source.read_text() == text


def test_a_plugins_layout_is_chosen_by_name(tmp_path):
    out = tmp_path / "table.csv"
    energyconv.solve(FIXTURES / "gems" / "dispatch", out=out, results_format="gems")
    assert out.read_text().replace('"', "").startswith("block,component,output")
