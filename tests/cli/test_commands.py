"""The command line's contract: exit codes, streams and start-up."""

import json
import os
import pty
import shutil
import subprocess
import sys

import pytest

import energyconv
from tests.support import FIXTURES, run_cli

STUDY = FIXTURES / "gems" / "dispatch"


def test_the_main_job(tmp_path):
    out, report = tmp_path / "out.nc", tmp_path / "report.json"
    done = run_cli("convert", STUDY / "input" / "system.yml", out, "--report", report)
    assert (done.returncode, done.stdout) == (0, "")
    assert json.loads(report.read_text())["objective_sign"] == 1
    solved = json.loads(run_cli("solve", out, "--json").stdout)
    assert solved["objective"] == pytest.approx(energyconv.solve(STUDY).objective)


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (["convert", "absent.gboml", "out.nc"], 1, "does not exist"),
        (["convert", STUDY, "out.yml"], 2, "--to"),
        (["convert", STUDY, "out.nc", "--no-such-flag"], 2, "no-such-flag"),
        (["convert", STUDY, "out.lp", "--form", "native"], 3, "no native form"),
        (["convert", STUDY, "out/", "--to", "mps"], 2, "names a folder"),
        (["solve", "short.lp"], 4, "infeasible"),
    ],
)
def test_exit_codes(words, code, said, tmp_path):
    (tmp_path / "short.lp").write_text("Minimize\n obj: x\nSubject To\n c: x <= -1\nEnd\n")
    done = run_cli(*words, cwd=tmp_path, env=os.environ | {"TERM": "dumb"})
    assert done.returncode == code
    assert said in done.stdout + done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["short.lp"]


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "energyconv", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "pyarrow", "highspy", "netCDF4", "linopy"}


def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    assert run_cli("inspect", STUDY, "--json").stderr == ""
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "energyconv", "inspect", "dispatch", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    printed = subprocess.check_output(command, stderr=theirs, cwd=STUDY.parent, env=environment)
    assert b"Reading dispatch" in os.read(ours, 1 << 16)
    assert json.loads(printed)["steps"] == 24
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("words", "facts"),
    [
        (["solve", "absent", "--json"], {"objective": None}),
        (["inspect", "absent", "--json"], {}),
        (["diff", STUDY, "absent", "--json"], {}),
        (["batch", "solve", STUDY, "--start", "2030", "--json"], {"ok": False}),
        (["validate", STUDY, "--ignore", "absent", "--format", "json"], {"ok": False}),
    ],
    ids=["solve", "inspect", "diff", "batch", "validate"],
)
def test_json_is_one_object_even_after_a_failure(words, facts, tmp_path):
    done = run_cli(*words, cwd=tmp_path)
    printed = json.loads(done.stdout)
    (cause,) = printed.pop("diagnostics")
    assert printed == {"status": "error", **facts}
    assert done.returncode == (2 if cause["code"] == "bad-option" else 1)
    assert cause["message"] in done.stderr


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    shutil.copy(FIXTURES / "lp" / "commitment.lp", tmp_path / "søgne.lp")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = run_cli("batch", "solve", ".", cwd=tmp_path, env=environment)
    assert done.returncode == 0
    assert done.stdout.startswith(r"s\xf8gne.lp  optimal")
