"""Sources, which are flows with one end, and lines, which have more."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Branch, Line, Source
from energyconv.units.recogniser.assembly import Assembly
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sheet import Term, Var
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.tables import Interval, close, constant, everything, series


def take_source(assembly: Assembly, var: Var, end: End) -> None:
    if not end.factor.all():
        raise var.mismatch("enters its balance at some steps only")
    limits = limits_of(var).times(end.factor)
    least, most = _take_energy_limits(assembly, var, end.factor)
    source = Source(
        name=var.name,
        place=var.place,
        bus=assembly.bus(end.row),
        min_power=series(limits.lower),
        max_power=series(limits.upper),
        cost=assembly.cost(var, end.factor),
        min_energy=least,
        max_energy=most,
        ramps=take_ramps(assembly, {var: end.factor}),
        investment=assembly.investment(var.size and var.size.var, var),
    )
    assembly.add(var.node, source, var)
    assembly.inject(var, end.factor)


def take_line(assembly: Assembly, var: Var, ends: list[End]) -> None:
    limits = limits_of(var)
    if len(ends) > 2 and ((limits.lower < 0) & (limits.upper > 0)).any():
        raise var.mismatch("runs both ways between more than two balances")
    start, *others = _in_order(var, ends, backwards=bool((limits.upper <= 0).all()))
    limits, cost = limits.times(-start.factor), assembly.price(var, -start.factor)
    end, *branches = (Branch(assembly.bus(x.row), series(x.factor / -start.factor)) for x in others)
    line = Line(
        name=var.name,
        place=var.place,
        start=assembly.bus(start.row),
        end=end.bus,
        efficiency=end.efficiency,
        branches=tuple(branches),
        min_flow=series(limits.lower),
        max_flow=series(limits.upper),
        susceptance=assembly.susceptances.get(var, 0.0),
        cost=series(cost),
        backward_cost=series(-cost) if (limits.lower < 0).any() else 0.0,
        investment=assembly.investment(var.size and var.size.var, var),
    )
    if opposite := _opposite(assembly, var, line):
        assembly.units[-1] = opposite
        del assembly.sheet.vars[var]
    else:
        assembly.add(var.node, line, var)


def _in_order(var: Var, ends: list[End], backwards: bool) -> list[End]:
    """Put first an end that a flow always leaves, and next the one that it delivers most to."""
    sign = -1 if backwards and (var.bounds.lower < 0).any() else 1
    usable = [end for end in ends if end.factor.all()]
    if not usable:
        raise var.mismatch("enters each of its balances at some steps only")
    start = max(usable, key=lambda x: ((sign * x.factor < 0).all(), (abs(x.factor) == 1).all()))
    others = (end for end in ends if end is not start)
    return [start, *sorted(others, key=lambda end: -sign * end.factor.sum())]


def _opposite(assembly: Assembly, var: Var, line: Line) -> Line | None:
    """If a line is the way back of the last one, return the two as one."""
    last = assembly.units[-1] if assembly.units and assembly.nodes[-1] == var.node else None
    if not isinstance(last, Line) or (last.start, last.end) != (line.end, line.start):
        return None
    for each in (last, line):
        if each.branches or each.susceptance or each.investment:
            return None
        if np.any(each.min_flow) or np.any(each.efficiency != 1):
            return None
    if np.any(_column(last.cost) + _column(line.cost) < 0):
        return None
    return replace(last, min_flow=0.0 - line.max_flow, backward_cost=line.cost)


def _column(values: float | Floats) -> Floats:
    return np.atleast_2d(np.transpose(values)).T


def _take_energy_limits(assembly: Assembly, var: Var, factor: Floats) -> tuple[float, float]:
    """Take the totals of one flow that count every MWh alike."""
    limits = everything((1, 1))
    for row in list(var.rows):
        if row.total and len(row.terms) == 1:
            scale = row.terms[Term(var)] / (factor * assembly.hours)
            found = row.sides.over(scale[:1])
            least, most = constant(found.lower), constant(found.upper)
            if close(scale, scale[:1]).all() and least is not None and most is not None:
                limits &= Interval(np.array(least), np.array(most))
                assembly.sheet.remove(row)
    return float(limits.lower[0, 0]), float(limits.upper[0, 0])
