"""Investments, thermal units and emission caps, as sizes, commitments and rows."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

from energyconv.units import plant as kinds
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.tables import table


def modernised(plant: kinds.Plant) -> kinds.Plant:
    bench = Bench(plant)
    unit: Any
    for unit in plant.units:
        for old, new in (("investment", "size"), ("converter", "throughput_size")):
            if given := getattr(unit, old, None):
                name = bench.add(kinds.Size, unit, new, "", **vars(given)).name
                powers = ("charge_size", "discharge_size") * (new == "size")
                uses = (new, *powers) if isinstance(unit, kinds.Store) else (new,)
                bench.change(unit, **{old: None}, **dict.fromkeys(uses, name))
        if type(unit).__name__ == "Thermal":
            data = {
                x.name: getattr(unit, x.name)
                for x in fields(kinds.Commitment)
                if hasattr(unit, x.name)
            }
            trait = kinds.Commitment(least=unit.min_power, most=unit.max_power, **data)
            costs = {"cost": unit.cost, "quadratic_cost": unit.quadratic_cost}
            bench.recast(unit, kinds.Source, bus=unit.bus, commitment=trait, **costs)
        if type(unit).__name__ == "EmissionCap":
            terms = (kinds.Term(k, "flow", bench.hours * table(x)) for k, x in unit.rates.items())
            sides = {"lower": unit.minimum, "upper": unit.maximum}
            bench.recast(unit, kinds.Row, terms=tuple(terms), single=True, **sides)
    return replace(bench.plant())
