"""Make a runnable SHOP case from any system that is made of plant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.diagnostics import listing
from energyconv.errors import CannotHoldError, misuse
from energyconv.ir import System
from energyconv.units import plant_of
from energyconv.units.bridges import Trait, lower
from energyconv.units.plant import (
    Column,
    Line,
    Market,
    Plant,
    Recognition,
    Reservoir,
    Residue,
    Row,
    Size,
    Source,
    Spillway,
    Store,
)
from energyconv.writing import WriteContext
from energyconv_shop import codes
from energyconv_shop.document.case import HOUR, SECONDS_IN, Case, Command, Key, Series, Time
from energyconv_shop.document.timestamps import parse_timestamp
from energyconv_shop.writer.native import electrical, stations, waterways
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.ceilings import close_open_limits
from energyconv_shop.writer.native.cuts import add_cuts
from energyconv_shop.writer.native.lakes import Lakes
from energyconv_shop.writer.native.limits import SumLimit, add_limit, take_limits
from energyconv_shop.writer.native.lines import add_distribution_factors, add_line
from energyconv_shop.writer.native.sources import add_source
from energyconv_shop.writer.native.weirs import Weir, take_weirs

_LACKS = {
    Trait.SETTLED_SIZES,
    Trait.RELAXED_COMMITMENT,
    Trait.CLUSTERS,
    Trait.ENERGY_LIMITS,
    Trait.UNSTEADY_STORES,
    Trait.TWO_WAY_COSTS,
    Trait.UNPLAIN_LINES,
    Trait.CYCLIC_VOLUMES,
    Trait.WASTE,
    Trait.SPRINGS,
    Trait.TWO_WAY_WATER,
    Trait.JUNCTIONS,
    Trait.ANY_HEAD,
}
_ALL = frozenset(Trait)
HOLDS = _ALL - _LACKS
"""What the writer has a form for, or names itself as a loss or an obstacle."""
_ROUNDING = 1e-12
_DEFAULT_START = "2000-01-01 00:00:00"
_LAST_SECOND = 253_402_300_799
"""The end of the year 9999."""
_SETTINGS = {
    # SHOP would otherwise buy its way out of a limit, which the source cannot.
    **{f"{name}_penalty_flag": 0.0 for name in ("load", "rsv", "production_ramp", "gate_ramp")},
    "ramp_code": 1.0,
}
_HYDRO_SETTINGS = {
    # The curves are to be taken as they stand, and overflow is linear at one cost.
    "build_original_pq_curves_by_turb_eff": 1.0,
    "power_head_optimization": 0.0,
    "overflow_cost_time_factor": 0.0,
    "universal_overflow_mip": 0.0,
}


def native_case(system: System, context: WriteContext) -> Case | None:
    """Return the case, or `None` after logging why there is none."""
    if system.obstacles:
        raise CannotHoldError(system.obstacles)
    if any(each.format == "shop" for each in system.attachments):
        message = "the equations were changed after reading, so the case is made anew from them"
        context.lose(
            "curves, commands and other attributes",
            message=f"{message}, without its own curves and commands",
        )
    found = plant_of(system)
    for obstacle in found.obstacles:
        context.refuse(f"SHOP holds only its own kinds of object, and {obstacle}", obstacle.place)
    if found.plant is None:
        return None
    found.report_omissions(context)
    return case_of(found.plant, context)


@np.errstate(all="ignore")
def case_of(plant: Plant, context: WriteContext) -> Case | None:
    """Extreme data may give numbers that are not finite, which are then refused by name."""
    time = _time(plant, context)
    if time is None:
        return None
    plant, limits, weirs = _lowered(plant, context)
    builder = CaseBuilder(plant, time, context)
    for size in plant.of(Size):
        builder.refuse(size, "an investment", "--fix RESULTS holds it at a solved size")
    _add_scenarios(builder)
    _add_electrical(builder)
    _add_watercourse(builder, limits, weirs)
    builder.report_losses()
    if not builder.case.objects:
        context.refuse("the model has no plant, and a SHOP case needs some")
    if context.log.errors:
        return None
    for name, value in (
        _SETTINGS | _HYDRO_SETTINGS if any(plant.of(Reservoir)) else _SETTINGS
    ).items():
        builder.settle(name, value)
    builder.case.commands = [Command("start sim 1")]
    close_open_limits(builder)
    waterways.correct_transit_values(builder)
    _report_objective(builder)
    return builder.case


def _lowered(plant: Plant, context: WriteContext) -> tuple[Plant, list[SumLimit], dict[str, Weir]]:
    """Bring the plant into SHOP's terms. Residue that SHOP has no attribute for is a loss."""
    first = lower(plant, HOLDS)
    parts = dict(first.plant.unit)
    limits, weirs = list(take_limits(first.plant, parts)), take_weirs(first.plant, parts)
    columns = tuple(each for each in parts.values() if isinstance(each, Column))
    residue = Residue(columns, tuple(each for each in parts.values() if isinstance(each, Row)))
    units = tuple(each for each in parts.values() if not isinstance(each, Column | Row))
    last = lower(replace(first.plant, units=units, residue=residue), _ALL - {Trait.CONSTRUCTIONS})
    for name, purpose in first.auxiliary.items():
        if name in last.plant.unit:
            context.auxiliary(name, purpose)
    reason = "as energyconv finds no SHOP attribute for it"
    dropped = (replace(each, message=f"{each.message}, {reason}") for each in last.losses)
    Recognition(last.plant, left_out=(*first.losses, *dropped)).report_omissions(context)
    return last.plant, limits, weirs


def _add_electrical(builder: CaseBuilder) -> None:
    electrical.add_buses(builder)
    penalties = electrical.load_penalties(builder)
    for unit in builder.plant.units:
        match unit:
            case Source() if unit not in penalties:
                add_source(builder, unit)
            case Store():
                electrical.add_store(builder, unit)
            case Market():
                electrical.add_market(builder, unit)
            case Line():
                add_line(builder, unit)
    add_distribution_factors(builder)


def _add_watercourse(builder: CaseBuilder, limits: list[SumLimit], weirs: dict[str, Weir]) -> None:
    plant = builder.plant
    gathered = stations.gather(builder, limits)
    lakes = Lakes(builder, ((x.upper, x.lower, float(x.heads.max())) for x in gathered))
    for lake in plant.of(Reservoir):
        lakes.add(lake, weirs.get(lake.name))
    add_cuts(builder)
    plants: dict[str, Key] = {}
    for station in gathered:
        key = stations.add_station(builder, station, lakes)
        plants |= {unit.name: key for unit in station.machines}
    for limit in limits:
        add_limit(builder, limit, plants)
    spills = {name for weir in weirs.values() for name in weir.outlets}
    for way in plant.of(Spillway):
        waterways.add_spillway(builder, way, lakes, way.name in spills)
    if lakes.softened:
        message = f"SHOP's penalty on the water balance also applies to {listing(lakes.softened)}"
        builder.context.lose("hard water balances", lakes.softened, message)


def _report_objective(builder: CaseBuilder) -> None:
    context, sign = builder.context, builder.plant.sign
    if sign < 0:
        context.flip_sign()
    is_noise = abs(builder.constant) <= _ROUNDING * abs(builder.plant.constant)
    context.report.objective_offset = offset = 0.0 if is_noise else sign * builder.constant
    if offset:
        message = f"SHOP has no place for the objective's constant, {offset:.10g}"
        context.lose("objective constant", message=message)


def _add_scenarios(builder: CaseBuilder) -> None:
    weights = builder.plant.scenarios.weights
    for number, weight in enumerate(weights if len(weights) > 1 else (), start=1):
        builder.add(
            "scenario",
            builder.namer.claim(f"S{number}"),
            scenario_id=float(number),
            probability=builder.series(weight),
            common_scenario=builder.series(float(number)),
        )


def _time(plant: Plant, context: WriteContext) -> Time | None:
    seconds = np.rint(plant.hours * HOUR)
    start = _start(plant, context)
    if seconds.min() < 1 or np.abs(seconds / HOUR / plant.hours - 1).max() > 1e-9:
        context.refuse("the steps are not whole numbers of seconds, as SHOP's are")
        return None
    if start + seconds.sum() > _LAST_SECOND:
        context.refuse("the horizon ends after the year 9999, which SHOP cannot write")
        return None
    unit = next(name for name, size in SECONDS_IN.items() if not (seconds % size).any())
    edges = start + np.cumsum([0, *seconds], dtype=np.int64)
    changes = np.diff(seconds, prepend=0) != 0
    lengths = Series(edges[:-1][changes], seconds[changes, None] / SECONDS_IN[unit])
    return Time(start, int(edges[-1]), unit, lengths)


def _start(plant: Plant, context: WriteContext) -> int:
    given, times = context.options.get("start"), plant.horizon.times
    if times is not None:
        return int(times[0].astype("datetime64[s]").astype(np.int64))
    if given is None:
        message = f"the model has no timestamps, so the case starts at {_DEFAULT_START}"
        context.log.note(codes.DEFAULT_START, message, hint="--start gives another time")
    parsed = parse_timestamp(str(given or _DEFAULT_START))
    if parsed is None:
        raise misuse(f"--start needs YYYY-MM-DD HH:MM:SS, not '{given}'")
    return parsed[0]
