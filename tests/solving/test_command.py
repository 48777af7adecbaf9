import json
import signal
import subprocess
import sys
import threading

import pytest

import energyconv
from tests.solving.texts import market_split
from tests.support import FIXTURES, run_cli


def test_json_is_alone_on_standard_output_even_with_a_solver_log():
    done = run_cli("solve", FIXTURES / "lp/commitment.lp", "--json", "--option", "output_flag=true")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["status"]) == (0, "optimal")
    assert answer["objective"] == pytest.approx(2600)
    assert "HiGHS" in done.stderr


def test_no_optimum_is_exit_code_4():
    done = run_cli("solve", FIXTURES / "lp/shortage.lp")
    assert (done.returncode, done.stdout.split()) == (4, ["status", "infeasible"])
    assert "'line' of 'shortage' is at most 50" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_solve(tmp_path):
    (path := tmp_path / "hard.lp").write_text(market_split())
    command = [sys.executable, "-m", "energyconv", "solve", path, "--option", "output_flag=true"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            next(line for line in process.stderr if "Solving MIP model" in line)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=120)[1]
            assert process.returncode == 130
        finally:
            process.kill()


def test_ctrl_c_while_the_solver_starts_stops_it_too(tmp_path, monkeypatch):
    (path := tmp_path / "hard.lp").write_text(market_split())
    system, started, start = energyconv.read(path), [], threading.Thread.start

    def interrupted_start(thread):
        start(thread)
        started.append(thread)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(threading.Thread, "start", interrupted_start)
        energyconv.solve(system, time_limit=90)
    (solver,) = started
    solver.join(60)
    assert not solver.is_alive()
