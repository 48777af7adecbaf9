"""Run the jobs of a batch in other processes."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from energyconv import codes
from energyconv.batching.outcome import Outcome
from energyconv.diagnostics import Diagnostic, Place
from energyconv.errors import CannotHoldError, InvalidInputError, UsageError
from energyconv.io.codes import UNWRITABLE
from energyconv.io.files import recording
from energyconv.io.scalars import parse_number
from energyconv.parallel.codes import WORKER_DIED
from energyconv.parallel.engines import run_all
from energyconv.pipeline.converting import convert
from energyconv.pipeline.failures import diagnostics_of
from energyconv.pipeline.options import available, pairs
from energyconv.pipeline.solving import solve
from energyconv.validation.discovery import owners

_STATUSES: Mapping[type, str] = {InvalidInputError: "invalid", CannotHoldError: "refused"}


class Job(NamedTuple):
    action: str
    source: Path
    output: Path | None
    keywords: Mapping[str, Any]


def run_jobs(
    every: Sequence[Job], force: bool, jobs: int | None, scheduler: str | None
) -> list[Outcome]:
    """Return the outcomes in order. Raises only if the options are wrong for every model."""
    inputs = {os.path.realpath(job.source) for job in every}
    clashes = [_clash(job, inputs, force) for job in every]
    free = [job for job, clash in zip(every, clashes, strict=True) if clash is None]
    sent = list(map(_absolute, free)) if scheduler else free
    found = iter(run_all(_watched, sent, jobs=jobs, scheduler=scheduler))
    died = Diagnostic.error(WORKER_DIED, "the process that worked on this model was killed")
    outcomes, opened = [], {}
    for job, clash in zip(every, clashes, strict=True):
        if clash:
            outcome, opened[job.source] = clash, set[Path]()
        else:
            outcome, opened[job.source] = next(found) or (_failed(job, died), set())
        outcomes.append(replace(outcome, source=job.source, output=outcome.output and job.output))
    _raise_common_misuse(outcomes)
    # A file that another model imports need not be a model by itself.
    parts = owners(opened)
    return [_placed(each) for each in outcomes if each.ok or each.source not in parts]


def _clash(job: Job, inputs: Collection[str], force: bool) -> Outcome | None:
    if job.output is None or not os.path.lexists(job.output):
        return None
    if os.path.realpath(job.output) in inputs:
        fault = "is an input, and an input is never overwritten"
    elif not force and job.output.is_dir() and any(job.output.iterdir()):
        fault = "is a folder with content; --force replaces the format's own files"
    else:
        return None
    return _failed(job, Diagnostic.error(UNWRITABLE, f"'{job.output}' {fault}"))


def _absolute(job: Job) -> Job:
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
    return Job(job.action, job.source.absolute(), job.output and job.output.absolute(), keywords)


def _is_file(setting: object) -> bool:
    if isinstance(setting, str):
        return parse_number(setting) is None
    return isinstance(setting, Path)


def _watched(job: Job) -> tuple[Outcome, set[Path]]:
    with recording() as opened:
        return _attempt(job), opened


def _attempt(job: Job) -> Outcome:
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


def _failed(job: Job, cause: Diagnostic) -> Outcome:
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
