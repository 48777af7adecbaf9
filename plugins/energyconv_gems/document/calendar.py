"""The dates and lengths of the steps as a note: `steps from 0 at 2030-01-01T00:00:00: 24 x 1 h`."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from energyconv.ir import Horizon
from energyconv.ir.flat import Floats

_NOTE = re.compile(r"steps from ([0-9]{1,9})(?: at ([0-9T:-]+))?: (.+)")
_RUN = re.compile(r" *([0-9]{1,9}) x ([0-9]+\.?[0-9]*(?:e-[0-9]+)?) h *")


def calendar_note(horizon: Horizon, first: int) -> str | None:
    """Return `None` without lengths. The dates are left out unless they follow from those."""
    if horizon.hours is None:
        return None
    runs = (f"{len(list(run))} x {hours!r} h" for hours, run in groupby(horizon.hours.tolist()))
    times = horizon.times if has_regular_dates(horizon) else None
    start = "" if times is None else f" at {times[0].astype('M8[s]')}"
    return f"steps from {first}{start}: {', '.join(runs)}".replace(".0 h", " h")


def has_regular_dates(horizon: Horizon) -> bool:
    times, hours = horizon.times, horizon.hours
    return (
        times is not None and hours is not None and np.array_equal(times, _dates(times[0], hours))
    )


def with_calendar(horizon: Horizon, note: str) -> Horizon | None:
    """Return `None` if this is no such note. Steps that it does not cover get no dates."""
    match = _NOTE.fullmatch(note)
    runs = [_RUN.fullmatch(each) for each in match[3].split(",")] if match else []
    if match is None or not all(runs):
        return None
    skipped = horizon.first - int(match[1])
    stop = skipped + horizon.steps
    ends = np.cumsum([int(run[1]) for run in runs if run])
    if skipped < 0 or ends[-1] < stop:
        return horizon
    lengths = np.array([float(run[2]) for run in runs if run])
    hours = lengths[np.searchsorted(ends, np.arange(stop), side="right")]
    try:
        times = _dates(np.datetime64(match[2]), hours)[skipped:] if match[2] else None
    except (ValueError, OverflowError):
        return None
    return replace(horizon, times=times, hours=hours[skipped:])


def _dates(start: np.datetime64, hours: Floats) -> NDArray[np.datetime64]:
    seconds = np.rint(3600 * np.concatenate([[0], np.cumsum(hours[:-1])]))
    return np.asarray(start.astype("M8[s]") + seconds.astype("m8[s]"))
