"""The provider, in real Airflow on SQLite."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys

import pytest

import energyconv
from tests.support import FIXTURES, ROOT

pytestmark = pytest.mark.peer

MODELS = (
    "gems/dispatch",
    "gboml/microgrid.gboml",
    "shop/cascade.yaml",
    "smspp/unit-commitment.nc4",
)


@pytest.fixture(scope="module", autouse=True)
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airflow")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AIRFLOW_HOME", str(folder))
        patch.setenv("AIRFLOW__CORE__LOAD_EXAMPLES", "False")
        patch.setenv("AIRFLOW__CORE__DAGS_FOLDER", str(ROOT / "examples" / "airflow"))
        pytest.importorskip("airflow.sdk")
        yield folder


@pytest.fixture
def store():
    import fsspec

    memory = fsspec.filesystem("memory")
    memory.put(str(FIXTURES / "gems" / "dispatch"), "/in/study", recursive=True)
    yield memory
    memory.rm(memory.ls("/", detail=False), recursive=True)


def run(kind, **arguments):
    from energyconv_airflow import operators

    result = getattr(operators, f"{kind}Operator")(task_id="task", **arguments).execute({})
    assert json.loads(json.dumps(result)) == result
    return result


def no_retry(match):
    from airflow.sdk.exceptions import AirflowFailException

    return pytest.raises(AirflowFailException, match=match)


def airflow(*words):
    command = [sys.executable, "-m", "airflow", *words]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout


def test_the_example_dag_runs_on_all_four_formats(home, tmp_path):
    models, out = tmp_path / "models", tmp_path / "out"
    models.mkdir()
    for source in (FIXTURES / name for name in MODELS):
        (shutil.copytree if source.is_dir() else shutil.copy)(source, models / source.name)
    airflow("db", "migrate")
    assert "energyconv" in airflow("providers", "list", "-o", "plain")
    settings = {"models": models.as_uri(), "out": out.as_uri()}
    airflow("dags", "test", "convert_models", "--conf", json.dumps(settings))
    with sqlite3.connect(home / "airflow.db") as database:
        assert database.execute("select state from dag_run").fetchall() == [("success",)]
        query = "select value from xcom where task_id = 'summarise'"
        optima = json.loads(database.execute(query).fetchone()[0])
    expected = {
        (out / f"{model.name}.nc").as_uri(): energyconv.solve(model).objective
        for model in models.iterdir()
    }
    assert optima == pytest.approx(expected, rel=1e-4)
    assert len(list(out.glob("*.parquet"))) == 4


def test_fields_are_templated():
    from energyconv_airflow.operators import ConvertOperator

    operator = ConvertOperator(
        task_id="t", source="{{ a }}", target="{{ a }}.nc", options={"steps": "{{ n }}"}
    )
    operator.render_template_fields({"a": "study", "n": 4})
    assert (operator.source, operator.target, operator.options) == (
        "study",
        "study.nc",
        {"steps": "4"},
    )


def test_a_remote_system_file_brings_its_study(store):
    expected = energyconv.solve(FIXTURES / "gems" / "dispatch").objective
    result = run("Solve", source="memory://in/study/input/system.yml", out="memory://out/r.csv")
    assert result["objective"] == pytest.approx(expected)
    assert store.find("/out") == ["/out/r.csv"]


def test_side_files_travel_both_ways(store):
    run("Convert", source="memory://in/study", target="memory://out/m.gboml")
    expected = run("Solve", source="memory://in/study")["objective"]
    assert run("Solve", source="memory://out/m.gboml")["objective"] == pytest.approx(expected)


def test_a_retry_gives_the_same_folder_and_keeps_other_files(store):
    arguments = {"source": "memory://in/study", "target": "memory://out/copy"}
    run("Convert", **arguments)
    store.pipe("/out/copy/notes.txt", b"mine")
    before = store.cat(store.find("/out"))
    store.pipe("/out/copy/input/model-libraries/stale.yml", b"library: {id: old}")
    run("Convert", **arguments)
    assert store.cat(store.find("/out")) == before


def test_a_remote_input_is_never_overwritten(store):
    with no_retry("never overwritten"):
        run("Convert", source="memory://in/study", target="memory://in/study")


def test_invalid_input_is_not_retried_and_is_named_by_its_url(store):
    store.pipe("/bad/m.gboml", b"#NODE a\n#VARIABLES\ninternal: x\n")
    with no_retry(r"memory:///?bad/m.gboml:\d"):
        run("Validate", source="memory://bad/m.gboml")


def test_a_remote_model_cannot_read_the_files_of_the_worker(store, tmp_path):
    (tmp_path / "private.csv").write_text("1\n")
    text = f'#GLOBAL\np = import "{tmp_path}/private.csv";\n#NODE a\n#VARIABLES\ninternal: x;\n'
    store.pipe("/bad/m.gboml", text.encode())
    with no_retry("outside the root"):
        run("Validate", source="memory://bad/m.gboml")


def test_a_fault_of_the_storage_is_left_to_retries_and_leaves_nothing(store, monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError("the store is away")

    monkeypatch.setattr(type(store), "mv", refuse)
    with pytest.raises(ConnectionError):
        run("Convert", source="memory://in/study", target="memory://out/m.mps")
    assert store.find("/out") == []


def test_an_infeasible_model_fails_the_task_unless_that_is_allowed(store):
    store.pipe("/in/no.lp", b"Minimize\n obj: x\nSubject To\n c: x <= -1\nEnd\n")
    with no_retry("infeasible"):
        run("Solve", source="memory://in/no.lp")
    assert run("Solve", source="memory://in/no.lp", require_optimal=False)["status"] == "infeasible"


def test_options_may_name_the_output(store):
    options = {"target_format": "lp"}
    done = run("Convert", source="memory://in/study", target="memory://out/m", options=options)
    assert done["format"] == "lp"
    run("Solve", source="memory://out/m", options={"out": "memory://out/r.csv", "gap": "0"})
    assert store.find("/out") == ["/out/m", "/out/r.csv"]


def test_a_final_slash_means_a_folder(store):
    run("Convert", source="memory://in/study", target="memory://out/study.v2/")
    assert store.isfile("/out/study.v2/input/system.yml")
