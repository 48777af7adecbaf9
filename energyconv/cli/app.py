"""Assemble the commands, and turn failures into messages and exit codes."""

from __future__ import annotations

import importlib
import os
import sys
from typing import Annotated, NoReturn

import typer

import energyconv
from energyconv.cli.console import Exit, show
from energyconv.errors import CannotHoldError, EnergyconvError, UsageError
from energyconv.pipeline.failures import diagnostics_of
from energyconv.registry import registry

_COMMANDS = (
    "convert",
    "solve",
    "results",
    "sweep",
    "validate",
    "inspect",
    "diff",
    "batch",
    "formats",
    "schema",
)


def build_app(only: str | None = None) -> typer.Typer:
    """Make the application. With `only`, the other commands are not even imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=energyconv.__doc__)(_root)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        app.command(name)(importlib.import_module(f"energyconv.cli.{name}").command)
    return app


def run() -> NoReturn:
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="energyconv")
    except Exception as error:
        if exit_code(error) is Exit.INTERNAL and os.environ.get("ENERGYCONV_DEBUG"):
            raise
        show(diagnostics_of(error))
        sys.exit(exit_code(error))
    finally:
        show(registry().failures)
    sys.exit(Exit.DONE)


def exit_code(error: Exception) -> Exit:
    if isinstance(error, UsageError):
        return Exit.MISUSE
    if isinstance(error, CannotHoldError):
        return Exit.CANNOT_HOLD
    return Exit.INVALID if isinstance(error, EnergyconvError | MemoryError) else Exit.INTERNAL


def _print_version(asked: bool) -> None:
    if asked:
        print(f"energyconv {energyconv.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Hold the options that come before a command."""
