"""Cut groups: the future value of several reservoirs as the least of a set of planes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from energyconv.ir import Shape
from energyconv.ir.builder import counter, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.balances import is_energy_market
from energyconv_shop.equations.builders import GraphBuilder
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Item, Study

_WEEK = 168
"""Hours."""


class CutSet(NamedTuple):
    """The cuts of one price level: `constants[k] + slopes[k] . volumes`.

    `weights` is by scenario and `constants` by (cut, scenario), perhaps with one for all.
    """

    reservoirs: list[Item]
    weights: Floats
    constants: Floats
    slopes: Floats
    starts: Floats

    def at_start(self) -> Floats:
        return self.constants + (self.slopes @ self.starts)[:, None]

    def binding_slopes(self, chances: Sequence[float]) -> Floats:
        """Return this set's expected share of the water values at the start volumes."""
        binding = self.slopes[self.at_start().argmin(axis=0)]
        return np.asarray(((self.weights * chances)[:, None] * binding).sum(axis=0))


def cut_sets(group: Item, lakes: Mapping[Item, Lake]) -> list[CutSet]:
    """Return the sets of cuts that have any weight."""
    reservoirs, levels = group.linked("reservoir"), group.curves("rhs")
    for reservoir in reservoirs:
        reservoir.one_linked("cut_group")
    if not levels:
        if reservoirs:
            group.lacks("'rhs'")
        return []
    planes = [_matching(reservoir, "water_value_input", group) for reservoir in reservoirs]
    inflows = [
        (_weekly_inflow(series), _matching(series, "cut_coeffs", group))
        for series in _inflow_series(group)
    ]
    starts = np.array([lakes[reservoir].start for reservoir in reservoirs])
    sets = []
    for k, weights in enumerate(_level_weights(group, levels)):
        constants = (levels[k].y - sum(each[k].x * each[k].y for each in planes))[:, None]
        for inflow, each in inflows:
            constants = constants + each[k].y[:, None] * (inflow - each[k].x[:, None])
        slopes = np.array([each[k].y for each in planes]).reshape(len(planes), len(constants)).T
        sets.append(CutSet(reservoirs, weights, constants, slopes, starts))
    return [each for each in sets if each.weights.any()]


def add_cut_group(graph: GraphBuilder, group: Item, sets: Sequence[CutSet]) -> None:
    """The value at the start volumes is taken out as a constant, which keeps the rows small."""
    if not sets:
        return
    node = graph[group]
    volumes = []
    for number, reservoir in enumerate(sets[0].reservoirs, start=1):
        volumes.append(node.receive(f"reservoir_{number}", "volume"))
        graph.join(graph[reservoir], "cut_group", node, f"reservoir_{number}")
    for level, cuts in enumerate(sets, start=1):
        tag = f"level_{level}_" if len(sets) > 1 else ""
        base = float(np.floor(cuts.at_start().min()))
        k, over = counter("k", 0, node.number(f"{tag}cut_count", len(cuts.slopes)) - 1)
        plane = node.vector(f"{tag}constant", cuts.constants - base).at(k) + sum_of(
            node.vector(f"{tag}slope_{number + 1}", cuts.slopes[:, number]).at(k) * volume
            for number, volume in enumerate(volumes)
        )
        value = node.model.variable(f"{tag}future_value", Shape.SCALAR)
        node.model.constrain(f"{tag}cut", value <= plane, over=over)
        worth = value + node.number(f"{tag}base_value", base)
        if len(sets) > 1:
            worth = node.number(f"{tag}weight", cuts.weights) * worth
        node.cost("rsv_end_value", -worth)


def _matching(item: Item, name: str, group: Item) -> tuple[Curve, ...]:
    curves, levels = item.curves(name), group.curves("rhs")
    if not curves:
        item.lacks(f"'{name}' for {group.key}")
        return tuple(Curve(0 * level.x, 0 * level.y) for level in levels)
    have, need = ([len(curve.x) for curve in each] for each in (curves, levels))
    if have != need:
        raise item.error(name, f"has curves of {have} cuts, and 'rhs' of {group.key} has {need}")
    return curves


def _level_weights(group: Item, levels: Sequence[Curve]) -> Floats:
    """Share the weight between the two price levels around the last week's mean sale price."""
    if len(levels) == 1:
        return np.ones((1, 1))
    study = group.study
    prices = np.array([level.ref for level in levels])
    if len(set(prices)) < len(prices):
        raise group.error("rhs", "has two sets of cuts for the same price ('ref')")
    for market in filter(is_energy_market, study.of_kind("market")):
        if not np.isnan(mean := _last_week_mean(study, market.series("sale_price"))).any():
            order = np.argsort(prices)
            return np.array([np.interp(mean, prices[order], order == k) for k in range(len(order))])
    group.lacks("market whose 'sale_price' can choose among its price levels")
    return np.eye(len(levels), 1)


def _inflow_series(group: Item) -> list[Item]:
    """Return the series that are tied to the group, or to no group and to one of its reservoirs."""
    near = (s for each in group.linked("reservoir") for s in each.linked("inflow_series"))
    found = [*group.linked("inflow_series"), *(s for s in near if not s.linked("cut_group"))]
    return [series for series in dict.fromkeys(found) if series.curves("cut_coeffs")]


def _weekly_inflow(series: Item) -> Floats:
    flows = (each.series("inflow", 0.0) for each in series.linked("reservoir"))
    return _last_week_mean(series.study, sum(flows, np.zeros((1, 1)))) * MM3_PER_FLOW_HOUR * _WEEK


def _last_week_mean(study: Study, values: Floats) -> Floats:
    elapsed = study.grid.elapsed
    weights = np.diff(elapsed.clip(elapsed[-1] - _WEEK))[:, None] * ~np.isnan(values)
    return np.asarray((weights * np.nan_to_num(values)).sum(axis=0) / weights.sum(axis=0))
