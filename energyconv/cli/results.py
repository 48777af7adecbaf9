"""`energyconv results`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import energyconv
from energyconv.cli.console import Exit, json_on_failure, working
from energyconv.cli.convert import AllowLoss, Form
from energyconv.cli.options import From, Html, In, Json, with_plugin_options
from energyconv.cli.solve import Out, ResultsFormat, print_solution

SolutionFile = Annotated[
    Path, typer.Argument(metavar="SOLUTION", help="What a solver or another tool wrote.")
]
Via = Annotated[
    str | None, typer.Option(metavar="FORMAT", help="The format in which the model was solved.")
]


@with_plugin_options("read", "write")
def command(
    source: In,
    solution: SolutionFile,
    format: From = None,
    via: Via = None,
    form: Form = "auto",
    allow_loss: AllowLoss = False,
    as_json: Json = False,
    out: Out = None,
    results_format: ResultsFormat = None,
    html: Html = None,
    **options: Any,
) -> None:
    """Check another tool's solution, and give it in the model's own names."""
    with json_on_failure(as_json, objective=None), working(f"Reading {solution}"):
        found = energyconv.results(
            source,
            solution,
            format=format,
            via=via,
            form=form,
            allow_loss=allow_loss,
            out=out,
            results_format=results_format,
            html=html,
            **options,
        )
    print_solution(found, as_json)
    if found.status != "feasible":
        raise typer.Exit(Exit.INVALID)
