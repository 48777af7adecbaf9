"""A sweep gives what separate solves give."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from jsonschema import Draft202012Validator

import energyconv
from tests.page.test_page import HOSTILE, render
from tests.support import FIXTURES, ROOT, run_cli

MICROGRID = FIXTURES / "gboml/microgrid.gboml"
VARY = {"SOLAR.capex": ["*0.5", "*4"], "BATTERY.efficiency": [0.9, 0, 0.7]}


@pytest.mark.parametrize(
    ("source", "vary", "options"),
    [
        (MICROGRID, VARY, {}),
        (MICROGRID, VARY, {"jobs": 2}),
        (FIXTURES / "gems/dispatch", ["*.price=30,*2"], {"steps": "6:18"}),
        (FIXTURES / "shop/cascade.yaml", "Spot.sale_price=*0.9,*1.3", {}),
        (FIXTURES / "smspp/unit-commitment.nc4", "*.LinearTerm=*1,*3", {"relax": True}),
    ],
)
def test_each_run_is_the_solve_with_those_settings(source, vary, options):
    runs = energyconv.sweep(source, vary, **options).runs
    reading = {name: value for name, value in options.items() if name != "jobs"}
    for run in runs:
        alone = energyconv.solve(source, set=dict(run.values), **reading)
        assert (run.status, run.objective) == (alone.status, pytest.approx(alone.objective))
        assert sum(run.costs.values()) == pytest.approx(alone.objective or 0)
    assert len({run.objective for run in runs}) > 1


def test_the_table_has_the_rows_of_every_run_under_its_values(tmp_path):
    energyconv.sweep(MICROGRID, VARY, out=tmp_path / "all.parquet")
    runs = dict(iter(pd.read_parquet(tmp_path / "all.parquet").groupby(list(VARY))))
    assert len(runs) == 6
    assert runs["*4", 0]["status"].tolist() == ["infeasible"]
    alone = energyconv.solve(MICROGRID, set={"SOLAR.capex": "*4", "BATTERY.efficiency": 0.7})
    rows = runs["*4", 0.7]
    assert rows["name"].tolist() == alone.to_frame()["name"].tolist()
    assert rows.query("kind == 'cost'")["value"].sum() == pytest.approx(alone.objective)


def test_a_value_that_the_model_refuses_stops_only_its_own_run(tmp_path):
    runs = energyconv.sweep(MICROGRID, {"SOLAR.capex": [tmp_path / "absent.csv", 600]}).runs
    assert [run.status for run in runs] == ["error", "optimal"]
    assert "absent.csv" in runs[0].diagnostics[0].message


@pytest.mark.parametrize(
    ("vary", "code", "said"),
    [
        ("SOLAR.capx=1,2", 1, "did you mean 'capex'"),
        ("*.nothing=1,2", 1, "matches no input"),
        ("SOLAR.capex=1,,2", 2, "empty value"),
        ("BATTERY.efficiency=0", 4, "with BATTERY.efficiency=0: the model is infeasible"),
    ],
)
def test_exit_codes(vary, code, said):
    done = run_cli("sweep", MICROGRID, "--vary", vary)
    assert (done.returncode, said in done.stderr) == (code, True)


def test_json_follows_its_schema():
    done = run_cli("sweep", MICROGRID, "--vary", "BATTERY.efficiency=0.9,0", "--json")
    printed = json.loads(done.stdout)
    Draft202012Validator(json.loads((ROOT / "schemas/sweep.json").read_text())).validate(printed)
    assert done.returncode == 0
    assert [(run["values"], run["status"]) for run in printed["runs"]] == [
        ({"BATTERY.efficiency": 0.9}, "optimal"),
        ({"BATTERY.efficiency": 0}, "infeasible"),
    ]


@pytest.mark.peer
def test_the_page_plots_cost_and_sizes_in_a_browser(tmp_path):
    system = replace(energyconv.read(MICROGRID), name=HOSTILE)
    vary = {"SOLAR.capex": [9000, 300, 1500], "BATTERY.efficiency": [0.9, 0]}
    runs = energyconv.sweep(system, vary, html=tmp_path / "page.html").runs
    shown = render(tmp_path / "page.html", tmp_path)
    assert "<img" not in shown
    assert f"300: {runs[2].objective:.10g}</title>" in shown

    def heights(title):
        plot = re.search(rf'aria-label="{title} against SOLAR.capex".*?</svg>', shown)[0]
        [line] = re.findall(r'points="(.*?)"', plot)
        return [-float(point.split(",")[1]) for point in line.split()]

    assert heights("Objective") == sorted(set(heights("Objective")))
    assert heights("SOLAR.capacity")[0] > heights("SOLAR.capacity")[-1]


@pytest.mark.peer
def test_a_dask_cluster_gives_the_same_runs():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        spread = energyconv.sweep(MICROGRID, VARY, scheduler=cluster.scheduler_address).runs
    here = energyconv.sweep(MICROGRID, VARY).runs
    assert [run.objective for run in spread] == pytest.approx([run.objective for run in here])
