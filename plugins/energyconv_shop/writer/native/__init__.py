"""Make a runnable SHOP case from any system that is made of plant."""

from __future__ import annotations

import numpy as np

from energyconv.diagnostics import Log
from energyconv.errors import CannotHoldError, misuse
from energyconv.ir import System
from energyconv.units import plant_of
from energyconv.units.plant import (
    EmissionCap,
    Junction,
    Line,
    Market,
    Plant,
    Reservoir,
    Size,
    Source,
    Store,
    Thermal,
    Unit,
    Waterway,
)
from energyconv.writing import WriteContext
from energyconv_shop import codes
from energyconv_shop.document.case import HOUR, SECONDS_IN, Case, Command, Series, Time
from energyconv_shop.document.timestamps import parse_timestamp
from energyconv_shop.equations.stations import lakes_and_stations
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Study
from energyconv_shop.equations.water_values import WaterValues
from energyconv_shop.writer.native import electrical
from energyconv_shop.writer.native.builder import CaseBuilder
from energyconv_shop.writer.native.ceilings import close_open_limits
from energyconv_shop.writer.native.hydro import Watercourse
from energyconv_shop.writer.native.lines import add_distribution_factors, add_line

_DEFAULT_START = "2000-01-01 00:00:00"
_LAST_SECOND = 253_402_300_799
"""The end of the year 9999."""
_COMMANDS = (
    # SHOP would otherwise buy its way out of a balance, which the source cannot.
    "penalty flag /all /off",
    "start sim 1",
)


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


def case_of(plant: Plant, context: WriteContext) -> Case | None:
    time = _time(plant, context)
    if time is None:
        return None
    builder = CaseBuilder(plant, time, context)
    _add_scenarios(builder)
    electrical.add_busbars(builder)
    water = Watercourse(builder)
    for reservoir in plant.of(Reservoir):
        water.add_reservoir(reservoir)
    water.add_cuts()
    _add_units(builder, water)
    for part in (*plant.residue.columns, *plant.residue.rows):
        builder.refuse(part, f"'{part.label}'")
    add_distribution_factors(builder)
    builder.report_losses()
    if not builder.case.objects:
        context.refuse("the model has no plant, and a SHOP case needs some")
    if context.log.errors:
        return None
    builder.case.commands = [Command(text) for text in _COMMANDS]
    close_open_limits(builder)
    _correct_transit_values(builder, water)
    if plant.sign < 0:
        context.flip_sign()
    context.report.objective_offset = plant.sign * plant.constant + 0.0
    if plant.constant:
        offset = context.report.objective_offset
        context.lose(
            "objective constant",
            message=f"SHOP has no place for the objective's constant, {offset:.10g}",
        )
    return builder.case


def _add_units(builder: CaseBuilder, water: Watercourse) -> None:
    for unit in builder.plant.units:
        if trait := _unwritten_trait(unit):
            builder.refuse(unit, trait)
            continue
        match unit:
            case Source():
                electrical.add_source(builder, unit)
            case Thermal():
                electrical.add_thermal(builder, unit)
            case Store():
                electrical.add_store(builder, unit)
            case Market():
                electrical.add_market(builder, unit)
            case Line():
                add_line(builder, unit)
            case Waterway():
                water.add_waterway(unit)
            case EmissionCap():
                builder.drop(unit, "emission cap")


def _unwritten_trait(unit: Unit) -> str | None:
    names = [
        "investment",
        "converter",
        "size",
        "charge_size",
        "discharge_size",
        "throughput_size",
        "level_cost",
    ]
    names += ["commitment", "soft_limits", "base_power"]
    names += ["quadratic_cost"] * isinstance(unit, Source) + ["delay"] * isinstance(unit, Line)
    found = [n for n in names if np.any(np.asarray(getattr(unit, n, None), dtype=object))]
    curve = [x for piece in getattr(unit, "segments", ()) for x in piece]
    if any(np.ndim(x) for x in (*curve, getattr(unit, "consumption", 0))):
        found.append("a curve that varies")
    if isinstance(unit, Junction | Size) or np.isfinite(getattr(unit, "penalty", np.inf)):
        found.append("a junction, a size or a penalty")
    return next(iter(found), None)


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


def _correct_transit_values(builder: CaseBuilder, water: Watercourse) -> None:
    """SHOP values water in transit in its own way; a fee in the last steps corrects that."""
    if not water.delayed:
        return
    study = Study(builder.case, Log())
    values = WaterValues(study, *lakes_and_stations(study, Log()))
    for key, way in water.delayed.items():
        item = study.items[key]
        name, scale = (
            ("flow_cost", MM3_PER_FLOW_HOUR) if key.kind == "river" else ("discharge_fee", 1.0)
        )
        fee = np.array(np.broadcast_to(item.series(name, 0.0), study.shape))
        fee[-way.delay :] += scale * (values.in_transit(item) - way.transit_value)
        builder.add(*key, **{name: builder.series(fee, unless=0)})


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
