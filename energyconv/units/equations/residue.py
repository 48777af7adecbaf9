"""The columns and rows that no unit stands for."""

from __future__ import annotations

import numpy as np

from energyconv.ir import Domain, Shape
from energyconv.ir.builder import Term, sum_of, t, total
from energyconv.units import plant
from energyconv.units.equations.builder import UnitBuilder


def column(builder: UnitBuilder, unit: plant.Column) -> None:
    def data(name: str, value: plant.Series) -> Term:
        if unit.single:
            return builder.single(name, value, shared=unit.shared)
        return builder.series(name, value)

    builder.quantities["value"] = value = builder.variable(
        "value",
        Shape.SCALAR if unit.single else Shape.STEP,
        lower=data("lower", unit.lower),
        upper=data("upper", unit.upper),
        domain=Domain.INTEGER if unit.integer else Domain.CONTINUOUS,
        by_scenario=not unit.shared,
    )
    builder.pay("paid", data("cost", unit.cost) * value)


def row(builder: UnitBuilder, unit: plant.Row) -> None:
    amount = sum_of(_term(builder, unit, k) for k in range(len(unit.terms)))
    for name, sign, side in (("lower", -1, unit.lower), ("upper", 1, unit.upper)):
        if not unit.single:
            builder.at_most(name, sign * amount, sign * side)
        elif (finite := np.isfinite(side)).any():
            where = None if finite.all() else builder.single(f"has_{name}", finite * 1.0)
            limit = builder.single(name, np.where(finite, sign * side, 0.0))
            builder.constrain(f"{name}_limit", sign * amount <= limit, where=where)


def _term(builder: UnitBuilder, unit: plant.Row, k: int) -> Term:
    term, name = unit.terms[k], f"coefficient_{k}"
    value, read = builder.read(term.unit, term.quantity), builder.plant.unit[term.unit]
    if not unit.single:
        value = value[t - builder.number(f"lag_{k}", term.lag)] if term.lag else value
        return builder.series(name, term.coefficient) * value
    if isinstance(read, plant.Size) or (isinstance(read, plant.Column) and read.single):
        return builder.single(name, term.coefficient) * value
    return total(builder.series(name, term.coefficient) * value)
