"""`energyconv validate`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

import energyconv
from energyconv.cli.console import Exit, json_on_failure, working
from energyconv.cli.options import From, with_plugin_options


@with_plugin_options("read")
def command(
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="Models, or folders to search.")],
    source_format: From = None,
    strict: Annotated[bool, Option("--strict", help="Fail on warnings too.")] = False,
    ignore: Annotated[
        list[str] | None, Option(metavar="CODE", help="Leave out the warnings that have this code.")
    ] = None,
    report: Annotated[
        Literal["text", "json", "sarif", "github", "junit"],
        Option("--format", help="How to print the findings."),
    ] = "text",
    skip_unrelated: Annotated[
        bool, Option("--skip-unrelated", help="Pass over named files that are not models.")
    ] = False,
    **options: Any,
) -> None:
    """Check models, and report every problem with its place."""
    from energyconv.validation.reports import REPORTS

    with json_on_failure(report == "json", ok=False), working("Checking"):
        result = energyconv.validate(
            paths,
            format=source_format,
            strict=strict,
            ignore=ignore or (),
            skip_unrelated=skip_unrelated,
            **options,
        )
    print(REPORTS[report](result))
    if not result.ok:
        raise typer.Exit(Exit.INVALID)
