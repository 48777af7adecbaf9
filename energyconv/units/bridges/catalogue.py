"""What a target may hold, and the bridges that remove each of those, in the order that they run."""

from __future__ import annotations

from collections.abc import Callable, Set
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from energyconv.units.bridges import (
    columns,
    commitment,
    limits,
    lines,
    losses,
    pumped,
    rows,
    scales,
    scenarios,
    shifts,
    sizes,
    sources,
    stores,
    thermal,
    turbines,
    values,
    waste,
    waterways,
)
from energyconv.units.bridges.bench import Bench
from energyconv.units.plant import (
    Column,
    Flow,
    Junction,
    Line,
    Market,
    Pump,
    Reservoir,
    Row,
    Source,
    Spillway,
    Store,
    Turbine,
    Unit,
    Waterway,
)


class Trait(Enum):
    """Something that a plant may have. A target declares those that it holds or sees to itself."""

    SETTLED_SIZES = "sizes that are fixed, or free of cost"
    SHARED_SIZES = "sizes that are not the design of one source, line or battery"
    MARKETS = "markets"
    SOFT_FLOWS = "soft limits on flows and stores"
    SOFT_VOLUMES = "soft limits on reservoirs"
    STORE_COSTS = "costs on the level of a store"
    VOLUME_COSTS = "costs on the volume of a reservoir"
    WATER_PENALTIES = "water that may be added or taken away at a penalty"
    WRAP_ROUND = "whole commitments that go round the horizon; without it that link is lost"
    CLUSTERS = "commitments of several units"
    RELAXED_COMMITMENT = "commitments that are a free share"
    ANY_COMMITMENT = "commitments other than that of a thermal unit"
    ANY_CURVE = "turbines and pumps that are committed, vary by step, or waste no water"
    ANY_RAMPS = "ramps that have a size, vary by scenario or go round the horizon"
    LINE_RAMPS = "ramps on lines"
    SOURCE_RAMPS = "ramps and quadratic costs on sources that are not committed"
    UNEVEN_STEPS = "energy limits and ramps of water over steps of several lengths"
    ANY_STORE = "stores other than batteries"
    SUSCEPTANCES = "lines with a susceptance"
    LINE_DELAYS = "lines that deliver later, or with an efficiency that varies by scenario"
    TWO_WAY_COSTS = "lines that cost something in both directions"
    LINE_COSTS = "costs of lines other than one price >= 0"
    TWO_WAY_WATER = "spillways whose flow may be negative"
    WATER_COSTS = "costs on the flow of water, and varying ones on its power"
    ANY_COURSE = "waterways from the sea, or back to their origin; negative volumes"
    RELAXED_TURBINES = "turbines whose commitment is a free share"
    ANY_HEAD = "turbines and pumps whose power for each flow is not that of a real head"
    ENERGY_LIMITS = "sources with a most of energy over the horizon"
    UNSTEADY_STORES = "stores that are cyclic, gain, pay for their level, or have varying ratings"
    UNPLAIN_LINES = "one-way lines with a cost, ramps, a gain or a varying efficiency"
    CYCLIC_VOLUMES = "reservoirs whose first volume is their last"
    SPRINGS = "spillways from the sea"
    WASTE = "turbines that may pass water without making its power"
    SEPARATE_VALUES = "curves of water values, and several sets of cuts in one river system"
    JUNCTIONS = "junctions"
    UNCERTAIN_DATA = "limits and factors that vary by scenario, other than a source's maximum"
    RESIDUE = "any columns and rows"
    CONSTRUCTIONS = "hyperarcs, delayed pumps and sums over the horizon, which can build a residue"


class Bridge(NamedTuple):
    """`rewrite` runs on each part of some `kinds`, or once on the bench if there are none."""

    removes: Trait
    rewrite: Callable[..., Any]
    kinds: tuple[type[Unit], ...] = ()
    needs: frozenset[Trait] = frozenset()

    @np.errstate(all="ignore")
    def apply(self, bench: Bench) -> None:
        if not self.kinds:
            self.rewrite(bench)
        for name in [name for name, part in bench.parts.items() if isinstance(part, self.kinds)]:
            self.rewrite(bench, bench.parts[name])


def _construction(rewrite: Callable[..., Any], kinds: tuple[type[Unit], ...] = ()) -> Bridge:
    return Bridge(Trait.RESIDUE, rewrite, kinds, frozenset({Trait.CONSTRUCTIONS}))


_CONSTRUCTIONS = (
    _construction(rows.tidy_row, (Row,)),
    Bridge(Trait.UNCERTAIN_DATA, scenarios.row_for_each_variant, (Row,)),
    Bridge(Trait.UNCERTAIN_DATA, scenarios.uncertain_total_to_column, (Row,)),
    Bridge(Trait.UNCERTAIN_DATA, scenarios.waive_sides, (Row,)),
    _construction(rows.tidy_row, (Row,)),
    _construction(columns.integer_to_switches, (Column,)),
    Bridge(Trait.LINE_COSTS, lines.line_costs_to_rows, (Line,)),
    _construction(sizes.sizes_to_flows),
    _construction(waterways.flow_to_power, (Waterway,)),
    Bridge(Trait.ANY_COURSE, waterways.through_a_junction, (Waterway,)),
    _construction(rows.meter_line, (Line,)),
    _construction(shifts.shifted_rows_to_junctions),
    _construction(columns.column_to_source, (Column,)),
    _construction(rows.rows_to_buses),
)

BRIDGES = (
    Bridge(Trait.SETTLED_SIZES, sizes.settle_sizes),
    Bridge(Trait.ANY_HEAD, scales.scale_water),
    Bridge(Trait.MARKETS, sources.market_to_sources, (Market,)),
    Bridge(Trait.ANY_CURVE, waste.allow_waste),
    Bridge(Trait.SOFT_FLOWS, limits.soft_limits_to_rows, (Flow, Store)),
    Bridge(Trait.SOFT_VOLUMES, limits.soft_limits_to_rows, (Reservoir,)),
    Bridge(Trait.STORE_COSTS, stores.level_cost_to_row, (Store,)),
    Bridge(Trait.VOLUME_COSTS, stores.level_cost_to_row, (Reservoir,)),
    Bridge(Trait.WATER_PENALTIES, waterways.penalty_to_spillways, (Reservoir,)),
    Bridge(Trait.WRAP_ROUND, losses.drop_wrap_round, (Flow,)),
    Bridge(Trait.RELAXED_COMMITMENT, commitment.relaxed_to_limits, (Flow,)),
    Bridge(Trait.RELAXED_TURBINES, turbines.relaxed_to_hull, (Turbine,)),
    Bridge(Trait.CLUSTERS, thermal.cluster_to_units, (Source,)),
    Bridge(Trait.ANY_CURVE, turbines.curve_to_rows, (Turbine,)),
    Bridge(Trait.ANY_COMMITMENT, commitment.odd_commitment_to_rows, (Flow,)),
    Bridge(Trait.ANY_CURVE, waterways.odd_pump_to_rows, (Pump,)),
    Bridge(Trait.SOURCE_RAMPS, sources.hold_on, (Source,)),
    Bridge(Trait.SOURCE_RAMPS, sources.drop_square, (Source,)),
    Bridge(Trait.ANY_COMMITMENT, thermal.give_a_past, (Source,)),
    Bridge(Trait.ANY_COMMITMENT, thermal.thermal_behind_a_line, (Source,)),
    Bridge(Trait.UNEVEN_STEPS, sources.odd_energy_to_row, (Source,)),
    Bridge(Trait.LINE_RAMPS, limits.ramps_to_rows, (Line,)),
    Bridge(Trait.ANY_RAMPS, limits.odd_ramps_to_rows, (Flow, Store)),
    Bridge(Trait.UNEVEN_STEPS, waterways.uneven_ramps_to_rows, (Waterway,)),
    Bridge(Trait.SUSCEPTANCES, lines.susceptances_to_rows),
    Bridge(Trait.TWO_WAY_COSTS, lines.split_line, (Line,)),
    Bridge(Trait.LINE_COSTS, lines.split_uneven_line, (Line,)),
    Bridge(Trait.ENERGY_LIMITS, pumped.limited_source_to_store, (Source,)),
    Bridge(Trait.UNSTEADY_STORES, pumped.store_to_pumped_storage, (Store,)),
    Bridge(Trait.UNPLAIN_LINES, pumped.line_to_pumped_water, (Line,)),
    Bridge(Trait.CYCLIC_VOLUMES, pumped.open_cycle, (Reservoir,)),
    Bridge(Trait.WASTE, pumped.waste_to_spillway, (Turbine,)),
    Bridge(Trait.WATER_COSTS, waterways.water_costs_to_rows, (Waterway,)),
    Bridge(Trait.TWO_WAY_WATER, waterways.split_spillway, (Spillway,)),
    Bridge(Trait.SEPARATE_VALUES, values.end_value_to_cuts, (Reservoir,)),
    Bridge(Trait.SEPARATE_VALUES, values.add_up_cuts),
    Bridge(Trait.SPRINGS, pumped.spring_to_junction, (Spillway,)),
    Bridge(Trait.ANY_STORE, stores.odd_store_to_rows, (Store,)),
    Bridge(Trait.ANY_STORE, stores.net_cost, (Store,)),
    _construction(columns.single_to_size, (Column,)),
    Bridge(Trait.UNCERTAIN_DATA, limits.uncertain_limits_to_rows, (Unit,)),
    Bridge(Trait.ANY_STORE, stores.limit_power, (Store,)),
    Bridge(Trait.SHARED_SIZES, sizes.shared_sizes_to_rows),
    _construction(stores.gauge_levels),
    Bridge(Trait.ANY_STORE, stores.odd_store_behind_lines, (Store,)),
    Bridge(Trait.UNCERTAIN_DATA, limits.uncertain_limits_to_rows, (Line,)),
    Bridge(Trait.LINE_DELAYS, lines.odd_ends_to_rows, (Line,)),
    Bridge(Trait.ANY_COURSE, waterways.drop_negative_volumes, (Reservoir,)),
    Bridge(Trait.SETTLED_SIZES, sizes.settle_sizes),
    *_CONSTRUCTIONS,
    Bridge(Trait.JUNCTIONS, waterways.junction_to_reservoir, (Junction,)),
    Bridge(Trait.CONSTRUCTIONS, losses.drop_row, (Row,)),
    Bridge(Trait.CONSTRUCTIONS, losses.drop_column, (Column,)),
)


def bridges_for(holds: Set[Trait]) -> list[Bridge]:
    return [each for each in BRIDGES if each.removes not in holds and each.needs <= holds]
