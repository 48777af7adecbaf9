"""Read the values of `--steps`, `--scenarios` and `--set`."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError, misuse
from energyconv.io.codes import BAD_SERIES, SKIPPED_LINES, UNREADABLE
from energyconv.io.files import Files
from energyconv.io.scalars import parse_number
from energyconv.io.series import counts_rows, parse_table
from energyconv.ir import Value
from energyconv.ir.flat import Floats
from energyconv.pipeline.options import pairs

_TIMESTAMP = re.compile(
    r'^"?\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.]+(?:Z|[+-][\d:]+)?)?"?(?=[,;\t])', re.MULTILINE
)


def parse_steps(value: object) -> range:
    """`N` is the first N steps; `A:B` is from position A up to, but not including, B."""
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}:{value.stop}"
    match = re.fullmatch(r"(?:(\d{0,18}):)?(\d{1,18})", str(value).strip())
    if not match or int(match[1] or 0) >= int(match[2]):
        message = f"--steps needs N or A:B with at least one step, not '{value}'"
        raise misuse(message)
    limits.enforce("steps", int(match[2]), "--steps")
    return range(int(match[1] or 0), int(match[2]))


def parse_scenarios(value: object) -> tuple[int, ...]:
    """Read a list such as `0,2-4`."""
    items = value if isinstance(value, Collection) and not isinstance(value, str) else [value]
    text = ",".join(map(str, items))
    chosen: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            message = f"--scenarios needs a list such as 0,2-4, not '{text}'"
            raise misuse(message)
        limits.enforce("scenarios", len(chosen) + len(span), "--scenarios")
        chosen.update(span)
    return tuple(sorted(chosen))


def parse_settings(value: Any, files: Files, log: Log) -> dict[str, Value]:
    """Map each `NODE.PARAM` to a number, a series, or a table with a column for each scenario."""
    settings: dict[str, Value] = {}
    for key, given in pairs(value, "set").items():
        number = parse_number(given) if isinstance(given, str) else None
        if number is None and isinstance(given, str | Path):
            if not os.path.lexists(given):
                message = f"--set {key}: '{given}' is neither a number nor a file"
                raise InvalidInputError.of(UNREADABLE, message)
            given = _read_series(Path(given), files, log)
        try:
            array = np.array(given if number is None else number, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        if "." not in key or array.ndim > 2 or not array.size or np.isnan(array).any():
            message = f"--set needs NODE.PARAM and a number or a series without gaps, for '{key}'"
            raise misuse(message)
        one_column = array.ndim == 2 and array.shape[1] == 1
        settings[key] = array[:, 0] if one_column else array if array.ndim else float(array)
    return settings


def _parse_text(text: str, file: str, log: Log) -> Floats:
    """Read a table, which may have a row of names and a column of timestamps."""
    own = Log()
    stamp = _TIMESTAMP.search(text)
    # A number in the timestamp's place keeps the separators, and so the meaning of commas.
    filler = "0.0" if stamp and text[stamp.end()] == "," else "0"
    if stamp and not text.lstrip('"')[0].isdigit():
        text = f"# {text}"  # Above timestamps this is a heading, even if its names are numbers.
    table = parse_table(_TIMESTAMP.sub(filler, text), file, own)
    heading = (SKIPPED_LINES.name, Place(file, 1))
    log.extend(each for each in own if (each.code, each.place) != heading)
    return table[:, 1:] if stamp else table


def _read_series(path: Path, files: Files, log: Log) -> Floats:
    # The user names this file, not the model, so the root does not confine it.
    own = Files()
    data = own.read_bytes(path)
    files.used |= own.used
    if data.startswith(b"PAR1"):
        return _parse_parquet(data, Place(str(path)))
    return _parse_text(own.read_text(path, log), str(path), log)


def _parse_parquet(data: bytes, place: Place) -> Floats:
    """Read the columns of numbers. The index, timestamps and labels are left out."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        table = parquet.read_table(pa.BufferReader(data))
        index = (table.schema.pandas_metadata or {}).get("index_columns", ())
        columns = [
            column.cast(pa.float64()).to_numpy()
            for name, column in zip(table.column_names, table.columns, strict=True)
            if name not in index and _holds_numbers(name, column, place)
        ]
    except (pa.ArrowException, OSError) as error:
        raise InvalidInputError.of(BAD_SERIES, str(error), place) from None
    if not columns:
        raise InvalidInputError.of(BAD_SERIES, "no column holds numbers", place)
    if len(columns) > 1 and counts_rows(columns[0].tolist()):
        message = "the first column numbers the rows, and would be taken for data"
        hint = "make it the index; or give the table as CSV without a heading, if it is data"
        raise InvalidInputError.of(BAD_SERIES, message, place, hint)
    return np.column_stack(columns)


def _holds_numbers(name: str, column: Any, place: Place) -> bool:
    """Tell data from labels. A column that is left out would pass a scenario another's values."""
    from pyarrow import types

    numeric = (types.is_floating, types.is_integer, types.is_decimal, types.is_boolean)
    if any(test(column.type) for test in (*numeric, types.is_null)):
        return True
    cells = () if types.is_temporal(column.type) else column.to_pylist()
    if any(isinstance(cell, str) and parse_number(cell) is not None for cell in cells):
        message = f"the column '{name}' has numbers as text"
        raise InvalidInputError.of(BAD_SERIES, message, place, "give it a numeric type")
    return False
