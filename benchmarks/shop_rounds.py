"""CPU seconds of a SHOP solve with all its rounds, beside one pass at the start levels."""

import argparse
import json
import resource
import shlex
import subprocess
import sys
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("energyconv"))


def cpu_seconds(words: list[str]) -> tuple[float, dict]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([*words, "--json"], capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", type=Path)
    parser.add_argument("--peer", default=COMMAND, help="the energyconv that makes the one pass")
    given = parser.parse_args()
    print("| Case | All rounds | One pass | Ratio | Objective | Income |\n" + "|---" * 6 + "|")
    for case in map(str, given.cases):
        rounds, found = cpu_seconds([COMMAND, "solve", case])
        once, _ = cpu_seconds([*shlex.split(given.peer), "solve", case, "--head-iterations", "0"])
        times = f"{rounds:.1f} s | {once:.1f} s | {rounds / once:.2f}"
        money = f"{found['objective']:,.0f} | {found.get('market_income', 0):,.0f}"
        print(f"| {Path(case).stem} | {times} | {money} |")


if __name__ == "__main__":
    main()
