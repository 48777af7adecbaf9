"""`energyconv inspect`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import energyconv
from energyconv.cli.console import print_json, show, working
from energyconv.cli.options import From, Json, with_plugin_options


@with_plugin_options("read")
def command(
    source: Annotated[Path, Argument(metavar="IN")],
    format: From = None,
    as_json: Json = False,
    html: Annotated[Path | None, Option(metavar="FILE", help="Write a page to browse.")] = None,
    **options: Any,
) -> None:
    """Show the size of a model."""
    with working(f"Reading {source}"):
        summary = energyconv.inspect(source, format=format, html=html, **options)
    show(summary.diagnostics)
    if as_json:
        print_json(summary.to_json())
        return
    for name, value in summary.to_json().items():
        print(f"{name:<11}{'-' if value is None else value}")
