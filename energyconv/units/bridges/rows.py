"""Rows that read one step, as buses; and rows over the horizon, as sums of powers and levels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from math import inf

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, owner_of, times
from energyconv.units.bridges.limits import signs
from energyconv.units.bridges.lines import has_one_price, with_ends
from energyconv.units.bridges.tables import one_number, table, uncertain
from energyconv.units.bridges.waterways import meter
from energyconv.units.plant import (
    Branch,
    Bus,
    Line,
    Load,
    Pump,
    Reservoir,
    Row,
    Source,
    Term,
    Turbine,
    Unit,
)

_MOST_SLACKS = 3
"""The slacks of a component that has more are gathered in one unit."""


def added_up(bench: Bench, terms: Iterable[Term]) -> list[Term]:
    """Return one term for each quantity and lag, and none that is 0."""
    sums: dict[Term, Floats] = {}
    for term in terms:
        lag = 0 if bench.is_single(term.unit) else term.lag % bench.steps
        key = Term(term.unit, term.quantity, 1.0, lag)
        sums[key] = sums.get(key, 0.0) + table(term.coefficient)
    return [key._replace(coefficient=table(x)) for key, x in sums.items() if x.any()]


def tidy_row(bench: Bench, row: Row) -> None:
    """Equal terms are added up. Sides that cross, or whose gap is uncertain, get a row each."""
    terms = tuple(added_up(bench, row.terms))
    lower, upper = table(row.lower), table(row.upper)
    row = bench.change(row, terms=terms)
    if not terms and (lower <= 0).all() and (upper >= 0).all():
        bench.remove(row)
    elif (lower > upper).any() or uncertain(np.where(np.isfinite(lower + upper), upper - lower, 0)):
        bench.copy(row, "lower", "the lower side of {}", upper=inf)
        bench.change(row, lower=-inf)


def upper_form(row: Row) -> tuple[list[Term], Floats, Floats]:
    """Return terms, a side and a room such that the row is `side - room <= sum <= side`."""
    lower, upper = table(row.lower), table(row.upper)
    sign = np.where(np.isfinite(upper), 1.0, np.where(np.isfinite(lower), -1.0, 0.0))
    side = np.where(sign > 0, upper, np.where(sign < 0, -lower, 0.0))
    room = np.where(sign == 0, np.where((upper > lower)[sign != 0].any(), inf, 0), upper - lower)
    return times(row.terms, sign), table(side), table(room)


def meter_line(bench: Bench, line: Line) -> None:
    """A sum over the horizon reads the flow of a line from a column that equals it."""
    if totals := [row for row in bench.readers(line, "flow") if row.single]:
        copy = bench.column(line, "meter", lower=-inf)
        for row in totals:
            terms = (
                x._replace(unit=copy.unit, quantity="value") if x.unit == line.name else x
                for x in row.terms
            )
            bench.change(row, terms=tuple(terms))
        bench.row(line, "metering", [Term(line.name, "flow", -1.0), copy])


def rows_to_buses(bench: Bench) -> None:
    """A row becomes a bus. Its side is a load, its slack a source, and each term a branch.

    A quantity that rows read is the flow of a line, with the coefficients as efficiencies. A unit
    goes behind such a line. A source or a pump on the ground that one row reads moves there.
    """
    branches: dict[str, dict[str, Floats]] = {}
    rows = [row for row in bench.of(Row) if not row.single]
    loose = Counter(owner_of(row) for row in rows if (table(row.lower) < table(row.upper)).any())
    basins: dict[str, str] = {}
    for row in rows:
        terms, side, room = upper_form(row)
        bench.auxiliary[row.name] = bench.describe(row)
        bench.recast(row, Bus)
        gathered = room.any() and loose[owner_of(row)] > _MOST_SLACKS
        if gathered:
            terms, side = [*times(terms, -1.0), _pumped_slack(bench, row, room, basins)], -side
        elif room.any():
            bench.add(Source, row, "slack", "the slack of {}", bus=row.name, max_power=room)
        if side.any():
            bench.add(Load, row, "side", "the constant of {}", bus=row.name, power=side)
        for term in terms:
            at = branches.setdefault(term.unit, {})
            at[row.name] = table(at.get(row.name, 0.0) + table(term.coefficient))
    for name, at in branches.items():
        _connect(bench, name, [Branch(bus, gain) for bus, gain in at.items() if gain.any()])


def _pumped_slack(bench: Bench, row: Row, room: Floats, basins: dict[str, str]) -> Term:
    if (owner := owner_of(row)) not in basins:
        purpose = f"takes the slack of each constraint of '{owner}'"
        named = Unit(name=owner, place=row.place)
        basins[owner] = bench.add(Reservoir, named, "slacks", purpose, max_volume=inf).name
    course = {"origin": None, "destination": basins[owner]}
    pump = meter(bench, row, "slack", max_flow=room / bench.volume_per_flow, **course)
    return Term(pump.name, "power", -1.0)


def _connect(bench: Bench, name: str, branches: list[Branch]) -> None:
    unit = bench.parts[name]
    if isinstance(unit, Line):
        with_ends(bench, unit, (*unit.ends, *branches))
        return
    assert isinstance(unit, Source | Turbine | Pump)
    if not branches:
        return
    is_free = unit.bus == bench.ground_name
    if not (is_free and (_moves(bench, unit, branches) or _becomes_a_line(bench, unit, branches))):
        _behind_a_line(bench, unit, branches)


def _behind_a_line(bench: Bench, unit: Source | Turbine | Pump, branches: list[Branch]) -> None:
    """The line carries what the unit injects, which for a pump is minus its power."""
    if isinstance(unit, Pump):
        low, high = table(-inf), table(0.0)
        branches = [x._replace(efficiency=-table(x.efficiency)) for x in branches]
    else:
        low, high = signs(table(unit.min_power), table(unit.max_power))
    bus = bench.add(Bus, unit, "terminal", "joins {} to its outlet").name
    data = {"start": bus, "end": unit.bus, "min_flow": low.min(), "max_flow": high.max()}
    purpose = "hands the value of {} to each constraint that reads it"
    line = bench.add(Line, unit, "outlet", purpose, **data)
    with_ends(bench, line, (*line.ends, *branches))
    bench.change(unit, bus=bus)


def _is_plain(source: Source) -> bool:
    limited = np.isfinite([source.min_energy, source.max_energy]).any()
    return not (source.size or source.commitment or limited or uncertain(source.max_power))


def _moves(bench: Bench, unit: Source | Turbine | Pump, branches: list[Branch]) -> bool:
    """Move a unit to the one bus that reads it, in the measure that it has there."""
    (bus, efficiency, _), *others = branches
    gain = None if others else one_number(efficiency)
    if gain is None or isinstance(unit, Turbine):
        return False
    if isinstance(unit, Pump) and gain < 0 and not np.any(unit.cost):
        bench.change(unit, bus=bus, consumption=-gain * table(unit.consumption))
        bench.redirect(unit, "power", Term(unit.name, "power", -1 / gain))
    elif isinstance(unit, Source) and gain == 1:
        bench.change(unit, bus=bus)
    elif isinstance(unit, Source) and _is_plain(unit):
        ends = gain * table(unit.min_power), gain * table(unit.max_power)
        least, most = ends if gain > 0 else ends[::-1]
        bench.change(unit, bus=bus, min_power=least, max_power=most, cost=table(unit.cost) / gain)
        bench.redirect(unit, "flow", Term(unit.name, "flow", 1 / gain))
    else:
        return False
    return True


def _becomes_a_line(bench: Bench, unit: Source | Turbine | Pump, branches: list[Branch]) -> bool:
    """Replace a plain source by a line from the ground, if a line can have its cost."""
    if not (isinstance(unit, Source) and _is_plain(unit)) or bench.readers(unit, "flow"):
        return False
    limits = {"min_flow": unit.min_power, "max_flow": unit.max_power}
    costs = {"cost": unit.cost, "backward_cost": -table(unit.cost)}
    line = bench.recast(unit, Line, start=unit.bus, end=branches[0].bus, **limits, **costs)
    if not has_one_price(bench, line):
        bench.put(unit)
        return False
    with_ends(bench, line, branches)
    return True
