"""Time `results` on a long model beside writing its MPS, and print the ratio."""

import argparse
import sys
import tempfile
from pathlib import Path

import highspy
import models
from measure import measure

import energyconv

COMMAND = Path(sys.executable).with_name("energyconv")


def write_solution(model: Path, path: Path) -> None:
    """Have HiGHS solve and write its file, with duals and basis. For a year that takes minutes."""
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    highs.run()
    highs.writeSolution(str(path), 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="your own model, in place of the ring")
    parser.add_argument("--solution", type=Path, help="a solution of it that you have already")
    parser.add_argument("--buses", type=int, default=30)
    parser.add_argument("--steps", type=int, default=8760)
    parser.add_argument("--runs", type=int, default=3, help="keep the best of this many runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        mps, solution = Path(folder, "m.mps"), options.solution or Path(folder, "m.sol")
        model = (
            options.model or models.write_ring(Path(folder), options.buses, options.steps) / "gems"
        )
        if not options.solution:
            energyconv.convert(model, mps)
            write_solution(mps, solution)
        commands = [COMMAND, "results", model, solution], [COMMAND, "convert", model, mps]
        home, out = measure(*commands, runs=options.runs, output=mps)
        print("| Solution file | `results` | `convert` to MPS | Ratio |\n|---|---|---|---|")
        size = f"{solution.stat().st_size / 1e6:.0f} MB"
        print(f"| {size} | {home} | {out} | {home.seconds / out.seconds:.2f} |")


if __name__ == "__main__":
    main()
