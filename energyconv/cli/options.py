"""Give a command the options that the plugins declare."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from energyconv.pipeline.options import available, flag
from energyconv.plugin import Option

Command = TypeVar("Command", bound=Callable[..., None])

In = Annotated[Path, typer.Argument(metavar="IN", help="The model: a file, or a study folder.")]
# Names of output stay text, since a `Path` forgets a final slash.
Html = Annotated[str | None, typer.Option(metavar="FILE", help="Write a page to browse.")]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="FORMAT", help="The input's format, if not by its content."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def with_plugin_options(*stages: str) -> Callable[[Command], Command]:
    """Replace a command's `**options` by the options of the given stages."""

    def extend(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        added = [
            _parameter(option)
            for name, option in available(*stages).items()
            if name not in signature.parameters
        ]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in own + added}
        return command

    return extend


def _parameter(option: Option) -> inspect.Parameter:
    kind: Any = option.type
    kind = list[kind] if option.multiple else kind
    panel = "Reading" if option.stage == "read" else "Writing"
    declared = typer.Option(
        flag(option.name), help=option.help, metavar=option.metavar, rich_help_panel=panel
    )
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, declared],
    )
