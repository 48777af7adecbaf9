"""Convert or solve many models, and go on past a bad one."""

from __future__ import annotations

import inspect
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from energyconv import codes
from energyconv.diagnostics import Diagnostic, Log, Place, Severity
from energyconv.errors import CannotHoldError, InvalidInputError, UsageError, misuse
from energyconv.io.codes import UNWRITABLE
from energyconv.io.files import Files, recording
from energyconv.io.scalars import parse_number
from energyconv.parallel.codes import WORKER_DIED
from energyconv.parallel.engines import run_all
from energyconv.pipeline.converting import convert
from energyconv.pipeline.failures import diagnostics_of
from energyconv.pipeline.options import PathLike, accepted, available, options_among, pairs, typed
from energyconv.pipeline.solving import solve
from energyconv.registry import find_format
from energyconv.validation.discovery import Found, find_models, owners

_STATUSES: Mapping[type, str] = {InvalidInputError: "invalid", CannotHoldError: "refused"}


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
    source_format: str | None = None,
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
    force, jobs = bool(typed("force", force, bool)), typed("jobs", jobs, int)
    root = _check_keywords(action, keywords)
    named = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    folder, unsearched = None if out is None else Path(out), Log()
    wanted = find_format(source_format) if source_format else None
    models = find_models(named, Files(root), format=wanted, log=unsearched)
    if folder is not None:
        _check_folder(folder, action, set(named) - {each.path for each in models})
        models = _without_earlier_output(models, folder, named)
    if not models:
        unsearched.error(codes.UNKNOWN_FORMAT, "there is no model in the paths given")
        raise InvalidInputError(unsearched)
    if action == "convert":
        keywords |= {"source_format": source_format, "target_format": target_format, "force": force}
    else:
        # The models already fill the cores, and a Dask worker may not start processes of its own.
        keywords |= {"format": source_format, "jobs": 1}
    formats = {format.name: format for _, format in models if format}.values()
    names = _distinct_names([each.path for each in models])
    every = [
        _Job(
            action,
            path,
            folder and folder / f"{name}{suffix}",
            options_among(format, formats, keywords),
        )
        for (path, format), name in zip(models, names, strict=True)
    ]
    return _run(every, force, jobs, scheduler) + [_passed_over(each) for each in unsearched]


def _run(
    every: Sequence[_Job], force: bool, jobs: int | None, scheduler: str | None
) -> list[Outcome]:
    inputs = {os.path.realpath(job.source) for job in every}
    clashes = [_clash(job, inputs, force) for job in every]
    free = [job for job, clash in zip(every, clashes, strict=True) if clash is None]
    sent = list(map(_absolute, free)) if scheduler else free
    found = iter(run_all(_watched, sent, jobs=jobs, scheduler=scheduler))
    died = Diagnostic.error(WORKER_DIED, "the process that worked on this model was killed")
    outcomes, opened = [], {}
    for job, clash in zip(every, clashes, strict=True):
        result = None if clash else next(found)
        outcome, opened[job.source] = result or (clash or _failed(job, died), set())
        outcomes.append(replace(outcome, source=job.source, output=outcome.output and job.output))
    _raise_common_misuse(outcomes)
    # A file that another model imports need not be a model by itself.
    parts = owners(opened)
    return [_placed(each) for each in outcomes if each.ok or each.source not in parts]


def _suffix(action: str, out: PathLike | None, target_format: str | None) -> str:
    if action == "solve" and target_format is None:
        return ".parquet"
    if action == "convert" and out is not None and target_format is not None:
        return find_format(target_format).output_suffix
    message = "a batch is either 'convert' with --out and --to, or 'solve' without --to"
    raise misuse(message)


def _check_keywords(action: str, keywords: Mapping[str, Any]) -> Path | None:
    """Find a wrong option now, and not once for each model. Return the root folder."""
    for name in sorted(keywords.keys() & {"format", "html", "report"}):
        message = f"a batch has no option called '{name}'"
        hint = "the keyword is source_format" if name == "format" else "it names one file"
        raise misuse(message, hint)
    own = inspect.signature(convert if action == "convert" else solve).parameters
    stages = ("read", "write") if action == "convert" else ("read",)
    others = {name: value for name, value in keywords.items() if name not in own}
    with accepted(others, *stages) as given:
        return given.get("root")


def _check_folder(folder: Path, action: str, searched: Iterable[Path]) -> None:
    if os.path.isfile(folder):  # noqa: PTH113 (never raises)
        raise misuse(f"--out needs a folder, and '{folder}' is a file")
    if action == "convert" and os.path.realpath(folder) in map(os.path.realpath, searched):
        message = f"'{folder}' is searched for models, so a second run would convert the output"
        hint = "give --out another folder, which may lie within this one"
        raise misuse(message, hint)


def _without_earlier_output(
    models: list[Found], folder: Path, named: Iterable[Path]
) -> list[Found]:
    """Leave out what is in an output folder that lies within a searched folder."""

    def is_inside(path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))

    if any(map(is_inside, named)):
        return models
    return [each for each in models if not is_inside(each.path)]


def _distinct_names(sources: Sequence[Path]) -> list[str]:
    """Name outputs by stem; where stems agree, by as much of the path as tells them apart."""
    paths = [Path(os.path.abspath(source)) for source in sources]  # noqa: PTH100 (keeps links)
    stems = [
        path.name if path.is_dir() else Path(re.sub(r"(?i)\.gz$", "", path.name)).stem
        for path in paths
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


def _clash(job: _Job, inputs: Collection[str], force: bool) -> Outcome | None:
    if job.output is None or not os.path.lexists(job.output):
        return None
    if os.path.realpath(job.output) in inputs:
        fault = "is an input, and an input is never overwritten"
    elif not force and job.output.is_dir() and any(job.output.iterdir()):
        fault = "is a folder with content; --force replaces the format's own files"
    else:
        return None
    return _failed(job, Diagnostic.error(UNWRITABLE, f"'{job.output}' {fault}"))


def _absolute(job: _Job) -> _Job:
    """A worker of a cluster has a working directory of its own."""
    keywords = dict(job.keywords)
    for name, option in available("read", "write").items():
        if option.type is Path and (value := keywords.get(name)):
            many = isinstance(value, list | tuple)
            keywords[name] = (
                [Path(each).absolute() for each in value] if many else Path(value).absolute()
            )
    keywords["set"] = {
        key: Path(value).absolute() if _is_file(value) else value
        for key, value in pairs(keywords.get("set") or (), "set").items()
    }
    return _Job(job.action, job.source.absolute(), job.output and job.output.absolute(), keywords)


def _is_file(setting: object) -> bool:
    if isinstance(setting, str):
        return parse_number(setting) is None
    return isinstance(setting, Path)


def _watched(job: _Job) -> tuple[Outcome, set[Path]]:
    with recording() as opened:
        return _attempt(job), opened


def _attempt(job: _Job) -> Outcome:
    try:
        if job.action == "convert":
            assert job.output is not None
            # A task that is run again, after its worker died, must replace its own output.
            again = {"force": True} if job.output.is_dir() else {}
            report = convert(job.source, job.output, **{**job.keywords, **again})
            return Outcome(job.source, "converted", job.output, None, report.diagnostics)
        solution = solve(job.source, out=job.output, **job.keywords)
        output = None if solution.objective is None else job.output
        return Outcome(
            job.source, solution.status, output, solution.objective, solution.diagnostics
        )
    except Exception as error:
        status = _STATUSES.get(type(error), "failed")
        return Outcome(job.source, status, diagnostics=diagnostics_of(error))


def _failed(job: _Job, cause: Diagnostic) -> Outcome:
    return Outcome(job.source, "failed", diagnostics=(cause,))


def _raise_common_misuse(outcomes: Sequence[Outcome]) -> None:
    """An option that every model refuses in the same words is the command's fault."""
    common = set.intersection(*(set(each.diagnostics) for each in outcomes))
    if misuse := [each for each in common if each.code == codes.BAD_OPTION.name]:
        raise UsageError(sorted(misuse, key=str))


def _placed(outcome: Outcome) -> Outcome:
    """Among many models, a message must say which one it is about."""
    source = Place(str(outcome.source))
    placed = (replace(each, place=each.place or source) for each in outcome.diagnostics)
    return replace(outcome, diagnostics=tuple(placed))


def _passed_over(warning: Diagnostic) -> Outcome:
    """A place that could not be searched may hold a model."""
    assert warning.place is not None
    error = replace(warning, severity=Severity.ERROR)
    return Outcome(Path(warning.place.file), "invalid", diagnostics=(error,))
