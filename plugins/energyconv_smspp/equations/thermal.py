"""The equations of a ThermalUnitBlock: a committed unit with minimum times, ramps and reserves.

If an InvestmentBlock scales the unit, each variable is that of all its copies. Every row is then
multiplied through by their number, and only the number of copies that are on is a product.
"""

from __future__ import annotations

from typing import NamedTuple

from energyconv.ir import Domain, Edge, Shape
from energyconv.ir.builder import Term, counter, function, sum_of, t, window
from energyconv_smspp.equations.terms import (
    emit,
    follow_schedule,
    inject,
    less,
    plus,
    provide,
    shares_of_power,
)
from energyconv_smspp.equations.variant import Variant

CHORDS = 64
"""A scaled quadratic cost is no longer quadratic. Its tangents touch it this many steps apart."""


class _State(NamedTuple):
    """`copies` is `None` for a unit that is no asset, and so has one."""

    copies: Term | None
    on: Term
    start: Term
    stop: Term

    @property
    def off(self) -> Term:
        return (1 if self.copies is None else self.copies) - self.on

    def of_all(self, amount: Term) -> Term:
        return amount if self.copies is None else amount * self.copies


def thermal_unit(m: Variant) -> None:
    copies = _copies(m) if "asset" in m else None
    power = m.variable("power", lower=0, upper=_most(m) if copies is None else None)
    state = _switching(m, copies)
    reserves = shares_of_power(m, power)
    _power_limits(m, power, reserves, state)
    _ramps(m, power, reserves, state)
    _costs(m, power, state)
    follow_schedule(m, power, copies)
    if "InvestmentCost" in m:
        built = m.variable("design", Shape.SCALAR, lower=0, upper=1, domain=Domain.BINARY)
        built = built if copies is None else _product(m, "built", Shape.SCALAR, built, copies)
        m.constrain("only_if_built", state.on <= built)
        m.pay("design_cost", "InvestmentCost", built, Shape.SCALAR)
    idle = m.optional("FixedConsumption")
    inject(m, power, None if idle is None else idle * state.off)
    if "InertiaCommitment" in m:
        provide(m, "Inertia", m.series("InertiaCommitment") * state.on)
    emit(m, power)


def _copies(m: Variant) -> Term:
    """A variable of the unit's own, since what it hands to a port must read no other port."""
    copies = m.variable("copies", Shape.SCALAR, lower=0, by_scenario=False)
    m.constrain("size", copies == m.incoming("asset", "value", "value"))
    return copies


def _most(m: Variant) -> Term:
    return m.times("Availability", m.series("MaxPower"))


def _least(m: Variant) -> Term:
    """`MinPower` counts only where the unit is available."""
    least = m.series("MinPower")
    return function("ceil", m.series("Availability")) * least if "Availability" in m else least


def _limit(m: Variant, name: str) -> Term | None:
    """Return the limit at a start or a stop. By default it is the least power; `None` is 0."""
    if name in m or "MinPower" not in m:
        return m.optional(name)
    least = m.series("MinPower")
    return function("min", least, _most(m)) if "Availability" in m else least


def _was_on(m: Variant) -> Term | None:
    """Return 1 or 0 for the state before step 0. Without any initial data the unit is off."""
    if "InitUpDownTime" in m:
        return function("min", 1, function("max", 0, m.scalar("InitUpDownTime")))
    if "InitialPower" in m:
        return function("ceil", function("min", 1, m.scalar("InitialPower")))
    return None


def _initial_power(m: Variant) -> Term | None:
    """To be read at step 0. A unit that was on made at least that step's `MinPower`."""
    was_on = _was_on(m)
    given = [m.optional("InitialPower", Shape.SCALAR), m.optional("MinPower")]
    floors = [each for each in given if each is not None]
    if was_on is None or not floors:
        return None
    return was_on * (function("max", *floors) if len(floors) > 1 else floors[0])


def _before(quantity: Term, initial: Term | None, state: _State) -> Term:
    if initial is None:
        return quantity[t - 1, Edge.ZERO]
    return quantity.previous(state.of_all(initial))


def _product(m: Variant, name: str, shape: Shape, binary: Term, copies: Term) -> Term:
    """Return a variable that equals `binary` times `copies`, which are at most `UpperBound`."""
    product, most = m.variable(name, shape, lower=0), m.scalar("UpperBound")
    m.constrain(f"{name}_or_none", product <= most * binary)
    m.constrain(f"{name}_at_most_all", product <= copies)
    m.constrain(f"{name}_or_all", product >= copies - most * (1 - binary))
    return product


def _commitment(m: Variant, copies: Term | None) -> Term:
    if copies is None and "decided" in m:
        return m.variable("on", lower=int("stays_on" in m), upper=int("stays_on" in m))
    if copies is None:
        return m.variable("on", lower=0, upper=1, domain=Domain.BINARY)
    if "UpperBound" in m:
        committed = m.variable("committed", lower=0, upper=1, domain=Domain.BINARY)
        on = _product(m, "on", Shape.STEP, committed, copies)
    else:
        on = m.variable("on", lower=0)
    if "decided" in m:
        m.constrain("decided", on == (copies if "stays_on" in m else 0))
    return on


def _switching(m: Variant, copies: Term | None) -> _State:
    """With these rows, starts and stops are whole numbers whenever `on` is."""
    on, most = _commitment(m, copies), 1 if copies is None else None
    start, stop = (m.variable(name, lower=0, upper=most) for name in ("start", "stop"))
    state = _State(copies, on, start, stop)
    m.constrain("switching", on - _before(on, _was_on(m), state) == start - stop)

    def recent(event: Term, length: str) -> Term:
        return window(event, 1 - m.scalar(length), 0, Edge.ZERO) if length in m else event

    m.constrain("min_up_time", recent(start, "MinUpTime") <= on)
    m.constrain("min_down_time", recent(stop, "MinDownTime") <= state.off)
    if "InitUpDownTime" in m and "decided" not in m:
        history = m.scalar("InitUpDownTime")
        if "MinUpTime" in m:
            owed = (history > 0) & (t < m.scalar("MinUpTime") - history)
            m.constrain("still_on", state.off <= 0, where=owed)
        down = m.scalar("MinDownTime") if "MinDownTime" in m else 1
        m.constrain("still_off", on <= 0, where=(history <= 0) & (t < down + history))
    return state


def _power_limits(m: Variant, power: Term, reserves: list[Term], state: _State) -> None:
    most, highest = _most(m), plus(power, reserves)
    if "MinPower" in m:
        m.constrain("min_power", less(power, reserves) >= _least(m) * state.on)
    elif reserves:
        m.constrain("min_power", less(power, reserves) >= 0)
    at_start, at_stop = _limit(m, "StartUpLimit"), _limit(m, "ShutDownLimit")
    margin = most if at_start is None else most - at_start
    m.constrain("max_power", highest <= most * state.on - margin * state.start)
    margin = most if at_stop is None else most - at_stop[t + 1, Edge.DROP]
    stopping = state.stop[t + 1, Edge.DROP]
    m.constrain("before_stop", highest <= most * state.on - margin * stopping)
    if (initial := _initial_power(m)) is not None:
        excess = initial if at_stop is None else initial - at_stop
        m.constrain("first_stop", excess * state.stop <= 0, where=t == 0)
    if "FixToMaximum" in m:
        m.constrain("at_maximum", power >= state.of_all(most))


def _ramps(m: Variant, power: Term, reserves: list[Term], state: _State) -> None:
    def ramp(name: str, change: Term, rate: str, running: Term, limit: str, event: Term) -> None:
        jump = _limit(m, limit)
        allowed = sum_of([m.series(rate) * running, *([] if jump is None else [jump * event])])
        m.limit(name, plus(change, reserves) <= allowed, m.series(rate))

    if "DeltaRampUp" in m:
        rise = power - _before(power, _initial_power(m), state)
        running = _before(state.on, _was_on(m), state)
        ramp("ramp_up", rise, "DeltaRampUp", running, "StartUpLimit", state.start)
    if "DeltaRampDown" in m:
        fall = _before(power, _initial_power(m), state) - power
        ramp("ramp_down", fall, "DeltaRampDown", state.on, "ShutDownLimit", state.stop)


def _costs(m: Variant, power: Term, state: _State) -> None:
    if "QuadTerm" in m and state.copies is not None:
        m.pay("quadratic_cost", "QuadTerm", _tangents(m, power, state.on))
    else:
        m.pay("quadratic_cost", "QuadTerm", power * power)
    m.pay("energy_cost", "LinearTerm", power)
    m.pay("running_cost", "ConstTerm", state.on)
    m.pay("start_cost", "StartUpCost", state.start)
    m.pay("stop_cost", "ShutDownCost", state.stop)


def _tangents(m: Variant, power: Term, on: Term) -> Term:
    """Bound from below the sum of the squares of the copies' powers, which is power² / on."""
    square, (k, points) = m.variable("square", lower=0), counter("tangent", 0, CHORDS)
    least = _least(m) if "MinPower" in m else 0
    point = least + (_most(m) - least) * k / CHORDS
    m.constrain("tangents", square >= 2 * point * power - point * point * on, over=points)
    return square
