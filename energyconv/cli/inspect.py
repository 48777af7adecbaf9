"""`energyconv inspect`."""

from typing import Any

import energyconv
from energyconv.cli.console import json_on_failure, print_json, show, working
from energyconv.cli.options import From, Html, In, Json, with_plugin_options


@with_plugin_options("read")
def command(
    source: In,
    format: From = None,
    as_json: Json = False,
    html: Html = None,
    **options: Any,
) -> None:
    """Show the size of a model."""
    with json_on_failure(as_json), working(f"Reading {source}"):
        summary = energyconv.inspect(source, format=format, html=html, **options)
    show(summary.diagnostics)
    if as_json:
        print_json(summary.to_json())
        return
    for name, value in summary.to_json().items():
        print(f"{name:<11}{'-' if value is None else value}")
