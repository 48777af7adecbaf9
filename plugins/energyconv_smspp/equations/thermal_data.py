"""Check a ThermalUnitBlock, and choose the data and the features of its equations."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from energyconv.diagnostics import Diagnostic
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.rules import (
    require,
    require_at_most_one,
    require_not_negative,
    require_order,
)
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.assembly import obstacle
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import given, has_infinity, stated
from energyconv_smspp.equations.thermal import CHORDS, thermal_unit
from energyconv_smspp.equations.variant import Fixed

_RAMPS = ("DeltaRampUp", "DeltaRampDown")
_SWITCHING_COSTS = ("StartUpCost", "ShutDownCost")
_NEED_A_COMMITMENT = (
    *("MinPower", "QuadTerm", "ConstTerm", "InvestmentCost", "FixedConsumption"),
    *("FixToMaximum", "InertiaCommitment"),
)


class _Operation(NamedTuple):
    """A unit's limits with the defaults filled in. `history` is `InitUpDownTime`."""

    least: Floats
    most: Floats
    min_up: int
    min_down: int
    history: int
    initial_power: float

    @property
    def owed(self) -> int:
        """The steps for which the unit must stay as it was."""
        return self.min_up - self.history if self.history > 0 else self.min_down + self.history


def add_thermal(block: Block, connector: Connector) -> None:
    block.need("MaxPower")
    unit = _operation_of(block)
    _check(block, unit)
    data = {
        **stated(block, "MaxPower MinPower Availability StartUpLimit ShutDownLimit InitialPower"),
        **stated(block, "Scale FixedConsumption ConstTerm StartUpCost ShutDownCost"),
        **stated(block, "ReferenceSchedule InertiaCommitment"),
        **given(block, "InvestmentCost QuadTerm DeltaRampUp DeltaRampDown"),
        **_times(block, unit),
        "LinearTerm": block.table("LinearTerm"),
        "FixToMaximum": block.number("FixToMaximum") > 0,
    }
    for service in RESERVES:
        data |= connector.if_required(service, given(block, f"{service}Rho")) or {}
        data |= stated(block, f"{service}SpinningReserveCost")
    data["InertiaCommitment"] = connector.if_required("Inertia", data["InertiaCommitment"])
    data["unlimited"] = has_infinity(*(data[name] for name in _RAMPS))
    if connector.is_asset:
        data |= _as_asset(block, unit, connector)
    connector.add(block.label, thermal_unit, data, block)


def _operation_of(block: Block) -> _Operation:
    availability = block.table("Availability")
    most = availability * block.table("MaxPower")
    least = block.table("MinPower") * (availability > 0)
    up, down = (max(int(block.number(name)), 1) for name in ("MinUpTime", "MinDownTime"))
    power = block.number("InitialPower")
    history = int(block.number("InitUpDownTime"))
    if "InitUpDownTime" not in block:
        history = up if power else -down
    power = max(power, float(block.stored("MinPower")[0])) if history > 0 else 0.0
    return _Operation(least, most, up, down, history, power)


def _times(block: Block, unit: _Operation) -> dict[str, Any]:
    """Return the minimum times and the history. Those that reach past the horizon are cut to it."""
    steps, was_on = block.steps, unit.history > 0
    if unit.owed >= steps:
        return {"decided": True, "stays_on": was_on, "InitUpDownTime": Fixed(int(was_on))}
    if max(unit.min_up, unit.min_down) <= steps:
        return given(block, "MinUpTime MinDownTime") | stated(block, "InitUpDownTime")
    up, down, owed = min(unit.min_up, steps), min(unit.min_down, steps), max(unit.owed, 0)
    history = Fixed(up - owed if was_on else owed - down) if "InitUpDownTime" in block else None
    return {"MinUpTime": Fixed(up), "MinDownTime": Fixed(down), "InitUpDownTime": history}


def _as_asset(block: Block, unit: _Operation, connector: Connector) -> dict[str, Any]:
    """The size takes the place of `Scale`. Its upper bound is what ties it to a commitment."""
    data: dict[str, Any] = {"Scale": None}
    if _may_as_well_stay_on(block, unit):
        data |= dict.fromkeys((*_NEED_A_COMMITMENT, *_RAMPS, *_SWITCHING_COSTS))
        if any(name in block for name in (*_RAMPS, *_SWITCHING_COSTS)):
            data |= _fixed(block, "MaxPower Availability InitialPower")
            data["MinUpTime"] = data["MinDownTime"] = None
            data["InitUpDownTime"] = Fixed(1 if unit.history > 0 else -1)
        return data
    if np.isfinite(most := connector.largest_size):
        data["UpperBound"] = Fixed(most)
    elif unit.owed < block.steps or block.number("InvestmentCost"):
        message = (
            f"the InvestmentBlock scales '{block.label}', whose commitment matters, without an "
            "upper bound: size times commitment is bilinear"
        )
        hint = "give the asset a finite UpperBound"
        connector.assembly.obstruct(obstacle(block, message, codes.NOT_LINEAR, hint))
        return data | {"UpperBound": Fixed(1)}
    if block.given("QuadTerm") is not None:
        connector.assembly.caveats.extend([_tangent_caveat(block, unit, most)])
    return data


def _fixed(block: Block, names: str) -> dict[str, Any]:
    return {name: Fixed(each) for name, each in stated(block, names).items() if each is not None}


def _tangent_caveat(block: Block, unit: _Operation, copies: float) -> Diagnostic:
    error = block.table("QuadTerm") * ((unit.most - unit.least) / CHORDS / 2) ** 2
    each = float(np.broadcast_to(error.max(axis=1), block.steps).sum())
    bound = f"{each * copies:.3g}" if np.isfinite(copies) else f"{each:.3g} for each copy"
    message = (
        f"the QuadTerm of the scaled unit '{block.label}' is read as {CHORDS + 1} tangents, "
        f"so the optimum may be too low by {bound}"
    )
    return Diagnostic.warning(codes.NOT_LINEAR, message, block.place)


def _may_as_well_stay_on(block: Block, unit: _Operation) -> bool:
    """Is it feasible and optimal to be on at every step, with no other row but the power limits?"""
    largest_change = max(float(unit.most.max()), unit.initial_power)
    return (
        all(block.given(name) is None for name in _NEED_A_COMMITMENT)
        and all((block.table(name) >= largest_change).all() for name in _RAMPS)
        and all((block.table(name) >= 0).all() for name in _SWITCHING_COSTS)
        and (unit.history > 0 or (unit.owed <= 0 and block.given("StartUpCost") is None))
    )


def _check(block: Block, unit: _Operation) -> None:
    require_not_negative(
        block,
        "MinPower DeltaRampUp DeltaRampDown InitialPower FixedConsumption QuadTerm Availability"
        " PrimaryRho SecondaryRho",
    )
    require_order(block, "MinPower", "MaxPower")
    require_at_most_one(block, "Availability")
    for name in ("StartUpLimit", "ShutDownLimit"):
        if name in block and (block.table("MinPower") <= block.table("MaxPower")).all():
            inside = (unit.least <= block.table(name)) & (block.table(name) <= unit.most)
            message = f"{name} is outside MinPower to the available MaxPower"
            remedy = "bring it within them, or remove it to mean MinPower"
            require(block, inside, message, remedy, f"{name} MinPower MaxPower Availability")
    for name in ("MinCapacityDesign", "MaxCapacityDesign"):
        message = f"a thermal unit is built whole, so it has no {name}"
        require(block, name not in block, message, "remove it, or use an InvestmentBlock")
    if block.number("InvestmentCost"):
        message, remedy = "InvestmentCost needs a negative InitUpDownTime", "let it start off"
        require(block, unit.history < 0, message, remedy, "InitUpDownTime")
    if unit.history > 0:
        _check_first_step(block, unit)


def _check_first_step(block: Block, unit: _Operation) -> None:
    up, down = (block.stored(name)[0] for name in _RAMPS)
    reach = "the power limits of step 0 cannot be reached from InitialPower within"
    for reached, ramp, bound in (
        (unit.initial_power + up >= unit.least[0, 0], "DeltaRampUp", "MinPower"),
        (unit.initial_power - down <= unit.most[0, 0], "DeltaRampDown", "MaxPower Availability"),
    ):
        remedy = f"raise {ramp}, or change InitialPower"
        require(block, reached, f"{reach} {ramp}", remedy, f"InitialPower {ramp} {bound}")
