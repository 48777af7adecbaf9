"""Sizes: those that need no decision, and those that are more than the design of one unit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, owner_of
from energyconv.units.bridges.limits import limit_to_rows, limits_of, ramps_to_rows
from energyconv.units.bridges.stores import is_designed_battery, throughput_to_row
from energyconv.units.bridges.tables import scaled, table
from energyconv.units.plant import Flow, Line, Size, Source, Store, Term, Unit


class Use(NamedTuple):
    """A size multiplies two limits of a unit: those of a quantity, its "ramps" or "throughput"."""

    unit: str
    what: str
    lower: Floats
    upper: Floats


def _uses(bench: Bench) -> dict[Size, list[Use]]:
    found: dict[str, list[Use]] = {each.name: [] for each in bench.of(Size)}
    for unit in bench.parts.values() if found else ():
        for size, what, lower, upper in _sized_limits(unit):
            if size is not None:
                found[size].append(Use(unit.name, what, lower, upper))
    return {each: found[each.name] for each in bench.of(Size)}


def _sized_limits(unit: Unit) -> Iterator[tuple[str | None, str, Floats, Floats]]:
    for quantity, limit in limits_of(unit).items():
        if size := limit.size_of(unit):
            yield size, quantity, *limit.of(unit)
    if isinstance(unit, Flow | Store) and unit.ramps:
        yield unit.ramps.size, "ramps", -table(unit.ramps.down), table(unit.ramps.up)
    if isinstance(unit, Store):
        yield unit.throughput_size, "throughput", table(0.0), table(unit.max_throughput)


def settle_sizes(bench: Bench) -> None:
    """A size is multiplied into its limits if it is fixed, unused, or free and only widens them."""
    for size, uses in _uses(bench).items():
        name = size.name
        if (value := _settled(bench, size, uses)) is None:
            continue
        for use in uses:
            _set_limits(bench, use, scaled(use.lower, value), scaled(use.upper, value))
        for row in bench.readers(size, "value"):
            known = value * sum(table(x.coefficient) for x in row.terms if x.unit == name)
            sides = {"lower": table(row.lower) - known, "upper": table(row.upper) - known}
            bench.change(row, terms=tuple(x for x in row.terms if x.unit != name), **sides)
        bench.constant += size.cost * value if size.cost else 0.0
        bench.remove(size)


def _range(size: Size) -> tuple[float, float]:
    if size.integer:
        return float(np.ceil(size.minimum)), float(np.floor(size.maximum))
    return size.minimum, size.maximum


def _settled(bench: Bench, size: Size, uses: list[Use]) -> float | None:
    least, most = _range(size)
    if least == most:
        return most
    if not (uses or bench.readers(size, "value")) and least < most:
        best = least if size.cost >= 0 else most
        return best if best < inf else None
    widens = all((each.lower <= 0).all() and (each.upper >= 0).all() for each in uses)
    free = not (size.cost or bench.readers(size, "value"))
    return most if free and widens and least < most else None


def _set_limits(bench: Bench, use: Use, lower: Floats, upper: Floats) -> None:
    unit = bench.parts[use.unit]
    if use.what == "throughput":
        bench.change(unit, max_throughput=upper, throughput_size=None)
    elif use.what == "ramps":
        assert isinstance(unit, Flow | Store) and unit.ramps
        bench.change(unit, ramps=replace(unit.ramps, up=upper, down=-lower, size=None))
    else:
        limit = next(x for quantity, x in limits_of(unit).items() if quantity == use.what)
        bench.change(unit, **limit.fields(lower, upper))


def shared_sizes_to_rows(bench: Bench) -> None:
    """Each limit of a size becomes rows, unless the size is the design of one unit.

    A design has a cost, and multiplies only the finite limits of one source, line or battery.
    """
    while shared := [uses for x, uses in _uses(bench).items() if not _is_a_design(bench, x, uses)]:
        if not any(shared):
            return
        for use in chain.from_iterable(shared):
            _use_to_rows(bench, use)


def _use_to_rows(bench: Bench, use: Use) -> None:
    unit = bench.parts[use.unit]
    assert isinstance(unit, Flow | Store)
    if use.what == "ramps":
        ramps_to_rows(bench, unit)
    elif use.what == "throughput":
        assert isinstance(unit, Store)
        throughput_to_row(bench, unit)
    else:
        limit_to_rows(bench, unit, next(x for x in limits_of(unit) if x == use.what))


def _is_a_design(bench: Bench, size: Size, uses: list[Use]) -> bool:
    if not size.cost or bench.readers(size, "value") or len({x.unit for x in uses}) != 1:
        return False
    unit = bench.parts[uses[0].unit]
    if isinstance(unit, Store):
        return is_designed_battery(bench, unit, {each.what for each in uses})
    whole = isinstance(unit, Line) and size.integer and size.maximum >= 2
    finite = all(x.what == "flow" and np.isfinite(x.lower + x.upper).all() for x in uses)
    return finite and not whole and isinstance(unit, Source | Line) and unit.commitment is None


def sizes_to_flows(bench: Bench) -> None:
    """A size x that is no unit's design becomes a source that injects x at every step.

    A design needs a cost. A free size gets the cost 1, which its source earns back.
    """
    for size in (each for each, uses in _uses(bench).items() if not uses):
        _to_flow(bench, size)


def _to_flow(bench: Bench, size: Size) -> None:
    for row in (each for each in bench.readers(size, "value") if each.single):
        terms = (
            x._replace(coefficient=table(x.coefficient) / bench.steps) if x.unit == size.name else x
            for x in row.terms
        )
        bench.change(row, terms=tuple(terms))
    design = bench.copy(size, "design", "the design of {}", cost=size.cost or 1.0)
    refund = 0.0 if size.cost else -1 / (bench.steps * bench.hours)
    limits = {"min_power": 1.0, "max_power": 1.0, "size": design.name}
    bench.recast(size, Source, bus=bench.ground, cost=refund, **limits)
    bench.auxiliary.setdefault(size.name, f"injects a size of '{owner_of(size)}'")
    bench.redirect(size, "value", Term(size.name, "flow"))
