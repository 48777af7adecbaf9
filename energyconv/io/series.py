"""Tables of numbers as editors and spreadsheets save them."""

from __future__ import annotations

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.files import Files
from energyconv.io.plain import plain_table
from energyconv.io.scalars import parse_number
from energyconv.io.stamps import STAMP
from energyconv.io.table import (
    Column,
    Table,
    counts_rows,
    names_an_axis,
    table_of,
    warn_of_uneven_rows,
)
from energyconv.io.text import decode
from energyconv.ir.flat import Floats

_PADDING = ' \t;,"'
_MISSING = frozenset(("nan", "na", "n/a", "n.a.", "null", "none", "missing", "true", "false"))
_NAME = re.compile(r"[\[(<]?[^\W\d]|#(?![A-Z/0]+[!?]?$|#+$)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_QUOTED_STAMP = re.compile(rf'"?{STAMP.pattern}"?', re.IGNORECASE)
_HOUR_SPAN = re.compile(r"(?<![\w.:/-])(\d\d)\s-\s\d\d(?![\w.:/-])")
_WHOLE = re.compile(r"(?<![\w.+-])-?\d+(?![\w.])")
_MOST_ERRORS = 20


def parse_table(text: str, file: str, log: Log, *, one_column: bool = False) -> Floats:
    """Return the (rows, columns) of a model's data file, or raise naming the bad cells.

    Cells are parted by tabs, semicolons, spaces or commas, and may be quoted. Headings, and columns
    of times or row numbers, are skipped with a warning. `one_column` says that the caller expects
    a single series, which settles whether `1,5` is one number or two.
    """
    warn_of_numbered_columns(text, file, log)
    if (values := plain_table(text)) is not None and values.shape[1] == 1:
        return values
    table = _parse(text, values, file, log, one_column, headed=False)
    if table.labels:
        message = "the times or row numbers put the rows in order, and are otherwise skipped"
        log.warn(codes.ROW_LABELS, message, table.place, "the format has only data")
    warn_of_uneven_rows(table, log)
    return table.values


def read_table(path: Path, files: Files, log: Log) -> Table:
    """Read a text or Parquet file that a user names, in which a heading and times are usual."""
    data = files.read_bytes(path)
    if data.startswith(b"PAR1"):
        from energyconv.io.parquet import parquet_columns

        return table_of(parquet_columns(data, Place(str(path))), Place(str(path)), log)
    text = decode(data, str(path), log)
    warn_of_numbered_columns(text, str(path), log)
    table = _parse(text, plain_table(text), str(path), log, False, headed=True)
    warn_of_row_numbers(table.values, table.place, log)
    return table


def warn_of_row_numbers(values: Floats, place: Place, log: Log) -> None:
    if values.shape[1] > 1 and counts_rows(values[:, 0]):
        message = "the first column counts the rows, and is taken for data"
        log.warn(codes.ROW_LABELS, message, place, "if it is none, head it 'step' or remove it")


def warn_of_numbered_columns(text: str, file: str, log: Log) -> None:
    """pandas heads unnamed columns 0, 1, 2, and writes whole values below them as 40.0."""
    first, _, rest = text.partition("\n")
    if not rest or not re.fullmatch(r"\d{1,4}([,;\t]\d{1,4})*\s*", first):
        return
    names = np.array(re.findall(r"\d+", first), dtype=float)
    counts = (np.diff(names) == 1).all() and (len(names) > 1 or not names[0])
    if counts and (
        ("," in first and len(names) > 2) or (not _WHOLE.search(rest) and re.search(r"\.0\b", rest))
    ):
        message = "the first row counts the columns, and is taken for data"
        hint = "if pandas wrote it as a heading, write with header=False"
        log.warn(codes.ROW_LABELS, message, Place(file, 1), hint)


def has_labels(text: str) -> bool:
    """Does the text start with a heading or with a time, and so mean to be a table?"""
    lines = [line for line in text.split("\n") if line.strip(_PADDING)][:3]
    return (
        not lines or is_heading(lines[0]) or _heads_an_axis(lines) or bool(STAMP.search(lines[0]))
    )


def _parse(
    text: str, plain: Floats | None, file: str, log: Log, one_column: bool, headed: bool
) -> Table:
    if plain is not None:
        return table_of([Column(None, each) for each in plain.T], Place(file, 1), log)
    heading, lines = _data_lines(text, file, log, headed)
    if re.search(r"\d[-/:T]\d|\.\d+\.|[a-zA-Z]{3}", "".join(lines.values())):
        lines = {number: _QUOTED_STAMP.sub(r'"\1"', line) for number, line in lines.items()}
        lines = {number: _HOUR_SPAN.sub(r"\1", line) for number, line in lines.items()}
    delimiter = _delimiter(heading, lines, file, one_column)
    rows = _split(lines, delimiter, file)
    stamped = _stamp_columns(rows, file)
    worded = _worded_columns(rows) - stamped if heading else set()
    numbers = {
        line: ["0" if k in stamped or k in worded else cell for k, cell in enumerate(cells)]
        for line, cells in rows.items()
    }
    values = _numbers(numbers, _has_decimal_commas(numbers, file), file)
    names = _names(heading, delimiter, values.shape[1], file, log)
    columns = [
        Column(name, [cells[k] for cells in rows.values()] if k in stamped else values[:, k])
        for k, name in enumerate(names)
        if k not in worded
    ]
    for k in sorted(worded):
        message = f"the column '{names[k]}' has the same text in every row"
        log.warn(codes.SKIPPED_LINES, message, Place(file), "it is skipped")
    return table_of(columns, Place(file, min(lines)), log)


def _names(heading: str, delimiter: str, width: int, file: str, log: Log) -> list[str | None]:
    """A title, which has too few or too many cells, names no column."""
    if not heading:
        return [None] * width
    names = _split({1: heading.lstrip("#/ ")}, delimiter, file)[1]
    if len(names) > width > 1:
        message = f"the column '{names[width]}' has no values"
        log.warn(codes.SKIPPED_LINES, message, Place(file), "it is skipped")
    return (
        list(names[:width])
        if len(names) == width or len(names) > width > 1
        else [f"{k}" for k in range(1, width + 1)]
    )


def _stamp_columns(rows: dict[int, list[str]], file: str) -> set[int]:
    """Return the columns that start with a date or a time. They must go on so."""
    found = {k for k, cell in enumerate(next(iter(rows.values()))) if STAMP.fullmatch(cell)}
    for line, cells in rows.items() if found else ():
        for k in found:
            if k < len(cells) and not STAMP.fullmatch(cells[k]):
                message = f"column {k + 1}: '{cells[k][:40]}' is not a date or a time"
                raise InvalidInputError.of(codes.BAD_SERIES, message, Place(file, line))
    return found


def _worded_columns(rows: dict[int, list[str]]) -> set[int]:
    """Return the columns that repeat one word, such as a currency or a bidding zone."""
    first, *others = rows.values()
    return {
        k
        for k, cell in enumerate(first if others else ())
        if is_heading(cell) and parse_number(cell) is None
        if all(cells[k : k + 1] == [cell] for cells in others)
    }


def _heads_an_axis(lines: list[str]) -> bool:
    """Is the first line a heading whose names are numbers, as in `,0` or `hour,2019,2020`?"""
    if len(lines) < 2 or not (mark := re.search(r"[\t;,]", lines[0])):
        return False
    name, *labels = (line.partition(mark[0])[0].strip(' "') for line in lines[:3])
    if STAMP.match(labels[0]):
        return not re.match(r"\d", name) and not STAMP.match(name)
    numbers = [parse_number(each) for each in labels]
    counts = numbers == [0, 1][: len(numbers)] or numbers == [1, 2]
    rest = [each.strip(' "') for each in lines[0].split(mark[0])[1:]]
    from_pandas = rest == [str(k) for k in range(len(rest))] and None not in numbers
    is_wide = mark[0] in lines[1]
    return is_wide and names_an_axis(name) and (bool(name) or counts or from_pandas)


def is_heading(line: str) -> bool:
    """Is this a title or a row of names, as opposed to data with a fault in it?"""
    if line.lstrip().startswith(("# ", "//")):
        return True
    words = re.findall(r"[^\s;,\"']+", line)
    if not words or not _NAME.match(words[0]) or words[0].lower() in _MISSING:
        return False
    if STAMP.match(line.lstrip(_PADDING)):
        return False
    numbers = [word for word in words if parse_number(word) is not None]
    # "Load 2024" is a title, whereas "about 10.5" and "x 1 7" are rows with one bad cell.
    is_row = numbers == words[1:] and (len(numbers) > 1 or "." in "".join(numbers))
    return not is_row and words[0] not in numbers


def _data_lines(text: str, file: str, log: Log, headed: bool) -> tuple[str, dict[int, str]]:
    """Return the last heading, and the lines of data by their numbers."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    filled = [number for number, line in lines.items() if line.strip(_PADDING)]
    first = next((number for number in filled if not is_heading(lines[number])), None)
    if first is None:
        raise InvalidInputError.of(codes.BAD_SERIES, "the file holds no numbers", Place(file))
    data = [number for number in filled if number >= first][:3]
    if _heads_an_axis([lines[number] for number in data]):
        first = data[1]
    headings = [number for number in filled if number < first]
    if headings and not (headed and headings == [1]):
        more = f" with {len(headings) - 1} more lines" if len(headings) > 1 else ""
        message = f"the heading '{lines[headings[0]].strip()[:40]}' is skipped{more}"
        place = Place(file, headings[0])
        log.warn(codes.SKIPPED_LINES, message, place, "the format has no headings")
    # With no heading to set off, a row of bare separators is a row of missing values.
    span = range(first if headings else 1, filled[-1] + 1)
    if gap := next((number for number in span if number not in lines), None):
        hint = "if a value is missing here, all later ones come a step early"
        log.warn(codes.SKIPPED_LINES, "a blank line is skipped", Place(file, gap), hint)
    body = {number: line for number, line in lines.items() if number in span}
    return lines[headings[-1]] if headings else "", body


def _split(lines: dict[int, str], delimiter: str, file: str) -> dict[int, list[str]]:
    import csv

    rows = {}
    for number, line in lines.items():
        try:
            # Not `str.split`, which would also part the thousands at a no-break space.
            if delimiter == " ":
                cells = re.findall(r'"[^"]*"(?![^ \t])|[^ \t]+', line) or [""]
            else:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InvalidInputError.of(codes.BAD_SERIES, str(error), Place(file, number)) from None
        rows[number] = [cell.strip().strip("\"'").strip() for cell in cells]
    # Separators after the last full column are padding, not empty cells.
    width = max(k + 1 for cells in rows.values() for k, cell in enumerate(cells) if cell or not k)
    return {number: cells[:width] for number, cells in rows.items()}


def _numbers(rows: dict[int, list[str]], decimal_commas: bool, file: str) -> Floats:
    faults, numbers = Log(), []
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=lambda each: (widths[each], each))
    for line, cells in rows.items():
        row = [parse_number(cell.replace(",", ".") if decimal_commas else cell) for cell in cells]
        if fault := _fault(cells, row, width):
            faults.error(codes.BAD_SERIES, fault, Place(file, line))
            if len(faults.errors) >= _MOST_ERRORS:
                break
        numbers.append(row)
    InvalidInputError.check(faults)
    return np.array(numbers, dtype=float)


def _fault(cells: list[str], row: list[float | None], width: int) -> str | None:
    for column, (cell, number) in enumerate(zip(cells, row, strict=True), 1):
        if number is None or math.isnan(number):
            fault = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
            return f"column {column}: {fault}"
    if len(row) > width:
        return f"this line has {len(row)} cells, and most have {width}"
    return f"column {len(row) + 1}: the cell is empty" if len(row) < width else None


def _delimiter(heading: str, lines: dict[int, str], file: str, one_column: bool) -> str:
    # A quoted cell cannot be half of a number, just as one with a decimal point cannot.
    bare = [re.sub(r'"[^"]*"', "0.", line).strip() for line in lines.values()]
    marks = [mark for mark in "\t;" if any(mark in line for line in bare)]
    if marks or all('",' in line for line in lines.values()):
        return marks[0] if marks else ","
    bare = [line.rstrip(",") for line in bare]
    if not any("," in line for line in bare):
        return "," if any(line.rstrip().endswith(",") for line in lines.values()) else " "
    if any(re.search(r"[^\s,]\s+[^\s,]", line) for line in bare):
        return " "
    if re.search(r",\S", heading) and {line.count(",") for line in bare} == {heading.count(",")}:
        return ","
    if all(_GROUPED.fullmatch(line) for line in bare if "," in line):
        raise _ambiguous(lines, file, "one number with a thousands separator, or several")
    if any("." in line or line.count(",") > 1 or re.search(r",[\s+-]", line) for line in bare):
        return ","
    if not all("," in line for line in bare):
        return " "
    wholes = np.array([parse_number(line.partition(",")[0]) for line in bare], dtype=float)
    if one_column and not counts_rows(wholes):
        return " "
    raise _ambiguous(lines, file, "one number with a decimal comma, or two columns")


def _has_decimal_commas(rows: dict[int, list[str]], file: str) -> bool:
    cells = {number: cell for number, row in rows.items() for cell in row if "," in cell}
    every = [cell for row in rows.values() for cell in row]
    grouped = all(_GROUPED.fullmatch(cell) for cell in every if "," in cell)
    if cells and (grouped or any("." in cell for cell in every)):
        raise _ambiguous(cells, file, "a number with a decimal comma or a thousands separator")
    return bool(cells)


def _ambiguous(lines: dict[int, str], file: str, readings: str) -> InvalidInputError:
    number, line = next((number, line) for number, line in lines.items() if "," in line)
    return InvalidInputError.of(
        codes.AMBIGUOUS_NUMBER,
        f"'{line.strip()[:40]}' may be {readings}",
        Place(file, number),
        "write decimal points and no thousands separators, and part columns with tabs",
    )
