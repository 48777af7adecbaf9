"""Match the dated rows of a table with the steps of a horizon."""

from __future__ import annotations

import numpy as np

from energyconv.errors import InvalidInputError
from energyconv.io import codes
from energyconv.io.stamps import HOUR, Times, spelled
from energyconv.io.table import Table
from energyconv.ir import Horizon

_HINT = "--set-by-position takes the rows in order of time, whatever their dates"


def rows_for(table: Table, horizon: Horizon, what: str) -> slice:
    """Return the rows that start when the steps do. The table may cover a longer period."""
    assert horizon.times is not None
    starts = horizon.times.astype("datetime64[s]")
    hours = np.ones(len(starts)) if horizon.hours is None else horizon.hours
    end = starts[-1] + np.timedelta64(round(hours[-1] * HOUR), "s")
    firsts = {first for times in table.times if (first := _fit(times, starts, end)) is not None}
    if len(firsts) == 1:
        return slice(min(firsts), min(firsts) + len(starts))
    if firsts:
        message = f"{what}: the times fit the model in two ways"
        hint = "write YYYY-MM-DD HH:MM in the model's own time, with no offset"
        raise InvalidInputError.of(codes.OTHER_TIMES, message, table.place, hint)
    nearest = min(table.times, key=lambda times: abs(times[0] - starts[0]))
    message = f"{what}: {_misfit(nearest, starts, end)}"
    raise InvalidInputError.of(codes.OTHER_TIMES, message, table.place, _HINT)


def _fit(times: Times, starts: Times, end: np.datetime64) -> int | None:
    first, stop = np.searchsorted(times, np.array([starts[0], end]))
    return int(first) if np.array_equal(times[first:stop], starts) else None


def _misfit(times: Times, starts: Times, end: np.datetime64) -> str:
    rows, steps = np.unique(np.diff(times)), np.unique(np.diff(np.append(starts, end)))
    if len(rows) == len(steps) == 1 and rows[0] != steps[0]:
        return (
            f"the resolution differs: the rows are {_span(rows[0])} apart, "
            f"and the model's steps last {_span(steps[0])}"
        )
    if times[0] > starts[0] or times[-1] < starts[-1]:
        return (
            f"the period differs: the rows are for {spelled(times[0])} to {spelled(times[-1])}, "
            f"and the model's steps for {spelled(starts[0])} to {spelled(starts[-1])}"
        )
    if len(missing := np.setdiff1d(starts, times)):
        return f"there is no row for the step at {spelled(missing[0])}"
    return "the resolution differs: some of the model's steps have several rows"


def _span(length: np.timedelta64) -> str:
    minutes = length / np.timedelta64(1, "m")
    return f"{minutes:g} min" if minutes % 60 else f"{minutes / 60:g} h"
