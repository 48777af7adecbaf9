"""Water in other units, for a target that needs heads such as real plants have."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.tables import table
from energyconv.units.plant import (
    Cuts,
    Junction,
    Omission,
    Piece,
    Pump,
    Reservoir,
    Segment,
    Term,
    Turbine,
    Waterway,
)

_REAL_SLOPES = (0.015, 20.0)
"""MW per m3/s: heads from about 2 m to 2000 m."""
_AMOUNTS = (
    *("min_flow", "max_flow", "min_volume", "max_volume", "inflow"),
    *("up", "down", "least", "most", "ramp_up", "ramp_down", "start_limit", "stop_limit", "limit"),
)
_RATES = ("flow_cost", "transit_value", "level_cost", "penalty", "consumption", "slopes")
T = TypeVar("T")


def scale_water(bench: Bench) -> None:
    """If some head is not real, count water in a power of ten that puts the heads round 100 m."""
    rates = [table(x.slope).max() for each in bench.of(Turbine) for x in each.segments[:1]]
    rates = [x for x in (*rates, *(table(x.consumption).max() for x in bench.of(Pump))) if x > 0]
    if not rates or (_REAL_SLOPES[0] <= min(rates) and max(rates) <= _REAL_SLOPES[1]):
        return
    factor = 10.0 ** round(math.log10(min(rates) * max(rates)) / 2)
    if factor == 1:
        return
    parts = [
        x for x in bench.parts.values() if isinstance(x, Reservoir | Junction | Waterway | Cuts)
    ]
    for part in parts:
        bench.put(_scaled(part, factor))
        if isinstance(part, Reservoir):
            bench.redirect(part, "level", Term(part.name, "level", 1 / factor))
        elif isinstance(part, Waterway):
            bench.redirect(part, "flow", Term(part.name, "flow", 1 / factor))
    message = f"volumes and flows are {factor:g} times the source's, so that heads are real ones"
    bench.losses.append(Omission("units of water", tuple(x.name for x in parts), message))


def _scaled(part: T, factor: float) -> T:
    """Return a unit or a trait whose amounts of water are multiplied, and whose rates divided."""
    old: dict[str, Any] = vars(part)
    new = {name: old[name] * factor for name in _AMOUNTS if name in old}
    new |= {name: old[name] / factor for name in _RATES if name in old}
    new |= {name: _scaled(old[name], factor) for name in ("ramps", "commitment") if old.get(name)}
    if isinstance(initial := old.get("initial"), tuple):
        new["initial"] = old["initial"]._replace(power=old["initial"].power * factor)
    elif initial is not None:
        new["initial"] = np.float64(initial * factor).item()
    for name, kind in (("segments", Piece), ("end_value", Segment)):
        if name in old:
            new[name] = tuple(kind(width * factor, slope / factor) for width, slope in old[name])
    if "soft_limits" in old:
        limits = old["soft_limits"]
        new["soft_limits"] = tuple(
            x if x.quantity == "power" else _scaled(x, factor) for x in limits
        )
    return replace(part, **new)  # type: ignore[type-var]
