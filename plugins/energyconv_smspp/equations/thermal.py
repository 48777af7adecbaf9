"""ThermalUnitBlock: a committed unit with minimum times, ramps and reserves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from energyconv.ir import Domain, Edge, Shape
from energyconv.ir.builder import Term, t, window
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.rules import (
    require,
    require_at_most_one,
    require_not_negative,
    require_order,
)
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.assembly import obstacle
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import (
    given,
    schedule,
)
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


def thermal_unit(m: Variant) -> None:
    power = m.variable("power", lower=0, upper=_available(m))
    on = m.variable(
        "on",
        lower=m.series("MustBeOn") if "MustBeOn" in m else 0,
        upper=m.series("MayBeOn") if "MayBeOn" in m else 1,
        domain=Domain.CONTINUOUS if "held_throughout" in m else Domain.BINARY,
    )
    start, stop = _switching(m, on)
    reserves = shares_of_power(m, power)
    _power_limits(m, power, reserves, on, start, stop)
    _ramps(m, power, reserves, on, start, stop)
    m.pay("quadratic_cost", "QuadTerm", power * power)
    m.pay("energy_cost", "LinearTerm", power)
    m.pay("running_cost", "ConstTerm", on)
    m.pay("start_cost", "StartUpCost", start)
    m.pay("stop_cost", "ShutDownCost", stop)
    follow_schedule(m, power)
    if "InvestmentCost" in m:
        built = m.variable("design", Shape.SCALAR, lower=0, upper=1, domain=Domain.BINARY)
        m.constrain("only_if_built", on <= built)
        m.pay("design_cost", "InvestmentCost", built, Shape.SCALAR)
    idle = m.optional("FixedConsumption")
    inject(m, power, None if idle is None else idle * (1 - on))
    if "InertiaCommitment" in m:
        provide(m, "Inertia", m.series("InertiaCommitment") * on)
    emit(m, power)


def thermal_fleet(m: Variant) -> None:
    """An asset whose commitment makes no difference. Its power is that of all its copies."""
    power = m.variable("power", lower=0)
    reserves = shares_of_power(m, power)
    copies = m.incoming("asset", "value", "value")
    m.constrain("max_power", plus(power, reserves) <= m.series("MaxPower") * copies)
    if reserves:
        m.constrain("min_power", less(power, reserves) >= 0)
    m.pay("energy_cost", "LinearTerm", power)
    inject(m, power)
    emit(m, power)


def _available(m: Variant) -> Term:
    return m.times("Availability", m.series("MaxPower"))


def _switching(m: Variant, on: Term) -> tuple[Term, Term]:
    """With these rows, starts and stops are whole numbers whenever `on` is."""
    start, stop = m.variable("start", lower=0, upper=1), m.variable("stop", lower=0, upper=1)
    m.constrain("switching", on - on.previous(m.scalar("InitiallyOn")) == start - stop)

    def recent(event: Term, length: str) -> Term:
        return window(event, 1 - m.scalar(length), 0, Edge.ZERO) if length in m else event

    m.constrain("min_up_time", recent(start, "MinUpTime") <= on)
    m.constrain("min_down_time", recent(stop, "MinDownTime") <= 1 - on)
    return start, stop


def _power_limits(
    m: Variant, power: Term, reserves: list[Term], on: Term, start: Term, stop: Term
) -> None:
    most, highest = _available(m), plus(power, reserves)
    if "MinPower" in m:
        m.constrain("min_power", less(power, reserves) >= m.series("MinPower") * on)
    elif reserves:
        m.constrain("min_power", less(power, reserves) >= 0)
    if "limited_start" in m:
        m.constrain("max_power", highest <= most * on - (most - m.series("StartUpLimit")) * start)
    else:
        m.constrain("max_power", highest <= most * on)
    if "limited_stop" in m:
        margin = most - m.series("ShutDownLimit")[t + 1, Edge.DROP]
        m.constrain("before_stop", highest <= most * on - margin * stop[t + 1, Edge.DROP])
    if "FixToMaximum" in m:
        m.constrain("at_maximum", power >= most)


def _ramps(
    m: Variant, power: Term, reserves: list[Term], on: Term, start: Term, stop: Term
) -> None:
    if "DeltaRampUp" in m:
        rise = power - power.previous(m.scalar("InitialPower"))
        running = m.series("DeltaRampUp") * on.previous(m.scalar("InitiallyOn"))
        m.constrain("ramp_up", plus(rise, reserves) <= running + m.series("StartUpLimit") * start)
    if "DeltaRampDown" in m:
        fall = power.previous(m.scalar("InitialPower")) - power
        running = m.series("DeltaRampDown") * on
        m.constrain("ramp_down", plus(fall, reserves) <= running + m.series("ShutDownLimit") * stop)


class Operation(NamedTuple):
    """A unit's limits with the defaults filled in. `history` is `InitUpDownTime`."""

    least: Floats
    most: Floats
    start_limit: Floats
    stop_limit: Floats
    min_up: int
    min_down: int
    history: int
    initial_power: float

    @property
    def largest_change(self) -> float:
        """A ramp of this size cannot bind."""
        return max(float(self.most.max()), self.initial_power)


def operation_of(block: Block) -> Operation:
    availability = block.table("Availability")
    most = availability * block.table("MaxPower")
    least = block.table("MinPower") * (availability > 0)
    start, stop = (
        block.table(name) if name in block else np.minimum(least, most)
        for name in ("StartUpLimit", "ShutDownLimit")
    )
    up, down = (max(int(block.number(name)), 1) for name in ("MinUpTime", "MinDownTime"))
    power = block.number("InitialPower")
    history = int(block.number("InitUpDownTime"))
    if "InitUpDownTime" not in block:
        history = up if power else -down
    power = max(power, float(block.stored("MinPower")[0])) if history > 0 else 0.0
    return Operation(least, most, start, stop, up, down, history, power)


def add_thermal(block: Block, connector: Connector) -> None:
    block.need("MaxPower")
    unit = operation_of(block)
    _check(block, unit)
    data = {
        **given(block, "Availability Scale InvestmentCost FixedConsumption QuadTerm"),
        **given(block, "ConstTerm StartUpCost ShutDownCost"),
        **_commitment(block, unit),
        **{name: _ramp(block, name, unit) for name in ("DeltaRampUp", "DeltaRampDown")},
        "MaxPower": block.table("MaxPower"),
        "MinPower": unless(unit.least, 0),
        "LinearTerm": block.table("LinearTerm"),
        "StartUpLimit": unit.start_limit,
        "ShutDownLimit": unit.stop_limit,
        "limited_start": bool((unit.start_limit < unit.most).any()),
        "limited_stop": bool((_later(unit.stop_limit) < _earlier(unit.most)).any()),
        "InitialPower": unit.initial_power,
        "FixToMaximum": block.number("FixToMaximum") > 0,
        "ReferenceSchedule": schedule(block),
        "InertiaCommitment": connector.if_required("Inertia", block.given("InertiaCommitment")),
    }
    for service in RESERVES:
        data |= connector.if_required(service, given(block, f"{service}Rho")) or {}
        data |= given(block, f"{service}SpinningReserveCost")
    if not connector.is_asset:
        connector.add(block.label, thermal_unit, data, block)
    elif _may_as_well_stay_on(data, unit):
        connector.add(block.label, thermal_fleet, data | _fleet_limits(unit, block.steps), block)
    else:
        connector.add(block.label, thermal_unit, data, block)
        message = (
            f"the InvestmentBlock scales the thermal unit '{block.label}', whose commitment "
            "matters: size times commitment is bilinear"
        )
        raise obstacle(block, message, codes.NOT_LINEAR)


def _later(series: Floats) -> Floats:
    return series[1:] if len(series) > 1 else series


def _earlier(series: Floats) -> Floats:
    return series[:-1] if len(series) > 1 else series


def _commitment(block: Block, unit: Operation) -> dict[str, Any]:
    """Return the minimum times, and the steps for which the past decides the commitment."""
    on, steps = unit.history > 0, block.steps
    held = unit.min_up - unit.history if on else unit.min_down + unit.history
    if unit.initial_power > unit.stop_limit[0, 0]:
        held = max(held, 1)
    locked = np.arange(steps) < held if held > 0 else None
    return {
        "InitiallyOn": float(on),
        "MustBeOn": locked if on else None,
        "MayBeOn": None if on or locked is None else ~locked,
        "held_throughout": held >= steps,
        "MinUpTime": min(unit.min_up, steps) if unit.min_up > 1 else None,
        "MinDownTime": min(unit.min_down, steps) if unit.min_down > 1 else None,
    }


def _ramp(block: Block, name: str, unit: Operation) -> Floats | None:
    """A ramp multiplies the commitment, so where it is infinite it becomes one that cannot bind."""
    ramp = block.given(name)
    if ramp is None or np.isfinite(ramp).all():
        return ramp
    return np.where(np.isinf(ramp), unit.largest_change, ramp)


def _may_as_well_stay_on(data: dict[str, Any], unit: Operation) -> bool:
    """Is it feasible and optimal to be on at every step, with no other row but the power limits?"""
    binding = "MinPower QuadTerm ConstTerm InvestmentCost FixedConsumption MayBeOn"
    binding += " ReferenceSchedule InertiaCommitment"

    def at_least(low: float, *names: str) -> bool:
        return all(data[name] is None or (data[name] >= low).all() for name in names)

    return (
        all(data[name] is None for name in binding.split())
        and not data["FixToMaximum"]
        and at_least(unit.largest_change, "DeltaRampUp", "DeltaRampDown")
        and at_least(0, "StartUpCost", "ShutDownCost")
        and (unit.history > 0 or data["StartUpCost"] is None)
    )


def _fleet_limits(unit: Operation, steps: int) -> dict[str, Any]:
    """A unit that was off starts at step 0, within its start-up limit."""
    most = np.array(np.broadcast_to(unit.most, (steps, 1)))
    if unit.history <= 0:
        most[0] = unit.start_limit[0]
    return {"MaxPower": most, "Scale": None}


def _check(block: Block, unit: Operation) -> None:
    require_not_negative(
        block,
        "MinPower DeltaRampUp DeltaRampDown InitialPower FixedConsumption QuadTerm Availability"
        " PrimaryRho SecondaryRho",
    )
    require_order(block, "MinPower", "MaxPower")
    require_at_most_one(block, "Availability")
    for name, limit in (("StartUpLimit", unit.start_limit), ("ShutDownLimit", unit.stop_limit)):
        if name in block and (block.table("MinPower") <= block.table("MaxPower")).all():
            inside = (unit.least <= limit) & (limit <= unit.most)
            message = f"{name} is outside MinPower to the available MaxPower"
            remedy = "bring it within them, or remove it to mean MinPower"
            require(block, inside, message, remedy, f"{name} MinPower MaxPower Availability")
    for name in ("MinCapacityDesign", "MaxCapacityDesign"):
        message = f"a thermal unit is built whole, so it has no {name}"
        require(
            block, name not in block, message, "remove it; an InvestmentBlock can scale the unit"
        )
    if block.number("InvestmentCost"):
        message = "InvestmentCost needs a negative InitUpDownTime"
        require(
            block,
            unit.history < 0,
            message,
            "a unit that is not built yet is off",
            "InitUpDownTime",
        )
    if unit.history > 0:
        up, down = (block.stored(name)[0] for name in ("DeltaRampUp", "DeltaRampDown"))
        reach = "the power limits of step 0 cannot be reached from InitialPower within"
        for reached, ramp, bound in (
            (unit.initial_power + up >= unit.least[0, 0], "DeltaRampUp", "MinPower"),
            (
                unit.initial_power - down <= unit.most[0, 0],
                "DeltaRampDown",
                "MaxPower Availability",
            ),
        ):
            remedy = f"raise {ramp}, or change InitialPower"
            require(block, reached, f"{reach} {ramp}", remedy, f"InitialPower {ramp} {bound}")
