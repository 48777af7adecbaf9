"""The physics of a reservoir: its level, and the curves by which it overflows."""

from __future__ import annotations

import math

import numpy as np

from energyconv.diagnostics import Log
from energyconv.ir.flat import Floats
from energyconv_shop import codes
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.study import Item

ANY_VOLUME = 1e6
"""More Mm3 than any reservoir holds. A far larger factor of a binary can crash HiGHS."""
_TRICKLE = 0.01
"""A curve that starts below this many m3/s starts at 0: cases write 0.001 for it."""
_LIP = 1e-3
"""The metres over which a curve that starts at a higher flow is taken to rise from 0."""
_WEIR_POINTS = 9


class Lake:
    """`weirs` has the flow by volume, from the crest up to `top`, of each outlet that follows the
    level. It is keyed by the river, or for `flow_descr` by the reservoir itself.
    """

    def __init__(self, item: Item, log: Log) -> None:
        self.item = item
        self.curve = next(map(Curve.sorted, item.curves("vol_head")), None)
        if self.curve is not None and (np.diff(self.curve.y) < 0).any():
            raise item.error("vol_head", "has a level that falls as the volume grows")
        self.top = item.required("max_vol")
        if self.top < 0:
            raise item.error("max_vol", "is negative")
        owners = (item, *(each for each, _ in item.downstream() if each.kind == "river"))
        curves = {owner: curve for owner in owners if (curve := _flow_by_level(owner))}
        if curves:
            self._allow_surcharge(max(curve.x[-1] for curve in curves.values()))
        self.weirs = {owner: self._by_volume(curve) for owner, curve in curves.items()}
        self.start = self._start_volume(log)

    def level(self, volume: Floats | float) -> Floats:
        if self.curve is None:
            self.item.lacks("'vol_head'")
            return np.zeros_like(volume)
        return np.asarray(np.interp(volume, self.curve.x, self.curve.y))

    def volume(self, level: Floats | float) -> Floats:
        if self.curve is None:
            self.item.lacks("'vol_head'")
            return np.zeros_like(level)
        return np.asarray(np.interp(level, self.curve.y, self.curve.x))

    def volumes(self, point: OperatingPoint) -> Floats:
        """Return the volume at the start of each step and at the end; one without a point."""
        ends = point.values.get((self.item, "storage"))
        if ends is None:
            return np.full((1, 1), self.start)
        return np.vstack([np.full_like(ends[:1], self.start), ends])

    def end_volumes(self, point: OperatingPoint) -> Floats:
        return point.values.get((self.item, "storage"), np.full((1, 1), self.start))

    def levels(self, point: OperatingPoint) -> Floats:
        return self.level(self.volumes(point))

    def rise(self, one: Floats, other: Floats) -> Floats:
        """Return the metres that a Mm3 adds between two volumes, or around them if near."""
        reach = (self.top / 200 - np.abs(one - other) / 2).clip(0)
        last = self.curve.x[-1] if self.curve else self.top
        less = (np.minimum(one, other) - reach).clip(0, last)
        more = (np.maximum(one, other) + reach).clip(0, last)
        return np.asarray((self.level(more) - self.level(less)) / np.maximum(more - less, 1e-12))

    def check_range(self, name: str, levels: Floats | float) -> None:
        """Warn of an attribute with a level that the curve does not reach."""
        if self.curve and np.any((levels < self.curve.y[0]) | (levels > self.curve.y[-1])):
            self.item.caveat(name, "lies outside 'vol_head', whose nearest end is used")

    def _allow_surcharge(self, highest: float) -> None:
        """Let the lake rise as far as `vol_head` or a flow curve goes."""
        if self.curve is None or highest <= self.level(self.top):
            return
        x, y = self.curve.x, self.curve.y
        if highest > y[-1] and len(y) > 1 and y[-1] > y[-2]:
            volume = _extended(np.array(highest), y, x)
            self.curve = Curve(np.append(x, volume), np.append(y, highest))
        self.top = max(self.top, float(self.curve.x[-1]))

    def _by_volume(self, curve: Curve) -> Curve:
        """Return the corners of the flow, from the last volume without any."""
        top = min(self.top, ANY_VOLUME)
        corners = [0, top, *self.volume(curve.x), *(self.curve.x if self.curve else ())]
        volumes = np.array(sorted({float(each) for each in corners if 0 <= each <= top}))
        flows = _extended(self.level(volumes), curve.x, curve.y)
        crest = max(int(np.count_nonzero(flows <= 1e-9)) - 1, 0)
        volumes, flows = volumes[crest:], np.where(flows > 1e-9, flows, 0)[crest:]
        slopes = np.diff(flows) / np.diff(volumes)
        is_corner = np.ones(len(flows), dtype=bool)
        is_corner[1:-1] = ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-6, atol=0)
        return Curve(volumes[is_corner], flows[is_corner])

    def _start_volume(self, log: Log) -> float:
        item = self.item
        level, volume = item.number("start_head"), item.number("start_vol", 0.0)
        # Old dumps put a spurious start_vol of 0 beside the real start_head.
        preference = item.study.settings.number("prefer_start_vol")
        if math.isnan(level) or (preference == 1 and volume):
            return volume
        self.check_range("start_head", level)
        start = float(self.volume(level))
        if volume and preference != 0 and not math.isclose(volume, start, rel_tol=1e-6):
            message = f"'start_vol' of {item.key} is not used: 'start_head' gives {start:.6g} Mm3"
            hint = "SHOP may prefer it; remove one, or say which with 'set initial_reservoir'"
            log.warn(codes.TWO_STARTS, message, item.place("start_vol"), hint)
        return start


def _extended(at: Floats, x: Floats, y: Floats) -> Floats:
    """Interpolate, and go on along the last segment."""
    slope = (y[-1] - y[-2]) / (x[-1] - x[-2]) if len(x) > 1 and x[-1] > x[-2] else 0.0
    return np.asarray(np.interp(at, x, y) + slope * (at - x[-1]).clip(0))


def _flow_by_level(owner: Item) -> Curve | None:
    """Return a reservoir's or a river's flow by level, from 0. A gate is taken as wide open."""
    name = "flow_descr" if owner.kind == "reservoir" else "up_head_flow_curve"
    curves = [curve.sorted() for curve in owner.curves(name)]
    if not curves:
        return _critical_flow(owner) if owner.kind == "river" else None
    if len(curves) > 1:
        owner.caveat(name, "has a curve for each gate position; the one with most flow is used")
    levels = np.concatenate([curve.x for curve in curves])
    curve = max(curves, key=lambda each: _extended(levels, each.x, each.y).sum())
    if curve.y[0] < 0 or (np.diff(curve.y) < 0).any():
        raise owner.error(name, "has a flow that is negative, or falls as the level rises")
    if curve.y[0] < _TRICKLE:
        return Curve(curve.x, np.append(0, curve.y[1:]))
    return Curve(np.append(curve.x[0] - _LIP, curve.x), np.append(0, curve.y))


def _critical_flow(river: Item) -> Curve | None:
    """Tabulate `sqrt(g A^3 / W)` for the width W and the wetted area A of a river's opening."""
    shape = next(iter(river.curves("width_depth_curve")), None)
    if shape is None:
        return None
    if shape.y[0] or shape.y[-1] <= 0 or (np.diff(shape.y) < 0).any() or shape.x.min() < 0:
        raise river.error("width_depth_curve", "needs depths that rise from 0, and their widths")
    # The flow bends most just above the crest.
    depths = np.array(sorted({*shape.y, *(shape.y[-1] * np.linspace(0, 1, _WEIR_POINTS) ** 2)}))
    widths = np.interp(depths, shape.y, shape.x)
    areas = np.append(0, np.cumsum(np.diff(depths) * (widths[1:] + widths[:-1]) / 2))
    gravity = river.study.settings.number("gravity", 9.81)
    flows = np.maximum.accumulate(np.sqrt(gravity * areas**3 / np.maximum(widths, 1e-12)))
    return Curve(river.required("upstream_elevation") + depths, flows)
