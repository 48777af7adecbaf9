"""Thermal units, wind and solar, and batteries."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Domain
from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.equations.builders import SIDES, Book, Sheet
from energyconv_shop.equations.commitment import charge_switching
from energyconv_shop.equations.power import Balances
from energyconv_shop.equations.study import Item

_MOST_SEGMENTS = 1000


def add_thermal(book: Book, unit: Item, balances: Balances) -> None:
    """A unit without a minimum may stay on for nothing, and so needs no commitment."""
    sheet = book[unit]
    least, most = unit.series("min_prod", 0.0).clip(0), unit.series("max_prod")
    switching = unit.series("startcost", 0.0), unit.series("stopcost", 0.0)
    quadratic = unit.series("quadratic_fuel_cost", 0.0)
    if (least.any() or quadratic.any()) and np.isnan(most).any():
        unit.lacks("'max_prod' at every step")
        most = np.nan_to_num(most)
    floor = None
    if least.any():
        production = sheet.variable("production")
        committed = sheet.variable("committed", upper=1, domain=Domain.BINARY)
        floor = sheet.series("min_prod", least) * committed
        sheet.model.constrain("minimum", production >= floor)
        sheet.model.constrain("maximum", production <= sheet.series("max_prod", most) * committed)
        charge_switching(sheet, committed, switching, -1)
        sheet.charge("thermal_cost", "quadratic_cost_at_minimum", quadratic * least**2, committed)
    else:
        production = sheet.capped("production", "max_prod", most)
    sheet.charge("thermal_cost", "fuel_cost", unit.series("fuel_cost", 0.0), production)
    if quadratic.any():
        pieces = chords(sheet, unit, "n_segments", "quadratic_fuel_cost", "", least, most)
        for number, (piece, slope) in enumerate(pieces, start=1):
            sheet.charge("thermal_cost", f"quadratic_cost_{number}", quadratic * slope, piece)
        parts = [piece for piece, _ in pieces] + ([] if floor is None else [floor])
        sheet.model.constrain("segments", production == sum_of(parts))
    balances.inject(unit, production)


def chords(
    sheet: Sheet, item: Item, counted_by: str, factor: str, tag: str, low: Floats, high: Floats
) -> list[tuple[Term, Floats]]:
    """Cut a range into equal pieces. Return their variables, and the square's slope over each."""
    count = int(max(item.number(counted_by, 1), 1))
    if count > _MOST_SEGMENTS:
        raise item.wrong(counted_by, f"is above {_MOST_SEGMENTS}")
    if (item.series(factor, item.number(factor, 0.0)) < 0).any():
        raise item.wrong(factor, "is negative, so its square is not convex")
    width = (high - low).clip(0) / count
    size = sheet.series(f"{tag}segment_size", width)
    return [
        (sheet.variable(f"{tag}segment_{k + 1}", upper=size), 2 * low + (2 * k + 1) * width)
        for k in range(count)
    ]


def add_renewable(book: Book, unit: Item, balances: Balances) -> None:
    sheet = book[unit]
    forecast = unit.series("power_forecast", 0.0)
    if (forecast < 0).any():
        raise unit.wrong("power_forecast", "is negative")
    delivered, curtailed = sheet.variable("power_delivered"), sheet.variable("power_curtailed")
    sheet.model.constrain(
        "forecast", delivered + curtailed == sheet.series("power_forecast", forecast)
    )
    sheet.charge("curtailment", "curtailment_cost", unit.series("curtailment_cost", 0.0), curtailed)
    balances.inject(unit, delivered)


def add_battery(book: Book, battery: Item, balances: Balances) -> None:
    sheet = book[battery]
    energy = sheet.capped("energy", "max_energy", battery.need("max_energy"))
    flows, efficiencies = [], []
    for way in ("charge", "discharge"):
        flows.append(sheet.capped(way, f"max_{way}_power", battery.number(f"max_{way}_power")))
        sheet.charge("battery_use", f"{way}_cost", battery.series(f"{way}_cost", 0.0), flows[-1])
        name = f"{way}_efficiency"
        if not 0 < (efficiency := battery.number(name, 1.0)) <= 1:
            raise battery.wrong(name, "must be a fraction above 0 and at most 1, not a percentage")
        efficiencies.append(sheet.number(name, efficiency))
    (charge, discharge), (gain, loss) = flows, efficiencies
    before = energy.previous(sheet.number("initial_energy", battery.number("initial_energy", 0.0)))
    change = sheet.hours * (gain * charge - discharge / loss)
    sheet.model.constrain("energy_balance", energy == before + change)
    for side, relation in SIDES.items():
        name = f"{side}_energy_constraint"
        sheet.limit(name, energy, relation, battery.series(name))
    balances.inject(battery, discharge - charge)
