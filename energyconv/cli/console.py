"""Results go to standard output; progress and diagnostics to standard error."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from energyconv.diagnostics import Diagnostic
from energyconv.io.display import inert_json, printable
from energyconv.pipeline.failures import diagnostics_of
from energyconv.progress import listening


class Exit(IntEnum):
    DONE = 0
    INVALID = 1
    MISUSE = 2
    CANNOT_HOLD = 3
    NOT_OPTIMAL = 4
    INTERNAL = 70


def show(diagnostics: Iterable[Diagnostic]) -> None:
    for each in diagnostics:
        print(printable(str(each)), file=sys.stderr)


def print_json(value: object) -> None:
    print(inert_json(value))


@contextmanager
def json_on_failure(wanted: bool, **facts: object) -> Iterator[None]:
    """Give a script that asked for JSON its one object, even if the block fails."""
    try:
        yield
    except Exception as error:
        if wanted:
            found = [each.to_json() for each in diagnostics_of(error)]
            print_json({"status": "error", **facts, "diagnostics": found})
        raise


@contextmanager
def solver_output_to_stderr() -> Iterator[None]:
    """Solvers write their logs to descriptor 1 themselves, past `sys.stdout`."""
    import ctypes

    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def working(what: str) -> Iterator[None]:
    """Show a spinner with the time spent on a terminal, and elsewhere a line for each stage."""
    if not sys.stderr.isatty():
        with listening(lambda text: print(printable(text), file=sys.stderr)):
            yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(what, total=None)
        with listening(lambda text: progress.update(task, description=f"{what}: {text}")):
            yield
