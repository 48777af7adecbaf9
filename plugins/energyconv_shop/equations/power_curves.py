"""The true power of a generator or a pump, and the envelope that stands for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.ir.flat import Bools, Floats
from energyconv_shop.document.case import Curve

_ROUNDS = 60
_TOLERANCE = 1e-12
"""An iteration stops after so many rounds, or once it is within so many MW."""
_NEGLIGIBLE = 1e-9
"""Flows or powers that differ by less are equal."""
_FAR, _NEAR, _MOST_PIECES = 5e-3, 5e-4, 40
"""A chord that misses the power by the first share of it is cut until it misses by the second."""
_FEW_POINTS = 6
_SAME_SLOPE = 1e-10
_LEAST_EFFICIENCY = 1e-3
"""In percent. A pump's power is divided by its efficiency, which a curve may give as 0."""


class Conditions(NamedTuple):
    """What a unit's curve depends on, each by (step, scenario).

    The losses at a flow q are `loss_0 + loss_1 q + loss_2 q^2` metres.
    """

    head: Floats
    loss_0: Floats
    loss_1: Floats
    loss_2: Floats
    min_flow: Floats
    max_flow: Floats
    min_power: Floats
    max_power: Floats


class Envelope(NamedTuple):
    """A first point and the segments after it, by (step, scenario) and (segment, ...)."""

    available: Bools
    flow: Floats
    power: Floats
    widths: Floats
    slopes: Floats

    @property
    def top(self) -> Floats:
        """The power at the last point."""
        return np.asarray(self.power + (self.widths * self.slopes).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Machine:
    """`turbine` is ordered by net head, and every curve by its x. Efficiencies are in percent.

    With `as_tabulated`, the envelope has only the flows of the curves that bracket the head.
    `corners` replaces the tabulated flows.
    """

    turbine: tuple[Curve, ...]
    generator: Curve | None
    pumps: bool
    gravity: float
    as_tabulated: bool = False
    corners: tuple[float, ...] = ()

    @cached_property
    def flows(self) -> Floats:
        """Every tabulated flow. `np.unique` would import `numpy.ma`, which slows the start."""
        return np.array(sorted({flow for curve in self.turbine for flow in curve.x.tolist()}))

    @property
    def _size(self) -> int:
        """How many flows an envelope starts from."""
        return 2 * max(len(c.x) for c in self.turbine) if self.as_tabulated else len(self.flows)

    @property
    def has_fixed_speed(self) -> bool:
        return self.pumps and all(len(curve.x) == 1 for curve in self.turbine)

    def thinned(self) -> Machine:
        """Return the machine with an envelope of fewer points, among them the best one."""
        if self.as_tabulated or len(self.flows) <= _FEW_POINTS:
            return self
        kept = self.flows[np.linspace(0, len(self.flows) - 1, _FEW_POINTS).round().astype(int)]
        return replace(self, corners=tuple(sorted({*kept.tolist(), self.best_point()[1]})))

    def best_point(self) -> tuple[float, float]:
        """Return the highest tabulated efficiency and its flow; the larger flow on a tie."""
        return max(max(zip(c.y.tolist(), c.x.tolist(), strict=True)) for c in self.turbine)

    def power(self, flow: Floats, head: Floats, loss: Floats | float) -> Floats:
        """Return the MW produced, or consumed by a pump, at a gross head and a loss in metres."""
        net = head + loss if self.pumps else head - loss
        efficiency = at_reference(
            self.turbine, net, [np.interp(flow, c.x, c.y) for c in self.turbine]
        )
        shaft = self._with_losses(self.gravity / 1000 * net * flow, efficiency)
        if self.generator is None:
            return shaft
        power = shaft
        for _ in range(_ROUNDS):
            last = power
            power = self._with_losses(shaft, np.interp(power, self.generator.x, self.generator.y))
            if np.abs(power - last).max(initial=0) <= _TOLERANCE:
                break
        return power

    def envelope(self, conditions: Conditions) -> Envelope:
        """Linearise once for each distinct set of conditions."""
        arrays = np.broadcast_arrays(*conditions)
        table = np.column_stack([array.ravel() for array in arrays])
        limits.enforce("problem-size", len(table) * self._size, "an efficiency curve")
        if len(table) == 1:
            return Envelope._make(part[..., None] for part in self._envelope(Conditions(*arrays)))
        # Sorting rows is slow, so a run of equal ones is sorted as one.
        starts_run = np.append(True, (table[1:] != table[:-1]).any(axis=1))
        rows, row_of_run = np.unique(table[starts_run], axis=0, return_inverse=True)
        row_of_cell = row_of_run[np.cumsum(starts_run) - 1].reshape(arrays[0].shape)
        found = self._envelope(Conditions(*rows.T[:, :, None]))
        return Envelope._make(part[..., row_of_cell] for part in found)

    def _envelope(self, given: Conditions) -> Envelope:
        def power(flow: Floats) -> Floats:
            loss = given.loss_0 + (given.loss_1 + given.loss_2 * flow) * flow
            return self.power(flow, given.head, loss)

        ends = ([curve.x[k] for curve in self.turbine] for k in (0, -1))
        low, high = (at_reference(self.turbine, given.head, each) for each in ends)
        low, high = np.maximum(low, given.min_flow), np.minimum(high, given.max_flow)
        available = low <= high + _NEGLIGIBLE
        flows = self._candidates(given.head).clip(np.minimum(low, high), high)
        flows = flows if self.as_tabulated else _refined(flows, power)
        powers = power(flows)
        enough = powers >= given.min_power - _NEGLIGIBLE
        available &= enough.any(axis=1, keepdims=True) & (given.min_power <= given.max_power)
        available &= powers[:, :1] <= given.max_power + _NEGLIGIBLE
        low = _crossing(power, flows, powers, enough & available, given.min_power, flows[:, :1])
        too_much = (powers > given.max_power) & available
        high = _crossing(power, flows, powers, too_much, given.max_power, high)
        # Losses may bring the power below its minimum again.
        high = np.minimum(high, np.where(enough, flows, low).max(axis=1, keepdims=True))
        flows = flows.clip(np.minimum(low, high), high) * available
        powers = power(flows) * available
        sign = -1 if self.pumps else 1
        widths, slopes = _merged(np.diff(flows), sign * concave_slopes(flows, sign * powers))
        return Envelope(available[:, 0], flows[:, 0], powers[:, 0], widths.T, slopes.T)

    def _candidates(self, head: Floats) -> Floats:
        """Return the tabulated flows that count at each head, in order."""
        if not self.as_tabulated:
            return np.array(self.corners) if self.corners else self.flows
        width, refs = max(len(c.x) for c in self.turbine), [c.ref for c in self.turbine]
        table = np.array([np.pad(c.x, (0, width - len(c.x)), mode="edge") for c in self.turbine])
        position = np.interp(head[:, 0], refs, range(len(refs))).round(9)
        return np.sort(
            np.hstack([table[pick(position).astype(int)] for pick in (np.floor, np.ceil)])
        )

    def _with_losses(self, power: Floats, efficiency: Floats) -> Floats:
        """Take a stage's losses off what is produced, or add them to what is consumed."""
        if self.pumps:
            return power * 100 / np.maximum(efficiency, _LEAST_EFFICIENCY)
        return power * efficiency / 100


def at_reference(curves: Sequence[Curve], ref: Floats, values: Sequence[Floats]) -> Floats:
    """Interpolate one value for each curve; beyond the outer curves nothing changes."""
    result = values[0] + np.zeros_like(ref)
    for k in range(1, len(values)):
        below, above = curves[k - 1].ref, curves[k].ref
        result += ((ref - below) / (above - below)).clip(0, 1) * (values[k] - values[k - 1])
    return result


def _refined(flows: Floats, power: Callable[[Floats], Floats]) -> Floats:
    """Cut each interval over which the power strays far from its chord, so that it stays near."""
    ends, middles = power(flows), power((flows[:, 1:] + flows[:, :-1]) / 2)
    size = np.abs(np.hstack([ends, middles])).max(axis=1, keepdims=True).clip(_NEGLIGIBLE)
    bulges = (np.abs(middles - (ends[:, 1:] + ends[:, :-1]) / 2) / size).max(axis=0, initial=0)
    parts = [flows[:, :1]]
    for k, bulge in enumerate(np.nan_to_num(bulges).tolist()):
        pieces = min(math.ceil(math.sqrt(bulge / _NEAR)), _MOST_PIECES) if bulge > _FAR else 1
        parts.append(np.linspace(flows[:, k], flows[:, k + 1], pieces + 1, axis=1)[:, 1:])
    return np.hstack(parts)


def _crossing(
    power: Callable[[Floats], Floats],
    flows: Floats,
    powers: Floats,
    past: Bools,
    target: Floats,
    otherwise: Floats,
) -> Floats:
    """Find where the power meets a target, before the first point that is `past` it (Illinois)."""
    first = past.argmax(axis=1)[:, None]
    if not first.any():
        return np.where(past[:, :1], flows[:, :1], otherwise)
    ends = (np.maximum(first - 1, 0), first)
    a, b = (np.take_along_axis(flows, end, axis=1) for end in ends)
    target = np.where(first > 0, target, 0)
    gap_a, gap_b = (np.take_along_axis(powers, end, axis=1) - target for end in ends)
    for _ in range(_ROUNDS):
        open_ = (first > 0) & (np.abs(gap_b) > _TOLERANCE) & (gap_a * gap_b < 0)
        if not open_.any():
            break
        middle = b - open_ * gap_b * (b - a) / np.where(open_, gap_b - gap_a, 1)
        gap = power(middle) - target
        crossed = gap * gap_b < 0
        a, gap_a = np.where(crossed, b, a), np.where(crossed, gap_b, gap_a / 2)
        b, gap_b = middle, gap
    return np.where(past.any(axis=1, keepdims=True), np.where(gap_a == 0, a, b), otherwise)


def concave_slopes(x: Floats, y: Floats) -> Floats:
    """Return the upper concave envelope's slope on each interval of each row.

    It is the least, over points at or before the interval, of the steepest chord across it.
    """
    slopes = np.full((len(x), x.shape[1] - 1), np.inf)
    for k in range(x.shape[1] - 1):
        run, rise = x[:, k + 1 :] - x[:, k, None], y[:, k + 1 :] - y[:, k, None]
        chords = np.divide(rise, run, out=np.full(run.shape, -np.inf), where=run > _NEGLIGIBLE)
        steepest = np.maximum.accumulate(chords[:, ::-1], axis=1)[:, ::-1]
        slopes[:, k:] = np.minimum(slopes[:, k:], steepest)
    return slopes


def _merged(widths: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Join neighbours of equal slope and drop empty ones. Shorter rows end in zeros."""
    rows, columns = np.nonzero(widths > _NEGLIGIBLE)
    width, slope = widths[rows, columns], slopes[rows, columns]
    new_row = np.diff(rows, prepend=-1) != 0
    number = np.cumsum(new_row | (np.abs(np.diff(slope, prepend=0)) > _SAME_SLOPE))
    rank = number - np.maximum.accumulate(number * new_row)
    merged_widths, merged_slopes = np.zeros((2, len(widths), rank.max(initial=-1) + 1))
    np.add.at(merged_widths, (rows, rank), width)
    merged_slopes[rows, rank] = slope
    return merged_widths, merged_slopes
