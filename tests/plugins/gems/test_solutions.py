"""Simulation tables come home, to a study and to a model that was converted to one."""

import shutil
import subprocess

import pytest

import energyconv
from tests.support import FIXTURES, peer_python

STUDY, MICROGRID = FIXTURES / "gems" / "dispatch", FIXTURES / "gboml" / "microgrid.gboml"
GEMSPY = """
import sys
from pathlib import Path
from gems_craft.optim_config.parsing import load_optim_config
from gems_craft.study.folder import load_study
from gems_runner.session.session import SimulationSession
for folder in map(Path, sys.argv[1:]):
    config = load_optim_config(folder / "input" / "optim-config.yml")
    table = SimulationSession(load_study(folder), config).run().data
    table.to_csv(folder / "table.csv", index=False)
"""


def table_of(study, path, **options):
    return energyconv.solve(study, out=path, results_format="gems", **options), path


def in_blocks(folder, mode):
    study = shutil.copytree(STUDY, folder / mode)
    with (study / "input" / "optim-config.yml").open("a") as config:
        config.write(f"\nresolution: {{mode: {mode}, block-length: 9, block-overlap: 1}}\n")
    return study


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
@pytest.mark.parametrize("options", [{}, {"steps": "3:9"}])
def test_a_study_gets_its_own_values(name, options, tmp_path):
    own, table = table_of(STUDY, tmp_path / name, **options)
    found = energyconv.results(STUDY, table, **options)
    assert (found.status, found.primal.tolist()) == ("feasible", own.primal.tolist())


def test_a_study_in_blocks_is_checked_block_by_block(tmp_path):
    study = in_blocks(tmp_path, "sequential-subproblems")
    own, table = table_of(study, tmp_path / "t.csv")
    found = energyconv.results(study, table)
    assert (found.status, len(found.parts)) == ("feasible", 3)
    assert found.objective == pytest.approx(own.objective)


@pytest.mark.parametrize("source", [MICROGRID, FIXTURES / "mps" / "fixed-columns.mps"])
def test_a_converted_model_gets_every_value(source, tmp_path):
    energyconv.convert(source, tmp_path / "study")
    found = energyconv.results(source, table_of(tmp_path / "study", tmp_path / "t.csv")[1])
    assert (found.status, found.diagnostics) == ("feasible", ())
    assert found.objective == pytest.approx(energyconv.solve(source).objective)


def test_a_changed_value_is_violated_at_the_line_of_the_source(tmp_path):
    energyconv.convert(MICROGRID, tmp_path / "study")
    _, table = table_of(tmp_path / "study", tmp_path / "t.csv")
    head, first, *rest = table.read_text().splitlines()
    table.write_text("\n".join([head, f"{first.rsplit(',', 2)[0]},-7,", *rest]))
    worst = energyconv.results(MICROGRID, table).details["violated"]["members"][0]
    assert (worst["file"], worst["line"] > 0) == (str(MICROGRID), True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda lines: lines[:50], "cut short"),
        (lambda lines: lines[:5] + lines[6:], "1 of 312 values are missing"),
        (lambda lines: [each.replace("battery", "cell") for each in lines], "no component 'cell'"),
        (lambda lines: [lines[0], "0,city,shed,0,0,0,x,", *lines[1:]], ":2: error: the value 'x'"),
        (lambda lines: [lines[0], "0,city,shed,24,24,0,1,", *lines[1:]], "index 24"),
    ],
)
def test_faults_are_named(change, words, tmp_path):
    _, table = table_of(STUDY, tmp_path / "t.csv")
    table.write_text("\n".join(change(table.read_text().splitlines())))
    with pytest.raises(energyconv.InvalidInputError, match=words):
        energyconv.results(STUDY, table)


@pytest.mark.peer
def test_the_tables_of_gemspy(tmp_path):
    sources = {
        tmp_path / "a": MICROGRID,
        tmp_path / "b": FIXTURES / "smspp" / "unit-commitment.nc4",
    }
    for study, source in sources.items():
        energyconv.convert(source, study)
    blocks = in_blocks(tmp_path, "sequential-subproblems")
    sources[blocks] = blocks
    subprocess.run([peer_python(), "-c", GEMSPY, *sources], check=True, capture_output=True)
    for study, source in sources.items():
        found = energyconv.results(source, study / "table.csv")
        assert found.status == "feasible"
        if study != blocks:  # Where optima tie, the blocks after the first may differ.
            assert found.objective == pytest.approx(energyconv.solve(source).objective, rel=1e-4)
