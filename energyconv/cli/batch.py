"""`energyconv batch`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import energyconv
from energyconv.cli.console import (
    Exit,
    json_on_failure,
    print_json,
    show,
    solver_output_to_stderr,
    working,
)
from energyconv.cli.convert import AllowLoss, Force, Form, Strict, Verify
from energyconv.cli.options import From, Json, with_plugin_options
from energyconv.cli.solve import Gap, Jobs, Scheduler, Solver, TimeLimit
from energyconv.errors import misuse
from energyconv.io.display import printable
from energyconv.pipeline.options import available, flag


@with_plugin_options("read", "write")
def command(
    action: Annotated[
        Literal["convert", "solve"], Argument(metavar="convert|solve", help="What to do with each.")
    ],
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="Models, or folders of them.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder for the output.")] = None,
    source_format: From = None,
    target_format: Annotated[
        str | None, Option("--to", metavar="FORMAT", help="The output's format; convert needs it.")
    ] = None,
    form: Form = "auto",
    verify: Verify = False,
    strict: Strict = False,
    allow_loss: AllowLoss = False,
    force: Force = False,
    solver: Solver = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Convert or solve many models, and go on past a bad one."""
    writing = {name: options.pop(name) for name in available("write")}
    given = {
        "convert": _changed(verify=verify, strict=strict, allow_loss=allow_loss, **writing),
        "solve": _changed(solver=solver, gap=gap, time_limit=time_limit),
    }
    given["convert"] |= {} if form == "auto" else {"form": form}
    with json_on_failure(as_json, ok=False), working(f"Batch {action}"), solver_output_to_stderr():
        for name in given["solve" if action == "convert" else "convert"]:
            raise misuse(f"{flag(name)} is not for 'batch {action}'")
        outcomes = energyconv.batch(
            action,
            paths,
            out=out,
            source_format=source_format,
            target_format=target_format,
            force=force,
            jobs=jobs,
            scheduler=scheduler,
            **given[action],
            **_changed(**options),
        )
    for outcome in outcomes:
        show(outcome.diagnostics)
    failed = sum(not outcome.ok for outcome in outcomes)
    if as_json:
        print_json({"ok": not failed, "models": [outcome.to_json() for outcome in outcomes]})
    else:
        width = max(len(str(outcome.source)) for outcome in outcomes)
        for each in outcomes:
            result = each.output or "" if each.objective is None else f"{each.objective:.12g}"
            print(printable(f"{each.source!s:<{width}}  {each.status:<10}  {result}".rstrip()))
        print(f"{len(outcomes) - failed} done, {failed} not")
    raise SystemExit(Exit.INVALID if failed else Exit.DONE)


def _changed(**values: Any) -> dict[str, Any]:
    """Return the options that were given."""
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }
