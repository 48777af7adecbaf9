"""The curves and time series of ASCII files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from energyconv import limits
from energyconv.diagnostics import Log
from energyconv.io.scalars import parse_number
from energyconv_shop import codes
from energyconv_shop.document.case import (
    HOUR,
    SECONDS_IN,
    UNSET,
    Curve,
    Seconds,
    Series,
    Time,
    TimedCurves,
)
from energyconv_shop.document.grid import Grid
from energyconv_shop.reader.ascii.records import Line, Record

_TIME_UNITS = SECONDS_IN | {"day": 24 * HOUR, "week": 168 * HOUR}
_YEAR = 8760 * HOUR
"""Files give this period, or a longer one, to a series that is not meant to repeat."""
_CURVE_HEAD = "the first line of a curve (id, number, reference, points and two units)"
_SERIES_HEAD = (
    "the first line of a series (id, number, start, time unit, period, type, unit and points)"
)


def opens_series(line: Line) -> bool:
    return len(line.words) > 3 and parse_number(line.words[3]) is None


def opens_curve(line: Line) -> bool:
    return len(line.words) > 4 and parse_number(line.words[4]) is None and not opens_series(line)


def unit_of(record: Record) -> str:
    """Return the unit of a curve's or a series' values, in capitals."""
    first = record.line(0, "its data")
    position = 6 if opens_series(first) else 5 if opens_curve(first) else len(first.words)
    return "".join(first.words[position : position + 1]).upper()


@dataclass(eq=False)
class Tables:
    """Reads tables. They end at the next record: SINTEF's own files miscount their points."""

    log: Log
    time: Time | None = None

    def curve(self, lines: Sequence[Line]) -> Curve:
        head, rows = lines[0].require(6, _CURVE_HEAD), self._rows(lines, 3)
        x, y = (
            np.array([row.number(k, name) for row in rows], dtype=float)
            for k, name in enumerate("xy")
        )
        return Curve(x, y, head.number(2, "the reference"))

    def timed_curves(self, record: Record) -> TimedCurves:
        """Read a count, and that many curves which each follow their start time."""
        count = record.line(0, "the number of curves").require(1, "a count").whole(0, "the count")
        lines = record.body[1:]
        starts = [k - 1 for k, line in enumerate(lines) if opens_curve(line)]
        if len(starts) != count or starts[:1] != [0]:
            message = f"{record} announces {count} curves, each after its start time"
            raise record.head.fault(f"{message}, and has {len(starts)}")
        times = self._ordered([lines[k].require(1, "a start time") for k in starts])
        ends = [*starts[1:], len(lines)]
        parts = (lines[start + 1 : end] for start, end in zip(starts, ends, strict=True))
        return TimedCurves(times, tuple(map(self.curve, parts)))

    def points(self, lines: Sequence[Line]) -> Series:
        """Return a series as it stands, neither repeated nor interpolated."""
        lines[0].require(8, _SERIES_HEAD)
        if not (rows := self._rows(lines, 7)):
            return Series.constant(math.nan)
        values = np.array([[row.number(1, "the value", may_be_off=True)] for row in rows])
        return Series(self._ordered(rows), np.where(np.abs(values) < UNSET, values, np.nan))

    def series(self, lines: Sequence[Line]) -> Series:
        head, given = lines[0], self.points(lines)
        kind = head.number(5, "the data type")
        if kind not in (-1, 0):
            raise head.fault(f"the data type must be -1 (steps) or 0 (slopes), and is {kind:g}")
        if len(given.without_repeats().values) > 1:
            given = self.repeated(head, given)
            given = self._interpolated(head, given) if kind == 0 else given
        return given.without_repeats()

    def repeated(self, head: Line, given: Series) -> Series:
        """Repeat a series with its period, up to the end of the horizon."""
        unit = _TIME_UNITS.get(head.words[3].lower())
        if unit is None:
            message = f"the time unit must be one of {', '.join(_TIME_UNITS).upper()}"
            raise head.fault(f"{message}, and is '{head.words[3]}'")
        period, start, times = head.whole(4, "the period") * unit, head.time(2), given.times
        if times is None or not period or (self.time and self.time.end <= start + period):
            return given
        if self.time is None or times[-1] - times[0] >= period:
            why = "is longer than its period" if self.time else "has no horizon to fill"
            if period < _YEAR:
                self._doubt(head, f"the series {why}, and is not repeated")
            return given
        first, last = (max(each - start, 0) // period for each in (self.time.start, self.time.end))
        limits.enforce("problem-size", (last - first + 1) * len(times), "a series", head.place)
        shifts = period * np.arange(max(first - 1, 0), last + 1)
        return Series((shifts[:, None] + times).ravel(), np.tile(given.values, (len(shifts), 1)))

    def _interpolated(self, head: Line, given: Series) -> Series:
        """Join the points by straight lines, which go on beyond the first and the last."""
        if self.time is None or given.times is None:
            raise head.fault("a series of data type 0 needs the horizon", "add OPTIMIZATION time")
        self._doubt(head, "the series has data type 0: each step gets the value at its start")
        starts, times, values = Grid.of(self.time).edges[:-1], given.times, given.values[:, 0]
        k = (np.searchsorted(times, starts, side="right") - 1).clip(0)
        slopes = np.nan_to_num(np.diff(values) / np.diff(times))[k.clip(max=len(times) - 2)]
        return Series(starts, (values[k] + slopes * (starts - times[k]))[:, None])

    def _rows(self, lines: Sequence[Line], position: int) -> list[Line]:
        rows = [line.require(2, "a point") for line in lines[1:]]
        if (count := lines[0].whole(position, "the number of points")) != len(rows):
            self._doubt(
                lines[0], f"the table announces {count} points, and is read with its {len(rows)}"
            )
        return rows

    def _ordered(self, rows: Sequence[Line]) -> Seconds:
        times = np.array([row.time(0) for row in rows], dtype=np.int64)
        for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
            raise rows[k + 1].fault(f"the time {rows[k + 1].words[0]} is not after the one before")
        return times

    def _doubt(self, line: Line, message: str) -> None:
        self.log.warn(codes.BAD_ASCII, message, line.place)
