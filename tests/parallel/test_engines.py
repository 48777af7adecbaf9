import os
import signal
import socket
import sys
import threading
import time

import pytest

import energyconv
from energyconv import limits
from energyconv.parallel import engines


def test_an_item_that_kills_its_worker_costs_only_its_own_result():
    def square(number):
        if number == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return number * number

    assert engines.run_all(square, range(6), jobs=2) == [0, 1, None, 9, 16, 25]


def test_adjusted_limits_reach_the_workers():
    with limits.adjusted({"steps": 7}):
        assert engines.run_all(limits.limit, ["steps"]) == [7]


def test_a_missing_dask_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(energyconv.UsageError, match="needs Dask"):
        engines.run_all(abs, [1], scheduler="tcp://127.0.0.1:1")


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as started:
        yield started


@pytest.mark.peer
def test_a_silent_scheduler_is_an_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(engines, "_CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(energyconv.UsageError, match="no Dask scheduler answers"):
            engines.run_all(abs, [1], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.peer
def test_dask_loses_no_result_when_a_worker_is_killed(cluster, model_folder, tmp_path):
    killed = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            for worker in list(cluster.scheduler.workers.values()):
                if worker.processing and not killed:
                    killed.append(cluster.workers[worker.name].pid)
                    os.kill(killed[0], signal.SIGKILL)
            time.sleep(0.005)

    def convert(name, **where):
        out = tmp_path / name
        outcomes = energyconv.batch("convert", model_folder, out=out, target_format="gems", **where)
        files = {f.relative_to(out): f.read_bytes() for f in out.glob("[!.]*/**/*") if f.is_file()}
        return [outcome.status for outcome in outcomes], files

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    remote = convert("dask", scheduler=cluster.scheduler_address)
    killer.join()
    assert killed
    assert sorted(remote[0]) == ["converted"] * 4 + ["invalid"]
    assert remote == convert("local")


@pytest.mark.peer
def test_scenarios_split_over_dask(cluster):
    from dataclasses import replace

    from energyconv.testing.samples import two_stages

    system = two_stages()
    (node,) = system.nodes
    apart = tuple(replace(each, by_scenario=True) for each in node.model.variables)
    system = replace(system, nodes=(replace(node, model=replace(node.model, variables=apart)),))
    solution = energyconv.solve(system, split="scenarios", scheduler=cluster.scheduler_address)
    assert [part["objective"] for part in solution.details["scenarios"]] == [30, 90]
    assert solution.objective == pytest.approx(3 * (0.75 * 10 + 0.25 * 30))


@pytest.mark.peer
def test_relative_paths_reach_workers_that_run_elsewhere(cluster, model_folder, monkeypatch):
    monkeypatch.chdir(model_folder)
    (model_folder / "prices.csv").write_text("90\n" * 24)
    options = {"set": ["gas.price=prices.csv"], "series": "dispatch/input/data-series", "root": "."}
    (outcome,) = energyconv.batch(
        "solve", "dispatch", out="results", scheduler=cluster.scheduler_address, **options
    )
    assert outcome.objective == pytest.approx(energyconv.solve("dispatch", **options).objective)
    assert (model_folder / outcome.output).is_file()
