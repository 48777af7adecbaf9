"""Tables of numbers as editors and spreadsheets save them."""

from __future__ import annotations

import math
import re

import numpy as np

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.scalars import parse_number
from energyconv.ir.flat import Floats

__all__ = ["is_heading", "parse_table"]

_PLAIN = b"0123456789.eE+-\n"
_MISSING = frozenset(("nan", ".nan", "na", "n/a", "null", "none", "missing"))
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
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
    lines = _data_lines(text, file, log)
    rows = _split(lines, file, one_column)
    faults, numbers = Log(), []
    decimal_commas = _has_decimal_commas(rows, file)
    width = max(map(len, rows.values()))
    for line, cells in rows.items():
        row = [parse_number(cell.replace(",", ".") if decimal_commas else cell) for cell in cells]
        for column, number in enumerate(row + [None] * (width - len(row))):
            if number is None or math.isnan(number):
                cell = cells[column] if column < len(cells) else ""
                fault = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
                faults.error(codes.BAD_SERIES, f"column {column + 1}: {fault}", Place(file, line))
                break
        if len(faults.errors) >= _MOST_ERRORS:
            break
        numbers.append(row)
    InvalidInputError.check(faults)
    return np.array(numbers, dtype=float)


def is_heading(line: str) -> bool:
    """Is this a title or a row of names, as opposed to data with a fault in it?"""
    cells = [cell.strip("\"' ") for cell in re.split(r"[\t;,]", line)]
    cells = [cell for cell in cells if cell]
    words = [
        cell for cell in cells if parse_number(cell.split()[0] if cell.split() else "") is None
    ]
    if line.lstrip().startswith(("# ", "//")):
        return True
    if not words or words[0] is not cells[0]:
        return False
    first = words[0]
    return first.lower() not in _MISSING and not re.match(r"[-+.\d]|#[A-Z/0]+[!?]?$", first)


def _plain(text: str) -> Floats | None:
    """Read the usual, clean file quickly; `None` if it needs a closer look."""
    body = text.rstrip()
    others = set(body.encode().translate(None, _PLAIN))
    if not body or others not in (set(), {ord("\t")}, {ord(" ")}):
        return None
    lines = body.split("\n")
    try:
        cells = [line.split(chr(*others)) for line in lines] if others else lines
        return np.array(cells, dtype=float).reshape(len(lines), -1)
    except ValueError:
        return None


def _data_lines(text: str, file: str, log: Log) -> dict[int, str]:
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    for number, line in list(lines.items()):
        if line.strip(' \t;,"') and not is_heading(line):
            break
        del lines[number]
        message = f"the heading '{line.strip()[:40]}' is skipped"
        log.warn(codes.SKIPPED_LINES, message, Place(file, number), "the format has no headings")
    while lines and not lines[next(reversed(lines))].strip(' \t;,"'):
        lines.popitem()
    if not lines:
        raise InvalidInputError.of(codes.BAD_SERIES, "the file holds no numbers", Place(file))
    gap = next((number for number in range(min(lines), max(lines)) if number not in lines), None)
    if gap is not None:
        hint = "if a value is missing here, all later ones come a step early"
        log.warn(codes.SKIPPED_LINES, "a blank line is skipped", Place(file, gap), hint)
    return lines


def _split(lines: dict[int, str], file: str, one_column: bool) -> dict[int, list[str]]:
    import csv

    delimiter = _delimiter(lines, file, one_column)
    rows = {}
    for number, line in lines.items():
        try:
            cells = (
                line.split() if delimiter == " " else next(csv.reader([line], delimiter=delimiter))
            )
        except csv.Error as error:
            raise InvalidInputError.of(codes.BAD_SERIES, str(error), Place(file, number)) from None
        rows[number] = [cell.strip().strip("\"'").strip() for cell in cells]
    # Separators after the last full column are padding, not empty cells.
    width = max(k + 1 for cells in rows.values() for k, cell in enumerate(cells) if cell or not k)
    return {number: cells[:width] for number, cells in rows.items()}


def _delimiter(lines: dict[int, str], file: str, one_column: bool) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines.values()]
    for mark in "\t;":
        if any(mark in line for line in bare) or all(mark in line for line in lines.values()):
            return mark
    bare = [line.rstrip(",") for line in bare]
    if not any("," in line for line in bare):
        return "," if all(line.rstrip().endswith(",") for line in lines.values()) else " "
    if any(re.search(r"[^\s,]\s+[^\s,]", line) for line in bare):
        return " "
    if all(_GROUPED.fullmatch(line) for line in bare if "," in line):
        raise _ambiguous(lines, file, "one number with a thousands separator, or several")
    if any("." in line or line.count(",") > 1 or re.search(r",[\s+-]", line) for line in bare):
        return ","
    if one_column or not all("," in line for line in bare):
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
