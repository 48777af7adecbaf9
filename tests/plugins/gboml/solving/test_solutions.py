"""gboml's JSON comes home, to a GBOML model and to one that was converted to GBOML."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import energyconv
from energyconv.ir import Horizon, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder
from tests.support import FIXTURES, peer_python

STUDY, MICROGRID = FIXTURES / "gems" / "dispatch", FIXTURES / "gboml" / "microgrid.gboml"


def json_of(source, folder):
    energyconv.convert(source, model := folder / "m.gboml")
    energyconv.solve(model, out=(answer := folder / "a.json"), results_format="gboml-json")
    return answer


@pytest.mark.parametrize("source", [MICROGRID, STUDY, FIXTURES / "lp" / "commitment.lp"])
def test_every_value_comes_home(source, tmp_path):
    found, own = energyconv.results(source, json_of(source, tmp_path)), energyconv.solve(source)
    assert (found.status, found.diagnostics) == ("feasible", own.diagnostics)
    assert found.objective == pytest.approx(own.objective)


def test_copies_become_scenarios_again_and_the_sign_is_undone(tmp_path):
    model = ModelBuilder("m")
    model.cost(
        "gain", model.variable("x", upper=model.parameter("cap", Shape.STEP, by_scenario=True))
    )
    node = Node("a b", model.build(), {"cap": np.array([[2.0, 6.0]])})
    scenarios = Scenarios((3, 4), (0.5, 0.5))
    system = System(nodes=(node,), horizon=Horizon(1), scenarios=scenarios, maximise=True)
    found = energyconv.results(system, json_of(system, tmp_path))
    assert (found.objective, found.values("a b", "x").tolist()) == (4, [[2, 6]])
    assert not found.diagnostics


def test_a_changed_value_is_violated(tmp_path):
    document = json.loads((answer := json_of(STUDY, tmp_path)).read_text())
    document["solution"]["elements"]["battery"]["variables"]["level"]["values"][3] += 1
    answer.write_text(json.dumps(document))
    found = energyconv.results(STUDY, answer)
    assert (found.status, found.details["violation"]) == ("violated", pytest.approx(1))


def test_a_cut_file_and_another_models_are_errors(tmp_path):
    answer = json_of(STUDY, tmp_path)
    with pytest.raises(energyconv.InvalidInputError, match="has 24 values, not 12"):
        energyconv.results(STUDY, answer, steps=12)
    with pytest.raises(energyconv.InvalidInputError, match="not a solution of this model"):
        energyconv.results(MICROGRID, answer)
    answer.write_text(answer.read_text()[:-500])
    with pytest.raises(energyconv.InvalidInputError, match="cut short"):
        energyconv.results(STUDY, answer)


@pytest.mark.peer
@pytest.mark.parametrize("source", [MICROGRID, STUDY])
def test_the_json_of_gboml(source, tmp_path):
    energyconv.convert(source, tmp_path / "m.gboml", steps=4)
    words = "m.gboml", "--linprog", "--json", "--output", "answer"
    command = Path(peer_python()).with_name("gboml")
    subprocess.run([command, *words], cwd=tmp_path, check=True, capture_output=True)
    found = energyconv.results(source, tmp_path / "answer.json", steps=4)
    assert found.status == "feasible"
    assert found.objective == pytest.approx(energyconv.solve(source, steps=4).objective, rel=1e-6)
