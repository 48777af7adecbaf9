"""Reservoirs and junctions, what joins them, and the value of the water that is left."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from energyconv.ir.flat import Floats
from energyconv.units.plant.traits import Flow, Series, SoftLimit, Unit

VOLUME_PER_FLOW_HOUR = 0.0036
"""The Mm3 that one m3/s carries in an hour: k in the equations of water."""


class Segment(NamedTuple):
    """A piece of a concave curve from the origin: slopes fall from one piece to the next."""

    width: float
    slope: float


class Piece(NamedTuple):
    """A piece of a turbine's curve, in m3/s and MW per m3/s. It may change with the head."""

    width: Series
    slope: Series


def concave_envelope(lines: list[tuple[float, float]], end: float) -> Iterator[Segment]:
    """Yield the pieces, from 0 to `end`, of the least of some lines (intercept, slope)."""
    at, (intercept, slope) = 0.0, min(lines)
    while True:
        crossings = [((b - intercept) / (slope - m), m, b) for b, m in lines if m < slope]
        crossing, next_slope, intercept = min(crossings, default=(inf, 0.0, 0.0))
        yield Segment(max(min(crossing, end) - at, 0.0), slope)
        if crossing >= end:
            return
        at, slope = max(crossing, at), next_slope


@dataclass(frozen=True, eq=False, kw_only=True)
class Reservoir(Unit):
    """Holds water, and spills none but through a waterway.

    V[t] = V[t-1] + k h (inflow - flows that leave) + arrivals      min_volume <= V <= max_volume
    cost: level_cost V

    V[-1] is `initial`; `None` makes the volume cyclic. The last V earns the curve `end_value`
    (Mm3, money per Mm3), whose last segment goes on for ever. With one, V is not negative.
    At any step, water may be added or taken away at `penalty` per Mm3.
    """

    max_volume: Series
    min_volume: Series = 0.0
    inflow: Series = 0.0
    initial: float | None = 0.0
    end_value: tuple[Segment, ...] = ()
    level_cost: Series = 0.0
    penalty: float = inf
    soft_limits: tuple[SoftLimit, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Junction(Unit):
    """Holds no water: `0 = k h (inflow - flows that leave) + arrivals`. A creek intake is one."""

    inflow: Series = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Waterway(Flow):
    """Carries q from `origin` to `destination`: a reservoir, a junction, or `None` for the sea.

    min_flow x <= q <= max_flow x       cost: k h flow_cost q

    The volume k h[t] q[t] arrives at step t + delay. Nothing arrives from before step 0, and what
    would arrive after the last step earns `transit_value` per Mm3. With a negative delay the
    volume arrives earlier, and is lost if that is before step 0.
    """

    origin: str | None
    destination: str | None = None
    min_flow: Series = 0.0
    max_flow: Series = inf
    flow_cost: Series = 0.0
    delay: int = 0
    transit_value: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Spillway(Waterway):
    """A waterway that makes no power: a gate, a river or a tunnel. Only its q may be negative."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Turbine(Waterway):
    """Injects p. Its `segments` have falling slopes, and need not fill in order.

    q = least u + sum of q_j                0 <= q_j <= width_j u
    p = base_power u + sum of slope_j q_j   min_power <= p <= max_power       cost: h cost p

    u and `least` are those of the commitment; without one they are 1 and 0, and `base_power` is 0.
    If `wasteful`, p may also be less than that: water can pass without making its power.
    `station` is the power station that it belongs to, if the source has such a component.
    """

    bus: str
    segments: tuple[Piece, ...]
    base_power: Series = 0.0
    wasteful: bool = False
    min_power: Series = 0.0
    max_power: Series = inf
    cost: Series = 0.0
    station: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Pump(Waterway):
    """Lifts q >= 0 from `origin`, the lower reservoir, and injects `-consumption` q.

    cost: h cost consumption q
    """

    bus: str
    consumption: Series
    cost: Series = 0.0
    station: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Cuts(Unit):
    """The last volumes V of `reservoirs` earn the least of `constants[j] + slopes[j] . V`.

    `slopes` has a row for each cut, of which there is at least one, and a column per reservoir.
    """

    reservoirs: tuple[str, ...]
    constants: Floats
    slopes: Floats
