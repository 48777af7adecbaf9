"""`energyconv convert`."""

from typing import Annotated, Any, Literal

from typer import Argument, Option

import energyconv
from energyconv.cli.console import show, working
from energyconv.cli.options import From, In, with_plugin_options

To = Annotated[
    str | None, Option("--to", metavar="FORMAT", help="The output's format, if not by its name.")
]
Form = Annotated[
    Literal["auto", "native", "generic"],
    Option(help="The format's own objects, an embedded matrix, or the first that is exact."),
]
Verify = Annotated[bool, Option("--verify", help="Read the output back and compare it.")]
Strict = Annotated[bool, Option("--strict", help="Write nothing if there is a warning.")]
AllowLoss = Annotated[bool, Option("--allow-loss", help="Approximate what cannot be kept.")]
Force = Annotated[bool, Option("--force", help="Write into a folder that has content.")]


@with_plugin_options("read", "write")
def command(
    source: In,
    target: Annotated[
        str, Argument(metavar="OUT", help="Its suffix gives the format; a folder is a GEMS study.")
    ],
    source_format: From = None,
    target_format: To = None,
    form: Form = "auto",
    verify: Verify = False,
    strict: Strict = False,
    allow_loss: AllowLoss = False,
    force: Force = False,
    report: Annotated[str | None, Option(metavar="FILE", help="Write a JSON report.")] = None,
    **options: Any,
) -> None:
    """Convert a model to another format."""
    with working(f"Converting {source}"):
        result = energyconv.convert(
            source,
            target,
            source_format=source_format,
            target_format=target_format,
            form=form,
            verify=verify,
            strict=strict,
            allow_loss=allow_loss,
            force=force,
            report=report,
            **options,
        )
    show(result.diagnostics)
