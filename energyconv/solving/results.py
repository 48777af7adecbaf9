"""Write a solution's values: as the tidy table, or in a layout that a plugin declares."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from energyconv.diagnostics import suggest
from energyconv.errors import misuse
from energyconv.io.staging import Staging
from energyconv.plugin import load
from energyconv.registry import formats
from energyconv.solving.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ResultsWriter", "results_writer", "save_csv", "save_parquet"]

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
        raise misuse(message, hint)
    if name not in known:
        hint = suggest(name, known) or f"the layouts are {', '.join(known)}"
        raise misuse(f"there is no results format '{layout}'", hint)
    writer: ResultsWriter = load(known[name])
    return writer


def frame_writer(path: Path) -> Callable[[pd.DataFrame, Staging], None]:
    """Choose how to save a table by the suffix of the path."""
    if (name := _BY_SUFFIX.get(path.suffix.lower())) is None:
        message = f"the name '{path.name}' does not say how to write the table"
        raise misuse(message, "end it in .parquet or .csv")
    return save_csv if name == "csv" else save_parquet


def write_parquet(solution: Solution, output: Staging) -> None:
    save_parquet(solution.to_frame(), output)


def write_csv(solution: Solution, output: Staging) -> None:
    save_csv(solution.to_frame(), output)


def save_parquet(frame: pd.DataFrame, output: Staging) -> None:
    with output.file().open("wb") as stream:
        frame.to_parquet(stream, index=False)


def save_csv(frame: pd.DataFrame, output: Staging) -> None:
    """A text that a spreadsheet would run as a formula gets an apostrophe in front."""
    import pyarrow
    from pyarrow import csv

    guarded = {
        str(name): column.astype("string").str.replace(_FORMULA, r"'\1", regex=True)
        for name, column in frame.items()
        if column.dtype.kind == "O"
    }
    table = pyarrow.Table.from_pandas(frame.assign(**guarded), preserve_index=False)
    with output.file().open("wb") as stream:
        stream.write(",".join(frame.columns).encode() + b"\n")
        csv.write_csv(table, stream, csv.WriteOptions(include_header=False))
