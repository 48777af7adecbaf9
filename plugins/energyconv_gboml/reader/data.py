"""Read the numbers of `import "file"`: one flat vector, whatever parts them."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.files import Files
from energyconv.io.plain import plain_column
from energyconv.io.scalars import parse_number
from energyconv.io.series import (
    has_labels,
    parse_table,
    warn_of_numbered_columns,
    warn_of_row_numbers,
)
from energyconv.io.text import decode, encoding_of
from energyconv.ir.flat import Floats

_CELL = re.compile(r'"[^"]*"|[^ \t,;]+')
_FIELD = re.compile(r"[^;\s]+")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(\.\d{3})*,\d+([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_EMPTY_CELL = re.compile(r"(^|[,;])[ \t]*[,;]")
_MOST_ERRORS = 20


def read_vector(path: Path, place: Place, files: Files, log: Log) -> Floats:
    data, file = files.read_bytes(path, place), str(path)
    if (vector := plain_column(data.replace(b"\r\n", b"\n"))) is not None:
        warn_of_numbered_columns(data.decode(), file, log)
        return vector
    text = decode(data, file, log)
    if has_labels(text):
        return _single_column(text, file, log)
    every = {number: line.strip() for number, line in enumerate(text.split("\n"), 1)}
    filled = [number for number, line in every.items() if line.strip('",; \t')]
    lines = {number: line for number, line in every.items() if number <= filled[-1]}
    _warn_of_gaps(lines, file, log)
    if encoding_of(data) != "utf-8" or any('"' in line or "\t" in line for line in lines.values()):
        message = "gboml 0.1.10 refuses a data file with a byte-order mark, quotes or tabs"
        log.warn(PORTABILITY, message, Place(file))
    vector = _numbers(lines, file)
    _warn_of_commas(lines, file, log)
    if not len(vector) % len(filled):
        warn_of_row_numbers(vector.reshape(len(filled), -1), Place(file, 1), log)
    return vector


def _single_column(text: str, file: str, log: Log) -> Floats:
    """A table with labels was not made for GBOML, which would weave its columns together."""
    table = parse_table(text, file, log)
    if table.shape[1] > 1:
        message = f"the table has {table.shape[1]} columns, and GBOML reads one flat vector"
        hint = "keep one column, with decimal points; or remove the heading to read row by row"
        raise InvalidInputError.of(codes.BAD_SERIES, message, Place(file), hint)
    return table.ravel()


def _warn_of_gaps(lines: dict[int, str], file: str, log: Log) -> None:
    for number, line in lines.items():
        if not line.strip(",; \t") or _EMPTY_CELL.search(line.rstrip(",; \t")):
            message = "an empty line or cell is skipped"
            hint = "if a value is missing here, all later ones come a step early"
            log.warn(codes.SKIPPED_LINES, message, Place(file, number), hint)
            return


def _numbers(lines: dict[int, str], file: str) -> Floats:
    numbers, faults = [], Log()
    for line, text in lines.items():
        for cell in _CELL.findall(text):
            number = parse_number(cell.strip("\"'"))
            if number is not None and not math.isnan(number):
                numbers.append(number)
                continue
            message = f"'{cell[:40]}' is not a number" if cell != '""' else "the cell is empty"
            hint = "write a decimal point and no thousands separator" if "," in cell else None
            faults.error(codes.BAD_SERIES, message, Place(file, line), hint)
            if len(faults.errors) >= _MOST_ERRORS:
                raise InvalidInputError(faults)
    InvalidInputError.check(faults)
    return np.array(numbers)


def _warn_of_commas(lines: dict[int, str], file: str, log: Log) -> None:
    """A comma parts values, as GBOML has it. Say so if it may be meant as part of a number."""
    fields = [(n, each) for n, line in lines.items() for each in _FIELD.findall(line.strip(","))]
    with_commas = [(number, field) for number, field in fields if "," in field]
    if not with_commas:
        return
    has_points = any("." in field and "," not in field for _, field in fields)
    if not has_points and all(_DECIMAL_COMMA.fullmatch(field) for _, field in with_commas):
        meant = "a decimal comma"
    elif len(fields) > 1 and all(_THOUSANDS.fullmatch(field) for _, field in with_commas):
        meant = "a thousands separator"
    else:
        return
    number, field = with_commas[0]
    message = f"'{field[:40]}' looks like a number with {meant}, but GBOML reads separate values"
    hint = "write decimal points and no thousands separators; part values with ';' or lines"
    log.warn(codes.AMBIGUOUS_NUMBER, message, Place(file, number), hint)
