"""Solve every combination of some values."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any

from energyconv import limits
from energyconv.diagnostics import Diagnostic, Log
from energyconv.errors import misuse
from energyconv.io.scalars import parse_number
from energyconv.io.staging import staged
from energyconv.ir import System
from energyconv.parallel.codes import WORKER_DIED
from energyconv.parallel.engines import check_jobs, run_all
from energyconv.pipeline.loading import keeping
from energyconv.pipeline.options import PathLike, accepted, one_or_many, pairs, typed
from energyconv.pipeline.reporting import Reporter
from energyconv.pipeline.solving import solver_of
from energyconv.solving.results import frame_writer
from energyconv.sweeping.result import Run, Sweep
from energyconv.sweeping.runs import Done, Inputs, Point, Study

_STRETCH_ON_A_CLUSTER = 5


def sweep(
    source: PathLike | System,
    vary: Mapping[str, Any] | Sequence[str] | str,
    *,
    format: str | None = None,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, object] | Sequence[str] | None = None,
    out: PathLike | None = None,
    html: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Sweep:
    """Solve a model for every combination of values, as `energyconv sweep` does.

    `vary` goes from `NODE.PARAM` to a list of what `set` takes. A run that fails has a status.
    """
    gap, time_limit = typed("gap", gap, float), typed("time_limit", time_limit, float)
    solve_one, jobs = solver_of(solver, gap, time_limit, solver_options), typed("jobs", jobs, int)
    check_jobs(jobs)
    if out is not None:
        frame_writer(Path(out))
    reporter, log = Reporter(out, None, html), Log()
    with accepted(options, "read") as given, keeping(log):
        points, inputs = _points(vary), Inputs.read(source, format, given)
        system = inputs.system({})
        log.extend((*system.warnings, *system.caveats))
        reporter.check(system)
        study = Study(inputs, frozenset(log), solve_one, out is not None)
        done = _run(study, points, jobs, scheduler)
        # If no run could be made, the fault is not in one value.
        if all(each.error for each in done) and done[0].error:
            raise done[0].error
        result = Sweep(tuple(each.run for each in done), tuple(log))
        _write(system, result, done, out, html, _files_among(points))
    return result


def _points(vary: Any) -> list[Point]:
    if not isinstance(vary, Mapping):
        names = [name for each in one_or_many(vary) for name in pairs(each, "vary")]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise misuse(f"--vary names '{twice}' twice", "list all its values in one")
    axes = {name: _choices(name, values) for name, values in pairs(vary, "vary").items()}
    if not axes:
        raise misuse("a sweep needs --vary NODE.PARAM=A,B,...")
    limits.enforce("scenarios", math.prod(map(len, axes.values())), "the runs of the sweep")
    return [
        Point(
            {name: value for name, (value, _) in zip(axes, chosen, strict=True)},
            {name: shown for name, (_, shown) in zip(axes, chosen, strict=True)},
        )
        for chosen in product(*axes.values())
    ]


def _choices(name: str, values: Any) -> list[tuple[Any, float | str]]:
    """Return each value with its label: the number, its text, or its place in the list."""
    texts = [each.strip() for each in values.split(",")] if isinstance(values, str) else None
    given = list(one_or_many(values)) if texts is None else texts
    if not given or "" in (texts or ()):
        raise misuse(f"--vary {name} has an empty value", "part the values with commas")
    return [(each, _label(each, number)) for number, each in enumerate(given)]


def _label(value: Any, position: int) -> float | str:
    if hasattr(value, "__len__") and not isinstance(value, str):
        return f"series {position}"
    number = parse_number(str(value))
    return number if number is not None and math.isfinite(number) else str(value)


def _run(study: Study, points: list[Point], jobs: int | None, scheduler: str | None) -> list[Done]:
    """Neighbouring runs stay in one process, where each starts from the last one's basis."""
    if scheduler is None and (jobs or 1) == 1:
        return study(points)
    size = math.ceil(len(points) / jobs) if jobs else _STRETCH_ON_A_CLUSTER
    stretches = [points[start : start + size] for start in range(0, len(points), size)]
    died = (Diagnostic.error(WORKER_DIED, "the process that solved this run was killed"),)
    found = run_all(study, stretches, jobs=jobs, scheduler=scheduler)
    return [
        each
        for stretch, done in zip(stretches, found, strict=True)
        for each in done
        or (Done(Run(point.values, "error", diagnostics=died)) for point in stretch)
    ]


def _files_among(points: Sequence[Point]) -> set[Path]:
    labels = {each for point in points for each in point.values.values() if isinstance(each, str)}
    return {Path(os.path.realpath(each)) for each in labels if os.path.isfile(each)}


def _write(
    system: System,
    result: Sweep,
    done: Sequence[Done],
    out: PathLike | None,
    html: PathLike | None,
    files: set[Path],
) -> None:
    inputs = system.inputs | files
    with ExitStack() as stack:
        if out is not None:
            from energyconv.sweeping.table import whole_table

            output = stack.enter_context(staged(Path(out), inputs=inputs))
            frame_writer(Path(out))(whole_table(done), output)
        if html is not None:
            from energyconv.sweeping.page import page_of

            output = stack.enter_context(staged(Path(html), inputs=inputs))
            output.file().write_text(page_of(system.name, result), "utf-8", errors="replace")
