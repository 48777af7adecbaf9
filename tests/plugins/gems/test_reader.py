"""Studies, lone files, settings, series and the two dialects."""

import shutil

import pytest

import energyconv
from energyconv.reading import Sample
from energyconv_gems.sniff import sniff
from tests.plugins.gems.studies import (
    drop_mode,
    errors_of,
    loaded,
    one_unit,
    optimum,
    rows,
    save,
    value,
)
from tests.support import FIXTURES

PLAIN = FIXTURES / "gems/plain-dispatch"
SERIES, LIBRARY = "input/data-series", "input/model-libraries/power.yml"
BUILDER = f"{SERIES}/modeler-scenariobuilder.dat"


def codes(system):
    return [each.code for each in system.warnings]


@pytest.fixture
def plain(tmp_path):
    return shutil.copytree(PLAIN, tmp_path / "plain")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_a_study_its_input_folder_and_its_system_file_agree():
    # Hydro gives 70, 90, 100 and 100 at 10; gas the other 0, 20, 70 and 80 at 50.
    for path in (PLAIN, PLAIN / "input", PLAIN / "input/system.yml"):
        assert optimum(path) == 360 * 10 + 170 * 50


def test_a_lone_system_finds_files_beside_it_and_takes_the_horizon_from_them(tmp_path):
    for path in (PLAIN / "input/system.yml", PLAIN / LIBRARY, *(PLAIN / SERIES).iterdir()):
        shutil.copy(path, tmp_path)
    save(tmp_path, {"other.yml": "library:\n  id: other\n  models: 7\n", "ci.yml": "on: [push"})
    system = energyconv.read(tmp_path / "system.yml")
    assert (system.horizon.steps, codes(system)) == (4, ["gems-horizon"])
    assert optimum(system) == 12100
    assert energyconv.read(tmp_path / "system.yml", steps=2).horizon.steps == 2


def test_options_name_the_library_and_the_series(tmp_path):
    path = shutil.copy(PLAIN / "input/system.yml", tmp_path)
    assert any("--library" in each.hint for each in errors_of(path))
    assert optimum(path, library=[PLAIN / LIBRARY], series=PLAIN / SERIES) == 12100


def test_a_lone_library_has_models_and_no_problem():
    assert [m.name for m in energyconv.read(PLAIN / LIBRARY).models] == [
        "bus",
        "load",
        "generator",
        "line",
    ]
    with pytest.raises(energyconv.CannotHoldError, match="library"):
        energyconv.solve(PLAIN / LIBRARY)


def test_time_scope_wins_over_parameters_and_rows_are_absolute(tmp_path):
    config = {"time-scope": {"first-time-step": 1, "last-time-step": 2}}
    files = {"parameters.yml": {"first-time-step": 0, "last-time-step": 3}}
    study = one_unit(tmp_path, "x >= d[t-1] + d[0]", config=config, files=files)
    assert codes(energyconv.read(study)) == ["gems-horizon"]
    assert optimum(study) == (5 + 20) + (20 + 20)
    (study / "input/optim-config.yml").unlink()
    assert energyconv.read(study).horizon.steps == 4


@pytest.mark.parametrize(
    ("folder", "name"), [("input", "system.yml"), (SERIES, "../system.yml"), (SERIES, "..")]
)
def test_parameters_are_found_from_within_the_study(tmp_path, monkeypatch, folder, name):
    study = one_unit(tmp_path, files={"parameters.yml": {"last-time-step": 1}})
    (study / "input/optim-config.yml").unlink()
    monkeypatch.chdir(study / folder)
    assert optimum(name) == 10 + 20


def test_files_whose_names_differ_only_in_case_are_told_apart(tmp_path):
    other = {"library": {"id": "other", "models": [{"id": "spare"}]}}
    files = {"input/model-libraries/Lib.yml": other, f"{SERIES}/Demand.tsv": "1\n" * 4}
    study = one_unit(
        tmp_path, unit={"parameters": [value("d", "Demand"), value("k", 2)]}, files=files
    )
    if (study / SERIES / "DEMAND.tsv").exists():
        pytest.skip("the file system ignores case")
    system = energyconv.read(study)
    assert [model.name for model in system.models] == ["spare", "unit"]
    assert optimum(system) == 4


def test_a_fault_that_two_models_share_through_an_alias_is_reported_once(tmp_path):
    models = "[{id: first, constraints: &rows [{id: rule}]}, {id: unit, constraints: *rows}]"
    files = {"input/model-libraries/lib.yml": f"library: {{id: lib, models: {models}}}"}
    (error,) = errors_of(one_unit(tmp_path, config=drop_mode(), files=files))
    assert error.message == "a constraint has no 'expression'"


def uncertain(folder, scope, group=None, **files):
    model = {"parameters": [{"id": "d"}]}
    unit = {"parameters": [value("d", "cases", False, True)], "scenario-group": group}
    files = {f"{SERIES}/cases.tsv": "1\t10\t100\n", **files}
    return one_unit(folder, model=model, unit=unit, config={"scenario-scope": scope}, files=files)


def test_scenarios_read_their_own_column_or_the_builders(tmp_path):
    scope = {"include": ["0-2"], "exclude": [1]}
    assert optimum(uncertain(tmp_path / "a", scope)) == 4 * (1 + 100) / 2
    lines = {BUILDER: "# first\nWIND, 0 = 2\nWIND, 1 = 1\n\nWIND, 2 = 2\n"}
    assert optimum(uncertain(tmp_path / "b", scope, "wind", **lines)) == 4 * 10
    playlist = {"input/list.json": "[1, 2]"}
    assert optimum(uncertain(tmp_path / "c", {"playlist-file": "list.json"}, **playlist)) == 220


@pytest.mark.parametrize(
    ("scope", "group", "builder", "code"),
    [
        ([3], None, "", "gems-series-shape"),
        ([0], "wind", "sun, 0 = 1", "gems-scenario-builder"),
        ([1], "wind", "wind, 0 = 1", "gems-scenario-builder"),
        ([0], None, "wind, 0 = 0", "gems-scenario-builder"),
        (["2-1"], None, "", "gems-bad-scope"),
        (["0-999999999999"], None, "", "limit"),
    ],
)
def test_scenario_faults(tmp_path, scope, group, builder, code):
    study = uncertain(tmp_path, {"include": scope}, group, **{BUILDER: builder})
    assert [each.code for each in errors_of(study)] == [code]


PARALLEL = {"mode": "parallel-subproblems", "block-length": 2}


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"time-scope": {"first-time-step": 2, "last-time-step": 1}}, "first-time-step <="),
        ({"scenario-scope": {"exclude": [0]}}, "needs either"),
        ({"scenario-scope": {"include": [0], "exclude": [0]}}, "no scenario is left"),
        ({"scenario-scope": {"playlist-file": "system.yml"}}, "a JSON list"),
        ({"resolution": PARALLEL | {"block-length": 0}}, "< block-length"),
        ({"resolution": PARALLEL | {"block-overlap": 1}}, "only the mode"),
        (drop_mode("rul"), "did you mean 'rule'?"),
    ],
)
def test_faults_in_the_settings(tmp_path, config, words):
    (error,) = errors_of(one_unit(tmp_path, config=config))
    assert words in str(error)


def test_spellings_of_2025(tmp_path):
    model = {"objective-contributions": None, "objective": "expec(sum(x))"}
    study = one_unit(tmp_path, model=model)
    edit(study / "input/system.yml", "components:", "nodes:")
    edit(study / "input/system.yml", "time-dependent", "time_dependent")
    assert optimum(study) == 75


@pytest.mark.parametrize(
    ("strategy", "expected"), [("exact", 20), ("relaxed", 18.75), ("heuristic", 18.75)]
)
def test_integer_strategies(tmp_path, strategy, expected):
    model = {"variables": [{"id": "x", "variable-type": "integer"}]}
    unit = {
        "integer-strategy": {"id": strategy}
        | ({"heuristic-id": "fast"} if strategy == "heuristic" else {})
    }
    study = one_unit(tmp_path / "in", "4 * x >= d", model=model, unit=unit)
    assert optimum(study) == expected
    assert bool(energyconv.read(study).caveats) == (strategy == "heuristic")
    assert not energyconv.convert(study, tmp_path / "out").losses
    (written,) = loaded(tmp_path / "out/input/system.yml")["system"]["components"]
    assert written.get("integer-strategy", {"id": "exact"}) == unit["integer-strategy"]
    assert optimum(tmp_path / "out") == expected


def test_a_port_type_is_forgiven_for_the_only_port_of_that_type(plain):
    edit(plain / LIBRARY, "sum_connections(grid.flow)", "sum_connections(power.flow)")
    assert codes(energyconv.read(plain)) == ["gems-port-type-as-port"]
    assert optimum(plain) == 12100


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "words"),
    [
        (
            LIBRARY,
            "upper-bound: available",
            "uper-bound: available",
            "gems-unknown-key",
            "'upper-bound'?",
        ),
        (
            LIBRARY,
            "upper-bound: available",
            "upper-bound: min(available, 5)",
            "gems-unknown-key",
            "quote",
        ),
        (
            LIBRARY,
            "id: source, type: power",
            "id: source, type: powr",
            "gems-unknown-name",
            "'power'?",
        ),
        (LIBRARY, "id: rating", "id: flow", "gems-duplicate-id", "twice"),
        ("input/system.yml", "power.line", "power.lines", "gems-unknown-model", "'power.line'?"),
        ("input/system.yml", "id: gas", "id: hydro", "gems-duplicate-id", "twice"),
        ("input/system.yml", "id: rating", "id: ratng", "gems-missing", "'rating'"),
        ("input/system.yml", "value: 40", "value: .nan", "bad-value", "number"),
        ("input/system.yml", "value: 40", "value: north_demand", "gems-bad-dimension", "constant"),
        (
            "input/system.yml",
            "value: north_demand",
            "value: nort_demand",
            "gems-missing",
            "'north_demand'?",
        ),
        (
            "input/system.yml",
            "value: north_demand",
            "value: 'https://a.invalid/b'",
            "outside-root",
            "URL",
        ),
        ("input/system.yml", "port1: sink", "port1: snk", "gems-unknown-name", "'sink'?"),
        (
            "input/system.yml",
            "component1: gas",
            "component1: north",
            "gems-bad-connection",
            "neither",
        ),
        (f"{SERIES}/north_demand.tsv", "110\n", "", "gems-series-shape", "3 rows"),
        (f"{SERIES}/north_demand.tsv", "\n", "\t7\n", "gems-series-shape", "2 columns"),
        ("input/optim-config.yml", "step: 3", "step: 1000000000000", "limit", "steps"),
    ],
)
def test_faults(plain, file, old, new, code, words):
    edit(plain / file, old, new)
    assert any(each.code == code and words in str(each) for each in errors_of(plain))


def test_root_confines_series(plain):
    (plain / SERIES / "north_demand.tsv").rename(plain.parent / "secret.tsv")
    (plain / SERIES / "north_demand.tsv").symlink_to(plain.parent / "secret.tsv")
    assert optimum(plain) == 12100
    assert [each.code for each in errors_of(plain, root=plain)] == ["outside-root"]


def test_hybrid_connections_are_refused_by_name_and_written_back(plain, tmp_path):
    link = "  area-connections:\n    - {component: gas, port: grid, area: fr}\n  connections:"
    edit(plain / "input/system.yml", "  connections:", link)
    with pytest.raises(energyconv.CannotHoldError, match="area-connections"):
        energyconv.solve(plain)
    energyconv.convert(plain, tmp_path / "out")
    assert (
        loaded(tmp_path / "out/input/system.yml")["system"]["area-connections"][0]["area"] == "fr"
    )


def test_validation_gives_advice_that_reading_does_not(tmp_path):
    model = {"constraints": rows(**{"Least Output": "x >= d^2"}), "taxonomy-category": "supply"}
    category = {"id": "supply", "variables": [{"id": "power"}]}
    files = {"input/taxonomy.yml": {"taxonomy": {"id": "t", "categories": [category]}}}
    study = one_unit(
        tmp_path, model=model, config={"solver-options": {"nme": "highs"}}, files=files
    )
    assert not energyconv.read(study).warnings
    found = {each.code for each in energyconv.validate(study).diagnostics}
    assert found >= {"gems-naming", "portability", "gems-taxonomy"}
    assert any("schema" in code for code in found)


def resave(encoding):
    return lambda path: path.write_bytes(
        f"{path.read_text()}".replace("hydro", "hydró").encode(encoding)
    )


def replacing(old, new):
    return lambda path: path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


TWINS = {
    "bom": ("**/*.*", resave("utf-8-sig")),
    "utf-16": ("**/*.*", resave("utf-16")),
    "windows-1252": ("**/*.*", resave("cp1252")),
    "crlf": ("**/*.*", replacing("\n", "\r\n")),
    "trailing-spaces": ("**/*.*", replacing("\n", "  \n")),
    "blank-lines": ("**/*.*", lambda path: path.write_text(path.read_text() + "\n\n")),
    "heading": ("**/*.tsv", lambda path: path.write_text("Demand in MW\n" + path.read_text())),
    "semicolons": ("**/*.tsv", replacing("\n", ";\n")),
    "decimal-commas": ("**/*.tsv", replacing("\n", ",0\n")),
    "quoted-cells": (
        "**/*.tsv",
        lambda p: p.write_text("".join(f'"{x}"\n' for x in p.read_text().split())),
    ),
    "quoted-number": ("**/system.yml", replacing("value: 100", "value: '100'")),
    "exponent": ("**/system.yml", replacing("value: 100", "value: 1e2")),
    "upper-exponent": ("**/system.yml", replacing("value: 100", "value: 1E+02")),
    "no-as-a-name": ("**/system.yml", replacing("hydro", "NO")),
    "capital-flags": ("**/*.yml", replacing("true", "True")),
    "yes-as-a-flag": ("**/*.yml", replacing("true", "yes")),
    "upper-extensions": ("**/*.*", lambda path: path.rename(path.with_suffix(path.suffix.upper()))),
    "csv": ("**/*.tsv", lambda path: path.rename(path.with_suffix(".csv"))),
}


@pytest.mark.parametrize("form", TWINS)
def test_a_file_as_people_save_it_equals_its_clean_twin(plain, form):
    pattern, change = TWINS[form]
    for path in list(plain.glob(pattern)):
        change(path)
    assert optimum(plain) == 12100


@pytest.mark.parametrize(
    ("name", "text", "score"),
    [
        ("a.yml", "# note\nlibrary:\n  id: a\n  models: []\n", 95),
        ("a.txt", "system:\n  components: []\n", 95),
        ("a.yml", "library:\n  id: a\n", 50),
        ("a.yml", "models:\n  - id: a\n    binding-constraints: []\n", 50),
        ("a.md", "Write binding-constraints: here", 0),
        ("optim-config.yml", "time-scope:\n  first-time-step: 0\nmodels: []\n", 0),
        ("ci.yml", "on: push\njobs:\n  system:\n    steps: []\n", 0),
    ],
)
def test_sniffer(tmp_path, name, text, score):
    assert sniff(Sample(tmp_path / name, text.encode(), text)) == score


def test_a_group_without_any_builder_reads_the_first_column_in_scenario_0(tmp_path):
    unit = {"scenario-group": "g", "parameters": [value("d", "demand", True, True), value("k", 2)]}
    study = one_unit(
        tmp_path / "in", unit=unit, files={"input/data-series/demand.tsv": "1\t7\n" * 4}
    )
    assert "scenario group 'g'" in energyconv.read(study).warnings[0].message
    energyconv.convert(study, tmp_path / "out")
    assert optimum(study) == 4 and optimum(tmp_path / "out") == 4
    assert errors_of(study, scenarios="1")[0].code == "gems-scenario-builder"


def floor_on_size(flag):
    """A model whose one `size` is at least `k`, which is declared with `flag`."""
    size = {"id": "size", "lower-bound": "k", "time-dependent": False, "scenario-dependent": False}
    return {
        "parameters": [{"id": "d", "time-dependent": True}, {"id": "k", flag: True}],
        "variables": [{"id": "x", "lower-bound": 0}, size],
    }


@pytest.mark.parametrize("flag", ["time-dependent", "scenario-dependent"])
def test_a_bound_that_could_vary_in_an_unused_model_does_not_stop_the_study(tmp_path, flag):
    spare = {"library": {"id": "spare", "models": [{"id": "plant", **floor_on_size(flag)}]}}
    study = one_unit(tmp_path, files={"input/model-libraries/spare.yml": spare})
    assert optimum(study) == 75
    assert codes(energyconv.read(study)) == ["gems-bad-dimension"]


@pytest.mark.parametrize("flag", ["time-dependent", "scenario-dependent"])
def test_a_bound_that_no_component_makes_vary_is_one_number(tmp_path, flag):
    scope = {"scenario-scope": {"include": [0, 1]}}
    model = floor_on_size(flag)
    study = one_unit(tmp_path / "in", cost="sum(x + k) + 10 * size", model=model, config=scope)
    energyconv.convert(study, tmp_path / "out", verify=True)
    for each in (study, tmp_path / "out"):
        assert optimum(each) == 75 + 4 * 2 + 10 * 2
    (written,) = loaded(tmp_path / "out/input/model-libraries/lib.yml")["library"]["models"]
    assert written["parameters"][1][flag] is False


def test_a_bound_that_a_component_makes_vary_is_an_error(tmp_path):
    unit = {"parameters": [value("d", "demand"), value("k", "demand")]}
    (error,) = errors_of(one_unit(tmp_path, model=floor_on_size("time-dependent"), unit=unit))
    assert "varies by step, and the variable does not" in error.message
