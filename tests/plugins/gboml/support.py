"""Small models in a line or two, and gboml as a judge."""

import json
import subprocess
from pathlib import Path

import pytest

import energyconv
from energyconv.errors import InvalidInputError
from tests.support import FIXTURES, peer_python

MICROGRID = FIXTURES / "gboml" / "microgrid.gboml"


def node(constraints="x[t] >= 0;", objectives="min: x[t];", parameters="", variables="", steps=4):
    """Return a model with one node, A, that has the series x."""
    return (
        f"#TIMEHORIZON T = {steps};\n#NODE A\n#PARAMETERS {parameters}\n"
        f"#VARIABLES external: x[T]; {variables}\n"
        f"#CONSTRAINTS\n{constraints}\n#OBJECTIVES {objectives}\n"
    )


def save(folder, text, **others):
    """Write model.gboml, and other files whose names have `_` for the dot."""
    for name, content in others.items():
        data = content if isinstance(content, bytes) else content.encode()
        (folder / ".".join(name.rsplit("_", 1))).write_bytes(data)
    path = folder / "model.gboml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def read(folder, text, options=None, **others):
    return energyconv.read(save(folder, text, **others), **options or {})


def errors(folder, text, options=None, **others):
    with pytest.raises(InvalidInputError) as caught:
        read(folder, text, options, **others)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


def written(folder, system, name="out", **options):
    energyconv.write(system, folder / f"{name}.gboml", **options)
    return folder / f"{name}.gboml"


def statements(path):
    return [line for line in path.read_text().splitlines() if line]


def optimum(source):
    solution = energyconv.solve(source, gap=1e-9)
    assert solution.status == "optimal"
    return pytest.approx(solution.objective, rel=1e-6, abs=1e-6)


def codes(system):
    return [each.code for each in system.warnings]


def judged(paths):
    """Return what gboml 0.1.10 and HiGHS make of each file."""
    command = [peer_python(), Path(__file__).with_name("judge.py"), *paths]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return list(map(json.loads, done.stdout.splitlines()))
