"""`--fix` and `--add-scenarios`, and the sizes that `diff --solve` compares."""

import re

import pytest

import energyconv

MODEL = """
#TIMEHORIZON T = 2;
#NODE turbine
#PARAMETERS capex = 30; breeze = {0.5, 0.5};
#VARIABLES internal: size; internal: spares[3]; external: power[T];
#CONSTRAINTS size >= 0; power[t] >= 0; power[t] <= breeze[t] * size;
spares[i] >= i * size / 10 for i in [0:2];
#OBJECTIVES min: capex * size; min: 0.001 * spares[i] for i in [0:2];
#NODE diesel
#VARIABLES external: power[T];
#CONSTRAINTS power[t] >= 0;
#OBJECTIVES min: 200 * power[t];
#HYPEREDGE bus
#CONSTRAINTS turbine.power[t] + diesel.power[t] == 10;
"""
YEARS = {"add_scenarios": 2, "set": {"turbine.breeze": [[0.8, 0.2], [0.8, 0.2]]}}
UNIT_COST = 30.0003


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.gboml").write_text(MODEL)
    return tmp_path / "model.gboml"


def test_added_scenarios_share_the_sizes_and_dispatch_apart(model):
    for source in (model, energyconv.read(model)):
        solution = energyconv.solve(source, **YEARS)
        assert solution.objective == pytest.approx(50 * UNIT_COST)
        assert solution.values("turbine", "size").shape == (1, 1)
    dear = YEARS | {"set": YEARS["set"] | {"turbine.capex": 100}}
    assert energyconv.solve(model, **dear).values("diesel", "power")[0] == pytest.approx([0, 7.5])


@pytest.mark.parametrize("name", ["sized.csv", "sized.parquet", None])
def test_fixed_sizes_keep_their_cost_and_do_not_move(name, model, tmp_path):
    sized = energyconv.solve(model, out=name and tmp_path / name)
    results = tmp_path / name if name else sized
    assert energyconv.solve(model, fix=results).objective == pytest.approx(20 * UNIT_COST)
    calm = energyconv.solve(model, fix=results, **YEARS)
    assert calm.objective == pytest.approx(20 * UNIT_COST + 0.5 * 2 * 6 * 200)
    assert calm.values("turbine", "spares").ravel() == pytest.approx([0, 2, 4])


@pytest.mark.parametrize("format", [None, "gboml"])
def test_a_size_that_is_held_can_be_given_another_value(format, model, tmp_path):
    held = energyconv.read(model, fix=energyconv.solve(model))
    if format:
        energyconv.write(held, held := tmp_path / "held", format=format)
    none = energyconv.solve(model, set={"turbine.capex": 300})
    assert energyconv.solve(held, fix=none).objective == pytest.approx(4000)
    runs = energyconv.sweep(held, "turbine.size_fixed=0,10", fix=none).runs
    assert [run.status for run in runs] == ["optimal", "infeasible"]


def test_the_table_of_a_sweep_will_do_if_it_has_one_run(model, tmp_path):
    energyconv.sweep(model, "turbine.capex=300", out=tmp_path / "one.csv")
    assert energyconv.solve(model, fix=tmp_path / "one.csv").objective == pytest.approx(4000)
    energyconv.sweep(model, "turbine.capex=30,300", out=tmp_path / "two.csv")
    with pytest.raises(energyconv.InvalidInputError, match="more than once"):
        energyconv.solve(model, fix=tmp_path / "two.csv")


def test_a_fixed_model_can_be_written_for_a_format_without_investments(model, tmp_path):
    plain = re.sub(r"(internal: |min: 0.001 . )?spares[^;]*;", "", MODEL)
    model.write_text(plain)
    sized = energyconv.solve(model)
    report = energyconv.convert(
        model, tmp_path / "case.yaml", target_format="shop", fix=sized, verify=True
    )
    assert report.verification["source_objective"] == pytest.approx(sized.objective)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda text: text.replace("turbine", "mill"), "none of the model's sizes"),
        (lambda text: text.replace("value", "amount"), "no column 'value'"),
        (lambda text: text + text.split("\n")[1] + "\n", "more than once"),
        (lambda text: text.replace(",20\n", ",n/a\n"), "'turbine.size' is 'n/a'"),
        (lambda text: "", "no table"),
    ],
)
def test_results_that_do_not_fit_are_refused(change, said, model, tmp_path):
    energyconv.solve(model, out=tmp_path / "sized.csv")
    (tmp_path / "sized.csv").write_text(change((tmp_path / "sized.csv").read_text()))
    with pytest.raises(energyconv.InvalidInputError, match=said):
        energyconv.solve(model, fix=tmp_path / "sized.csv")


def test_a_total_that_would_be_shared_is_pointed_out(model):
    bill = "internal: bill; #CONSTRAINTS bill == sum(power[i] for i in [0:T-1]); power"
    model.write_text(MODEL.replace("#CONSTRAINTS power", bill))
    [warning] = energyconv.read(model, add_scenarios=2).warnings
    assert (warning.code, "'bill' of 'diesel'" in warning.message) == ("total-as-size", True)


def test_diff_compares_sizes_and_costs_node_by_node(model):
    dear = energyconv.read(model, set={"turbine.capex": 300})
    found = [str(each) for each in energyconv.diff(model, dear, solve=True).differences]
    assert "size turbine.size: 20 in A, 0 in B" in found
    assert "node cost diesel: 0 in A, 4000 in B" in found
    assert energyconv.diff(model, model, solve=True).same
