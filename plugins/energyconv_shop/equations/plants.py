"""Plants and production groups: limits, schedules and fees on the sums over their units."""

from __future__ import annotations

import math

import numpy as np

from energyconv.ir import Edge
from energyconv.ir.builder import Term, t
from energyconv_shop.equations.builders import SIDES, Book, Per, Sheet
from energyconv_shop.equations.delays import delayed
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.turbines import QUANTITIES
from energyconv_shop.equations.water import release, take_in
from energyconv_shop.equations.water_values import WaterValues
from energyconv_shop.equations.waterways import soft_limit_penalty


def add_plant(book: Book, plant: Item, values: WaterValues) -> None:
    sheet = book[plant]
    discharge, production = _sums(sheet, "generator")
    _limit(sheet, plant, "p", production)
    _limit(sheet, plant, "q", discharge)
    _limit_ramps(sheet, plant, production)
    for fee in ("feeding_fee", "production_fee"):
        sheet.charge("sum_feeding_fee", fee, plant.series(fee, 0.0), production)
    fee = "discharge_fee"
    sheet.charge("sum_discharge_fee", fee, plant.series(fee, 0.0), discharge, "Mm3")
    if plant.linked("production_group"):
        sheet.offer("production_group", "power", production)
    intake, outflow = discharge, delayed(sheet, plant, discharge, values)
    if has_pumps := bool(plant.linked("pump")):
        upflow, consumption = _sums(sheet, "pump")
        intake, outflow = intake - upflow, outflow - upflow
        fee = "consumption_fee"
        sheet.charge("sum_feeding_fee", fee, plant.series(fee, 0.0), consumption)
    take_in(book, plant, intake, reversible=has_pumps)
    release(book, plant, outflow)


def add_production_group(book: Book, group: Item) -> None:
    sheet = book[group]
    production = sheet.variable("sum_production")
    sheet.model.constrain("production_sum", production == sheet.receive("plants", "power"))
    for plant in group.linked("plant"):
        book.join(book[plant], "production_group", sheet, "plants")
    default = book.study.penalty("power_limit_penalty_flag", "power_limit_penalty_cost", 50000.0)
    for side, relation in SIDES.items():
        name, term = f"{side}_p_limit", "production_group_power_penalty"
        penalty = group.series(f"{side}_p_penalty_cost", default)
        penalty = np.where(math.isnan(default), np.nan, penalty)
        sheet.limit(name, production, relation, group.series(name), penalty, term=term)


def _sums(sheet: Sheet, kind: str) -> list[Term]:
    """Return the flow and the power of the plant's units of one kind."""
    sums = []
    for name in QUANTITIES[kind]:
        sums.append(sheet.variable(name))
        sheet.model.constrain(
            f"{name}_sum", sums[-1] == sheet.model.incoming(f"{kind}s", name, kind)
        )
    return sums


def _limit(sheet: Sheet, plant: Item, letter: str, quantity: Term) -> None:
    """Hold the production ("p") or the discharge ("q") to its limits and its schedule."""
    per: Per = "hour" if letter == "p" else "Mm3"
    for side, relation in SIDES.items():
        name, term = f"{side}_{letter}_constr", f"plant_{letter}_constr_penalty"
        penalty = soft_limit_penalty(plant, f"{side}_{letter}")
        sheet.limit(name, quantity, relation, plant.series(name), penalty, per=per, term=term)
    name = "production_schedule" if letter == "p" else "discharge_schedule"
    penalties = _schedule_penalty(plant, "up"), _schedule_penalty(plant, "down")
    term = "plant_schedule_penalty"
    sheet.limit(name, quantity, "==", plant.series(name), penalties, per=per, term=term)


def _schedule_penalty(plant: Item, way: str) -> float:
    name = f"sched_penalty_cost_{way}"
    default = plant.study.penalty("plant_schedule_penalty_flag", f"plant_{name}", 1e6)
    own = plant.number(name, -1)
    return default if own < 0 or math.isnan(default) else own


def _limit_ramps(sheet: Sheet, plant: Item, production: Term) -> None:
    study = plant.study
    ups, downs = (plant.series(f"power_ramping_{way}") * study.grid.hours for way in ("up", "down"))
    penalty = study.penalty("production_ramp_penalty_flag", "production_ramp_penalty_cost", 100.0)
    if study.settings.number("ramp_code", 0) >= 0:
        before, term = production[t - 1, Edge.DROP], "plant_ramping_penalty"
        sheet.limit("max_rise", production - before, "<=", ups, penalty, term=term)
        sheet.limit("max_fall", before - production, "<=", downs, penalty, term=term)
