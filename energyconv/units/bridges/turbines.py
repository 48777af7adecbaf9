"""Turbines, for a target whose turbine has one curve for each volume, and may waste water."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.commitment import commitment_to_rows, is_its_hull, on_limits
from energyconv.units.bridges.limits import limit_to_rows
from energyconv.units.bridges.tables import one_number, scaled, table
from energyconv.units.bridges.waterways import as_spillway
from energyconv.units.plant import Piece, Source, Term, Turbine, concave_envelope


class Curve(NamedTuple):
    """The curve of one unit that is on, which begins at (`flow`, `power`)."""

    flow: Floats
    power: Floats
    pieces: list[tuple[Floats, Floats]]

    @classmethod
    def of(cls, turbine: Turbine) -> Curve:
        """The commitment's `most` is left out: it is a limit beside the curve."""
        trait = turbine.commitment
        pieces = [(table(width), table(slope)) for width, slope in turbine.segments]
        start = (trait.least, turbine.base_power) if trait else (0.0, 0.0)
        return cls(table(start[0]), table(start[1]), pieces or [(table(0.0), table(0.0))])

    def cut_at(self, most: Floats) -> Curve:
        room, pieces = np.maximum(most - self.flow, 0), []
        for width, slope in self.pieces:
            pieces.append((np.minimum(width, room), slope))
            room = np.where(room > width, room - width, 0.0)
        return self._replace(pieces=pieces)

    def end(self) -> Floats:
        return sum((width for width, _ in self.pieces), self.flow)

    def peak(self) -> Floats:
        return sum((_area(width, np.maximum(slope, 0)) for width, slope in self.pieces), self.power)

    def best_ratio(self) -> Floats:
        """Return the most power for each unit of flow, which is that at a corner."""
        flow, power = self.flow, self.power
        best = np.where(flow > 0, power / flow, np.where(power > 0, inf, -inf))
        for width, slope in self.pieces:
            flow, power = flow + width, power + _area(width, slope)
            best = np.fmax(best, np.where(np.isinf(width), slope, power / flow))
        return np.where(best == -inf, 0.0, best)

    def hull(self) -> list[tuple[Floats, Floats]]:
        """Return the pieces of the least concave curve from the origin that lies above this."""
        ratio = self.best_ratio()
        steep = (np.where(slope >= ratio, width, 0.0) for width, slope in self.pieces)
        rest = [(np.where(m < ratio, width, 0.0), np.minimum(m, ratio)) for width, m in self.pieces]
        pieces = [(sum(steep, self.flow), ratio), *rest]
        return [each for each in pieces if each[0].any()] or pieces[:1]

    def strips(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield each slope b, with the least and the most of p - b q in any order of filling."""
        for _, slope in (each for each in self.pieces if each[0].any() or len(self.pieces) == 1):
            gains = [_area(width, other - slope) for width, other in self.pieces]
            start = self.power - slope * self.flow
            least = sum((np.minimum(each, 0) for each in gains), start)
            yield slope, least, sum((np.maximum(each, 0) for each in gains), start)


def _area(width: Floats, slope: Floats) -> Floats:
    return np.where(slope == 0, 0.0, width * slope)


def relaxed_to_hull(bench: Bench, turbine: Turbine) -> None:
    """Where u is a free share, a wasteful turbine makes what the hull of its curve and 0 does."""
    trait = turbine.commitment
    if trait is None or not (turbine.wasteful and is_its_hull(bench, turbine)):
        return
    fewest, most = on_limits(bench, trait)
    curve = Curve.of(turbine).cut_at(table(trait.most))
    if fewest.any() or np.isinf(curve.best_ratio()).any() or (curve.flow > table(trait.most)).any():
        return
    pieces = curve.hull()
    if one_number(np.where(most > 0, most, most.max())) is not None:
        # The curve stays the same at steps without a unit, where the flow is shut.
        bench.change(turbine, max_flow=np.where(most > 0, table(turbine.max_flow), 0.0))
        most = table(most.max())
    segments = tuple(Piece(scaled(width, most), slope) for width, slope in pieces)
    bench.change(turbine, commitment=None, base_power=0.0, segments=segments)


def curve_to_rows(bench: Bench, turbine: Turbine) -> None:
    """Rows state a curve that is committed, varies, or may not be wasted.

    For each slope b: `least u <= p - b q <= most u`. The turbine keeps one curve that bounds it.
    """
    curve, trait = Curve.of(turbine), turbine.commitment
    fixed = all(_is_fixed(bench, *piece) for piece in curve.pieces)
    fixed = fixed and all(one_number(x) is not None for x in (curve.flow, curve.power))
    positive = bool(np.min(turbine.min_power) >= 0)
    if turbine.wasteful and fixed and positive and trait is None:
        return
    if turbine.size:
        limit_to_rows(bench, turbine, "flow")
    on = None
    if trait is not None:
        reachable = replace(trait, most=np.minimum(table(trait.most), curve.end()))
        on = commitment_to_rows(bench, bench.change(turbine, commitment=reachable))
    count = trait.count if trait else 1
    bounded = positive and np.isfinite(curve.best_ratio()).all()
    kept = bounded and fixed and (trait is None or (trait.integer and count == 1))
    for k, (slope, least, most) in enumerate(curve.strips(), start=1):
        terms = [Term(turbine.name, "power"), Term(turbine.name, "flow", -slope)]
        limits = -inf if turbine.wasteful else least, inf if kept and (most >= 0).all() else most
        bench.between(turbine, f"curve_piece_{k}", terms, limits, on)
    turbine = bench.now(turbine)
    most = np.minimum(table(turbine.max_flow), count * curve.end())
    turbine = bench.change(turbine, min_flow=np.maximum(table(turbine.min_flow), 0), max_flow=most)
    if bounded:
        segments = tuple(_bounding_curve(bench, curve, count))
        bench.change(turbine, segments=segments, base_power=0.0, wasteful=True)
    else:
        _power_to_source(bench, turbine)


def _is_fixed(bench: Bench, width: Floats, slope: Floats) -> bool:
    """Is a piece the same at every step, in terms of the volume of a step?"""
    volume = bench.volume_per_flow
    return one_number(width * volume) is not None and one_number(slope / volume) is not None


def _bounding_curve(bench: Bench, curve: Curve, count: int) -> Iterator[Piece]:
    """Each line of the hull, at its highest over the steps, is a bound at all of them."""
    volume, hull = bench.volume_per_flow, Curve(table(0.0), table(0.0), curve.hull())
    lines = [(count * most.max(), (slope / volume).max()) for slope, _, most in hull.strips()]
    lines = [(0.0, float((curve.best_ratio() / volume).max())), *lines]
    for width, slope in concave_envelope([x for x in lines if x[0] < inf], inf):
        if width:
            yield Piece(width / volume, slope * volume)


def _power_to_source(bench: Bench, turbine: Turbine) -> None:
    limits = {name: getattr(turbine, name) for name in ("bus", "min_power", "max_power", "cost")}
    source = bench.add(Source, turbine, "power", "the power of {}", **limits)
    bench.redirect(turbine, "power", Term(source.name, "flow"))
    as_spillway(bench, turbine)
