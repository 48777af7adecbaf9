"""Time and peak memory of whole processes."""

import subprocess
import sys
from typing import NamedTuple

# A child's peak memory starts at its parent's, so a small process starts it.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(*command: object, runs: int) -> Cost:
    """Return the least time and the least peak memory of several runs."""
    costs = []
    for _ in range(runs):
        words = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(words, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(words[3:])} failed:\n{done.stderr[-2000:]}")
        seconds, peak = map(float, done.stdout.split())
        costs.append((seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)))
    return Cost(*map(min, zip(*costs, strict=True)))
