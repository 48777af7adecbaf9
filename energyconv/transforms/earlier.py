"""The values without a step in the table that an earlier solve wrote."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from energyconv.diagnostics import Log, Place, listing
from energyconv.errors import InvalidInputError, misuse
from energyconv.io.files import Files
from energyconv.io.text import decode
from energyconv.ir.flat import Floats
from energyconv.transforms import codes

Earlier: TypeAlias = dict[int, Floats]
"""The entries of one variable in each scenario. One that all share is under -1."""

_COLUMNS = ["node", "name", "kind", "step", "scenario", "value"]
_HINT = "give the .csv or .parquet file that solve --out wrote"


def earlier_sizes(results: Any, log: Log) -> tuple[dict[str, Earlier], set[Path]]:
    """Return each `NODE.NAME` of a file, a solution or its frame, and the files that were read."""
    files, place = Files(), None
    if isinstance(results, str | os.PathLike):
        place = Place(os.fspath(results))
        results = _read(files.read_bytes(Path(results)), place, log)
    frame = results.to_frame() if hasattr(type(results), "to_frame") else results
    if not isinstance(frame, pd.DataFrame):
        raise misuse("--fix needs a file of results, or a solution")
    if missing := [name for name in _COLUMNS if name not in frame]:
        raise _bad(f"the table has no column {listing(missing)}", place, _HINT)
    no_step = frame["step"].isna() | (frame["step"].astype(str) == "")
    sizes = _labelled(frame[(frame["kind"] == "variable") & no_step], place)
    found: dict[str, Earlier] = {}
    for (key, scenario), rows in sizes.sort_values("entry").groupby(["key", "scenario"]):
        if rows["entry"].tolist() != list(range(len(rows))):
            raise _bad(f"'{key}' is there more than once, or only in part", place)
        found.setdefault(str(key), {})[int(str(scenario))] = rows["value"].to_numpy(float)
    return found, files.used


def _read(data: bytes, place: Place, log: Log) -> pd.DataFrame:
    try:
        if data.startswith(b"PAR1"):
            return pd.read_parquet(io.BytesIO(data))
        text = decode(data, place.file, log)
        mark = max(",;\t", key=text.partition("\n")[0].count)
        return pd.read_csv(io.StringIO(text), sep=mark, dtype=str, keep_default_na=False)
    except (ValueError, OSError) as error:
        raise _bad(f"the file is no table: {error}".strip(), place, _HINT) from None


def _labelled(rows: pd.DataFrame, place: Place | None) -> pd.DataFrame:
    """Part `size[2]` into a name and an entry, and undo the guard against spreadsheets."""
    node, name = (rows[each].astype(str).str.removeprefix("'") for each in ("node", "name"))
    parts = name.str.extract(r"(?s)^(.*?)(?:\[(\d+)\])?$")
    value = pd.to_numeric(rows["value"], errors="coerce")
    if len(bad := value.index[~(value.abs() < float("inf"))]):
        cell = rows["value"][bad[0]]
        raise _bad(f"the value of '{node[bad[0]]}.{name[bad[0]]}' is '{cell}', not a number", place)
    return pd.DataFrame(
        {
            "key": node + "." + parts[0],
            "entry": parts[1].fillna("0").astype(int),
            "scenario": pd.to_numeric(rows["scenario"], errors="coerce").fillna(-1).astype(int),
            "value": value,
        }
    )


def _bad(message: str, place: Place | None, hint: str | None = None) -> InvalidInputError:
    return InvalidInputError.of(codes.BAD_RESULTS, f"--fix: {message}", place, hint)
