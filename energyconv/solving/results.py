"""Write a solution's values: as the tidy table, or in a layout that a plugin declares."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from energyconv import codes
from energyconv.diagnostics import suggest
from energyconv.errors import UsageError
from energyconv.io.staging import Staging
from energyconv.plugin import load
from energyconv.registry import formats
from energyconv.solving.solution import Solution

ResultsWriter: TypeAlias = Callable[[Solution, Staging], None]

_FORMULA = r"^(\s*[=+\-@]|[\t\r\n])"
_BY_SUFFIX = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet"}


def results_writer(path: Path, layout: str | None) -> ResultsWriter:
    """Choose by the name of a layout, or else by the suffix of the path."""
    known = {"csv": f"{__name__}:write_csv", "parquet": f"{__name__}:write_parquet"}
    for format in formats():
        known |= format.results
    name = layout.lower() if layout else _BY_SUFFIX.get(path.suffix.lower())
    if name is None:
        message = f"the name '{path.name}' does not say how to write the results"
        hint = f"end it in .parquet or .csv, or add --results-format with one of {', '.join(known)}"
        raise UsageError.of(codes.BAD_OPTION, message, hint=hint)
    if name not in known:
        hint = suggest(name, known) or f"the layouts are {', '.join(known)}"
        raise UsageError.of(codes.BAD_OPTION, f"there is no results format '{layout}'", hint=hint)
    writer: ResultsWriter = load(known[name])
    return writer


def write_parquet(solution: Solution, output: Staging) -> None:
    with output.file().open("wb") as stream:
        solution.to_frame().to_parquet(stream, index=False)


def write_csv(solution: Solution, output: Staging) -> None:
    """A name that a spreadsheet would run as a formula gets an apostrophe in front."""
    import pyarrow
    from pyarrow import csv

    frame = solution.to_frame()
    for column in ("node", "name"):
        frame[column] = frame[column].str.replace(_FORMULA, r"'\1", regex=True)
    with output.file().open("wb") as stream:
        stream.write(",".join(frame.columns).encode() + b"\n")
        table = pyarrow.Table.from_pandas(frame, preserve_index=False)
        csv.write_csv(table, stream, csv.WriteOptions(include_header=False))
