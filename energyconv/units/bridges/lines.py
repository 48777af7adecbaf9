"""Lines, for a target whose lines deliver at once and charge one price in both directions."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, times
from energyconv.units.bridges.limits import limit_to_rows, ramps_to_rows, signs
from energyconv.units.bridges.tables import later, one_number, same, table, uncertain
from energyconv.units.plant import Branch, Line, Term


def with_ends(bench: Bench, line: Line, ends: Iterable[Branch]) -> None:
    """Give a line these ends. One that has no other end leads to the ground."""
    real = [each for each in ends if each.bus != bench.ground_name]
    first, *others = real or [Branch(bench.ground, 1.0)]
    bench.change(line, end=first.bus, efficiency=first.efficiency, delay=0, branches=tuple(others))


def odd_ends_to_rows(bench: Bench, line: Line) -> None:
    """An end with a delay, or an uncertain efficiency, gets a line of its own and a row.

    `arrival[t] = efficiency[t] f[t - delay]`
    """
    odd = [bool(each.delay or uncertain(each.efficiency)) for each in line.ends]
    if not any(odd):
        return
    with_ends(bench, line, compress(line.ends, np.logical_not(odd)))
    for bus, efficiency, delay in compress(line.ends, odd):
        gain = table(efficiency)
        reach = [later(each, delay) * np.sign(gain) for each in (line.min_flow, line.max_flow)]
        low, high = (np.where(gain == 0, 0, x) for x in signs(np.fmin(*reach), np.fmax(*reach)))
        data = {"min_flow": low.min(1, keepdims=True), "max_flow": high.max(1, keepdims=True)}
        purpose = f"what {{}} delivers to '{bus}'"
        arrival = bench.add(Line, line, "arrival", purpose, start=bench.ground, end=bus, **data)
        terms = [Term(arrival.name, "flow"), Term(line.name, "flow", -gain, delay)]
        bench.row(line, "delay" if delay else "efficiency", terms)


def prices(line: Line, hours: Floats) -> tuple[Floats, Floats]:
    """Return the cost of a step's flow forwards and backwards. A one-way line has one price."""
    forward, backward = hours * table(line.cost), hours * table(line.backward_cost)
    if np.min(line.min_flow) >= 0:
        return forward, forward
    return (backward, backward) if np.max(line.max_flow) <= 0 else (forward, backward)


def has_one_price(bench: Bench, line: Line) -> bool:
    """Does the line cost one number >= 0 for each unit of flow, in either direction?"""
    forward, backward = prices(line, bench.hours)
    price = one_number(forward)
    return price is not None and price >= 0 and same(forward, backward)


def _is_two_way(line: Line) -> bool:
    return bool(np.min(line.min_flow) < 0 < np.max(line.max_flow))


def split_line(bench: Bench, line: Line) -> None:
    """A line that costs something in two directions becomes one for each: `f = there - back`."""
    if not _is_two_way(line) or not (np.any(line.cost) or np.any(line.backward_cost)):
        return
    if line.size:
        limit_to_rows(bench, line, "flow")
    ramps_to_rows(bench, line)
    line = bench.now(line)
    least, most = table(line.min_flow), table(line.max_flow)
    if line.branches or line.delay or not same(line.efficiency, 1.0):
        sign, data = 1.0, {"min_flow": np.minimum(least, 0), "max_flow": np.minimum(most, 0)}
        back = bench.copy(line, "back", "the backward flow of {}", **data)
    else:
        sign, data = -1.0, {"min_flow": np.maximum(-most, 0), "max_flow": np.maximum(-least, 0)}
        ends = {"start": line.end, "end": line.start, "cost": line.backward_cost}
        back = bench.copy(line, "back", "the backward flow of {}", **ends, **data)
    bench.change(line, min_flow=np.maximum(least, 0), max_flow=np.maximum(most, 0))
    bench.redirect(line, "flow", Term(line.name, "flow"), Term(back.name, "flow", sign))


def split_uneven_line(bench: Bench, line: Line) -> None:
    """A line is split if its cost is neither one price nor linear in its flow."""
    if not (line.susceptance or has_one_price(bench, line) or _is_linear(line)):
        split_line(bench, line)


def _is_linear(line: Line) -> bool:
    return not _is_two_way(line) or same(line.cost, -table(line.backward_cost))


def line_costs_to_rows(bench: Bench, line: Line) -> None:
    """Columns pay a cost that is not one price: one for the flow, and one for its backward part."""
    if has_one_price(bench, line):
        return
    flow, (forward, backward) = Term(line.name, "flow"), prices(line, bench.hours)
    if not _is_linear(line):
        back = bench.column(line, "backward_cost", cost=forward + backward)
        bench.row(line, "backward_flow", [back, flow], 0.0, inf)
    only_back = np.min(line.min_flow) < 0 and np.max(line.max_flow) <= 0
    bench.pay(line, "cost", times([flow], -1.0 if only_back else 1.0), forward)
    bench.change(line, cost=0.0, backward_cost=0.0)


def susceptances_to_rows(bench: Bench) -> None:
    """`f = susceptance (angle[start] - angle[end])` becomes a row, with a column for each angle."""
    angles: dict[str, Term] = {}
    for line in (each for each in bench.of(Line) if each.susceptance):
        for bus in (each for each in (line.start, line.end) if each not in angles):
            angles[bus] = bench.column(bench.parts[bus], "angle", lower=-inf)
        drop = times([angles[line.end], *times([angles[line.start]], -1.0)], line.susceptance)
        bench.row(line, "voltage_law", [Term(line.name, "flow"), *drop])
        bench.change(line, susceptance=0.0)
