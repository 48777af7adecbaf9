"""Read the values of `--steps`, `--scenarios` and `--set`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError, misuse
from energyconv.io.codes import BAD_SERIES, SKIPPED_LINES, UNREADABLE
from energyconv.io.files import Files
from energyconv.io.scalars import parse_number
from energyconv.io.series import parse_table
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
    text = ",".join(map(str, value)) if isinstance(value, list | tuple | range) else str(value)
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
    table = parse_table(_TIMESTAMP.sub(filler, text), file, own)
    heading = (SKIPPED_LINES.name, Place(file, 1))
    log.extend(each for each in own if (each.code, each.place) != heading)
    return table[:, 1:] if stamp else table


def _read_series(path: Path, files: Files, log: Log) -> Floats:
    # The user names this file, not the model, so the root does not confine it.
    own = Files()
    data = own.read_bytes(path)
    files.used |= own.used
    if not data.startswith(b"PAR1"):
        return _parse_text(own.read_text(path, log), str(path), log)
    import pyarrow as pa
    from pyarrow import parquet

    try:
        table = parquet.read_table(pa.BufferReader(data))
    except (pa.ArrowException, OSError) as error:
        raise InvalidInputError.of(BAD_SERIES, str(error), Place(str(path))) from None
    index = (table.schema.pandas_metadata or {}).get("index_columns", ())
    columns = [
        column.cast(pa.float64()).to_numpy()
        for name, column in zip(table.column_names, table.columns, strict=True)
        if name not in index
        and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type))
    ]
    if not columns:
        raise InvalidInputError.of(BAD_SERIES, "no column holds numbers", Place(str(path)))
    return np.column_stack(columns)
