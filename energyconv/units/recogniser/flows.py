"""Sources, which are flows with one end, and lines, which have more."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Branch, Line, Source, Unit
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.problem import Term, Var
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.tables import Interval, close, constant, series, unlimited


def take_source(builder: PlantBuilder, var: Var, end: End) -> None:
    if not end.factor.all():
        raise var.mismatch("enters its balance at some steps only")
    limits = limits_of(var).times(end.factor)
    least, most = _take_energy_limits(builder, var, end.factor)
    source = Source(
        name=var.name,
        place=var.place,
        bus=builder.bus(end.row),
        min_power=series(limits.lower),
        max_power=series(limits.upper),
        cost=builder.cost(var, end.factor),
        min_energy=least,
        max_energy=most,
        ramps=take_ramps(builder, {var: end.factor}),
        investment=builder.investment(var.size and var.size.var, var),
    )
    builder.add(var.node, source, var)
    builder.inject(var, end.factor)


def take_line(builder: PlantBuilder, var: Var, ends: list[End]) -> None:
    limits = limits_of(var)
    if len(ends) > 2 and ((limits.lower < 0) & (limits.upper > 0)).any():
        raise var.mismatch("runs both ways between more than two balances")
    start, *others = _ordered_ends(var, ends, backwards=bool((limits.upper <= 0).all()))
    limits = limits.times(-start.factor)
    cost, backward_cost = _take_costs(builder, var, -start.factor)
    end, *branches = (Branch(builder.bus(x.row), series(x.factor / -start.factor)) for x in others)
    line = Line(
        name=var.name,
        place=var.place,
        start=builder.bus(start.row),
        end=end.bus,
        efficiency=end.efficiency,
        branches=tuple(branches),
        min_flow=series(limits.lower),
        max_flow=series(limits.upper),
        susceptance=builder.susceptances.get(var, 0.0),
        cost=series(cost),
        backward_cost=series(backward_cost) if (limits.lower < 0).any() else 0.0,
        investment=builder.investment(var.size and var.size.var, var),
    )
    back = builder.lines.pop((var.node, line.end, line.start), None)
    if back is not None and (both := _two_way(builder, builder.units[back], line)):
        builder.units[back] = both
        del builder.problem.vars[var]
    else:
        builder.lines[var.node, line.start, line.end] = len(builder.units)
        builder.add(var.node, line, var)


def _ordered_ends(var: Var, ends: list[End], backwards: bool) -> list[End]:
    """Put first an end that a flow always leaves, and next the one that it delivers most to."""
    sign = -1 if backwards and (var.bounds.lower < 0).any() else 1
    usable = [end for end in ends if end.factor.all()]
    if not usable:
        raise var.mismatch("enters each of its balances at some steps only")
    start = max(usable, key=lambda x: ((sign * x.factor < 0).all(), (abs(x.factor) == 1).all()))
    others = (end for end in ends if end is not start)
    return [start, *sorted(others, key=lambda end: -sign * end.factor.sum())]


def _take_costs(builder: PlantBuilder, var: Var, factor: Floats) -> tuple[Floats, Floats]:
    """Return the cost of a flow in each direction, with that of variables such as its modulus."""
    forward = builder.price(var, factor)
    backward = -forward
    others = (other for row in var.rows if not row.equality for other in row.vars)
    for other in dict.fromkeys(others):
        if other is var or builder.is_taken(other):
            continue
        if (slopes := _slopes(other, var)) is not None:
            price = builder.price(other)
            forward = forward + price * (slopes / factor).max(axis=0)
            backward = backward + price * (-slopes / factor).max(axis=0)
            for row in list(other.rows):
                builder.problem.remove(row)
            del builder.problem.vars[other]
    return forward, backward


def _slopes(envelope: Var, flow: Var) -> Floats | None:
    """If a costly variable need only be at least some multiples of a flow, return the multiples."""
    lower, upper = envelope.bounds
    if envelope.scalar or envelope.integer or envelope.size or (envelope.cost < 0).any():
        return None
    if (upper < np.inf).any() or (lower.any() and (lower > -np.inf).any()):
        return None
    slopes = [] if lower.any() else [np.zeros_like(lower)]
    for row in envelope.rows:
        if row.total or row.terms.keys() != {Term(envelope), Term(flow)}:
            return None
        lower, upper = row.sides.over(row.terms[Term(envelope)])
        if lower.any() or (upper < np.inf).any():
            return None
        slopes.append(-row.terms[Term(flow)] / row.terms[Term(envelope)])
    return np.array(slopes)


def _two_way(builder: PlantBuilder, there: Unit, back: Line) -> Line | None:
    """Return two plain lines in opposite directions as one, unless going round would pay."""
    assert isinstance(there, Line)
    for each in (there, back):
        if each.branches or each.susceptance or each.investment:
            return None
        if np.any(each.min_flow) or np.any(each.efficiency != 1):
            return None
    if (builder.blank.table(there.cost) + builder.blank.table(back.cost) < 0).any():
        return None
    return replace(there, min_flow=0.0 - back.max_flow, backward_cost=back.cost)


def _take_energy_limits(builder: PlantBuilder, var: Var, factor: Floats) -> tuple[float, float]:
    """Take the totals of one flow that count every MWh alike."""
    limits = unlimited((1, 1))
    for row in list(var.rows):
        if row.total and len(row.terms) == 1:
            scale = row.terms[Term(var)] / (factor * builder.hours)
            found = row.sides.over(scale[:1])
            least, most = constant(found.lower), constant(found.upper)
            if close(scale, scale[:1]).all() and least is not None and most is not None:
                limits &= Interval(np.array(least), np.array(most))
                builder.problem.remove(row)
    return float(limits.lower[0, 0]), float(limits.upper[0, 0])
