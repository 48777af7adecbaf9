"""Rows that read other steps, as junctions: water is the one thing that arrives later."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, times
from energyconv.units.bridges.limits import limits_of
from energyconv.units.bridges.rows import added_up, upper_form
from energyconv.units.bridges.tables import by_step, later, table
from energyconv.units.bridges.waterways import meter
from energyconv.units.plant import Junction, Quantity, Reservoir, Row, Spillway, Term

_SIGNS = {True: "plus", False: "minus"}
_LEAST_SAVING = 2
"""The lags that the difference of two rows must save, to be worth its two reservoirs."""


def shifted_rows_to_junctions(bench: Bench) -> None:
    """A row with lags becomes a junction, whose balance is that row in Mm3.

    The terms of one sign and one lag are the power of a pump, whose water enters or leaves the
    junction that much later. The slack is spilled, and the side is the inflow.

    A sum over a window has fewer lags in the difference of two consecutive rows. That is then the
    balance of a reservoir, whose volume is the slack.
    """
    for row in _shifted(bench):
        for unit, quantity in dict.fromkeys((x.unit, x.quantity) for x in bench.now(row).terms):
            _give_a_sign(bench, unit, quantity)
    for row in _shifted(bench):
        _to_junction(bench, row)


def _shifted(bench: Bench) -> list[Row]:
    return [row for row in bench.of(Row) if not row.single and any(x.lag for x in row.terms)]


def _sign(bench: Bench, unit: str, quantity: Quantity) -> Floats:
    """Return 1 or -1 at the steps where a quantity has a sign, and NaN where it has none."""
    part = bench.parts[unit]
    if quantity not in limits_of(part) or getattr(part, "commitment", None):
        return table(1.0)
    lower, upper = limits_of(part)[quantity].of(part)
    positive, negative = (x.all(axis=1, keepdims=True) for x in (lower >= 0, upper <= 0))
    return np.where(positive, 1.0, np.where(negative, -1.0, np.nan))


def _give_a_sign(bench: Bench, unit: str, quantity: Quantity) -> None:
    """Water has one sign, so a quantity that has two is read as a difference."""
    if np.isnan(_sign(bench, unit, quantity)).any():
        part = bench.parts[unit]
        above, below = (bench.column(part, f"{x}_part") for x in ("positive", "negative"))
        terms = [above, *times([below], -1.0)]
        bench.redirect(part, quantity, *terms)
        bench.row(part, "parts", [Term(unit, quantity, -1.0), *terms])


def _to_junction(bench: Bench, row: Row) -> None:
    terms, side, room = upper_form(row)
    bench.auxiliary[row.name] = bench.describe(row)
    changes = _changes(bench, terms)
    if len({x.lag for x in changes}) + _LEAST_SAVING <= len({x.lag for x in terms}):
        inflow = np.diff(by_step(side, bench.steps), axis=0, prepend=0) / bench.volume_per_flow
        bench.recast(row, Reservoir, max_volume=room, inflow=inflow)
        _add_first_row(bench, row, terms)
        terms = changes
    else:
        bench.recast(row, Junction, inflow=side / bench.volume_per_flow)
        if room.any():
            limits = {"origin": row.name, "max_flow": room / bench.volume_per_flow}
            bench.add(Spillway, row, "slack", "the slack of {}", **limits)
    groups: dict[tuple[int, bool], list[Term]] = {}
    for term in terms:
        for lag, leaves, amount in _amounts(bench, term):
            groups.setdefault((lag, leaves), []).append(amount)
    for (lag, leaves), amounts in groups.items():
        label = _SIGNS[leaves] + (f"_lag{lag}" if lag > 0 else f"_lead{-lag}" if lag else "")
        _feed(bench, row, label, _carrier(bench, row, label, lag, leaves), amounts)


def _feed(bench: Bench, row: Row, label: str, pump: str, amounts: list[Term]) -> None:
    terms = (*amounts, Term(pump, "power", -1.0))
    purpose = "gathers the terms of one sign and one lag of {}"
    bench.add(Row, row, f"{label}_terms", purpose, terms=terms, lower=0.0, upper=0.0)


def _changes(bench: Bench, terms: list[Term]) -> list[Term]:
    """Return the terms of the row at each step after the first, less that of the step before."""
    before = (Term(x.unit, x.quantity, -later(x.coefficient, 1), x.lag + 1) for x in terms)
    return added_up(bench, times([*terms, *before], 1 - bench.at_first(1.0)))


def _add_first_row(bench: Bench, row: Row, terms: list[Term]) -> None:
    """The terms of step 0 read many steps, so a reservoir for each sign collects them."""
    weights: dict[Term, Floats] = {}
    for term in terms:
        own = weights.setdefault(Term(term.unit, term.quantity), np.zeros((bench.steps, 1)))
        own[-term.lag % bench.steps] += table(term.coefficient)[0]
    parts = [
        x for term, own in weights.items() for x in _amounts(bench, term._replace(coefficient=own))
    ]
    last = bench.step == bench.steps - 1
    for leaves, sign in _SIGNS.items():
        if amounts := [amount for _, its_sign, amount in parts if its_sign == leaves]:
            label, purpose = f"{sign}_first", "collects the terms of step 0 of {}"
            tank = bench.add(
                Reservoir, row, label, purpose, max_volume=np.where(last, 0.0, inf)
            ).name
            link: dict[str, Any] = {
                "origin": tank,
                "destination": row.name,
                "delay": 1 - bench.steps,
            }
            course = {"origin": None, "destination": tank}
            if leaves:
                link, course = {"origin": row.name, "destination": tank}, {"origin": tank}
            most = np.where(bench.step == 0 if leaves else last, inf, 0.0)
            bench.add(Spillway, row, f"{label}_link", purpose, max_flow=most, **link)
            _feed(bench, row, label, meter(bench, row, f"{label}_pump", **course).name, amounts)


def _amounts(bench: Bench, term: Term) -> Iterator[tuple[int, bool, Term]]:
    """Split a term by its true lag and its sign. Each part is >= 0, at the step that it reads."""
    lag = term.lag % bench.steps
    read = later(term.coefficient, -lag)
    sign = np.sign(read) * _sign(bench, term.unit, term.quantity)
    inside = bench.step + lag < bench.steps
    for true_lag, steps in ((lag, inside), (lag - bench.steps, ~inside)):
        for wanted in (1.0, -1.0):
            part = wanted * np.where(steps & (sign == wanted), read, 0.0)
            if part.any():
                yield true_lag, wanted > 0, Term(term.unit, term.quantity, table(part))


def _carrier(bench: Bench, row: Row, label: str, lag: int, leaves: bool) -> str:
    """Add a pump whose water enters or leaves the junction of a row `lag` steps later."""
    if leaves and not lag:
        return meter(bench, row, label, origin=row.name).name
    if lag >= 0 and not leaves:
        return meter(bench, row, label, origin=None, destination=row.name, delay=lag).name
    relay = bench.add(Junction, row, f"{label}_relay", "shifts terms of {} in time").name
    delay, ends = (-lag, (row.name, relay)) if leaves else (lag, (relay, row.name))
    inside = (bench.step + delay >= 0) & (bench.step + delay < bench.steps)
    course = {"origin": ends[0], "destination": ends[1], "max_flow": np.where(inside, inf, 0.0)}
    bench.add(Spillway, row, f"{label}_shift", "shifts terms of {} in time", delay=delay, **course)
    origin, destination = (relay, None) if leaves else (None, relay)
    return meter(bench, row, label, origin=origin, destination=destination).name
