"""Decide which columns of a table are data, and which only say what step a row is for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from energyconv.diagnostics import Log, Place, listing
from energyconv.errors import InvalidInputError
from energyconv.io import codes, stamps
from energyconv.io.stamps import DAY, HOUR, Times, spelled
from energyconv.ir.flat import Floats, Ints

_HOUR_WORDS = "h hr hour stunde heure ora hora"
_AXIS_WORDS = (
    f"{_HOUR_WORDS} t id no row index step time timestep timestamp date datetime snapshot period "
    "epoch unix serial year month week day minute second utc mtu zeit datum temps fecha tid dato"
)
_QUALIFIERS = "of the number start end from to ending beginning local cet excel s ms"
_FROM_PANDAS = re.compile(r"\s*|Unnamed: [\d.]+|level_\d")
_ASIDE = re.compile(r"\(.*\)|\[.*\]|[+-][\d:]+$")
_PERIODS_IN_A_DAY = (24, 48, 96)


class Column(NamedTuple):
    """Numbers, or the texts of stamps. Without a heading, `name` is `None`."""

    name: str | None
    cells: Floats | Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """Values by (row, column), with the rows in order of time.

    `times` holds each way to read the rows' dates, if they have any: 03/04/2031 has two.
    """

    values: Floats
    place: Place
    times: tuple[Times, ...] = ()
    labels: tuple[str, ...] = ()


def names_an_axis(name: str) -> bool:
    """Is this what people call a column of times or row numbers? `NO1` and `year 2` are data."""
    words = _words(name) - set(_QUALIFIERS.split())
    return bool(_FROM_PANDAS.fullmatch(name)) or (bool(words) and words <= set(_AXIS_WORDS.split()))


def _words(name: str | None) -> set[str]:
    words = re.findall(r"[^\W_]+", _ASIDE.sub("", name or "").lower())
    return {w.removesuffix("s") if w[:-1] in _AXIS_WORDS.split() else w for w in words}


def counts_rows(column: Floats) -> bool:
    """Do these values go up by one in each row, for long enough to be no accident?"""
    return len(column) > 2 and not column[0] % 1 and bool((column[1:] == column[:-1] + 1).all())


@np.errstate(all="ignore")
def table_of(columns: Sequence[Column], place: Place, log: Log) -> Table:
    """Take the stamps and the columns that label rows, and order the rest by them."""
    numeric = [each for each in columns if isinstance(each.cells, np.ndarray)]
    if not numeric:
        raise InvalidInputError.of(codes.BAD_SERIES, "no column holds numbers", place)
    data: list[Column] = []
    for each in numeric:
        if (each is numeric[-1] and not data) or not _is_axis(each, is_leading=not data):
            data.append(each)
    taken = set(map(id, data))
    axes = [each for each in columns if id(each) not in taken]
    if len(data) > 1:
        _check_first_column(data[0], not axes, place, log)
    values = np.column_stack([np.asarray(each.cells) for each in data])
    labels = tuple(each.name or "" for each in axes)
    if not axes:
        return Table(values, place)
    if not (readings := _readings(axes, place)):
        return Table(values[_counted_order(axes, place, log)], place, (), labels)
    order = _dated_order(readings, place)
    times = tuple(stamps.as_times(each[order]) for each in readings)
    return Table(values[order], place, times, labels)


def warn_of_uneven_rows(table: Table, log: Log) -> None:
    """For a model without dates, which takes the rows one after another."""
    if table.times and (odd := _odd_gap(table.times[0].astype(float))) is not None:
        before, after = map(spelled, table.times[0][odd : odd + 2])
        _warn_of_gap(before, after, table.place, log)


def _is_axis(column: Column, is_leading: bool) -> bool:
    """Data too may be called `NO` or `T`, or `day` and have fractions. Labels then count evenly."""
    name, cells = column.name, np.asarray(column.cells)
    is_ordinal = not is_leading and _words(name) == {"second"}
    if name is not None and names_an_axis(name) and np.isfinite(cells).all() and not is_ordinal:
        is_plain = len(name) > 2 or (is_leading and not name)
        if is_plain and (not (cells % 1).any() or _names_a_date(name)):
            return True
        is_even = any(_odd_gap(sign * cells) is None for sign in _directions(cells))
        if is_even and (is_plain or is_leading):
            return True
    return is_leading and stamps.encoded_times(cells, named=False) is not None


def _check_first_column(column: Column, is_unlabelled: bool, place: Place, log: Log) -> None:
    """Beside other labels, a column that looks like one is more likely to be data."""
    cells = np.asarray(column.cells)
    if column.name is None:
        return
    if is_unlabelled and counts_rows(cells):
        message = f"the column '{column.name}' numbers the rows, and would be taken for data"
        hint = "call it 'step' or remove it; or remove the heading, if the column is data"
        raise InvalidInputError.of(codes.BAD_SERIES, message, place, hint)
    if len(cells) > 2 and cells[1] > cells[0] and np.allclose(np.diff(cells), cells[1] - cells[0]):
        doubt = "rises evenly as time does"
    elif is_unlabelled and names_an_axis(column.name):
        doubt = "does not count the rows"
    else:
        return
    message = f"the column '{column.name}' {doubt}, and is taken for data"
    log.warn(codes.ROW_LABELS, message, place, "call it 'time' if it is no data")


def _keys(column: Column) -> Floats:
    cells = column.cells
    return cells if isinstance(cells, np.ndarray) else stamps.seconds_of_day(cells)


def _readings(axes: Sequence[Column], place: Place) -> list[Floats]:
    """Return each reading of the rows' dates in seconds, or none if there are no dates."""
    dated = ((each, found) for each in axes if (found := _dates(each, place)))
    source, dates = next(dated, None) or (axes[0], _calendar(axes))
    if dates and not any((each % DAY).any() for each in dates) and (clock := _time_of_day(axes)):
        source, dates = clock[0], [each + clock[1] for each in dates]
    dates = [_spread_over_days(each) for each in dates]
    if _names_an_end(source):
        dates = [each - min(np.diff(np.unique(each)), default=0) for each in dates]
    return list({each.tobytes(): each for each in dates}.values())


def _dates(column: Column, place: Place) -> list[Floats]:
    cells = column.cells
    if isinstance(cells, np.ndarray):
        found = stamps.encoded_times(cells, named=_names_a_date(column.name))
        return [] if found is None else [found]
    if not any(map(stamps.has_date, cells)):
        return []
    if readings := stamps.readings_of(cells):
        return readings
    odd = next((each for each in cells if not stamps.readings_of([each])), None)
    message = f"'{odd}' is not a date" if odd else "the dates are not all spelled alike"
    raise InvalidInputError.of(codes.BAD_SERIES, message, place, "write YYYY-MM-DD HH:MM")


def _names_a_date(name: str | None) -> bool:
    return bool(re.search("time|dat|epoch|serial", name or "", re.IGNORECASE))


def _names_an_end(column: Column) -> bool:
    return bool(_words(column.name) & {"end", "ending"})


def _named(axes: Sequence[Column], words: str) -> Column | None:
    found = (each for each in axes if _words(each.name).intersection(words.split()))
    return next((each for each in found if isinstance(each.cells, np.ndarray)), None)


def _calendar(axes: Sequence[Column]) -> list[Floats]:
    """Read a date that is spread over columns called year, month and day."""
    parts = [found.cells for word in ("year", "month", "day") if (found := _named(axes, word))]
    if len(parts) < 3:
        return []
    return stamps.readings_of([f"{y:.0f}-{m:.0f}-{d:.0f}" for y, m, d in zip(*parts, strict=True)])


def _time_of_day(axes: Sequence[Column]) -> tuple[Column, Floats] | None:
    """Read a column of clock times, hours or periods. Hours 1 to 24 start at 0:00."""
    for column in axes:
        if not isinstance(column.cells, np.ndarray) and not stamps.has_date(column.cells[0]):
            return column, _keys(column)
    if hours := _named(axes, _HOUR_WORDS):
        first = _keys(hours).max() == 24 and not _names_an_end(hours)
        minutes = _named(axes, "minute")
        return hours, (_keys(hours) - first) * HOUR + (_keys(minutes) * 60 if minutes else 0)
    if (periods := _named(axes, "period")) and (most := _keys(periods).max()) in _PERIODS_IN_A_DAY:
        return periods, (_keys(periods) - 1) * DAY / most
    return None


def _spread_over_days(seconds: Floats) -> Floats:
    """Rows that have only a date share their day evenly, if the days are in order and alike."""
    days, counts = np.unique(seconds, return_counts=True)
    if len(days) < 2 or (days % DAY).any() or np.ptp(counts) or (np.diff(seconds) < 0).any():
        return seconds
    count = int(counts[0])
    return seconds + np.arange(len(seconds)) % count * (DAY // count)


def _dated_order(readings: Sequence[Floats], place: Place) -> Ints:
    order, *others = (np.argsort(each, kind="stable") for each in readings)
    # Where an offset changes, the first reading is in UTC and alone has no hour twice.
    seconds = readings[0][order]
    twice = seconds[1:][np.diff(seconds) == 0]
    in_order = bool((np.diff(order) > 0).all())
    if len(twice) and not (in_order and _clocks_go_back(twice)):
        message = f"several rows are for {spelled(stamps.as_times(twice)[0])}"
        hint = "give each step one row, and each scenario a column"
        raise InvalidInputError.of(codes.BAD_SERIES, message, place, hint)
    if not in_order and any(not np.array_equal(order, each) for each in others):
        message = "the rows are out of order, and their dates can be read in two ways"
        raise InvalidInputError.of(codes.BAD_SERIES, message, place, "sort the rows")
    return order


def _clocks_go_back(seconds: Floats) -> bool:
    """Are these all in the small hours of a Sunday, when summer time ends?"""
    since_sunday = (seconds - 3 * DAY) % (7 * DAY)
    return bool(((since_sunday >= HOUR) & (since_sunday < 4 * HOUR)).all())


def _counted_order(axes: Sequence[Column], place: Place, log: Log) -> slice:
    """Rows that count up stay, and rows that count down are turned. All labels must agree."""
    *slower, keys = sorted(map(_keys, axes), key=lambda each: np.count_nonzero(np.diff(each)))
    changes = [each[np.append(True, np.diff(each) != 0)] for each in slower]
    for sign in _directions(keys):
        if all(sign in _directions(each) for each in changes):
            if (odd := _odd_gap(sign * keys)) is not None:
                _warn_of_gap(f"{keys[odd]:g}", f"{keys[odd + 1]:g}", place, log)
            return slice(None, None, sign)
    names = listing(each.name or "the first column" for each in axes)
    message = f"the rows are not in the order of {names}"
    hint = "sort them; or give the column another name, if it is data"
    raise InvalidInputError.of(codes.BAD_SERIES, message, place, hint)


def _directions(keys: Floats) -> Iterator[int]:
    """Yield 1 if the keys count up, and -1 if they count down. A count may start again."""
    for sign in (1, -1):
        gaps = np.diff(sign * keys)
        restarts = (gaps < 0) & (sign * keys[1:] == (sign * keys).min())
        if ((gaps > 0) | restarts).all() and 2 * restarts.sum() < max(len(gaps), 1):
            yield sign


def _odd_gap(keys: Floats) -> int | None:
    """Return the position of the first step forward that is not of the usual size."""
    gaps = np.diff(keys)
    if not (forward := gaps >= 0).any():
        return None
    odd = forward & ~np.isclose(gaps, np.median(gaps[forward]), rtol=0.15)
    return int(odd.argmax()) if odd.any() else None


def _warn_of_gap(before: str, after: str, place: Place, log: Log) -> None:
    message = f"the rows are unevenly spaced: {after} follows {before}"
    log.warn(codes.ROW_LABELS, message, place, "each row is taken as the next step")
