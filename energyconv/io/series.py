"""Tables of numbers as editors and spreadsheets save them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.scalars import parse_number
from energyconv.ir.flat import Floats

_PLAIN = b"0123456789.eE+-\n"
_PADDING = ' \t;,"'
_MISSING = frozenset(("nan", "na", "n/a", "n.a.", "null", "none", "missing", "true", "false"))
_NAME = re.compile(r"[\[(<]?[^\W\d]|#(?![A-Z/0]+[!?]?$|#+$)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**places) for places in range(_EXACT_DIGITS + 1)])
_MOST_ERRORS = 20


def parse_table(text: str, file: str, log: Log, *, one_column: bool = False) -> Floats:
    """Return a (rows, columns) array, or raise `InvalidInputError` naming the bad cells.

    Cells are parted by tabs, semicolons, spaces or commas, and may be quoted. Headings above the
    data are skipped with a warning. `one_column` says that the caller expects a single series,
    which settles whether `1,5` is one number or two.
    """
    table = _plain(text)
    if table is not None:
        return table
    heading, lines = _data_lines(text, file, log)
    rows = _split(lines, _delimiter(heading, lines, file, one_column), file)
    table = _numbers(rows, _has_decimal_commas(rows, file), file)
    if heading and table.shape[1] > 1 and counts_rows(table[:, 0].tolist()):
        message = "the first column numbers the rows, and would be taken for data"
        hint = "remove that column; or remove the heading, if the column is data"
        raise InvalidInputError.of(codes.BAD_SERIES, message, Place(file, min(lines)), hint)
    return table


def is_heading(line: str) -> bool:
    """Is this a title or a row of names, as opposed to data with a fault in it?"""
    if line.lstrip().startswith(("# ", "//")):
        return True
    words = re.findall(r"[^\s;,\"']+", line)
    if not words or not _NAME.match(words[0]) or words[0].lower() in _MISSING:
        return False
    numbers = [word for word in words if parse_number(word) is not None]
    # "Load 2024" is a title, whereas "about 10.5" and "x 1 7" are rows with one bad cell.
    is_row = numbers == words[1:] and (len(numbers) > 1 or "." in "".join(numbers))
    return not is_row and words[0] not in numbers


def plain_column(data: bytes) -> Floats | None:
    """Read the usual file, a number on each line, quickly; `None` if it needs a closer look."""
    body = data.rstrip()
    if (column := _short_decimals(body + b"\n")) is not None:
        return column
    try:
        return None if body.translate(None, _PLAIN) else np.array(body.split(b"\n"), dtype=float)
    except ValueError:
        return None


def _short_decimals(lines: bytes) -> Floats | None:
    """Read lines that each have up to 15 digits, a point at most, and perhaps a minus in front.

    Those digits and a power of ten are exact, so their quotient is rounded correctly.
    """
    if lines.translate(None, b"0123456789.-\n"):
        return None
    letters = np.frombuffer(lines, np.uint8)
    ends, points = np.flatnonzero(letters == ord("\n")), np.flatnonzero(letters == ord("."))
    starts, with_point = np.append(0, ends[:-1] + 1), ends.searchsorted(points)
    negative = letters[starts] == ord("-")
    digits = ends - starts - negative
    digits[with_point] -= 1
    if lines.count(b"-") != negative.sum() or not np.diff(with_point).all():
        return None
    if digits.min() < 1 or digits.max() > _EXACT_DIGITS:
        return None
    numbers = np.fromstring(lines.replace(b".", b""), np.int64, sep="\n").astype(float)
    numbers[with_point] /= _POWERS_OF_TEN[ends[with_point] - points - 1]
    return numbers


def _plain(text: str) -> Floats | None:
    """Read the usual, clean file quickly; `None` if it needs a closer look."""
    body = text.rstrip()
    others = body.encode().translate(None, _PLAIN)
    if not body or (others.strip(b"\t") and others.strip(b" ")):
        return None
    if not others:
        column = plain_column(body.encode())
        return None if column is None else column.reshape(-1, 1)
    lines = body.split("\n")
    try:
        table = np.loadtxt(lines, delimiter=chr(others[0]), comments=None, ndmin=2)
    except ValueError:
        return None
    return table if len(table) == len(lines) else None


def _data_lines(text: str, file: str, log: Log) -> tuple[str, dict[int, str]]:
    """Return the last heading, and the lines of data by their numbers."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    filled = [number for number, line in lines.items() if line.strip(_PADDING)]
    first = next((number for number in filled if not is_heading(lines[number])), None)
    if first is None:
        raise InvalidInputError.of(codes.BAD_SERIES, "the file holds no numbers", Place(file))
    headings = [number for number in filled if number < first]
    if headings:
        more = f" with {len(headings) - 1} more lines" if len(headings) > 1 else ""
        message = f"the heading '{lines[headings[0]].strip()[:40]}' is skipped{more}"
        place = Place(file, headings[0])
        log.warn(codes.SKIPPED_LINES, message, place, "the format has no headings")
    # With no heading to set off, a row of bare separators is a row of missing values.
    span = range(first if headings else 1, filled[-1] + 1)
    if gap := next((number for number in span if number not in lines), None):
        hint = "if a value is missing here, all later ones come a step early"
        log.warn(codes.SKIPPED_LINES, "a blank line is skipped", Place(file, gap), hint)
    data = {number: line for number, line in lines.items() if number in span}
    return lines[headings[-1]] if headings else "", data


def _split(lines: dict[int, str], delimiter: str, file: str) -> dict[int, list[str]]:
    import csv

    rows = {}
    for number, line in lines.items():
        try:
            # Not `str.split`, which would also part the thousands at a no-break space.
            if delimiter == " ":
                cells = re.split(r"[ \t]+", line.strip())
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
    for mark in "\t;":
        if any(mark in line for line in bare):
            return mark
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
    if one_column and not counts_rows(parse_number(line.partition(",")[0]) for line in bare):
        return " "
    raise _ambiguous(lines, file, "one number with a decimal comma, or two columns")


def counts_rows(column: Iterable[float | None]) -> bool:
    """Do these values run 0, 1, 2... or 1, 2, 3..., for long enough to be no accident?"""
    values = list(column)
    return len(values) > 2 and any(values == list(range(k, len(values) + k)) for k in (0, 1))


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
