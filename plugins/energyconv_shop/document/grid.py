"""The steps of a case, and series put onto them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Floats, Ints
from energyconv_shop.document.case import HOUR, SECONDS_IN, Seconds, Series, Time


@dataclass(frozen=True, eq=False)
class Grid:
    """`edges` has the start of every step, and the end of the last.

    Arrays on the grid are by (step, scenario), and either axis may have size 1.
    """

    edges: Seconds

    @classmethod
    def of(cls, time: Time | None) -> Grid:
        """Each step has the length in force at its start; the last is cut at the end.

        A template gets one step, so that its objects can still be shown.
        """
        time = time or Time(0, HOUR)
        resolution = time.resolution or Series.constant(1)
        span = time.end - time.start
        lengths = np.rint(np.minimum(resolution.values[:, 0] * SECONDS_IN[time.unit], span))
        changes = [] if resolution.times is None else resolution.times[1:].tolist()
        runs, now = [], time.start
        for length, until in zip(lengths.astype(int).tolist(), [*changes, time.end], strict=True):
            count = max(0, -((now - min(until, time.end)) // length))
            runs.append((length, count))
            now += length * count
        sizes, counts = zip(*runs, strict=True)
        limits.enforce("steps", sum(counts), "the time section", time.place)
        edges = time.start + np.cumsum(np.repeat([0, *sizes], [1, *counts]), dtype=np.int64)
        return cls(np.minimum(edges, time.end))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges)[:, None] / HOUR

    @cached_property
    def elapsed(self) -> Floats:
        """The edges, in hours from the start."""
        return np.asarray((self.edges - self.edges[0]) / HOUR)

    def in_force(self, times: Seconds) -> Ints:
        """Return the key that holds at the start of each step. The first also holds before it."""
        return _latest(times, self.edges[:-1])

    def at_starts(self, series: Series) -> Floats:
        """Return the value in force at the start of each step: labels have no mean."""
        if series.times is None or len(series.times) == 1:
            return series.values
        return series.values[self.in_force(series.times)]

    def means(self, series: Series) -> Floats:
        """Return each step's time-weighted mean of the part that is not NaN."""
        times = series.times
        if times is None or len(times) == 1:
            return series.values
        inside = times[(self.edges[0] < times) & (times < self.edges[-1])]
        within_steps = inside[self.edges[np.searchsorted(self.edges, inside)] != inside]
        if not len(within_steps):
            return self.at_starts(series)
        points = np.insert(self.edges, np.searchsorted(self.edges, within_steps), within_steps)
        pieces = series.values[_latest(times, points[:-1])]
        firsts = np.searchsorted(points, self.edges[:-1])
        weights = np.diff(points)[:, None] * ~np.isnan(pieces)
        low, high = (pick.reduceat(pieces, firsts) for pick in (np.fmin, np.fmax))
        amounts = np.add.reduceat(weights * np.nan_to_num(pieces), firsts)
        # The clip keeps a value that does not change exact, and one that is all NaN so.
        return np.asarray(np.clip(amounts / np.add.reduceat(weights, firsts).clip(1), low, high))


def _latest(times: Seconds, moments: Seconds) -> Ints:
    return np.maximum(np.searchsorted(times, moments, side="right") - 1, 0)
