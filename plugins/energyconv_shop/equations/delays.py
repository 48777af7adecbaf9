"""Delayed water. A release is spread evenly over its step, and each later step gets its overlap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv import limits
from energyconv.ir import Edge, Shape
from energyconv.ir.builder import Term, sum_of, t, total
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.document.commands import DELAY_UNITS
from energyconv_shop.equations.builders import GraphBuilder
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Item
from energyconv_shop.equations.topology import reservoir_below
from energyconv_shop.equations.water_values import WaterValues

_DECIMALS = 11
"""Shares and hours are rounded, so that a delay of whole steps gives exactly 0 and 1."""
_LEAST_SHARE = 1e-9


class Delay(NamedTuple):
    """A distribution of travel times: each share takes from `early` to `late` hours, evenly."""

    early: Floats
    late: Floats
    shares: Floats

    def arrived(self, first: Floats, last: Floats, by: Floats | float) -> Floats:
        """Return the hours' worth of a release from `first` to `last` that has arrived `by`."""
        return self._integral(by - first) - self._integral(by - last)

    def _integral(self, hours: Floats) -> Floats:
        """Integrate the share that has arrived over the time since the release."""
        since, spread = hours[..., None] - self.early, self.late - self.early
        during = since.clip(0, spread) ** 2 / (2 * np.where(spread > 0, spread, 1))
        return np.asarray((during + (since - spread).clip(0)) @ self.shares)


def delayed(graph: GraphBuilder, item: Item, flow: Term, values: WaterValues) -> Term:
    """Return the flow at the lower end, and value the water that is in transit at the end."""
    delay = _delay(item)
    past = item.curves("past_upstream_flow") if item.kind == "river" else ()
    if delay is None or not item.downstream():
        return flow
    node, grid = graph[item], item.study.grid
    edges, hours = grid.elapsed, grid.hours[:, 0]
    parts = [
        node.series(f"share_after_{lag}", share[:, None])
        * (flow[t - lag, Edge.ZERO] if lag else flow)
        for lag, share in _shares(delay, edges, item).items()
    ]
    late = np.round(hours - delay.arrived(edges[:-1], edges[1:], edges[-1]), _DECIMALS)
    in_transit = total(MM3_PER_FLOW_HOUR * node.series("hours_in_transit", late[:, None]) * flow)
    for curve in map(Curve.sorted, past):
        first, last = curve.x.clip(max=0), np.append(curve.x[1:], 0).clip(max=0)
        limits.enforce("problem-size", len(edges) * len(first) * len(delay.shares), str(item.key))
        arrived = delay.arrived(first, last, edges[:, None]) @ curve.y
        parts.append(node.series("past_arrival", (np.diff(arrived) / hours)[:, None]))
        in_transit += node.number(
            "past_in_transit", MM3_PER_FLOW_HOUR * ((last - first) @ curve.y - arrived[-1])
        )
    _value(graph, item, in_transit, values)
    return sum_of(parts)


def _value(graph: GraphBuilder, item: Item, volume: Term, values: WaterValues) -> None:
    """A lake with one water value prices the water itself, so that the value has one place."""
    below = reservoir_below(item)
    if below is None or "water_value" not in graph[below].data:
        worth = graph[item].number("transit_value", values.in_transit(item))
        graph[item].cost("vow_in_transit", -(worth * volume))
        return
    port = f"transit_{sum(name.startswith('transit_') for name in graph[below].ports) + 1}"
    lake = graph[below]
    arriving = lake.model.variable(f"in_{port}", Shape.SCALAR)
    lake.model.constrain(port, arriving == graph.fetch(below, port, item, "in_transit", volume))
    lake.cost("vow_in_transit", -(lake.number("water_value", 0) * arriving))


def _shares(delay: Delay, edges: Floats, item: Item) -> dict[int, Floats]:
    """For each lag in steps, return the flow that arrives per unit of flow released that early."""
    steps = np.arange(len(edges) - 1)
    nearest = np.searchsorted(edges, edges[:-1] + delay.early.min(), side="right") - 1 - steps
    farthest = np.searchsorted(edges, edges[1:] + delay.late.max()) - 1 - steps
    inside = nearest + steps < len(steps)
    lags = range(nearest[inside].min(initial=len(steps)), min(farthest.max() + 1, len(steps)))
    size = len(lags) * len(steps) * len(delay.shares)
    limits.enforce("problem-size", size, f"the delay of {item.key}", item.source.place)
    found = {}
    for lag in lags:
        first, last = edges[: len(steps) - lag], edges[1 : len(edges) - lag]
        before, after = (delay.arrived(first, last, by) for by in (edges[lag:-1], edges[lag + 1 :]))
        share = np.round((after - before) / np.diff(edges[lag:]), _DECIMALS)
        if (share > _LEAST_SHARE).any():
            # No water was released before the start, so the first steps may repeat any value.
            found[lag] = np.pad(share * (share > _LEAST_SHARE), (lag, 0), mode="edge")
    return found


def _delay(item: Item) -> Delay | None:
    name = "time_delay_curve" if item.kind == "river" else "shape_discharge"
    if curves := item.curves(name):
        curve = curves[0].sorted()
        if len(curves) > 1:
            item.caveat(name, "depends on the flow; its first curve is used for every flow")
        if curve.x[0] < 0 or curve.y.min() < 0 or not curve.y.any():
            raise item.error(name, "needs delays and shares that are not negative, and some water")
        late = np.append(curve.x[1:], curve.x[-1]) if item.kind == "river" else curve.x
        used = curve.y > 0
        return Delay(curve.x[used], late[used], curve.y[used] / curve.y.sum())
    name = "time_delay_const" if item.kind == "river" else "time_delay"
    length = item.number(name, 0.0)
    if length < 0:
        raise item.error(name, "is negative")
    if not length:
        return None
    hours = np.array([length if item.kind == "river" else length * _delay_unit(item)])
    return Delay(hours, hours, np.ones(1))


def _delay_unit(item: Item) -> float:
    settings = item.study.settings
    unit = (settings.get("time_delay_unit", str) or DELAY_UNITS[-1]).lower()
    if unit not in DELAY_UNITS:
        raise settings.error("time_delay_unit", f"must be one of {', '.join(DELAY_UNITS).upper()}")
    return {"hour": 1.0, "minute": 1 / 60}.get(unit, float(item.study.grid.hours[0, 0]))
