"""The logic of a committed unit: its state, its starts and stops, and its minimum times."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from energyconv.ir.flat import Bools, Floats
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import close, constant

START, STOP = -1, 1
"""The signs of a start and of a stop in `on[t] - on[t-1] - start + stop = 0`."""


@dataclass
class Switching:
    """What the rows say of the binary `on`. `was_on` is its value before step 0, if it has one.

    `events` holds the variables that count starts and stops. They may be continuous: it is
    checked that some optimum has them at 1 at a start or a stop and at 0 elsewhere.
    `transitions` holds the rows that are left, which read one step and the one before.
    """

    on: Var
    events: dict[int, Var] = field(default_factory=dict)
    times: dict[int, int] = field(default_factory=lambda: {START: 1, STOP: 1})
    cyclic: bool = False
    was_on: bool | None = None
    transitions: list[Row] = field(default_factory=list)


def read_switching(power: Var, others: list[Var], rows: list[Row]) -> Switching:
    """Tell the roles of the variables and rows around the power of a committed unit."""
    logic = Switching(_state(power, others, rows))
    for row in rows:
        _align(row, power, logic.on)
    links = [row for row in rows if _read_link(row, logic, power)]
    if unknown := [var for var in others if var not in (logic.on, *logic.events.values())]:
        raise unknown[0].mismatch("is neither a committed unit's state nor its starts or stops")
    _read_initial_state(logic, links, rows)
    windows: dict[int, Bools] = {}
    for row in rows:
        if event := window_event(row, logic):
            logic.times[event] = max(logic.times[event], len(row.terms) - 1)
            windows[event] = row.present | windows.get(event, False)
        else:
            logic.transitions.append(row)
    exact = np.zeros_like(power.cost, dtype=bool)
    if len(windows) == 2 and len(links) == 1 and links[0].equality:
        exact = links[0].present & windows[START] & windows[STOP]
    limits = [row for row in logic.transitions if row not in links]
    for var in logic.events.values():
        _check_event(var, limits, ~exact & (var.bounds.upper > 0))
    return logic


def read_change(row: Row) -> Switching | None:
    """Read a row as `on[t] - on[t-1] = start - stop` from step 1 on. Step 0 has the same events."""
    earlier = [term.var for term in row.terms if term.lag]
    if row.total or len(row.terms) != 4 or len(earlier) != 1 or not row.equality:
        return None
    logic = Switching(earlier[0])
    if any(var.scalar for var in row.vars) or not row.present[1:].all():
        return None
    return logic if _read_link(row, logic, None) and len(logic.events) == 2 else None


def is_eased_by(row: Row, var: Var) -> Bools:
    """Say at which steps of a variable raising it could make a row hold."""
    eases = np.zeros(var.cost.shape, dtype=bool)
    for lag in row.lags(var):
        factor = row.terms[Term(var, lag)]
        limited = np.where(factor > 0, np.isfinite(row.sides.lower), np.isfinite(row.sides.upper))
        eases |= np.roll(limited & (factor != 0), -lag, axis=0)
    return eases


def _state(power: Var, others: list[Var], rows: list[Row]) -> Var:
    def changes(var: Var) -> bool:
        pairs = ([row.terms[Term(var, lag)] for lag in row.lags(var)] for row in rows)
        return any(len(pair) == 2 and (pair[0] * pair[1] < 0).any() for pair in pairs)

    integers = [var for var in others if var.integer]
    on = next(filter(changes, integers), integers[0])
    if (on.bounds.lower < 0).any() or (on.bounds.upper > 1).any():
        raise on.mismatch(f"commits '{power.name}' but is not 0 or 1")
    return on


def _align(row: Row, power: Var, on: Var) -> None:
    """Move a row to the step of its start or stop, or else to its latest step."""
    steps = len(row.present)
    events = {lag for var, lag in row.terms if var is not power and var is not on}
    if len(events) == 1:
        row.move(-events.pop())
    elif not events and steps > 2 and {term.lag for term in row.terms} == {0, steps - 1}:
        row.move(1)


def _read_link(row: Row, logic: Switching, power: Var | None) -> bool:
    """Say whether a row links events to the change of state from step 1 on, and note them."""
    on = logic.on
    events = [term for term in row.terms if term.var is not on]
    if sorted(row.lags(on)) != [0, 1] or not events or any(x.lag or x.var is power for x in events):
        return False
    pivot = row.terms[Term(on)]
    if not pivot[1:].all() or constant((row.terms[Term(on, 1)] / pivot)[1:]) != -1:
        return False
    lower, upper = row.sides.over(pivot)
    found: dict[int, Var] = {}
    for term in events:
        sign = constant((row.terms[term] / pivot)[row.present])
        side = upper if sign == START else lower
        if sign not in (START, STOP) or side[1:].any() or sign in found or sign in logic.events:
            return False
        found[int(sign)] = term.var
    logic.events |= found
    return True


def _read_initial_state(logic: Switching, links: list[Row], rows: list[Row]) -> None:
    """Settle what comes before step 0. The links must agree on it, and other rows keep to it."""
    wrapping = [row for row in rows if _wraps(row)]
    states = {_initial_state(row, logic) for row in links} or {(bool(wrapping), None)}
    if len(states) > 1:
        raise links[-1].mismatch("does not begin as the unit's other constraints do")
    logic.cyclic, logic.was_on = states.pop()
    if wrapping and not logic.cyclic:
        raise wrapping[0].mismatch("wraps round the horizon, unlike the unit's starts and stops")


def _wraps(row: Row) -> bool:
    return any(((value != 0) & row.present)[:lag].any() for (_, lag), value in row.terms.items())


def _initial_state(link: Row, logic: Switching) -> tuple[bool, bool | None]:
    if not link.present[0].any():
        return False, None
    pivot = link.terms[Term(logic.on)]
    lower, upper = link.sides.over(pivot)
    events = (sign for sign, var in logic.events.items() if Term(var) in link.terms)
    known = constant(np.array([(upper if sign == START else lower)[0] for sign in events]))
    before = constant((link.terms[Term(logic.on, 1)] / pivot)[0])
    if (before, known) == (-1, 0):
        return True, None
    if before == 0 and known in (0, 1):
        return False, bool(known)
    raise link.mismatch("does not start from a state of 0 or 1")


def window_event(row: Row, logic: Switching, count: int = 1) -> int | None:
    """Return the event of `sum of recent starts <= on` or `sum of recent stops <= count - on`.

    Rows that would read before step 0 may be missing: the first whole one implies them.
    """
    length, step = len(row.terms) - 1, np.arange(len(row.present))[:, None]
    for sign, var in logic.events.items():
        if row.terms.keys() != {Term(logic.on), *(Term(var, lag) for lag in range(length))}:
            continue
        excused = not logic.cyclic and step < length - 1
        if row.total or not length or not (row.present | excused).all():
            continue
        pivot: Floats = row.terms[Term(var)]
        lower, upper = row.sides.over(pivot)
        fits = (pivot != 0) & (lower == -np.inf) & close(upper, count * float(sign == STOP))
        fits &= close(row.terms[Term(logic.on)], sign * pivot)
        for lag in range(1, length):
            fits &= close(row.terms[Term(var, lag)], pivot * (logic.cyclic | (step >= lag)))
        if (fits | ~row.present).all():
            return sign
    return None


def _check_event(var: Var, rows: list[Row], may_overcount: Bools) -> None:
    """Check that where an event could be counted without happening, that would gain nothing."""
    if (var.bounds.lower < 0).any() or (var.cost < 0)[may_overcount].any():
        raise var.mismatch("counts starts or stops, but may be negative or earn money")
    for row in rows:
        if (is_eased_by(row, var) & may_overcount).any():
            raise row.mismatch(f"is eased by '{var.name}' even where the unit does not switch")
