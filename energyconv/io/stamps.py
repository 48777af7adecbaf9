"""Dates and times of day, as the cells of a table spell them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from energyconv.ir.flat import Floats

Times: TypeAlias = NDArray[np.datetime64]

HOUR, DAY = 3600, 86400
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?"
    r"|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[ -]{_MONTH}\.?[ -](?:\d{{4}}|\d\d)"
    rf"|{_MONTH}\.? \d\d?,? \d{{4}}"
    r"|\d{8}(?=[T:]\d{4}|[T ]\d\d:)"
)
_ZONE = r"(?: ?(?:Z|UTC|GMT|\([A-Z]{2,3}T\)))?(?: ?[+-]\d\d:\d\d|[+-]\d\d(?:\d\d)?)?"
_CLOCK = rf"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?{_ZONE}"
_MOMENT = rf"(?:{_DATE})(?:(?:[T_]|,? +){_CLOCK}|[T:]\d\d(?:\d\d){{0,2}}{_ZONE})?|{_CLOCK}"
STAMP = re.compile(rf"(?<![\w.:/-])({_MOMENT})(?: ?- ?(?:{_MOMENT}))?(?![\w.:/-])", re.IGNORECASE)
"""A date, a time of day or both. Of an interval, group 1 is the start."""

_PARTS = re.compile(
    rf"(?P<date>{_DATE})?[T_:, ]*"
    r"(?:(?P<hour>\d\d?)(?::?(?P<minute>\d\d))?(?::?(?P<second>\d\d))?(?:\.\d+)?)?"
    r" ?(?P<half>[AP]M)?[ A-Z]*(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y"),
    *(f"%{a}{s}%{b}{s}%{y}" for s in "/-" for y in "Yy" for a, b in ("dm", "md")),
    *(f"%d{s}%{month}{s}%{y}" for s in " -" for month in "bB" for y in "Yy"),
    *("%b %d %Y", "%B %d %Y"),
)
_DIGITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EXCEL_DAYS_TO_1970 = 25569


def has_date(cell: str) -> bool:
    return _parts(cell)["date"] is not None


def seconds_of_day(cells: Sequence[str]) -> Floats:
    return np.array([_clock(_parts(cell)) for cell in cells], dtype=float)


def readings_of(cells: Sequence[str]) -> list[Floats]:
    """Return each way to read the cells, in seconds since 1970.

    The day or the month may come first. With an offset, a time is read in UTC and on the clock.
    """
    parts = [_parts(cell) for cell in cells]
    dates = [re.sub(r",|\.(?= )", "", each["date"] or "") for each in parts]
    clock = np.array([_clock(each) for each in parts], dtype=float)
    offset = np.array([_offset(each) for each in parts], dtype=float)
    days = list(_parsed(dates, _FORMATS))
    fewest = min((np.ptp(each) for each in days), default=0)
    # Twelve days in a row are likelier than the same day of twelve months.
    days = [each for each in days if np.ptp(each) == fewest]
    return [each + clock - shift for each in days for shift in (offset, 0 * offset)]


def encoded_times(column: Floats, named: bool) -> Floats | None:
    """Return seconds since 1970 if the numbers are a spreadsheet's days, Unix time or YYYYMMDDHH.

    Unless the column is `named` as time, they must also be evenly spaced as data is not.
    """
    for seconds in _decodings(column, named):
        gaps = np.unique(np.diff(seconds))
        if named or (len(column) > 2 and len(gaps) == 1 and 0 < abs(gaps[0]) <= DAY):
            return seconds
    return None


def as_times(seconds: Floats) -> Times:
    return seconds.astype(np.int64).astype("datetime64[s]")


def spelled(time: np.datetime64) -> str:
    return str(time.astype("datetime64[s]")).replace("T", " ").removesuffix(":00")


def _decodings(column: Floats, named: bool) -> Iterator[Floats]:
    least, most = column.min(), column.max()
    if not np.isfinite(column).all():
        return
    whole = not (column % 1).any()
    if whole and least > 1.9e7 and (spelling := _DIGITS.get(len(f"{least:.0f}"))):
        texts = [f"{each:.0f}" for each in column]
        if all("1970" <= text[:4] < "2100" for text in texts):
            yield from _parsed(texts, [spelling])
    if least > 20_000 and most < 80_000 and (named or not whole):
        minutes = (column - _EXCEL_DAYS_TO_1970) * 1440
        if named or not (minutes.round() % 5).any():
            yield minutes.round() * 60
    for unit in (1, 1e3, 1e6, 1e9):
        if least > 3e8 * unit and most < 5e9 * unit and not ((column / unit).round() % 60).any():
            yield (column / unit).round()


def _parsed(texts: Sequence[str], spellings: Sequence[str]) -> Iterator[Floats]:
    start, unique = datetime(1970, 1, 1), dict.fromkeys(texts)
    for spelling in spellings:
        with suppress(ValueError):
            found = {text: datetime.strptime(text, spelling) - start for text in unique}
            yield np.array([found[text].total_seconds() for text in texts])


def _parts(cell: str) -> re.Match[str]:
    found = _PARTS.match(cell)
    assert found is not None
    return found


def _clock(parts: re.Match[str]) -> int:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    return hour * HOUR + minute * 60 + second


def _offset(parts: re.Match[str]) -> int:
    size = int(parts["hours"] or 0) * HOUR + int(parts["minutes"] or 0) * 60
    return -size if parts["sign"] == "-" else size
