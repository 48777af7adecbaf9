"""Commitment in its usual form, for any count of units, whole or relaxed.

It takes the limits of the flow, then the starts and stops, then the minimum times, as far as each
fits. Rows that it leaves may read the state, and may limit the starts and stops from above.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Commitment, InitialState
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.sizes import shares_in
from energyconv.units.recogniser.switching import (
    START,
    STOP,
    Switching,
    is_eased_by,
    read_change,
    window_event,
)
from energyconv.units.recogniser.tables import Interval, at_most, constant, later, series, unlimited


def may_be_state(builder: PlantBuilder, var: Var) -> bool:
    lower, upper = var.bounds
    return builder.is_inner(var) and bool((lower >= 0).all() and np.isfinite(upper).all())


def limits_by_state(flow: Var, on: Var) -> tuple[Interval, list[Row]]:
    """Return the limits of a flow for each unit that is on, and the rows that state them."""
    limits, rows = unlimited(flow.cost.shape), []
    for row in flow.rows:
        if (shares := shares_in(row, flow, on)) is not None:
            limits &= shares
            rows.append(row)
    lower = np.where(flow.bounds.lower >= 0, np.maximum(limits.lower, 0.0), limits.lower)
    upper = np.where(flow.bounds.upper <= 0, np.minimum(limits.upper, 0.0), limits.upper)
    return Interval(lower, upper), rows


def take_cluster(builder: PlantBuilder, flow: Var, factor: Floats) -> Commitment | None:
    """Take the commitment of `factor` times a flow, if it has one."""
    pairs = (row for row in flow.rows if len(row.terms) == 2)
    for on in dict.fromkeys(var for row in pairs for var in row.vars if var is not flow):
        if may_be_state(builder, on):
            limits, rows = limits_by_state(flow, on)
            least, most = limits = limits.times(factor)
            if rows and ((least >= 0) & np.isfinite(most) & ~limits.empty).all():
                for row in rows:
                    builder.problem.remove(row)
                return take_state(builder, on, least, most)
    return None


def take_state(builder: PlantBuilder, on: Var, least: Floats, most: Floats) -> Commitment:
    """Take the number of units that are on, with their starts and stops if it can."""
    count = max(ceil(on.bounds.upper.max()), 1)
    trait = Commitment(
        least=series(least),
        most=series(most),
        count=count,
        integer=on.integer,
        min_on=series(on.bounds.lower),
        max_on=np.inf if (on.bounds.upper == count).all() else series(on.bounds.upper),
        running_cost=builder.cost(on),
    )
    builder.take(on, "on")
    for row in list(on.rows):
        logic = read_change(row)
        if logic and logic.on is on and (found := _take_changes(builder, trait, logic, row)):
            return found
    return trait


def _take_changes(
    builder: PlantBuilder, trait: Commitment, logic: Switching, link: Row
) -> Commitment | None:
    on, start, stop = logic.on, logic.events[START], logic.events[STOP]
    before = later(on.bounds.lower, 1), later(on.bounds.upper, 1)
    if link.present[0].any():
        first = link.sides.over(link.terms[Term(on)]).lower[0]
        state = constant(link.terms[Term(on, 1)][0] / link.terms[Term(on)][0]), constant(first)
        if state not in ((-1, 0), (0, 0), (0, trait.count)) or not link.present.all():
            return None
        logic.cyclic, logic.was_on = state[0] == -1, bool(state[1]) if not state[0] else None
        if not logic.cyclic:
            before[0][0] = before[1][0] = first
    needed = {start: on.bounds.upper - before[0], stop: before[1] - on.bounds.lower}
    windows = {row: sign for row in on.rows if (sign := window_event(row, logic, trait.count))}
    if not all(_counts(builder, var, logic, link, most, windows) for var, most in needed.items()):
        return None
    if (
        np.where(link.present, start.cost + stop.cost, np.minimum(start.cost, stop.cost)) < 0
    ).any():
        return None
    for row, sign in windows.items():
        logic.times[sign] = max(logic.times[sign], len(row.terms) - 1)
    for row in (link, *windows):
        builder.problem.remove(row)
    builder.take(start, "start")
    builder.take(stop, "stop")
    power = float(np.ravel(trait.least)[0]) * trait.count * bool(logic.was_on)
    steps = max(logic.times.values())
    return replace(
        trait,
        start_cost=series(builder.price(start, hourly=False)),
        stop_cost=series(builder.price(stop, hourly=False)),
        min_up=logic.times[START],
        min_down=logic.times[STOP],
        cyclic=logic.cyclic,
        initial=None if logic.was_on is None else InitialState(logic.was_on, steps, power),
    )


def _counts(
    builder: PlantBuilder,
    var: Var,
    logic: Switching,
    link: Row,
    most: Floats,
    windows: dict[Row, int],
) -> bool:
    """Say whether a variable can count every start or stop, and gains nothing by counting more."""
    if not builder.is_inner(var) or var.bounds.lower.any() or var.integer > logic.on.integer:
        return False
    others = (row for row in var.rows if row is not link and row not in windows)
    fits = at_most(most, var.bounds.upper)[link.present].all()
    return bool(fits) and not any(is_eased_by(row, var).any() for row in others)
