"""Timestamps as people spell them, and as SHOP does."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io.yaml_tree import YamlNode
from energyconv_shop import codes
from energyconv_shop.document.case import Seconds

_CLOCK = (
    r"(?:(?:T|\s+)(?P<hour>\d\d?)"
    # One separator serves throughout, or the offset in 06:00-05 would pass for seconds.
    r"(?:(?P<separator>[:.-])(?P<minute>\d\d)(?:(?P=separator)(?P<second>\d\d)(?:[.,]0+)?)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|[+-]\d\d?(?::?\d\d)?)?)?"
)
_SPELLINGS = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK,
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})" + _CLOCK,
        r"(?P<day>\d\d?)[ -](?P<month>[a-z]{3,9})[ -](?P<year>\d{4})" + _CLOCK,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        r"(?:T?(?P<hour>\d\d)(?:(?P<minute>\d\d)(?:(?P<second>\d\d)(?:000)?)?)?(?P<zone>Z)?)?",
    )
)
_AMBIGUOUS = re.compile(r"\s*\d\d?[-/]\d\d?[-/]\d\d")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_EPOCH = datetime(1970, 1, 1)


class TimestampReader:
    """Reads the timestamps of one case, which have offsets either all or not at all."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._known: dict[str, int] = {}
        self._first: dict[bool, Place] = {}

    def read(self, node: YamlNode, what: str) -> int:
        text = node.as_text(what)
        if text not in self._known:
            parsed = parse_timestamp(text)
            if parsed is None:
                fault = "may have day or month first" if _AMBIGUOUS.match(text) else "is not a time"
                message, hint = f"'{text[:60]}' in {what} {fault}", "write YYYY-MM-DD HH:MM:SS"
                raise InvalidInputError.of(codes.BAD_TIME, message, node.place, hint)
            self._known[text], zoned = parsed
            if zoned not in self._first:
                self._note_first(zoned, node.place)
        return self._known[text]

    def _note_first(self, zoned: bool, place: Place) -> None:
        if self._first:
            message = "timestamps with and without an offset are mixed, so their order is unknown"
            hint = f"the first of the other kind is at {self._first[not zoned]}"
            self._log.error(codes.BAD_TIME, message, place, hint)
        elif zoned:
            message = "SHOP's times have no zone, so every timestamp was converted to UTC"
            self._log.warn(codes.TIME_ZONE, message, place)
        self._first[zoned] = place


def parse_timestamp(text: str) -> tuple[int, bool] | None:
    """Return the seconds since 1970, in UTC if there is an offset, and whether there is one."""
    match = next(filter(None, (each.fullmatch(text.strip()) for each in _SPELLINGS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    if not parts["month"].isdigit():
        named = (k for k, name in enumerate(_MONTHS, 1) if name.startswith(parts["month"].lower()))
        parts["month"] = str(next(named, 0))
    year, month, day, hour, minute, second = (
        int(parts[name] or 0) for name in ("year", "month", "day", "hour", "minute", "second")
    )
    if half := parts.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "PM") if 1 <= hour <= 12 else -1
    midnight = (hour, minute, second) == (24, 0, 0)
    try:
        moment = datetime(year, month, day, 0 if midnight else hour, minute, second)
        moment += timedelta(days=midnight) - _offset(parts["zone"])
    except (ValueError, OverflowError):
        return None
    return (moment - _EPOCH) // timedelta(seconds=1), parts["zone"] is not None


def format_timestamps(times: Seconds) -> list[str]:
    """Return timestamps as SHOP writes them."""
    return list(map(_formatted, times.tolist()))


@lru_cache(maxsize=1 << 14)
def _formatted(seconds: int) -> str:
    """The series of a case mostly have the same timestamps."""
    return str(np.datetime64(seconds, "s")).replace("T", " ")


def _offset(zone: str | None) -> timedelta:
    if zone is None or zone[0] not in "+-":
        return timedelta()
    digits = zone[1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return timedelta(hours=hours, minutes=minutes) * (-1 if zone[0] == "-" else 1)
