"""Run energyconv beside GemsPy, gboml and HiGHS as whole processes, and print the ratios."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import models
from measure import Cost, measure

import energyconv

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("energyconv")
INPUTS = {"gems": "gems", "gboml": "gboml/grid.gboml"}
OUTPUTS = {"gems": "study", "gboml": "m.gboml", "smspp": "m.nc", "lp": "m.lp", "mps": "m.mps"}
NATIVE_SUFFIXES = {"shop": ".yaml", "smspp": ".nc4"}


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch

    def ours(self, *words: object) -> Cost:
        return measure([COMMAND, *words], runs=self.options.runs)[0]

    def convert(self, source: Path, target: Path, *words: object) -> Cost:
        return self.ours("convert", source, target, "--force", *words)

    def ring(self, buses: int, steps: int) -> Path:
        folder = self.scratch / f"ring-{buses}-{steps}"
        return folder if folder.exists() else models.write_ring(folder, buses, steps)

    def peers(self) -> None:
        long = self.options.long or self.ring(30, 8760)
        wide = self.options.wide or self.ring(500, 24)
        mps = self.scratch / "out.mps"
        heading("Work", "Input", "energyconv", "Peer", "Times faster", "Share of the memory")
        for work, folder, theirs in (
            ("long, files to matrix", long, ["--build-only"]),
            ("long, files to MPS", long, ["--mps", mps]),
            ("wide, files to MPS", wide, ["--mps", mps]),
        ):
            for format, name in INPUTS.items():
                source = folder / name
                words = ["convert", source, mps] if mps in theirs else ["inspect", source, "--json"]
                peer = [self.options.peer_python, self.options.peer_script, format, source]
                commands = [COMMAND, *words], peer + theirs
                ours, other = measure(*commands, runs=self.options.runs, output=mps)
                share = f"{ours.megabytes / other.megabytes:.0%}"
                row(work, format, ours, other, f"{other.seconds / ours.seconds:.1f}", share)
        heading("Long model", "energyconv", "Share of the time to MPS")
        for source, target in (("gems", "gboml"), ("gboml", "gems")):
            flat = self.convert(long / INPUTS[source], mps)
            ours = self.convert(long / INPUTS[source], self.scratch / OUTPUTS[target])
            row(f"{source} to {target}", ours, f"{ours.seconds / flat.seconds:.0%}")

    def scaling(self) -> None:
        heading("Work", "Tenfold", "Small", "Large", "Time factor", "Memory factor")
        self._scale_ring()
        self._scale_native("shop", models.write_rivers, 200)
        self._scale_native("smspp", models.write_fleet, 1000)

    def _scale_ring(self) -> None:
        for axis, sizes in (("steps", [(10, 876), (10, 8760)]), ("nodes", [(50, 24), (500, 24)])):
            folders = [self.ring(*size) for size in sizes]
            for format, name in OUTPUTS.items():
                pairs = [(folder / "gems", folder / name) for folder in folders]
                growth(f"gems to {format}", axis, [self.convert(*pair) for pair in pairs])
                growth(f"read {format}", axis, [self.ours("inspect", out) for _, out in pairs])

    def _scale_native(self, format: str, make: Callable[[Path, int, int], Path], most: int) -> None:
        """Read a format's own objects, and write them as those of each format that has some."""
        small = most // 10, 168
        for axis, large in (("steps", (most // 10, 1680)), ("nodes", (most, 168))):
            files = [
                make(self.scratch / f"{count}-{steps}{NATIVE_SUFFIXES[format]}", count, steps)
                for count, steps in (small, large)
            ]
            growth(f"read native {format}", axis, [self.ours("inspect", file) for file in files])
            for target, suffix in NATIVE_SUFFIXES.items():
                words = "--to", target, "--form", "native", "--allow-loss"
                costs = [self.convert(file, self.scratch / f"m{suffix}", *words) for file in files]
                growth(f"native {format} to {target}", axis, costs)

    def start(self) -> None:
        runs, imports = 5 * self.options.runs, [sys.executable, "-c", "import numpy, yaml"]
        heading("Command", "energyconv", "Importing numpy and yaml", "Ratio")
        small = {format: self.ring(2, 24) / name for format, name in INPUTS.items()}
        small["shop"] = models.write_rivers(self.scratch / "small.yaml", 2, 24)
        small["smspp"] = models.write_fleet(self.scratch / "small.nc4", 2, 24)
        for format, path in small.items():
            ours, base = measure([COMMAND, "validate", path], imports, runs=runs)
            row(f"validate, small {format}", ours, base, f"{ours.seconds / base.seconds:.2f}")

    def solve(self) -> None:
        study, mps = self.ring(20, 4380) / "gems", self.scratch / "solve.mps"
        energyconv.convert(study, mps)
        command = [sys.executable, HERE / "bare_highs.py", mps]
        bare = min(float(subprocess.check_output(command)) for _ in range(self.options.runs))
        ours = self.ours("solve", study)
        heading("Work", "energyconv", "HiGHS alone", "Overhead")
        row("solve 20 buses x 4380 steps", ours, f"{bare:.2f} s", f"{ours.seconds / bare - 1:+.0%}")


def growth(work: str, axis: str, costs: list[Cost]) -> None:
    factors = (f"{large / small:.1f}" for small, large in zip(*costs, strict=True))
    row(work, axis, *costs, *factors)


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parts = ("peers", "scaling", "start", "solve")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="run some tables only")
    parser.add_argument("--runs", type=int, default=3, help="keep the best of this many runs")
    parser.add_argument("--peer-python", default=sys.executable, help="one with gemspy and gboml")
    parser.add_argument("--peer-script", default=HERE / "peers.py", help="called as peers.py is")
    for name in ("--long", "--wide"):
        parser.add_argument(name, type=Path, help="your own model: gems/ and gboml/grid.gboml")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in options.only or parts:
            getattr(Bench(options, Path(scratch)), part)()


if __name__ == "__main__":
    main()
