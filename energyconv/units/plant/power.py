"""Buses, and the units and lines on them."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from energyconv.units.plant.traits import (
    Flow,
    Ramps,
    Series,
    SoftLimit,
    Unit,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Bus(Unit):
    """The injections of its units and lines add up to 0: no shedding, and no free disposal.

    `carrier` says what flows there, if the source does.
    """

    carrier: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Load(Unit):
    """Injects `-power`. A negative load is production that cannot be curtailed."""

    bus: str
    power: Series


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(Flow):
    """Injects p. A sink has negative limits, and a negative `cost` if using it is penalised.

    min_power x <= p <= max_power x
    min_energy <= sum of h p <= max_energy   in each scenario
    cost: h (cost p + quadratic_cost p^2)

    A thermal unit or a cluster is a source with a commitment.
    """

    bus: str
    min_power: Series = 0.0
    max_power: Series = inf
    cost: Series = 0.0
    quadratic_cost: Series = 0.0
    min_energy: float = -inf
    max_energy: float = inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Store(Unit):
    """Injects d - c, and may charge (c) and discharge (d) at once. `ramps` limit d - c.

    e[t] = retention e[t-1] + h (charge_efficiency c - d / discharge_efficiency + inflow)
    min_level size <= e <= max_level size        c + d <= max_throughput throughput_size
    0 <= c <= max_charge charge_size             0 <= d <= max_discharge discharge_size
    cost: h (charge_cost c + discharge_cost d) + level_cost e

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
    level_cost: Series = 0.0
    size: str | None = None
    charge_size: str | None = None
    discharge_size: str | None = None
    throughput_size: str | None = None
    ramps: Ramps | None = None
    soft_limits: tuple[SoftLimit, ...] = ()


class Branch(NamedTuple):
    """An end of a line, which gets `efficiency[t] f[t - delay]`. A negative one draws from its bus.

    The delay goes round the horizon. Where nothing arrives from before step 0, efficiency is 0.
    """

    bus: str
    efficiency: Series
    delay: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Flow):
    """Takes f from `start` and gives to each of its `ends`, whatever the sign of f.

    min_flow x <= f <= max_flow x
    f = susceptance (angle[start] - angle[end])      if susceptance is not 0; angles are free
    cost: h (cost max(f, 0) + backward_cost max(-f, 0))

    `backward_cost` only matters where f can be negative, and there `cost + backward_cost >= 0`.
    A line with a susceptance has efficiency 1, no delay and no branches. Ends without a delay
    are at different buses, and not at the start.
    """

    start: str
    end: str
    min_flow: Series = 0.0
    max_flow: Series = inf
    efficiency: Series = 1.0
    delay: int = 0
    branches: tuple[Branch, ...] = ()
    susceptance: float = 0.0
    cost: Series = 0.0
    backward_cost: Series = 0.0

    @property
    def ends(self) -> tuple[Branch, ...]:
        return (Branch(self.end, self.efficiency, self.delay), *self.branches)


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
