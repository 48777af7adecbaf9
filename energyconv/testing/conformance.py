"""The checks that every format must pass."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import energyconv
from energyconv.errors import CannotHoldError, EnergyconvError
from energyconv.plugin import Format, load
from energyconv.registry import find_format
from energyconv.testing.samples import SAMPLES, Sample
from energyconv.writing import Report


@dataclass(frozen=True)
class Check:
    """Call it with an empty folder. It raises `AssertionError` if the format fails."""

    name: str
    run: Callable[[Path], None]

    def __call__(self, folder: Path) -> None:
        self.run(folder)

    def __str__(self) -> str:
        return self.name


def checks(format: str) -> list[Check]:
    """Return the checks that apply to an installed format, given what it declares."""
    found = find_format(format)
    every = {"loads what it names": partial(_loads, found)}
    if found.writer:
        every["writes the same bytes twice"] = partial(_repeats, found)
    if found.reader:
        every["refuses what is not a model"] = partial(_refuses_rubbish, found)
    if found.reader and found.writer:
        every["survives a file cut short"] = partial(_survives_truncation, found)
        for name, sample in SAMPLES.items():
            verb = "keeps" if sample.needs <= found.holds else "keeps or refuses"
            every[f"{verb} {name}"] = partial(_round_trip, found, sample)
    return [Check(f"{found.name} {name}", run) for name, run in every.items()]


def unclaimed(format: str) -> list[str]:
    """Return the samples that a format may refuse, because it does not claim their features."""
    holds = find_format(format).holds
    return [name for name, sample in SAMPLES.items() if not sample.needs <= holds]


def _loads(format: Format, _: Path) -> None:
    hooks = (format.after_solve, format.block_solver, format.to_units, *format.results.values())
    for reference in filter(None, (format.sniffer, format.reader, format.writer, *hooks)):
        _expect(callable(load(reference)), f"{reference} is not a function")


def _round_trip(format: Format, sample: Sample, folder: Path) -> None:
    try:
        path, report = _write(format, sample, folder)
    except CannotHoldError:
        _expect(not sample.needs <= format.holds, "it refuses features that it declares")
        _expect(not any(folder.iterdir()), "it refused, and left output")
        return
    system = energyconv.read(path, format=None if format.sniffer else format.name)
    _expect(system.format == format.name, f"its output is taken for {system.format}")
    solution = energyconv.solve(system, gap=1e-9)
    expected = "infeasible" if sample.optimum is None else "optimal"
    _expect(solution.status == expected, f"read back, it is {solution.status}, not {expected}")
    if sample.optimum is not None and solution.objective is not None:
        found = report.objective_sign * solution.objective + report.objective_offset
        same = math.isclose(found, sample.optimum, rel_tol=1e-6)
        _expect(same, f"read back, the optimum is {found}, not {sample.optimum}")


def _repeats(format: Format, folder: Path) -> None:
    contents = []
    for run in (folder / "first", folder / "second"):
        _write(format, SAMPLES["dispatch"], run)
        contents.append({file.relative_to(run): file.read_bytes() for file in _files(run)})
    _expect(bool(contents[0]) and contents[0] == contents[1], "the two outputs differ")


def _refuses_rubbish(format: Format, folder: Path) -> None:
    path = folder / "rubbish"
    for content in (b"", b"\x00\xff" * 40, b"Dear reader, this is [not a model.\n", None):
        path.unlink() if content is None else path.write_bytes(content)
        try:
            energyconv.read(path, format=format.name)
        except EnergyconvError as error:
            _expect(any(each.place for each in error.diagnostics), "its error names no file")
        else:
            raise AssertionError(f"it reads {content!r} as a model")


def _survives_truncation(format: Format, folder: Path) -> None:
    """A shorter file may be a model or an error, but must raise nothing else."""
    path, _ = _write(format, SAMPLES["dispatch"], folder)
    for file in _files(folder):
        whole = file.read_bytes()
        for tenths in range(1, 10, 2):
            file.write_bytes(whole[: len(whole) * tenths // 10])
            with suppress(EnergyconvError):
                energyconv.read(path, format=format.name)
        file.write_bytes(whole)


def _write(format: Format, sample: Sample, folder: Path) -> tuple[Path, Report]:
    path = folder / f"model{format.output_suffix}"
    return path, energyconv.write(sample.build(), path, format=format.name)


def _files(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_file()]


def _expect(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)
