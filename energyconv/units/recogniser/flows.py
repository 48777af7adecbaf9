"""Sources, which are flows with one end, and lines, which have more."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Branch, Line, Market, Source, Unit
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.clusters import take_cluster
from energyconv.units.recogniser.commitment import take_switched
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.problem import Term, Var
from energyconv.units.recogniser.ramps import take_ramps
from energyconv.units.recogniser.sizes import limits_of
from energyconv.units.recogniser.soft_limits import take_soft_limits
from energyconv.units.recogniser.tables import Interval, close, constant, later, series, unlimited


def take_flows(builder: PlantBuilder, variables: Iterable[Var]) -> None:
    """Take variables on balances. Where no unit can stand for one, each end gets a source."""
    network, fit, detached = builder.network, list[Var](), list[Var]()
    for var in variables:
        ends = network.ends(var)
        if var.scalar or var.integer or not any(end.factor.all() for end in ends):
            detached += [network.detach(var, end) for end in ends]
        else:
            fit.append(var)
    for var in (*fit, *detached):
        if not builder.is_taken(var):
            _take_flow(builder, var)


def _take_flow(builder: PlantBuilder, var: Var) -> None:
    ends = builder.network.ends(var)
    lags = [end.lag for end in ends if end.factor.all()]
    if 0 not in lags:
        builder.problem.delay(var, lags[0])
        ends = builder.network.ends(var)
    if len(ends) > 1:
        _take_line(builder, var, ends)
    elif not _take_market(builder, var, ends[0]):
        _take_source(builder, var, ends[0])


def take_traits(
    builder: PlantBuilder, var: Var, factor: Floats, *, commit: bool = True
) -> dict[str, Any]:
    """Take `factor` times a variable as the next unit's flow, and return the fields of a `Flow`."""
    soft_limits, commitment = tuple(take_soft_limits(builder, var, "flow", factor)), None
    if commit:
        commitment = take_switched(builder, var, factor) or take_cluster(builder, var, factor)
    builder.take(var, "flow", factor)
    return {
        "size": builder.size_of(var),
        "ramps": take_ramps(builder, {var: factor}),
        "commitment": commitment,
        "soft_limits": soft_limits,
    }


def _take_source(builder: PlantBuilder, var: Var, end: End) -> None:
    limits = limits_of(var).times(end.factor)
    least, most = _take_energy_limits(builder, var, end.factor)
    square = np.zeros((1, 1)) if var.square is None else builder.unweighted(var.square)
    var.square = None
    source = Source(
        name=var.name,
        place=var.place,
        bus=builder.bus(end.row),
        min_power=series(limits.lower),
        max_power=series(limits.upper),
        cost=builder.cost(var, end.factor),
        quadratic_cost=series(square / (builder.hours * end.factor**2)),
        min_energy=least,
        max_energy=most,
        **take_traits(builder, var, end.factor),
    )
    builder.add(var.node, source)


def _take_market(builder: PlantBuilder, var: Var, end: End) -> bool:
    """Take the purchases and the sales of a component that says it is a market, if it has both."""
    if builder.problem.kinds.get(var.node) not in kinds.MARKETS:
        return False
    own = [(term.var, x) for term, x in end.row.terms.items() if term.var.node == var.node]
    if len(own) != 2 or not all(_is_trade(builder, each) for each, _ in own):
        return False
    (sale, taken), (buy, given) = sorted(own, key=lambda each: float(each[1].sum()))
    if not ((given > 0) & (taken < 0)).all():
        return False
    builder.take(buy, "buy", given)
    builder.take(sale, "sale", -taken)
    market = Market(
        name="trade",
        place=var.place,
        bus=builder.bus(end.row),
        buy_price=builder.cost(buy, given),
        max_buy=series(buy.bounds.times(given).upper),
        sale_price=builder.cost(sale, taken),
        max_sale=series(sale.bounds.times(-taken).upper),
    )
    builder.add(var.node, market)
    return True


def _is_trade(builder: PlantBuilder, var: Var) -> bool:
    if var.size or var.square is not None or var.bounds.lower.any() or builder.is_taken(var):
        return False
    return [end.lag for end in builder.network.ends(var)] == [0]


def _take_line(builder: PlantBuilder, var: Var, ends: list[End]) -> None:
    limits = limits_of(var)
    start, *others = _ordered_ends(var, ends, backwards=bool((limits.upper <= 0).all()))
    limits = limits.times(-start.factor)
    cost, backward_cost = _take_costs(builder, var, -start.factor)
    end, *branches = (
        Branch(builder.bus(x.row), series(x.factor / -later(start.factor, x.lag)), x.lag)
        for x in others
    )
    alone = len(var.rows) == len(ends)
    line = Line(
        name=var.name,
        place=var.place,
        start=builder.bus(start.row),
        end=end.bus,
        efficiency=end.efficiency,
        delay=end.delay,
        branches=tuple(branches),
        min_flow=series(limits.lower),
        max_flow=series(limits.upper),
        susceptance=builder.susceptances.get(var, 0.0),
        cost=series(cost),
        backward_cost=series(backward_cost) if (limits.lower < 0).any() else 0.0,
        **take_traits(builder, var, -start.factor),
    )
    back = builder.lines.pop((var.node, line.end, line.start), None) if alone else None
    if back is not None and (both := _two_way(builder, builder.units[back], line)):
        builder.units[back] = both
        return
    if alone:
        builder.lines[var.node, line.start, line.end] = len(builder.units)
    builder.add(var.node, line)


def _ordered_ends(var: Var, ends: list[End], backwards: bool) -> list[End]:
    """Put first an end that a flow always leaves, and next the one that it delivers most to."""
    sign = -1 if backwards and (var.bounds.lower < 0).any() else 1
    usable = [end for end in ends if end.factor.all() and not end.lag]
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
            builder.use_up(other)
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
        if each.branches or each.susceptance or each.size or each.delay:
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
