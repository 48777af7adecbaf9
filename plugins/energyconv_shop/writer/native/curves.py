"""Heads and efficiency curves that give exactly the power of a plant's turbines and pumps.

Plant knows power by flow, which may change from step to step. SHOP has a curve for each head, so
each different set of curves gets a head of its own, and `tides` picks that head at each step.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from energyconv.ir.flat import Bools, Floats
from energyconv.units.plant import Plant, Pump, Turbine
from energyconv_shop.document.case import Curve
from energyconv_shop.writer.native.lakes import DEPTH, greatest_flow

Machine: TypeAlias = Turbine | Pump

_MW_PER_FLOW_METRE = 0.00981
_BEST_EFFICIENCY = 0.92
_HEAD_STEP = 0.005
"""The metres between two heads, at least. It is more than a lake's level can move."""
_DECIMALS = 11


class Corners(NamedTuple):
    """The points of a machine's curve by (step, scenario, point), and when it cannot run."""

    flows: Floats
    powers: Floats
    idle: Bools

    @property
    def rates(self) -> Floats:
        """The MW for each m3/s. A point without flow has the rate of the best one."""
        rates = np.divide(
            self.powers, self.flows, out=np.zeros_like(self.flows), where=self.flows > 0
        )
        return np.where(self.flows > 0, rates, rates.max(axis=-1, keepdims=True))


def corners_of(plant: Plant, unit: Machine) -> Corners:
    trait, table = unit.commitment, plant.table
    first, last = (table(trait.least), table(trait.most)) if trait else (table(0.0), table(np.inf))
    if isinstance(unit, Pump):
        flows = np.dstack(
            [np.maximum(first, table(unit.min_flow)), np.minimum(last, table(unit.max_flow))]
        )
        powers = flows * table(unit.consumption)[..., None]
    else:
        flows, powers = _turbine_points(plant, unit, first, last)
    empty = flows[..., -1] < flows[..., 0]
    idle = empty | (table(trait.max_on) <= 0 if trait else flows[..., -1] <= 0)
    if idle.any() and not idle.all():
        # Any curve will do where the machine stands still, and one that it has anyway adds no head.
        flows, powers = (np.where(idle[..., None], x[~idle][0], x) for x in (flows, powers))
    return Corners(flows, powers, idle)


def _turbine_points(
    plant: Plant, unit: Turbine, first: Floats, last: Floats
) -> tuple[Floats, Floats]:
    """An endless segment ends where no flow can."""
    table = plant.table
    widths = np.dstack([table(0.0), *(table(each.width) for each in unit.segments)])
    slopes = np.dstack([table(0.0), *(table(each.slope) for each in unit.segments)])
    if np.isinf(widths).any():
        reach = min(table(unit.max_flow).max(), greatest_flow(plant))
        widths = np.where(np.isinf(widths), reach, widths)
    flows = np.minimum(
        first[..., None] + widths.cumsum(axis=-1), np.maximum(first, last)[..., None]
    )
    gains = np.diff(flows, prepend=flows[..., :1]) * slopes
    flows[first > last, -1] = -1.0
    return flows, table(unit.base_power)[..., None] + gains.cumsum(axis=-1)


def needs_head(turbines: Sequence[Corners], pumps: Sequence[Corners]) -> Floats:
    """Return the head at which the best of the machines is as efficient as real ones are."""
    if not pumps:
        rate = _best(turbines) / _BEST_EFFICIENCY
    else:
        lift = np.min([each.rates.min(axis=-1) for each in pumps], axis=0)
        rate = np.sqrt(lift * _best(turbines)) if turbines else lift * _BEST_EFFICIENCY
    return np.asarray(np.where(rate > 0, rate, 1.0) / _MW_PER_FLOW_METRE)


def can_share_head(turbines: Sequence[Corners], pump: Corners) -> bool:
    """Is there a head at which no efficiency is above 100%?"""
    return not turbines or bool((pump.rates.min(axis=-1) >= _best(turbines)).all())


def _best(turbines: Sequence[Corners]) -> Floats:
    return np.asarray(np.max([each.rates.max(axis=-1) for each in turbines], axis=0))


def distinct_heads(machines: Sequence[Corners], wanted: Floats) -> Floats:
    """Return heads near those wanted, which are equal only where all the curves are."""
    points = np.dstack([part for each in machines for part in (each.flows, each.powers)])
    cells = points.reshape(wanted.size, -1).round(_DECIMALS)
    _, firsts, kinds = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(wanted.ravel()[firsts], kind="stable")
    steps, ranks = np.ceil(wanted.ravel()[firsts][order] / _HEAD_STEP), np.arange(len(order))
    heads = np.empty(len(order))
    heads[order] = (np.maximum.accumulate(steps - ranks) + ranks) * _HEAD_STEP
    return np.asarray(heads[kinds].reshape(wanted.shape).round(3))


def efficiency_curves(corners: Corners, heads: Floats, pumps: bool) -> tuple[Curve, ...]:
    """Each head has two curves, for the empty lake and the full one, which give the same power."""
    curves = []
    flows, rates = (each.reshape(heads.size, -1) for each in (corners.flows, corners.rates))
    for head, cell in zip(*np.unique(heads, return_index=True), strict=True):
        is_new = np.diff(flows[cell], prepend=-1.0) > 0
        x, rate = flows[cell][is_new], rates[cell][is_new]
        for ref in (float(head), round(float(head) + DEPTH, 6)):
            share = rate / (_MW_PER_FLOW_METRE * ref)
            curves.append(
                Curve(x, 100 * (1 / np.where(share > 0, share, 1) if pumps else share), ref)
            )
    return tuple(curves)
