"""Find the models of a batch, and make a job for each."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from energyconv import codes
from energyconv.batching.jobs import Job, run_jobs
from energyconv.batching.names import distinct_names
from energyconv.batching.outcome import Outcome
from energyconv.diagnostics import Diagnostic, Log, Severity
from energyconv.errors import InvalidInputError, misuse
from energyconv.io.files import Files
from energyconv.pipeline.converting import convert
from energyconv.pipeline.options import (
    PathLike,
    accepted,
    many_paths,
    one_path,
    options_among,
    typed,
)
from energyconv.pipeline.solving import solve
from energyconv.registry import find_format
from energyconv.validation.discovery import Found, find_models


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
    named = many_paths(paths)
    folder, unsearched = None if out is None else one_path(out), Log()
    wanted = find_format(source_format) if source_format else None
    models = find_models(named, Files(root), format=wanted, log=unsearched)
    if folder is not None:
        _check_folder(folder, action, set(named) - {each.path for each in models})
        if action == "convert":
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
    names = distinct_names([each.path for each in models])
    every = [
        Job(
            action,
            path,
            folder and folder / f"{name}{suffix}",
            options_among(format, formats, keywords),
        )
        for (path, format), name in zip(models, names, strict=True)
    ]
    return run_jobs(every, force, jobs, scheduler) + [_passed_over(each) for each in unsearched]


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
    if os.path.isfile(folder):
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


def _passed_over(warning: Diagnostic) -> Outcome:
    """A place that could not be searched may hold a model."""
    assert warning.place is not None
    error = replace(warning, severity=Severity.ERROR)
    return Outcome(Path(warning.place.file), "invalid", diagnostics=(error,))
