"""The columns of a Parquet file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyarrow import parquet, types

from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv.io.codes import BAD_SERIES
from energyconv.io.scalars import parse_number
from energyconv.io.stamps import STAMP
from energyconv.io.table import Column

_NUMERIC = (types.is_floating, types.is_integer, types.is_decimal, types.is_boolean, types.is_null)


def parquet_columns(data: bytes, place: Place) -> list[Column]:
    """Return the index first, and then the numbers and times. Text labels are left out."""
    try:
        table = parquet.read_table(pa.BufferReader(data))
        index = (table.schema.pandas_metadata or {}).get("index_columns", ())
        named = zip(table.column_names, table.columns, strict=True)
        return [
            column
            for name, cells in sorted(named, key=lambda each: each[0] not in index)
            for column in _column("" if name in index else name, cells, place)
        ]
    except (pa.ArrowException, OSError) as error:
        raise InvalidInputError.of(BAD_SERIES, str(error), place) from None


def _column(name: str, cells: Any, place: Place) -> Iterator[Column]:
    """A column that is wrongly left out would pass a scenario another's values."""
    if not len(cells):
        return
    if any(test(cells.type) for test in _NUMERIC):
        yield Column(name, cells.cast(pa.float64()).to_numpy())
        return
    texts = [str(each) for each in cells.to_pylist()]
    if all(map(STAMP.fullmatch, texts)):
        yield Column(name, texts)
    elif types.is_timestamp(cells.type) or types.is_date(cells.type):
        raise InvalidInputError.of(BAD_SERIES, f"the column '{name}' lacks some dates", place)
    elif name and any(parse_number(text) is not None for text in texts):
        message = f"the column '{name}' has numbers as text"
        raise InvalidInputError.of(BAD_SERIES, message, place, "give it a numeric type")
