import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import energyconv
from energyconv.ir import Scenarios
from energyconv.testing.samples import dispatch
from tests.support import run_cli


def statuses(outcomes):
    return {outcome.source.name: outcome.status for outcome in outcomes}


def test_a_broken_model_does_not_stop_the_others(model_folder, tmp_path):
    done = run_cli(
        "batch", "convert", model_folder, "--out", tmp_path / "out", "--to", "mps", "--json"
    )
    assert done.returncode == 1
    assert "broken.gboml:" in done.stderr
    found = {each["source"]: each for each in json.loads(done.stdout)["models"]}
    assert found.pop(str(model_folder / "broken.gboml"))["status"] == "invalid"
    assert len(found) == len(list((tmp_path / "out").iterdir())) == 4
    for source, each in found.items():
        expected = energyconv.solve(source, gap=1e-9).objective
        assert energyconv.solve(each["output"], gap=1e-9).objective == pytest.approx(expected)


def test_solving_gives_each_optimum_and_a_table(model_folder, tmp_path):
    source = model_folder / "microgrid.gboml"
    (outcome,) = energyconv.batch("solve", source, out=tmp_path / "out", steps=6)
    assert outcome.objective == pytest.approx(energyconv.solve(source, steps=6).objective)
    assert outcome.output.read_bytes().startswith(b"PAR1")


def test_models_with_one_name_get_distinct_outputs(model_folder, tmp_path):
    for folder in ("north", "south"):
        shutil.copytree(model_folder / "dispatch", tmp_path / "in" / folder / "study")
    energyconv.batch("convert", tmp_path / "in", out=tmp_path / "out", target_format="lp", jobs=1)
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == ["north-study.lp", "south-study.lp"]


def test_no_output_replaces_another_input_or_a_folder_with_content(model_folder):
    (model_folder / "microgrid").mkdir()
    (model_folder / "microgrid" / "notes.txt").write_text("mine")
    chosen = [model_folder / "dispatch", model_folder / "microgrid.gboml"]
    outcomes = energyconv.batch("convert", chosen, out=model_folder, target_format="gems")
    assert statuses(outcomes) == {"dispatch": "failed", "microgrid.gboml": "failed"}
    assert "never overwritten" in outcomes[0].diagnostics[0].message
    assert "--force" in outcomes[1].diagnostics[0].message


def test_a_folder_without_models_is_an_error(tmp_path):
    with pytest.raises(energyconv.InvalidInputError, match="no model"):
        energyconv.batch("solve", tmp_path)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"stepz": 3}, "no option called 'stepz'"),
        ({"steps": "all"}, "--steps needs"),
        ({"gap": -1}, "--gap is"),
        ({"html": "page.html"}, "names one file"),
    ],
)
def test_a_bad_option_is_one_error_and_not_one_for_each_model(options, said, model_folder):
    with pytest.raises(energyconv.UsageError, match=said) as caught:
        energyconv.batch("solve", model_folder, jobs=1, **options)
    assert len(caught.value.diagnostics) == 1


def test_a_second_run_never_converts_the_output_of_the_first(model_folder, monkeypatch):
    monkeypatch.chdir(model_folder)
    with pytest.raises(energyconv.UsageError, match="second run"):
        energyconv.batch("convert", ".", out=model_folder, target_format="lp")
    first, second = (
        energyconv.batch("convert", ".", out="lp", target_format="lp", jobs=1) for _ in range(2)
    )
    assert first == second
    assert Path("lp/dispatch.lp") in [each.output for each in first]
    assert all(each.place for outcome in first for each in outcome.diagnostics)


def test_the_option_of_one_format_leaves_the_others_alone(model_folder):
    chosen = [model_folder / "dispatch", model_folder / "microgrid.gboml"]
    series = model_folder / "dispatch" / "input" / "data-series"
    outcomes = energyconv.batch("solve", chosen, series=series, jobs=1)
    assert [each.status for each in outcomes] == ["optimal", "optimal"]


def test_a_folder_in_the_way_of_side_files_needs_force(tmp_path):
    source, options = tmp_path / "long.gboml", {"target_format": "gboml", "jobs": 1}
    source.write_text(
        f"#TIMEHORIZON T = 500;\n#NODE a\n#PARAMETERS\np = {{{str(list(range(500)))[1:-1]}}};\n"
        "#VARIABLES\ninternal: x[T];\n#CONSTRAINTS\nx[t] >= p[t];\n#OBJECTIVES\nmin: x[t];\n"
    )
    out = tmp_path / "out"
    (first,) = energyconv.batch("convert", source, out=out, **options)
    first.output.unlink()
    assert any(out.iterdir())
    (second,) = energyconv.batch("convert", source, out=out, **options)
    assert "--force" in second.diagnostics[-1].hint


def test_a_file_that_cannot_be_looked_at_is_not_passed_over(model_folder):
    (model_folder / "cut.mps.gz").write_bytes(b"\x1f\x8b\x08")
    outcomes = energyconv.batch("solve", model_folder, source_format="gems", jobs=1)
    assert statuses(outcomes) == {"dispatch": "optimal", "cut.mps.gz": "invalid"}


def test_a_worker_solves_the_parts_of_its_model_itself(tmp_path, monkeypatch):
    def here(function, items, **_):
        return list(map(function, items))

    source = tmp_path / "study"
    system = replace(dispatch(), scenarios=Scenarios((0, 1), (0.5, 0.5)))
    energyconv.write(system, source)
    monkeypatch.setattr("energyconv.batching.jobs.run_all", here)
    monkeypatch.setattr("energyconv.parallel.runner._SMALL", 0)
    monkeypatch.delattr("energyconv.parallel.runner.run_all")
    (outcome,) = energyconv.batch("solve", source, split="scenarios")
    assert outcome.objective == pytest.approx(energyconv.solve(system).objective)


def test_solving_does_not_pass_over_models_in_the_output_folder(tmp_path):
    for name in ("a.lp", "sub/b.lp"):
        energyconv.write(dispatch(), tmp_path / name)
    outcomes = energyconv.batch("solve", tmp_path, out=tmp_path / "sub", jobs=1)
    assert statuses(outcomes) == {"a.lp": "optimal", "b.lp": "optimal"}
