"""Convert or solve many models, and go on past a bad one."""

from __future__ import annotations

import inspect
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from energyconv import codes
from energyconv.diagnostics import Diagnostic
from energyconv.errors import CannotHoldError, EnergyconvError, InvalidInputError, UsageError
from energyconv.io.codes import UNWRITABLE
from energyconv.io.files import Files, recording
from energyconv.parallel.codes import WORKER_DIED
from energyconv.parallel.engines import run_all
from energyconv.pipeline.converting import convert
from energyconv.pipeline.options import PathLike, check_names
from energyconv.pipeline.solving import solve
from energyconv.registry import find_format
from energyconv.validation.discovery import find_models, owners


@dataclass(frozen=True)
class Outcome:
    """`status` is `converted`, a solve's status, `invalid`, `refused` or `failed`."""

    source: Path
    status: str
    output: Path | None = None
    objective: float | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def ok(self) -> bool:
        return self.status in ("converted", "optimal")

    def to_json(self) -> dict[str, object]:
        return {
            "source": str(self.source),
            "status": self.status,
            "output": self.output and str(self.output),
            "objective": self.objective,
            "diagnostics": [entry.to_json() for entry in self.diagnostics],
        }


class _Job(NamedTuple):
    action: str
    source: Path
    output: Path | None
    keywords: Mapping[str, Any]


def batch(
    action: Literal["convert", "solve"],
    paths: PathLike | Iterable[PathLike],
    *,
    out: PathLike | None = None,
    target_format: str | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **keywords: Any,
) -> list[Outcome]:
    """Convert or solve each model in `paths`, as `energyconv batch` does.

    Output goes into the folder `out`, named after each model. `keywords` go to `convert` or
    `solve`. The workers of a Dask cluster must see the same files under the same paths.
    """
    suffix = _suffix(action, out, target_format)
    _check_keywords(action, keywords)
    named = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    root = keywords.get("root")
    sources = [found.path for found in find_models(named, Files(root and Path(root)))]
    folder = None if out is None else Path(out).absolute()
    sources = [each for each in sources if not _is_earlier_output(each, folder, named)]
    if not sources:
        raise InvalidInputError.of(codes.UNKNOWN_FORMAT, "there is no model in the paths given")
    if action == "convert":
        # A task may be run again after its worker dies, and must then replace its own output.
        keywords |= {"target_format": target_format, "force": True}
    outputs = [folder and folder / f"{name}{suffix}" for name in _distinct_names(sources)]
    every = [_Job(action, *pair, keywords) for pair in zip(sources, outputs, strict=True)]
    clashes = [_clash(job, sources, force) for job in every]
    free = [job for job, clash in zip(every, clashes, strict=True) if clash is None]
    sent = [job._replace(source=job.source.absolute()) if scheduler else job for job in free]
    found = iter(run_all(_watched, sent, jobs=jobs, scheduler=scheduler))
    died = Diagnostic.error(WORKER_DIED, "the process that worked on this model was killed")
    outcomes, opened = [], {}
    for job, clash in zip(every, clashes, strict=True):
        result = None if clash else next(found)
        outcome, opened[job.source] = result or (clash or _failed(job, died), set())
        outcomes.append(replace(outcome, source=job.source))
    # A file that another model imports need not be a model by itself.
    parts = owners(opened)
    return [outcome for outcome in outcomes if outcome.ok or outcome.source not in parts]


def _suffix(action: str, out: PathLike | None, target_format: str | None) -> str:
    if action == "solve" and target_format is None:
        return ".parquet"
    if action == "convert" and out is not None and target_format is not None:
        return find_format(target_format).output_suffix
    message = "a batch is either 'convert' with --out and --to, or 'solve' without --to"
    raise UsageError.of(codes.BAD_OPTION, message)


def _check_keywords(action: str, keywords: Mapping[str, Any]) -> None:
    """Find an unknown option now, and not once for each model."""
    own = inspect.signature(convert if action == "convert" else solve).parameters
    stages = ("read", "write") if action == "convert" else ("read",)
    check_names(keywords.keys() - own.keys(), *stages)


def _is_earlier_output(source: Path, folder: Path | None, named: Iterable[PathLike]) -> bool:
    """Is this in an output folder that lies within a searched folder?"""
    if folder is None or any(
        Path(each).resolve().is_relative_to(folder.resolve()) for each in named
    ):
        return False
    return source.resolve().is_relative_to(folder.resolve())


def _distinct_names(sources: Sequence[Path]) -> list[str]:
    """Name outputs by stem; where stems agree, by as much of the path as tells them apart."""
    paths = [source.resolve() for source in sources]
    stems = [
        path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem for path in paths
    ]
    names = stems
    for depth in range(1, max(len(path.parts) for path in paths)):
        counts = Counter(name.lower() for name in names)
        names = [
            name
            if counts[name.lower()] == 1
            else "-".join(path.parts[1:][-depth:]).replace(".", "-")
            for name, path in zip(names, paths, strict=True)
        ]
    counts = Counter(name.lower() for name in names)
    return [name if counts[name.lower()] == 1 else f"{name}-{k}" for k, name in enumerate(names)]


def _clash(job: _Job, sources: Sequence[Path], force: bool) -> Outcome | None:
    if job.output is None or not job.output.exists():
        return None
    if any(job.output.resolve() == source.resolve() for source in sources):
        fault = "is an input, and an input is never overwritten"
    elif not force and job.output.is_dir() and any(job.output.iterdir()):
        fault = "is a folder with content; --force replaces the format's own files"
    else:
        return None
    return _failed(job, Diagnostic.error(UNWRITABLE, f"'{job.output}' {fault}"))


def _watched(job: _Job) -> tuple[Outcome, set[Path]]:
    with recording() as opened:
        return _attempt(job), opened


def _attempt(job: _Job) -> Outcome:
    try:
        if job.action == "convert":
            assert job.output is not None
            report = convert(job.source, job.output, **job.keywords)
            return Outcome(job.source, "converted", job.output, None, report.diagnostics)
        solution = solve(job.source, out=job.output, **job.keywords)
        output = None if solution.objective is None else job.output
        return Outcome(
            job.source, solution.status, output, solution.objective, solution.diagnostics
        )
    except EnergyconvError as error:
        status = {InvalidInputError: "invalid", CannotHoldError: "refused"}.get(type(error))
        return Outcome(job.source, status or "failed", diagnostics=error.diagnostics)
    except Exception as error:
        return _failed(job, Diagnostic.error(codes.INTERNAL, f"{type(error).__name__}: {error}"))


def _failed(job: _Job, cause: Diagnostic) -> Outcome:
    return Outcome(job.source, "failed", diagnostics=(cause,))
