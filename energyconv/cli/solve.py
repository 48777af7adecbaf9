"""`energyconv solve`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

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
from energyconv.registry import formats

if TYPE_CHECKING:
    from energyconv.solving.solution import Solution

_LAYOUTS = ", ".join(name for format in formats() for name in format.results)

Solver = Annotated[
    str | None, Option(metavar="NAME", help="Any solver that linopy finds, in place of HiGHS.")
]
Gap = Annotated[
    float | None, Option(metavar="G", help="The relative gap for integer models, if not 1e-6.")
]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop the solver after S seconds.")]
SolverOptions = Annotated[
    list[str] | None, Option("--option", metavar="K=V", help="Set an option of the solver.")
]
Out = Annotated[str | None, Option(metavar="FILE", help="Write the results: .parquet or .csv.")]
ResultsFormat = Annotated[
    str | None,
    Option(metavar="LAYOUT", help=f"Write --out as a format's own tool would: {_LAYOUTS}."),
]
Split = Annotated[Literal["scenarios"] | None, Option(help="Solve independent scenarios apart.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Use up to N processes at a time.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the work over a Dask cluster.")
]


@with_plugin_options("read")
def command(
    source: In,
    format: From = None,
    as_json: Json = False,
    out: Out = None,
    results_format: ResultsFormat = None,
    html: Html = None,
    solver: Solver = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    solver_options: SolverOptions = None,
    split: Split = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Solve a model."""
    with (
        json_on_failure(as_json, objective=None),
        working(f"Solving {source}"),
        solver_output_to_stderr(),
    ):
        solution = energyconv.solve(
            source,
            format=format,
            solver=solver,
            gap=gap,
            time_limit=time_limit,
            solver_options=solver_options,
            out=out,
            results_format=results_format,
            html=html,
            split=split,
            jobs=jobs,
            scheduler=scheduler,
            **options,
        )
    print_solution(solution, as_json)
    if solution.status != "optimal":
        raise typer.Exit(Exit.NOT_OPTIMAL)


def print_solution(solution: "Solution", as_json: bool) -> None:
    show(solution.diagnostics)
    facts = solution.to_json()
    if as_json:
        print_json(facts)
        return
    plain = {name: value for name, value in facts.items() if isinstance(value, str | int | float)}
    for name, value in plain.items():
        text = f"{value:.15g}" if isinstance(value, float) else value
        print(f"{name:<{max(map(len, plain))}}  {text}")
