"""`energyconv diff`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import energyconv
from energyconv.cli.console import Exit, json_on_failure, print_json, show, working
from energyconv.cli.options import Json, with_plugin_options
from energyconv.io.display import printable

_MOST_LINES = 200


@with_plugin_options("read")
def command(
    a: Annotated[Path, Argument(metavar="A", help="A model.")],
    b: Annotated[Path, Argument(metavar="B", help="The model to compare it with.")],
    format_a: Annotated[
        str | None, Option("--from-a", metavar="FORMAT", help="A's format.")
    ] = None,
    format_b: Annotated[
        str | None, Option("--from-b", metavar="FORMAT", help="B's format.")
    ] = None,
    solve: Annotated[bool, Option("--solve", help="Compare the optima too.")] = False,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Show where two models differ, whatever their formats."""
    with json_on_failure(as_json), working(f"Comparing {a} and {b}"):
        result = energyconv.diff(a, b, format_a=format_a, format_b=format_b, solve=solve, **options)
    show(result.diagnostics)
    if as_json:
        print_json(result.to_json())
    else:
        lines = [str(each) for each in result.differences[:_MOST_LINES]] or ["no difference"]
        if len(result.differences) > _MOST_LINES:
            lines.append(f"and {len(result.differences) - _MOST_LINES} more, which --json lists")
        if result.optima and all(each.kind != "optimum" for each in result.differences):
            lines.append("the optima agree: {} in A, {} in B".format(*result.optima))
        for line in (*lines, *(f"note: {note}" for note in result.notes)):
            print(printable(line))
    if not result.same:
        raise typer.Exit(Exit.INVALID)
