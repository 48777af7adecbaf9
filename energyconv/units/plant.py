"""A format-neutral description of plant. `system_of` turns it into the equations stated here.

Step t lasts h[t] hours. Power is in MW, energy in MWh, water in Mm3 and its flow in m3/s. A level
or a volume is that at the end of its step. Every scenario has its own decisions, but for
investments, and its costs count with its weight. A limit may be infinite, and is then no limit
whatever multiplies it. Names are unique among all the parts of a plant.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir import Horizon, Scenarios
from energyconv.ir.flat import Floats
from energyconv.writing import WriteContext

Series: TypeAlias = float | Floats
"""A number; an array by step; or an array by (step, scenario), where either axis may be 1."""

VOLUME_PER_FLOW_HOUR = 0.0036
"""The Mm3 that one m3/s carries in an hour: k in the equations of water."""


@dataclass(frozen=True)
class Investment:
    """A size x, chosen once for all steps and scenarios, which multiplies its unit's limits.

    It costs `cost * x`. A unit without an investment has x = 1.
    """

    cost: float
    minimum: float = 0.0
    maximum: float = inf
    integer: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Ramps:
    """`-down[t] <= y[t] - y[t-1] <= up[t]`, per step and not per hour.

    y[-1] is `initial`, or the last step's y if `cyclic`. With neither, step 0 has no limit.
    """

    up: Series = inf
    down: Series = inf
    initial: float | None = None
    cyclic: bool = False


class Segment(NamedTuple):
    """A piece of a concave curve from the origin: slopes fall from one piece to the next."""

    width: float
    slope: float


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
class Unit:
    """Any named part of a plant."""

    name: str
    place: Place | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Bus(Unit):
    """The injections of its units and lines add up to 0: no shedding, and no free disposal."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Load(Unit):
    """Injects `-power`. A negative load is production that cannot be curtailed."""

    bus: str
    power: Series


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(Unit):
    """Injects p. A sink has negative limits, and a negative `cost` if using it is penalised.

    min_power x <= p <= max_power x          `ramps` limit p
    min_energy <= sum of h p <= max_energy   in each scenario
    cost: h cost p
    """

    bus: str
    min_power: Series = 0.0
    max_power: Series = inf
    cost: Series = 0.0
    min_energy: float = -inf
    max_energy: float = inf
    ramps: Ramps | None = None
    investment: Investment | None = None


class InitialState(NamedTuple):
    """A thermal unit has been on (or off) for `steps` >= 1 steps, last producing `power`."""

    on: bool
    steps: int
    power: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Thermal(Unit):
    """Injects p. It is on (u), starts (v) or is off for the first time (w), each 0 or 1.

    min_power u <= p <= max_power u                 u[t] - u[t-1] = v - w
    sum of the last min_up v <= u                   sum of the last min_down w <= 1 - u
    p <= start_limit where v = 1                    p[t-1] <= stop_limit[t] where w = 1
    -ramp_down <= p[t] - p[t-1] <= ramp_up          where the unit is on at both t-1 and t
    cost: h (cost p + quadratic_cost p^2 + running_cost u) + start_cost v + stop_cost w

    Ramps and minimum times count steps, `max_power` is finite and `min_power` is not negative.
    `initial` gives u[-1] and p[-1], and holds the unit until its minimum time is over. With
    `cyclic`, the last step comes before the first. With neither, step 0 is free: v = w = 0.
    """

    bus: str
    max_power: Series
    min_power: Series = 0.0
    cost: Series = 0.0
    quadratic_cost: Series = 0.0
    running_cost: Series = 0.0
    start_cost: Series = 0.0
    stop_cost: Series = 0.0
    ramp_up: Series = inf
    ramp_down: Series = inf
    start_limit: Series = inf
    stop_limit: Series = inf
    min_up: int = 1
    min_down: int = 1
    initial: InitialState | None = None
    cyclic: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Store(Unit):
    """Injects d - c, and may charge (c) and discharge (d) at once.

    e[t] = retention e[t-1] + h (charge_efficiency c - d / discharge_efficiency + inflow)
    min_level x <= e <= max_level x      0 <= c <= max_charge x      0 <= d <= max_discharge x
    c + d <= max_throughput y            y is the size of `converter`; `ramps` limit d - c
    cost: h (charge_cost c + discharge_cost d)

    `initial` stands for the whole of `retention e[t-1]` at step 0. `None` makes the level cyclic.
    An end level is a limit on the last step.
    """

    bus: str
    max_level: Series
    min_level: Series = 0.0
    max_charge: Series = inf
    max_discharge: Series = inf
    max_throughput: Series = inf
    charge_efficiency: Series = 1.0
    discharge_efficiency: Series = 1.0
    retention: Series = 1.0
    inflow: Series = 0.0
    initial: float | None = 0.0
    charge_cost: Series = 0.0
    discharge_cost: Series = 0.0
    ramps: Ramps | None = None
    investment: Investment | None = None
    converter: Investment | None = None


class Branch(NamedTuple):
    """A further end of a line, which gets `efficiency` f. A negative one draws from its bus."""

    bus: str
    efficiency: Series


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Unit):
    """Takes f from `start` and gives `efficiency` f to `end`, whatever the sign of f.

    min_flow x <= f <= max_flow x
    f = susceptance (angle[start] - angle[end])      if susceptance is not 0; angles are free
    cost: h (cost max(f, 0) + backward_cost max(-f, 0))

    `backward_cost` only matters where f can be negative, and there `cost + backward_cost >= 0`.
    A line with a susceptance has efficiency 1 and no branches. All its buses differ.
    """

    start: str
    end: str
    min_flow: Series = 0.0
    max_flow: Series = inf
    efficiency: Series = 1.0
    branches: tuple[Branch, ...] = ()
    susceptance: float = 0.0
    cost: Series = 0.0
    backward_cost: Series = 0.0
    investment: Investment | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Market(Unit):
    """Injects b - s, with 0 <= b <= max_buy and 0 <= s <= max_sale.

    cost: h (buy_price b - sale_price s)
    """

    bus: str
    buy_price: Series = 0.0
    max_buy: Series = 0.0
    sale_price: Series = 0.0
    max_sale: Series = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Reservoir(Unit):
    """Holds water, and spills none but through a waterway.

    V[t] = V[t-1] + k h (inflow - flows that leave) + arrivals      min_volume <= V <= max_volume

    V[-1] is `initial`; `None` makes the volume cyclic. The last V earns the curve `end_value`
    (Mm3, money per Mm3), whose last segment goes on for ever. With one, V is not negative.
    """

    max_volume: Series
    min_volume: Series = 0.0
    inflow: Series = 0.0
    initial: float | None = 0.0
    end_value: tuple[Segment, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Waterway(Unit):
    """Carries a flow q out of the reservoir `origin` and into `destination`; `None` is the sea.

    min_flow <= q <= max_flow       `ramps` limit q       cost: k h flow_cost q

    The volume k h[t] q[t] arrives at step t + delay. Nothing arrives from before step 0, and what
    would arrive after the last step earns `transit_value` per Mm3.
    """

    origin: str | None
    destination: str | None = None
    min_flow: Series = 0.0
    max_flow: Series = inf
    flow_cost: Series = 0.0
    delay: int = 0
    transit_value: float = 0.0
    ramps: Ramps | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Spillway(Waterway):
    """A waterway that makes no power: a gate, a bypass or a river."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Turbine(Waterway):
    """Injects p. `segments` are (m3/s, MW per m3/s), and need not fill in order.

    q = sum of q_j      0 <= q_j <= width_j      p = sum of slope_j q_j
    min_power <= p <= max_power                  cost: h cost p

    If `wasteful`, p may also be less than that sum: water can pass without making its power.
    """

    bus: str
    segments: tuple[Segment, ...]
    wasteful: bool = False
    min_power: Series = 0.0
    max_power: Series = inf
    cost: Series = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Pump(Waterway):
    """Lifts q >= 0 from `origin`, the lower reservoir, and injects `-consumption` q.

    cost: h cost consumption q
    """

    bus: str
    consumption: float
    cost: Series = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Cuts(Unit):
    """The last volumes V of `reservoirs` earn the least of `constants[j] + slopes[j] . V`.

    `slopes` has a row for each cut, of which there is at least one, and a column per reservoir.
    """

    reservoirs: tuple[str, ...]
    constants: Floats
    slopes: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class EmissionCap(Unit):
    """`minimum <= sum over units and steps of h rate p <= maximum`, in each scenario.

    `rates` goes from the name of a `Source` or a `Thermal` to its emission per MWh.
    """

    rates: Mapping[str, Series]
    minimum: float = -inf
    maximum: float = inf


U = TypeVar("U", bound=Unit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    """Units, whose costs and `constant` are minimised. The source's optimum is `sign` times that.

    Steps last `horizon.hours`, or one hour if that is not given.
    """

    name: str = "plant"
    units: tuple[Unit, ...] = ()
    horizon: Horizon = field(default_factory=Horizon)
    scenarios: Scenarios = field(default_factory=Scenarios)
    constant: float = 0.0
    sign: int = 1

    @cached_property
    def hours(self) -> Floats:
        """The length of each step."""
        return np.ones(self.horizon.steps) if self.horizon.hours is None else self.horizon.hours

    @cached_property
    def unit(self) -> Mapping[str, Unit]:
        return {each.name: each for each in self.units}

    @cached_property
    def caps_on(self) -> Mapping[str, list[EmissionCap]]:
        """The caps that count each unit's emissions."""
        found: dict[str, list[EmissionCap]] = {}
        for cap in self.of(EmissionCap):
            for name in cap.rates:
                found.setdefault(name, []).append(cap)
        return found

    @cached_property
    def synchronous(self) -> frozenset[str]:
        """The buses that have an angle: the ends of the lines with a susceptance."""
        lines = (line for line in self.of(Line) if line.susceptance)
        return frozenset(bus for line in lines for bus in (line.start, line.end))

    def of(self, kind: type[U]) -> Iterator[U]:
        """Yield the units of one kind, in order."""
        return (each for each in self.units if isinstance(each, kind))

    def table(self, series: Series) -> Floats:
        """Return a series as a read-only array by (step, scenario)."""
        values = np.asarray(series, dtype=float)
        shape = (self.horizon.steps, len(self.scenarios))
        return np.broadcast_to(values[:, None] if values.ndim == 1 else values, shape)


@dataclass(frozen=True)
class Obstacle:
    """Why a component is no unit. `reason` follows its name: "has the constraint 'x', which..."."""

    node: str
    reason: str
    place: Place | None = None

    def __str__(self) -> str:
        return f"'{self.node}' {self.reason}"


class NoUnitError(Exception):
    """Raised with the `reason` of an obstacle, by code that does not know the component's name."""


@dataclass(frozen=True)
class Omission:
    """Something of the source that the plant lacks."""

    kind: str
    nodes: tuple[str, ...]
    message: str
    changes_optimum: bool = False


@dataclass(frozen=True)
class Recognition:
    """The plant, or else `None` and the obstacles."""

    plant: Plant | None
    obstacles: tuple[Obstacle, ...] = ()
    left_out: tuple[Omission, ...] = ()

    def report_omissions(self, context: WriteContext) -> None:
        """Report what is left out as the losses of a conversion that writes the plant."""
        for each in self.left_out:
            if each.changes_optimum:
                context.approximate(each.kind, each.nodes, each.message)
            else:
                context.lose(each.kind, each.nodes, each.message)
