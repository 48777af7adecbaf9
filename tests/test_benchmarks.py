"""The benchmark runs and fills its tables. Nothing here depends on how long anything takes."""

import subprocess
import sys

import pytest

from benchmarks.models import write_ring
from tests.support import ROOT, peer_python


@pytest.mark.peer
def test_the_benchmark_prints_a_ratio_for_each_comparison(tmp_path):
    ring = write_ring(tmp_path, buses=3, steps=6)
    words = ["--only", "peers", "--only", "start", "--runs", "1", "--long", ring, "--wide", ring]
    command = [sys.executable, ROOT / "benchmarks/run.py", "--peer-python", peer_python(), *words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line.strip("| ").split(" | ") for line in done.stdout.splitlines()]
    against_peers = [float(row[-2]) for row in rows if "files to" in row[0]]
    against_imports = [float(row[-1]) for row in rows if row[0].startswith("validate")]
    assert (len(against_peers), len(against_imports)) == (6, 4)
    assert min(against_peers + against_imports) > 0
