"""Run what the pre-commit hooks and the GitHub action would run, with the installed package."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from energyconv.cli.app import build_app
from tests.support import ROOT
from tests.validation import models as m
from tests.validation.support import put

HOOKS = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
ACTION = yaml.safe_load((ROOT / "action.yml").read_text())
BROKEN = m.LP.replace(">=", "?")


@pytest.mark.parametrize("hook", HOOKS, ids=lambda hook: hook["id"])
@pytest.mark.parametrize(("text", "code"), [(m.LP, 0), (BROKEN, 1)], ids=["valid", "broken"])
def test_a_hook_judges_the_models_and_nothing_else(hook, text, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changed = put(
        tmp_path, {"MODEL.LP": text, "mkdocs.yml": "site_name: x\n", "needs.txt": "numpy"}
    )
    names = [name for name in changed if "files" in hook and re.search(hook["files"], name)]
    words = [*shlex.split(hook["entry"])[1:], *hook.get("args", ()), *names]
    done = CliRunner().invoke(build_app("validate"), words)
    assert done.exit_code == code
    assert "1 model checked" in done.stdout


def run_action(folder, **inputs):
    step = ACTION["runs"]["steps"][-1]
    values = {name: each["default"] for name, each in ACTION["inputs"].items()} | inputs
    environment = {
        name: values[re.fullmatch(r"\$\{\{ inputs\.(\w+) }}", text)[1]]
        for name, text in step["env"].items()
    }
    (folder / "runner" / "energyconv").mkdir(parents=True)
    (folder / "runner" / "energyconv" / "bin").symlink_to(Path(sys.executable).parent)
    return subprocess.run(
        ["bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", step["run"]],
        cwd=folder / "checkout",
        env=os.environ | environment | {"RUNNER_TEMP": str(folder / "runner")},
        capture_output=True,
        text=True,
    )


def test_no_input_is_pasted_into_a_script():
    assert not any("${{" in step.get("run", "") for step in ACTION["runs"]["steps"])


@pytest.mark.peer
def test_the_action_annotates_and_confines_by_default(tmp_path):
    put(tmp_path, {"checkout/a.lp": BROKEN, "x.csv": m.SERIES})
    m.gboml(tmp_path / "checkout", demand='import "../x.csv"')
    done = run_action(tmp_path)
    assert done.returncode == 1
    assert re.search(r"(?m)^::error .*file=a\.lp,line=4", done.stdout)
    assert "[outside-root]" in done.stdout


@pytest.mark.peer
def test_the_action_takes_its_inputs_as_text(tmp_path):
    name = "--$(touch ran) a.lp"
    put(tmp_path / "checkout", {name: m.LP, "b.lp": m.LP, "c.lp": BROKEN})
    inputs = {"paths": f"{name}\nb.lp\n", "strict": "true", "ignore": "portability, encoding"}
    assert run_action(tmp_path, format="junit", output="out.xml", **inputs).returncode == 0
    assert 'tests="2" failures="0"' in (tmp_path / "checkout" / "out.xml").read_text()
    assert not (tmp_path / "checkout" / "ran").exists()
