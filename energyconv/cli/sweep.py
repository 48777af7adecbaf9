"""`energyconv sweep`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import typer
from typer import Option

import energyconv
from energyconv.cli.console import (
    Exit,
    json_on_failure,
    print_json,
    show,
    solver_output_to_stderr,
    working,
)
from energyconv.cli.options import From, Html, In, Json, with_plugin_options
from energyconv.cli.solve import Gap, Jobs, Out, Scheduler, Solver, SolverOptions, TimeLimit
from energyconv.diagnostics import Diagnostic, Severity
from energyconv.io.display import printable
from energyconv.sweeping.result import Run, shown

Vary = Annotated[
    list[str],
    Option(metavar="NODE.PARAM=A,B,...", help="The values to try: numbers, factors or files."),
]


@with_plugin_options("read")
def command(
    source: In,
    vary: Vary,
    format: From = None,
    as_json: Json = False,
    out: Out = None,
    html: Html = None,
    solver: Solver = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    solver_options: SolverOptions = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Solve a model for every combination of some values."""
    with json_on_failure(as_json), working(f"Sweeping {source}"), solver_output_to_stderr():
        result = energyconv.sweep(
            source,
            vary,
            format=format,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            solver_options=solver_options,
            out=out,
            html=html,
            jobs=jobs,
            scheduler=scheduler,
            **options,
        )
    show(result.diagnostics)
    show(_once_each(result.runs))
    if as_json:
        print_json(result.to_json())
    else:
        _print_table(result.runs)
    if not any(run.status == "optimal" for run in result.runs):
        raise typer.Exit(Exit.NOT_OPTIMAL)


def _once_each(runs: Sequence[Run]) -> Iterator[Diagnostic]:
    """Name the first run that has each problem. Notes, such as a conflict, are left to --json."""
    firsts = {each: run for run in reversed(runs) for each in reversed(run.diagnostics)}
    for each, run in reversed(firsts.items()):
        if each.severity is not Severity.NOTE:
            yield replace(each, message=f"with {run}: {each.message}")


def _print_table(runs: Sequence[Run]) -> None:
    rows = [[*runs[0].values, "status", "objective"]]
    rows += [[*map(shown, (*run.values.values(), run.status, run.objective))] for run in runs]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))
