"""State what no unit took as the residue, in terms of the units' own quantities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from energyconv.units import plant
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Var
from energyconv.units.recogniser.sizes import release_size
from energyconv.units.recogniser.tables import later, product, series


def residue_of(builder: PlantBuilder) -> plant.Residue:
    problem = builder.problem
    for var in problem.each_var():
        release_size(problem, var)
    columns = [_column(builder, var) for var in problem.each_var() if not _settle(builder, var)]
    return plant.Residue(tuple(columns), tuple(_row(builder, row) for row in problem.rows))


def _settle(builder: PlantBuilder, var: Var) -> bool:
    """Take a variable that is in no row at its best value, unless that hides a flow's cost."""
    if var.rows:
        return False
    cost = var.cost.sum(keepdims=True) if var.shared else var.cost
    lower, upper = (side[:, : cost.shape[1]] for side in var.bounds)
    best = float(product(cost, np.where(cost < 0, upper, lower)).sum())
    if best and not (var.scalar and np.isfinite(best)):
        return False
    builder.problem.constant += best
    return True


def _column(builder: PlantBuilder, var: Var) -> plant.Column:
    cost = var.cost.sum(keepdims=True) if var.shared else builder.price(var, hourly=False)
    column = plant.Column(
        name=builder.namer.claim(f"{var.node}_{var.name}"),
        label=var.name,
        place=var.place,
        lower=series(var.bounds.lower),
        upper=series(var.bounds.upper),
        cost=series(cost),
        integer=var.integer,
        single=var.scalar,
        shared=var.shared,
    )
    builder.take(var, "value", unit=column.name)
    return builder.labelled(column, var.node)


def _row(builder: PlantBuilder, row: Row) -> plant.Row:
    found = plant.Row(
        name=builder.namer.claim(f"{row.node}_{row.name}"),
        label=row.name,
        place=row.place,
        terms=tuple(_terms(builder, row)),
        lower=series(row.sides.lower),
        upper=series(row.sides.upper),
        single=row.total,
    )
    return builder.labelled(found, row.node)


def _terms(builder: PlantBuilder, row: Row) -> Iterator[plant.Term]:
    steps = builder.problem.steps
    for (var, lag), coefficient in row.terms.items():
        for unit, quantity, factor in builder.shares[var]:
            values = coefficient * later(factor, lag)
            name = unit if isinstance(unit, str) else builder.units[unit].name
            values = values if row.total else np.where(row.present, values, 0.0)
            ahead = values[:lag].any() and (not values[lag:].any() or 2 * lag > steps)
            yield plant.Term(name, quantity, series(values), lag - steps * bool(ahead))
