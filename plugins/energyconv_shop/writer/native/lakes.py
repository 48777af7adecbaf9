"""Reservoirs as SHOP objects. Plant has no levels, so a lake's level hardly moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Plant,
    Reservoir,
    SoftLimit,
    Spillway,
    Waterway,
)
from energyconv_shop.document.case import Curve, Key
from energyconv_shop.equations.reservoirs import RESERVOIR_PENALTY
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.weirs import Weir

DEPTH = 0.001
"""The metres from a lake's lowest level to its highest."""
_ROUNDING = 1e-12


class Lakes:
    """`falls` has, for each plant, the lakes above and below it and its greatest head."""

    def __init__(
        self, builder: CaseBuilder, falls: Iterable[tuple[str, str | None, float]]
    ) -> None:
        self._builder, self._plant = builder, builder.plant
        self._floors = self._lowest_levels(falls)
        self._penalty = min((each.penalty for each in self._plant.of(Reservoir)), default=math.inf)
        self.softened: list[str] = []
        """The lakes whose balance is hard in the source, and is not in SHOP."""
        self._reaches: dict[str, float] = {}

    def floor(self, name: str) -> float:
        return self._floors.get(name, 0.0)

    def level(self, name: str, volume: Floats) -> Floats:
        return self.floor(name) + DEPTH * volume / self._reaches[name]

    def add(self, lake: Reservoir, weir: Weir | None) -> None:
        builder, table = self._builder, self._plant.table
        start, low, high = builder.initial_level(
            lake, lake.initial, table(lake.min_volume), table(lake.max_volume)
        )
        top = float(
            (
                np.where(np.isinf(high), all_water(self._plant), high)
                if np.isinf(high).any()
                else high
            ).max()
        )
        if low.min() < 0 or not 0 <= top < math.inf:
            builder.refuse(lake, "a volume that may be negative, or has no limit")
            top = 0.0
        top = top if weir is None else float(weir.curve.x[-1])
        self._reaches[lake.name] = (top if weir else max(top, start)) or 1.0
        volumes = np.array([0.0, self._reaches[lake.name]])
        widths, values = np.array(lake.end_value or [(math.inf, 0.0)]).T
        starts = np.cumsum([0.0, *widths[:-1]])
        builder.add(
            "reservoir",
            lake.name,
            max_vol=top,
            lrl=self.floor(lake.name),
            hrl=self.floor(lake.name) + DEPTH,
            vol_head=Curve(volumes, self.level(lake.name, volumes)),
            start_vol=start,
            inflow=builder.series(lake.inflow, unless=0),
            min_vol_constr=builder.series(low, unless=0),
            max_vol_constr=builder.series(
                np.where(high < top * (1 - _ROUNDING), high, top), unless=top
            ),
            water_value_input=(Curve(starts[starts < math.inf], values[starts < math.inf]),),
        )
        if weir:
            self._add_weir(lake.name, weir)
        self._check_penalty(lake)
        for limit in (*self._level_cost(lake, top), *lake.soft_limits):
            self._add_soft_limit(lake, limit)

    def _add_weir(self, name: str, weir: Weir) -> None:
        """The lake is full at its crest, and may rise as far as its curve goes."""
        levels, cost = self.level(name, weir.curve.x), self._builder.series(weir.cost)
        data = {"max_vol": float(weir.curve.x[0]), "hrl": float(levels[0])}
        self._builder.add(
            "reservoir", name, **data, flow_descr=Curve(levels, weir.curve.y), overflow_cost=cost
        )

    def _check_penalty(self, lake: Reservoir) -> None:
        """SHOP has one penalty for all its reservoirs, which makes their limits soft as well."""
        if self._penalty == math.inf:
            return
        self._builder.settle_penalty("rsv", self._penalty)
        given = self._builder.case.objects[Key("reservoir", lake.name)].attributes
        is_bounded = given.keys() & {"min_vol_constr", "max_vol_constr"}
        is_emergency = lake.penalty == math.inf and self._penalty >= RESERVOIR_PENALTY
        if is_bounded or not (is_emergency or lake.penalty == self._penalty):
            what = "hard limit or other penalty beside its one reservoir penalty"
            self._builder.drop(lake, what, "that penalty applies")
        elif is_emergency:
            self.softened.append(lake.name)

    def _level_cost(self, lake: Reservoir, top: float) -> list[SoftLimit]:
        """A cost is a penalty for being above 0, and a gain one for being below the top."""
        cost = self._plant.table(lake.level_cost)
        cost = np.where(np.abs(cost) > _ROUNDING * np.abs(cost).max(), cost, 0.0)
        self._builder.constant += top * float(
            cost.clip(max=0).sum(axis=0) @ self._plant.scenarios.weights
        )
        sides = ((True, 0.0, cost.clip(0)), (False, top, (-cost).clip(0)))
        return [
            SoftLimit(
                name="level cost", quantity="level", upper=upper, limit=limit, penalty=penalty
            )
            for upper, limit, penalty in sides
            if penalty.any()
        ]

    def _add_soft_limit(self, lake: Reservoir, limit: SoftLimit) -> None:
        """SHOP has a tactical limit on each side, and one more at a price common to all lakes."""
        builder, key = self._builder, Key("reservoir", lake.name)
        side, penalty = "max" if limit.upper else "min", self._plant.table(limit.penalty)
        tactical, common = f"tactical_limit_{side}", f"{side}_vol_constr"
        is_wanted = builder.has(key, tactical) or limit.name.startswith(common)
        fits = self._penalty < math.inf and np.ptp(penalty) == 0 and not builder.has(key, common)
        if (
            is_wanted
            and fits
            and builder.settle("rsv_hard_limit_penalty_cost", float(penalty.max()))
        ):
            builder.add_series(key, {common: limit.limit})
        elif builder.has(key, tactical):
            builder.drop(lake, "further soft limit or cost on a volume")
        else:
            cost = penalty / self._plant.hours[:, None]
            builder.add_series(key, {tactical: limit.limit, f"tactical_cost_{side}": cost})

    def _lowest_levels(
        self, falls: Iterable[tuple[str, str | None, float]]
    ) -> dict[str | None, float]:
        """Put each lake high enough above those below it that their levels never count.

        Spillways lead downhill too, unless they close a ring.
        """
        below: dict[str | None, dict[str | None, float]] = {}
        for upper, lower, head in falls:
            heads = below.setdefault(upper, {})
            heads[lower] = max(head, heads.get(lower, 0.0))
        for way in self._plant.of(Spillway):
            if way.origin is not None and way.origin not in _downstream(way.destination, below):
                below.setdefault(way.origin, {}).setdefault(way.destination, 0.0)
        floors: dict[str | None, float] = {}
        try:
            for name in TopologicalSorter(below).static_order():
                heights = (floors[lower] + head + 1 for lower, head in below.get(name, {}).items())
                floors[name] = float(math.ceil(max(heights, default=0)))
        except CycleError as error:
            self._builder.refuse(
                self._plant.unit[error.args[1][0]], "turbines that lead back to it"
            )
        return floors


def _downstream(
    lake: str | None, below: Mapping[str | None, Iterable[str | None]]
) -> set[str | None]:
    found, pending = {lake}, [lake]
    while pending:
        new = set(below.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found


def all_water(plant: Plant) -> float:
    """Return a volume that no reservoir can hold more of."""
    lakes = list(plant.of(Reservoir))
    if any(x.initial is None for x in lakes) or any(x.origin is None for x in plant.of(Waterway)):
        return math.inf
    stored = sum(max(each.initial or 0.0, 0.0) for each in lakes)
    inflows = (plant.hours @ plant.table(each.inflow).clip(0).max(axis=1) for each in lakes)
    return stored + VOLUME_PER_FLOW_HOUR * float(sum(inflows))


def greatest_flow(plant: Plant) -> float:
    """Return a flow that no waterway can pass, which there is unless water can run in a ring."""
    sorter: TopologicalSorter[str | None] = TopologicalSorter()
    for way in plant.of(Waterway):
        sorter.add(way.destination, way.origin)
    try:
        sorter.prepare()
    except CycleError:
        return math.inf
    return all_water(plant) / VOLUME_PER_FLOW_HOUR / float(plant.hours.min())
