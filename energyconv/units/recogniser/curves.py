"""The concave curves of a watercourse: power against flow, and value against the last volumes."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Cuts, Segment, concave_envelope
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import Interval, constant, series


def power_curve(builder: PlantBuilder, flow: Var, rate: Floats) -> dict[str, Any] | None:
    """Take rows `power <= slope * flow + intercept`, and return the fields of their turbine."""
    rows = [row for row in flow.rows if row.reads_one_step and not row.equality]
    others = {var for row in rows for var in row.vars} - {flow}
    if len(others) != 1 or any(len(row.terms) != 2 for row in rows):
        return None
    [power] = others
    ends = builder.network.ends(power)
    if len(ends) != 1 or power.scalar or power.integer or power.size:
        return None
    [(bus, lag, factor)] = ends
    if lag or bus in builder.network.levels or not factor.all() or builder.is_taken(power):
        return None
    lines = [
        _line(row, row.terms[Term(power)] / factor, row.terms[Term(flow)] / rate) for row in rows
    ]
    pieces = [line for line in lines if line is not None]
    if len(pieces) < len(rows) or min(intercept for intercept, _ in pieces) != 0:
        return None
    for row in rows:
        builder.problem.remove(row)
    del builder.problem.vars[power]
    limits = power.bounds.times(factor)
    return {
        "bus": builder.bus(bus),
        "segments": tuple(concave_envelope(pieces, float(flow.bounds.times(rate).upper.max()))),
        "min_power": series(limits.lower),
        "max_power": series(limits.upper),
        "cost": builder.cost(power, factor),
    }


def take_end_value(builder: PlantBuilder, level: Var) -> tuple[Segment, ...]:
    """Return what the last volume earns by its own cost, and by the layers that it is split in."""
    own = constant(-builder.price(level, hourly=False)[-1])
    if own is None:
        raise level.mismatch("has a value at the end that differs between scenarios")
    for row in list(level.rows):
        if layers := _layers(builder, row, level):
            builder.problem.remove(row)
            for var in row.vars:
                if var is not level:
                    del builder.problem.vars[var]
            room = np.full(level.cost.shape, inf)
            room[-1] = sum(layer.width for layer in layers)
            level.restrict(Interval(np.zeros_like(room), room))
            return tuple(Segment(width, own + slope) for width, slope in layers)
    return (Segment(inf, own),) if own else ()


def take_cuts(builder: PlantBuilder, value: Var) -> None:
    """Take a scalar that earns money up to linear functions of the last volumes, if it is one."""
    worth = constant(-builder.price(value, hourly=False))
    if not worth or not value.rows or not _is_free_standing(builder, value):
        return
    levels = list(dict.fromkeys(var for row in value.rows for var in row.vars if var is not value))
    if not all(var in builder.reservoirs for var in levels):
        return
    found = [_cut(row, row.terms[Term(value)] / worth, levels) for row in value.rows]
    lower, upper = map(constant, value.bounds.times(worth))
    if lower != -inf or upper is None or None in found or not levels:
        return
    table = np.array(found + [[upper] + [0.0] * len(levels)] * (upper < inf))
    for row in list(value.rows):
        builder.problem.remove(row)
    names = tuple(builder.reservoirs[level].name for level in levels)
    cuts = Cuts(name=value.name, reservoirs=names, constants=table[:, 0], slopes=table[:, 1:])
    builder.add(value.node, cuts, value)


def _is_free_standing(builder: PlantBuilder, var: Var) -> bool:
    """Say whether a variable is a continuous scalar of its own scenario, which sizes nothing."""
    in_use = var in builder.sizes or builder.is_taken(var)
    return var.scalar and not (var.integer or in_use or (var.shared and var.cost.size > 1))


def _line(row: Row, per_y: Floats, per_x: Floats) -> tuple[float, float] | None:
    """Read a row in x and y as `y <= intercept + slope * x`."""
    lower, intercept = map(constant, row.sides.over(per_y))
    slope = constant(-per_x / per_y)
    if lower != -inf or intercept is None or slope is None or not per_y.all():
        return None
    return intercept, slope


def _layers(builder: PlantBuilder, row: Row, level: Var) -> list[Segment] | None:
    """Read a row as `last volume = sum of layers`, and return the layers, dearest first."""
    factor = row.terms.get(Term(level))
    if not row.total or factor is None or factor[:-1].any() or not factor[-1].all():
        return None
    if row.sides.lower.any() or row.sides.upper.any():
        return None
    layers = []
    for var in (var for var in row.vars if var is not level):
        if len(var.rows) > 1 or not _is_free_standing(builder, var):
            return None
        volume = -row.terms[Term(var)] / factor[-1:]
        lower, width = map(constant, var.bounds.times(volume))
        slope = constant(-builder.price(var, volume, hourly=False))
        if lower != 0 or width is None or slope is None:
            return None
        layers.append(Segment(width, slope))
    return sorted(layers, key=lambda layer: -layer.slope)


def _cut(row: Row, per_value: Floats, levels: list[Var]) -> list[float] | None:
    """Read a row as `value <= constant + slopes . last volumes`, and return those numbers."""
    factors = [row.terms.get(Term(level), np.zeros((1, 1))) for level in levels]
    if not row.total or any(factor[:-1].any() for factor in factors):
        return None
    lines = [_line(row, per_value, factor[-1:]) for factor in factors]
    found = [line for line in lines if line is not None]
    if not found or len(found) < len(lines):
        return None
    return [found[0][0], *(slope for _, slope in found)]
