"""The commitment of a single unit that is on or off, with its ramps.

Formulations differ, so rows are not matched by shape. Each is read four times, once for each way
to be on or off at a step and the one before, and must then be a limit that a `Commitment` has.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from energyconv.ir.flat import Bools, Floats
from energyconv.units.plant import Commitment, InitialState, Plant, Series
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.problem import MismatchError, Row, Term, Var
from energyconv.units.recogniser.switching import START, STOP, Switching, read_switching
from energyconv.units.recogniser.tables import (
    ZERO,
    at_most,
    close,
    constant,
    series,
    unlimited,
)


class _Case:
    """What the rows say if the unit `was` on and is on `now`, each 0 or 1."""

    def __init__(self, logic: Switching, power: Var, was: int, now: int) -> None:
        self.was, self.now = was, now
        self.power = power.bounds
        self.before = self.rise = unlimited(power.cost.shape)
        self._values = {Term(logic.on): now, Term(logic.on, 1): was}
        self._values |= {Term(var): int(was - now == sign) for sign, var in logic.events.items()}
        self.allowed = np.ones(power.cost.shape, dtype=bool)
        self.possible = self.allowed.copy()
        if not logic.cyclic:
            self.possible[0] = was == (now if logic.was_on is None else logic.was_on)
        for (var, lag), value in self._values.items():
            if not lag:
                self.allowed &= var.bounds.minus(value).contains(ZERO)
        for row in logic.transitions:
            self._read(row, power)
        self.allowed &= ~self.power.empty if now else self.power.contains(ZERO)

    def _read(self, row: Row, power: Var) -> None:
        if not row.terms.keys() <= {*self._values, Term(power), Term(power, 1)}:
            raise row.mismatch("is no limit, ramp or minimum time of a committed unit")
        zero = np.zeros(power.cost.shape)
        known = sum((row.terms.get(term, zero) * x for term, x in self._values.items()), zero)
        sides = row.sides.minus(known)
        own, earlier = (row.terms.get(Term(power, lag), zero) * row.present for lag in (0, 1))
        # Only rows of this step alone may prove that a unit which is off makes no power.
        own, earlier = own * (self.now | (earlier == 0)), earlier * self.was
        both = (own != 0) & (earlier != 0)
        if not close(own, -earlier)[both].all():
            raise row.mismatch("ties the power of two steps, but not by their difference")
        self.allowed &= (own != 0) | (earlier != 0) | sides.contains(ZERO)
        self.power &= sides.over(own).only((own != 0) & ~both)
        self.before &= sides.over(earlier).only((earlier != 0) & ~both)
        self.rise &= sides.over(own).only(both)


def take_switched(builder: PlantBuilder, power: Var, factor: Floats) -> Commitment | None:
    """Take all that switches `factor` times a flow on and off, or else nothing."""
    variables, rows = _unit_parts(builder, power)
    scale = constant(factor)
    if scale is None or scale <= 0 or not any(var.integer for var in variables[1:]):
        return None
    try:
        logic = read_switching(power, variables[1:], rows)
        trait = _commitment(builder, power, scale, logic)
    except MismatchError:
        return None
    if any(var.rows.keys() - {*rows} for var in logic.events.values()):
        return None
    for row in rows:
        builder.problem.remove(row)
    builder.take(logic.on, "on")
    for var in logic.events.values():
        builder.use_up(var)
    return trait


def _commitment(builder: PlantBuilder, power: Var, factor: float, logic: Switching) -> Commitment:
    cases = [_Case(logic, power, was, now) for was, now in product((0, 1), repeat=2)]
    held = _held_steps(logic, cases)
    unit = Commitment(
        most=0.0,
        running_cost=builder.cost(logic.on),
        start_cost=_event_cost(builder, logic, START),
        stop_cost=_event_cost(builder, logic, STOP),
        min_up=logic.times[START],
        min_down=logic.times[STOP],
        cyclic=logic.cyclic,
    )
    return _with_initial_state(_with_limits(unit, power, cases, factor), logic, held, builder.blank)


def _unit_parts(builder: PlantBuilder, power: Var) -> tuple[list[Var], list[Row]]:
    """Return the variables, its power first, and the rows that read nothing outside a unit."""
    variables, rows = [power], dict[Row, None]()
    for var in variables:
        for row in var.rows:
            new = [each for each in row.vars if each not in variables]
            if (
                not row.total
                and row not in builder.network.balances
                and all(map(builder.is_inner, new))
            ):
                rows[row] = None
                variables += new
    return variables, list(rows)


def _held_steps(logic: Switching, cases: list[_Case]) -> int:
    """Count the first steps at which the unit cannot leave its state, and rule out their cases."""
    if logic.was_on is None:
        return 0
    leaving = next(case for case in cases if case.was == logic.was_on != case.now)
    held = int(np.argmax(np.append(leaving.allowed.any(axis=1), True)))
    leaving.possible[:held] = False
    for case in cases:
        if case.was != logic.was_on:
            case.possible[: held + 1] = False
    return held


def _with_limits(unit: Commitment, power: Var, cases: list[_Case], factor: float) -> Commitment:
    idle, start, stop, stay = cases

    def require(case: _Case, holds: Bools, reason: str) -> None:
        if not holds[case.possible].all():
            raise power.mismatch(f"belongs to a committed unit that {reason}")

    for case in cases:
        require(case, case.allowed, "is not free to start, run and stop at every step")
    for case in (idle, stop):
        require(case, ZERO.contains(case.power), "may produce while it is off")
    on = stay.power.only(stay.possible) & start.power.only(~stay.possible)
    if not (np.isfinite(on.upper) & (on.lower >= 0) & ~on.empty).all():
        raise power.mismatch("belongs to a committed unit without a range of positive power")
    before, reason = on.later(1), "has limits other than for running, starting and stopping"
    require(start, close(start.power.lower, on.lower) & on.contains(start.power), reason)
    require(stop, at_most(stop.before.lower, before.lower) & ~(stop.before & before).empty, reason)
    require(stay, stay.before.contains(before) & stay.rise.contains(ZERO), reason)

    def binding(case: _Case, limit: Floats, otherwise: Floats) -> Series:
        binds = case.possible & ~at_most(otherwise, limit)
        return _constant_where(np.where(binds, limit * factor, np.inf), case.possible)

    return replace(
        unit,
        least=series(on.lower * factor),
        most=series(on.upper * factor),
        start_limit=binding(start, start.power.upper, on.upper),
        stop_limit=binding(stop, stop.before.upper, before.upper),
        ramp_up=binding(stay, stay.rise.upper, on.upper - before.lower),
        ramp_down=binding(stay, -stay.rise.lower, before.upper - on.lower),
    )


def _constant_where(table: Floats, matters: Bools) -> Series:
    """Return a table as one number if it has only one where it matters."""
    value = constant(table[matters]) if matters.any() else np.inf
    return series(table) if value is None else value


def _with_initial_state(unit: Commitment, logic: Switching, held: int, blank: Plant) -> Commitment:
    """Return a unit with its initial state. Step 0's limits are in those of its power already."""
    if logic.was_on is None:
        limits = (unit.ramp_up, unit.ramp_down, unit.start_limit, unit.stop_limit)
        links_steps = (
            max(unit.min_up, unit.min_down) > 1
            or any(np.any(cost) for cost in (unit.start_cost, unit.stop_cost))
            or any(np.isfinite(limit).any() for limit in limits)
        )
        return replace(unit, cyclic=unit.cyclic and links_steps)
    steps = logic.times[START if logic.was_on else STOP] - held
    least, most = (float(np.ravel(x)[0]) for x in (unit.least, unit.most))
    if steps > 0:
        return replace(unit, initial=InitialState(logic.was_on, steps, least * logic.was_on))
    if not logic.was_on or held > 1 or least == most:
        raise logic.on.mismatch("is held in its first state for longer than its minimum time")
    # A unit that is above its stop limit before step 0 must stay on for that step.
    limit = np.array(blank.table(unit.stop_limit))
    limit[0] = least
    return replace(unit, initial=InitialState(True, 1, most), stop_limit=series(limit))


def _event_cost(builder: PlantBuilder, logic: Switching, sign: int) -> Series:
    if sign not in logic.events:
        return 0.0
    return series(builder.price(logic.events[sign], hourly=False))
