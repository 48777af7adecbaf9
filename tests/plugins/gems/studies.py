"""Small studies for the tests, and GemsPy's answers."""

import json
import subprocess
from pathlib import Path

import pytest
import yaml

import energyconv
from tests.support import peer_python

DEMAND = [10, 20, 5, 40]


def save(folder, files):
    """Write files by name. Anything but text becomes YAML."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        path.write_text(text, encoding="utf-8")
    return folder


def rows(**expressions):
    return [{"id": name, "expression": text} for name, text in expressions.items()]


def value(name, given, time=None, scenario=False):
    time = isinstance(given, str) if time is None else time
    return {"id": name, "time-dependent": time, "scenario-dependent": scenario, "value": given}


def one_unit(folder, constraint="x >= d", cost="sum(x)", *, model=(), unit=(), config=(), files=()):
    """Write a study of one component, with the series d = DEMAND, the number k = 2 and x >= 0."""
    unit_model = {
        "id": "unit",
        "parameters": [{"id": "d", "time-dependent": True}, {"id": "k"}],
        "variables": [{"id": "x", "lower-bound": 0}],
        "constraints": rows(rule=constraint),
        "objective-contributions": rows(cost=cost),
        **dict(model),
    }
    parameters = [value("d", "demand"), value("k", 2)]
    component = {"id": "u", "model": "lib.unit", "parameters": parameters, **dict(unit)}
    steps = {"first-time-step": 0, "last-time-step": 3}
    standard = {
        "input/model-libraries/lib.yml": {"library": {"id": "lib", "models": [unit_model]}},
        "input/system.yml": {"system": {"id": "s", "components": [component]}},
        "input/optim-config.yml": {"time-scope": steps, **dict(config)},
        "input/data-series/demand.tsv": "".join(f"{each}\n" for each in DEMAND),
    }
    return save(folder, standard | dict(files))


def drop_mode(name="rule"):
    edges = {"constraints": [{"id": name, "mode": "drop"}]}
    return {"models": [{"id": "lib.unit", "out-of-bounds-processing": edges}]}


def optimum(source, **options):
    solution = energyconv.solve(source, gap=1e-9, **options)
    assert solution.status == "optimal"
    return pytest.approx(solution.objective, rel=1e-6, abs=1e-6)


def errors_of(path, **options):
    with pytest.raises(energyconv.EnergyconvError) as caught:
        energyconv.read(path, **options)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


def loaded(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def gemspy(folders):
    """Return GemsPy's answer for each study, all from one process."""
    judge = Path(__file__).with_name("gemspy_judge.py")
    done = subprocess.run([peer_python(), judge, *folders], capture_output=True, text=True)
    answers = [json.loads(line) for line in done.stdout.splitlines() if line.startswith('{"study"')]
    assert len(answers) == len(folders), done.stderr
    return answers
