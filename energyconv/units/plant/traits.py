"""What units of several kinds share: a name, sizes, ramps, commitment and soft limits."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import Literal, NamedTuple, TypeAlias

from energyconv.diagnostics import Place
from energyconv.ir.flat import Floats

Series: TypeAlias = float | Floats
"""A number; an array by step; or an array by (step, scenario), where either axis may be 1."""

Quantity: TypeAlias = Literal[
    "flow", "power", "level", "charge", "discharge", "buy", "sale", "on", "start", "stop", "value"
]
"""A decision of a unit that a soft limit or a residual row can read.

flow                p of a source, f of a line, q of a waterway
power               p of a turbine; what a pump consumes
level               e of a store, V of a reservoir
charge, discharge   c and d of a store
buy, sale           b and s of a market
on, start, stop     u, v and w of a flow that has a commitment
value               x of a size; the value of a residual column
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class Unit:
    """Any named part of a plant.

    It came from the source's `component`, if that is known, and `kind` is what that component says
    it is, such as "solar". Neither has any effect on the equations.
    """

    name: str
    place: Place | None = field(default=None, repr=False)
    component: str = ""
    kind: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Size(Unit):
    """A number x >= 0, chosen once for all steps and scenarios, which costs `cost * x`.

    Any number of limits name it, and are then multiplied by it. Without a size, x = 1.
    """

    cost: float = 0.0
    minimum: float = 0.0
    maximum: float = inf
    integer: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Ramps:
    """`-down[t] x <= y[t] - y[t-1] <= up[t] x`, per step and not per hour. x is the `size`.

    y[-1] is `initial`, or the last step's y if `cyclic`. With neither, step 0 has no limit.
    """

    up: Series = inf
    down: Series = inf
    initial: float | None = None
    cyclic: bool = False
    size: str | None = None


class InitialState(NamedTuple):
    """All units have been on (or off) for `steps` >= 1 steps, and the last flow was `power`."""

    on: bool
    steps: int
    power: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Commitment:
    """Of `count` equal units that share a flow y, u are on, v start and w have just stopped.

    least u <= y <= most u                  min_on <= u <= min(max_on, count)
    u[t] - u[t-1] = v - w                   v, w >= 0
    sum of the last min_up v <= u           sum of the last min_down w <= count - u
    cost: h running_cost u + start_cost v + stop_cost w

    u, v and w are whole numbers if `integer`. `least` is not negative, and `most` is finite.
    `initial` gives u[-1] and y[-1], and holds the units until their minimum time is over. With
    `cyclic`, the last step comes before the first. With neither, step 0 is free: v = w = 0.
    The flow's own limits hold as well. Only a single unit that is `integer` has these:

    y <= start_limit where v = 1            y[t-1] <= stop_limit[t] where w = 1
    -ramp_down <= y[t] - y[t-1] <= ramp_up  where the unit is on at both t-1 and t
    """

    most: Series
    least: Series = 0.0
    count: int = 1
    integer: bool = True
    min_on: Series = 0.0
    max_on: Series = inf
    running_cost: Series = 0.0
    start_cost: Series = 0.0
    stop_cost: Series = 0.0
    min_up: int = 1
    min_down: int = 1
    initial: InitialState | None = None
    cyclic: bool = False
    ramp_up: Series = inf
    ramp_down: Series = inf
    start_limit: Series = inf
    stop_limit: Series = inf


@dataclass(frozen=True, eq=False, kw_only=True)
class SoftLimit:
    """Each unit by which a quantity is above `limit`, or below it if not `upper`, costs `penalty`.

    That is paid at each step, whatever its length, and is not negative. `name` is the source's.
    """

    name: str
    quantity: Quantity
    upper: bool
    limit: Series
    penalty: Series


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow(Unit):
    """A source, a line or a waterway. `size` multiplies the two limits of its flow."""

    size: str | None = None
    ramps: Ramps | None = None
    commitment: Commitment | None = None
    soft_limits: tuple[SoftLimit, ...] = ()
