"""The value of the water that is left: of each last volume, and of several together."""

from __future__ import annotations

from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Cuts, Segment
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import ZERO, Interval, add, constant


def take_end_value(builder: PlantBuilder, level: Var) -> tuple[tuple[Segment, ...], Floats]:
    """Return what the last volume earns, and what is left of the level's cost at each step.

    It earns by a cost of its own that the other steps lack, and by the layers that it is split in.
    """
    cost = builder.price(level, hourly=False)
    usual = constant(cost[:-1]) if len(cost) > 1 else None
    own = constant((usual or 0.0) - cost[-1]) or 0.0
    cost[-1] = add(cost[-1], own)
    for row in list(level.rows):
        if layers := _layers(builder, row, level):
            builder.problem.remove(row)
            for var in row.vars:
                if var is not level:
                    del builder.problem.vars[var]
            room = np.full(level.cost.shape, inf)
            room[-1] = sum(layer.width for layer in layers)
            level.restrict(Interval(np.zeros_like(room), room))
            return tuple(Segment(width, own + slope) for width, slope in layers), cost
    return (Segment(inf, own),) if own else (), cost


def take_cuts(builder: PlantBuilder, value: Var) -> None:
    """Take a scalar that earns money up to linear functions of the last volumes, if it is one."""
    if not value.rows or not _is_free_standing(builder, value):
        return
    worth = constant(-builder.price(value, hourly=False))
    levels = list(dict.fromkeys(var for row in value.rows for var in row.vars if var is not value))
    names = tuple(builder.reservoirs.get(level, "") for level in levels)
    if not worth or not all(names):
        return
    found = [_cut(row, row.terms[Term(value)] / worth, levels) for row in value.rows]
    lower, upper = map(constant, value.bounds.times(worth))
    if lower != -inf or upper is None or None in found or not levels:
        return
    table = np.array(found + [[upper] + [0.0] * len(levels)] * (upper < inf))
    builder.use_up(value)
    cuts = Cuts(name=value.name, reservoirs=names, constants=table[:, 0], slopes=table[:, 1:])
    builder.add(value.node, cuts)


def _is_free_standing(builder: PlantBuilder, var: Var) -> bool:
    """Say whether a variable is a continuous scalar of its own scenario, which sizes nothing."""
    in_use = var in builder.sizes or builder.is_taken(var)
    return var.scalar and not (var.integer or in_use or (var.shared and var.cost.size > 1))


def line_in(row: Row, per_y: Floats, per_x: Floats) -> tuple[float, float] | None:
    """Read a row in x and y as `y <= intercept + slope * x`."""
    lower, intercept = map(constant, row.sides.over(per_y))
    slope = constant(-per_x / per_y)
    if lower != -inf or intercept is None or slope is None or not per_y.all():
        return None
    return intercept, slope


def _layers(builder: PlantBuilder, row: Row, level: Var) -> list[Segment] | None:
    """Read a row as `last volume = sum of layers`, and return the layers, dearest first.

    A layer is a scalar, or one step of a flow, which is how GEMS holds a vector.
    """
    factor = row.terms.get(Term(level))
    if not row.total or factor is None or factor[:-1].any() or not factor[-1].all():
        return None
    if row.sides.lower.any() or row.sides.upper.any():
        return None
    layers = []
    for var in (var for var in row.vars if var is not level):
        is_layer = _is_free_standing(builder, var) if var.scalar else builder.is_inner(var)
        if len(var.rows) > 1 or var.integer or not is_layer:
            return None
        volumes = -row.terms[Term(var)] / factor[-1:]
        limits, prices = var.bounds.times(volumes), builder.price(var, volumes, hourly=False)
        if var.cost[(volumes == 0) & ~ZERO.contains(var.bounds)].any():
            return None
        for k in np.flatnonzero(volumes.any(axis=1)):
            lower, width, slope = map(constant, (limits.lower[k], limits.upper[k], -prices[k]))
            if lower != 0 or width is None or slope is None or not volumes[k].all():
                return None
            layers.append(Segment(width, slope))
    return sorted(layers, key=lambda layer: -layer.slope)


def _cut(row: Row, per_value: Floats, levels: list[Var]) -> list[float] | None:
    """Read a row as `value <= constant + slopes . last volumes`, and return those numbers."""
    factors = [row.terms.get(Term(level), np.zeros((1, 1))) for level in levels]
    if not row.total or any(factor[:-1].any() for factor in factors):
        return None
    lines = [line_in(row, per_value, factor[-1:]) for factor in factors]
    found = [line for line in lines if line is not None]
    if not found or len(found) < len(lines):
        return None
    return [found[0][0], *(slope for _, slope in found)]
