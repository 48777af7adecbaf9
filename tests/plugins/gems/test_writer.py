"""The writer: the optimum stays, and the output is one that a person can work on."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.ir import Edge, End, Horizon, Hyperedge, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, T, function, t, window
from tests.plugins.gems.awkward import AWKWARD
from tests.plugins.gems.studies import gemspy, loaded, one_unit, optimum, rows, value
from tests.properties.systems import flattened, random_system
from tests.support import FIXTURES

DISPATCH = FIXTURES / "gems/dispatch"


def written(system, folder):
    """Write a study, and return the status and the objective that it must have."""
    sign = energyconv.write(system, folder).objective_sign
    solution = energyconv.solve(system, gap=1e-9)
    return solution.status, solution.objective and sign * solution.objective


def check(status, objective, expected):
    assert expected[0] in status
    assert expected[0] != "optimal" or objective == pytest.approx(expected[1], rel=1e-6, abs=1e-6)


def models_of(folder):
    libraries = (folder / "input/model-libraries").iterdir()
    return {model["id"]: model for path in libraries for model in loaded(path)["library"]["models"]}


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_systems_read_back(tmp_path, name):
    expected = written(AWKWARD[name](), tmp_path / "out")
    assert expected[0] == ("infeasible" if name.startswith("infeasible") else "optimal")
    back = energyconv.solve(tmp_path / "out", gap=1e-9)
    check(back.status, back.objective, expected)
    assert not back.system.warnings


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_random_systems_read_back(tmp_path, seed):
    system = random_system(seed)
    expected = written(flattened(system) if seed % 10 == 0 else system, tmp_path / "out")
    assert optimum(tmp_path / "out") == expected[1]


@pytest.mark.peer
def test_gemspy_solves_what_is_written(tmp_path):
    systems = {name: build() for name, build in AWKWARD.items()}
    systems |= {str(seed): random_system(seed) for seed in range(30, 40)}
    expected = [written(system, tmp_path / name) for name, system in systems.items()]
    for answer, each in zip(gemspy([tmp_path / name for name in systems]), expected, strict=True):
        print(answer)
        check(answer["status"], answer.get("objective"), each)


def ramp_system(**node):
    model = ModelBuilder("plant")
    x, size = model.variable("x"), model.parameter("size", description="In MW")
    model.constrain("least", x >= 0)
    model.constrain("most", 2 * x <= size)
    model.constrain("cyclic", x - x[t - 1] <= 3)
    model.constrain("ramp", x[t - 1, Edge.DROP] - x <= 1)
    model.cost("income", -model.parameter("price", Shape.STEP) * x)
    data = {"size": 10.0, "price": np.array([1.0, -2, 3])}
    return System("grid", (replace(Node("a", model.build(), data), **node),), horizon=Horizon(3))


def test_named_rows_stay_rows_and_a_shift_drops_its_row_by_the_settings(tmp_path):
    energyconv.write(ramp_system(), tmp_path / "out")
    assert models_of(tmp_path / "out")["plant"]["constraints"] == rows(
        least="x >= 0", most="2 * x <= size", cyclic="x - x[t-1] <= 3", ramp="x[t-1] - x <= 1"
    )
    (settings,) = loaded(tmp_path / "out/input/optim-config.yml")["models"]
    assert settings["out-of-bounds-processing"] == {"constraints": [{"id": "ramp", "mode": "drop"}]}


def rows_written(folder, build):
    """Write one component over six steps, and return its rows."""
    model = ModelBuilder("m")
    x = model.variable("x", lower=0, upper=9)
    model.cost("gain", -x)
    build(model, x)
    system = System(nodes=(Node("n", model.build()),), horizon=Horizon(6))
    expected = written(system, folder)
    assert optimum(folder) == expected[1]
    texts = (row["expression"] for row in models_of(folder)["m"]["constraints"])
    return [text.replace("step - step[0]", "t") for text in texts]


@pytest.mark.parametrize(
    ("where", "mask"),
    [
        (t >= 1, "min(1, t)"),
        (t == 0, "max(0, 1 - (t))"),
        (t >= 2, "min(1, max(0, t - 1))"),
        (t < T - 1, "min(1, sum(each_step) - (t) - 1)"),
        (t != 3, "min(1, abs(t - 3))"),
    ],
)
def test_a_condition_is_a_formula_of_the_step(tmp_path, where, mask):
    found = rows_written(tmp_path / "out", lambda m, x: m.constrain("rule", x <= 1, where=where))
    assert found == [f"{mask} * (x - 1) <= 0"]


def test_a_short_window_that_is_cut_off_has_a_term_for_each_offset(tmp_path):
    def build(model, x):
        model.constrain("recent", window(x, -2, 0, Edge.ZERO) <= 5)

    found = rows_written(tmp_path / "out", build)
    assert found == ["min(1, max(0, t - 1)) * x[t-2] + min(1, t) * x[t-1] + x <= 5"]


def test_no_two_things_in_a_model_have_the_same_id(tmp_path):
    model = ModelBuilder("m")
    flow = model.variable("flow", lower=1)
    model.port("flow", value=flow)
    model.constrain("flow", flow + flow[t - 1] <= 5)
    model.cost("flow", flow)
    system = System(nodes=(Node("n", model.build()),), horizon=Horizon(2))
    assert not energyconv.write(system, tmp_path / "out").renamed
    (back,) = energyconv.read(tmp_path / "out").models
    assert sorted(back.names) == ["flow", "flow_cost", "flow_port", "flow_rule"]


def test_validate_says_that_antares_refuses_a_shared_id(tmp_path):
    study = one_unit(tmp_path, model={"constraints": rows(x="x >= d * k")})
    said = [each.message for each in energyconv.validate(study).diagnostics]
    assert any("Antares" in each and "several things are called 'x'" in each for each in said)


def test_a_row_for_each_day_reads_its_hours_with_shifts(tmp_path):
    energyconv.write(AWKWARD["a_row_for_each_day"](), tmp_path / "out")
    (row,) = models_of(tmp_path / "out")["unit"]["constraints"]
    assert row["expression"].startswith("daily_mask * (x + x[t+1] + x[t+2] + ")


def test_equal_equations_share_a_model_and_no_series(tmp_path):
    nodes = (*ramp_system().nodes, *ramp_system(name="b").nodes)
    energyconv.write(replace(ramp_system(), nodes=nodes), tmp_path / "out")
    assert list(models_of(tmp_path / "out")) == ["plant"]
    assert sorted(p.stem for p in tmp_path.glob("out/input/data-series/*")) == [
        "a_price",
        "b_price",
    ]


@pytest.mark.parametrize(
    "name", ["../../up", "a: b\n- c #", "NO", "1e5", "é.ü", "t", "\u2028", "x" * 400]
)
def test_names_and_descriptions_stay_text(tmp_path, name):
    system = ramp_system(name=name, description=f"{name}\nsystem: 1")
    report = energyconv.write(replace(system, name=name, description=name), tmp_path / "out")
    (component,) = loaded(tmp_path / "out/input/system.yml")["system"]["components"]
    assert component["id"] == report.renamed.get(name, name)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert optimum(tmp_path / "out") == optimum(system).expected


def test_names_within_a_model_become_identifiers(tmp_path):
    source, sink = ModelBuilder("the source"), ModelBuilder("sink")
    x = source.variable("sum", lower=source.parameter("t"))
    source.cost("a cost", source.parameter("p.max") * x + source.variable("p_max", lower=1))
    source.port("out-1", **{"débit": x})
    sink.constrain("at least", sink.incoming("in 1", "débit") >= 3)
    sink.output("price", ex.Query("dual", "at least"))
    nodes = (Node("a", source.build(), {"t": 1.0, "p.max": 2.0}), Node("b", sink.build()))
    system = System(
        nodes=nodes, hyperedges=(Hyperedge("e", (End("a", "out-1"), End("b", "in 1"))),)
    )
    report = energyconv.write(system, tmp_path / "out")
    assert report.renamed.items() >= {"the source.sum": "sum_2", "sink.in 1": "in_1"}.items()
    assert models_of(tmp_path / "out")["sink"]["extra-outputs"] == rows(price="dual(at_least)")
    assert optimum(tmp_path / "out") == 2 * 3 + 1


def test_an_invalid_coefficient_is_not_masked_away(tmp_path):
    model = ModelBuilder("m")
    model.constrain("c", model.parameter("big") * model.variable("x")[t - 1, Edge.DROP] <= 1)
    system = System(nodes=(Node("n", model.build(), {"big": np.inf}),), horizon=Horizon(2))
    with pytest.raises(energyconv.InvalidInputError, match="not finite"):
        energyconv.write(system, tmp_path / "out")


def test_forms_that_only_gemspy_has_are_reported(tmp_path):
    for name, words in (("reversed_time", "offsets that vary"), ("a_scenario_tree", "share")):
        report = energyconv.write(AWKWARD[name](), tmp_path / name)
        assert any(
            each.code == "portability" and words in each.message for each in report.diagnostics
        )


def test_gems_to_gems_keeps_the_models_and_is_a_fixed_point(tmp_path):
    report = energyconv.convert(DISPATCH, tmp_path / "once", strict=True)
    energyconv.convert(tmp_path / "once", tmp_path / "twice")
    assert not report.losses and not report.renamed
    assert files_of(tmp_path / "once") == files_of(tmp_path / "twice")
    before, after = (energyconv.read(path).models for path in (DISPATCH, tmp_path / "once"))
    assert [(m.name, m.description, m.equations) for m in before] == [
        (m.name, m.description, m.equations) for m in after
    ]


def test_gems_to_gems_keeps_what_the_mathematics_does_not_need(tmp_path):
    located = {"variables": [{"id": "x", "location": "master"}]}
    config = {
        "solver-options": {"name": "highs", "logs": True, "parameters": "threads 1"},
        "models": [{"id": "lib.unit", "model-decomposition": located}],
    }
    taxonomy = {"taxonomy": {"id": "kinds", "categories": [{"id": "supply"}]}}
    properties = [{"id": "fuel", "value": "no"}]
    model = {"taxonomy-category": "supply", "properties": [{"id": "fuel"}]}
    files = {"input/taxonomy.yml": taxonomy, "parameters.yml": {"solver": "scip"}}
    study = one_unit(
        tmp_path / "in", model=model, unit={"properties": properties}, config=config, files=files
    )
    energyconv.convert(study, out := tmp_path / "out")
    assert loaded(out / "input/optim-config.yml").items() >= config.items()
    assert loaded(out / "input/taxonomy.yml") == taxonomy
    assert loaded(out / "parameters.yml")["solver"] == "scip"
    assert loaded(out / "input/system.yml")["system"]["components"][0]["properties"] == properties
    assert models_of(out)["unit"].items() >= model.items()
    lost = {loss.kind for loss in energyconv.convert(study, tmp_path / "out.mps").losses}
    assert lost >= {"properties", "solver settings", "taxonomy and result views"}


def test_the_location_of_a_row_that_is_split_is_reported_as_lost(tmp_path):
    ranged = {"id": "rule", "expression": "x", "lower-bound": "d", "upper-bound": "100"}
    x, rule = ({"id": name, "location": "subproblems"} for name in ("x", "rule"))
    settings = {"id": "lib.unit", "model-decomposition": {"variables": [x], "constraints": [rule]}}
    study = one_unit(
        tmp_path / "in", model={"constraints": [ranged]}, config={"models": [settings]}
    )
    (loss,) = energyconv.convert(study, tmp_path / "out").losses
    assert loss.kind == "decomposition settings" and "'rule'" in loss.message
    (written,) = loaded(tmp_path / "out/input/optim-config.yml")["models"]
    assert written["model-decomposition"] == {"variables": [x], "constraints": []}


@pytest.mark.parametrize("name", ["out.yml", "folder"])
def test_an_empty_system_is_refused(tmp_path, name):
    with pytest.raises(energyconv.CannotHoldError, match="empty"):
        energyconv.write(System(), tmp_path / name, format="gems")


@pytest.mark.parametrize(
    "options",
    [
        {"set": {"u.k": 5}},
        {"set": {"u.k": [1, 2, 3, 4]}},
        {"set": {"u.d": [[1, 2, 3]] * 3 + [[4, 5, 6]]}, "steps": "1:4"},
        {"scenarios": "1,2", "steps": "2:4"},
    ],
)
def test_overrides_reach_the_output(tmp_path, options):
    files = {
        "input/data-series/demand.tsv": "1\t10\n2\t20\n3\t30\n4\t40\n",
        "input/data-series/modeler-scenariobuilder.dat": "g, 0 = 2\ng, 1 = 1\ng, 2 = 2\n",
    }
    unit = {"scenario-group": "g", "parameters": [value("d", "demand", True, True), value("k", 2)]}
    config = {"scenario-scope": {"include": ["0-2"]}}
    study = one_unit(tmp_path / "in", "x >= k * d", unit=unit, config=config, files=files)
    energyconv.convert(study, tmp_path / "out", **options)
    assert optimum(tmp_path / "out") == optimum(study, **options).expected
    assert optimum(tmp_path / "out") != optimum(study).expected


def test_a_system_file_has_the_rest_of_its_study_beside_it(tmp_path):
    energyconv.convert(DISPATCH, tmp_path / "grid.yml", target_format="gems")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["grid.yml", "grid_files"]
    assert optimum(tmp_path / "grid.yml") == optimum(DISPATCH).expected


@pytest.mark.parametrize("name", ["out.yml", "folder"])
def test_a_library_converts_to_a_library(tmp_path, name):
    library = DISPATCH / "input/model-libraries/power.yml"
    energyconv.convert(library, tmp_path / name, target_format="gems")
    before, after = (energyconv.read(path).models for path in (library, tmp_path / name))
    assert [model.equations for model in before] == [model.equations for model in after]


def test_a_model_that_needs_data_for_its_masks_is_refused_in_a_library(tmp_path):
    with pytest.raises(energyconv.CannotHoldError, match="plant"):
        energyconv.write(System(library=ramp_system().models), tmp_path / "out")


def test_a_study_leaves_out_an_unused_model_that_gemspy_cannot_load(tmp_path):
    system = energyconv.read(DISPATCH)
    report = energyconv.write(
        replace(system, library=(*system.library, *ramp_system().models)), tmp_path / "out"
    )
    assert [(loss.kind, loss.nodes) for loss in report.losses] == [("unused models", ("plant",))]
    assert list(models_of(tmp_path / "out")) == [model.name for model in system.library]


def test_an_output_that_gems_cannot_say_is_reported_as_lost(tmp_path):
    model = ModelBuilder("m")
    x = model.variable("x", lower=1)
    model.cost("cost", x)
    model.output("odd", function("mod", x, 2))
    model.output("size", function("abs", x))
    (loss,) = energyconv.write(System(nodes=(Node("n", model.build()),)), tmp_path / "out").losses
    assert (loss.kind, loss.nodes) == ("extra outputs", ("m.odd",))
    assert models_of(tmp_path / "out")["m"]["extra-outputs"] == rows(size="abs(x)")


def test_force_removes_only_what_would_be_read_with_the_new_study(tmp_path):
    out = one_unit(
        tmp_path / "out", files={"notes.md": "mine", "input/data-series/a_price.txt": "9"}
    )
    energyconv.write(ramp_system(), out, force=True)
    assert (out / "notes.md").exists() and list(models_of(out)) == ["plant"]
    assert optimum(out) == optimum(ramp_system()).expected
