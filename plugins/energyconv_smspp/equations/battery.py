"""BatteryUnitBlock: a store with losses, a converter and reserves."""

from __future__ import annotations

from math import inf
from typing import Any

from energyconv.ir import Domain, Edge, Shape
from energyconv.ir.builder import Term, t
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.configs import forbids_simultaneous_use
from energyconv_smspp.document.rules import require, require_not_negative, require_order
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.assembly import inputs_of, obstacle
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import design_data, given, has_infinity, lower_limit, stated
from energyconv_smspp.equations.terms import (
    Size,
    bounded,
    design,
    emit,
    follow_schedule,
    inject,
    largest_design,
    less,
    plus,
    provide,
    ramps,
    size_of,
)
from energyconv_smspp.equations.variant import Fixed, Variant

_LOSSES = ("StoringBatteryRho", "ExtractingBatteryRho")


def battery_unit(m: Variant) -> None:
    built = design(m, "battery_design", "Battery")
    size = size_of(m, built)
    most = m.series("MaxPower")
    least = m.series("MinPower") if "MinPower" in m else -most
    fastest_charge = m.times("MaxCRateCharge", -least, Shape.SCALAR)
    fastest_discharge = m.times("MaxCRateDischarge", most, Shape.SCALAR)
    charge = bounded(m, "charge", None, fastest_charge, size)
    discharge = bounded(m, "discharge", None, fastest_discharge, size)
    level = bounded(m, "level", m.optional("MinStorage"), m.series("MaxStorage"), size)
    power = discharge - charge
    _balance(m, level, charge, discharge)
    reserves = []
    for service in RESERVES:
        if (limit := m.optional(f"Max{service}Power")) is not None:
            reserves.append(bounded(m, f"{service.lower()}_reserve", None, limit, size))
            provide(m, service, reserves[-1])
    if reserves or "MaxCRateCharge" in m or "MaxCRateDischarge" in m:
        m.limit("min_power", less(power, reserves) >= size.of(least), least)
        m.limit("max_power", plus(power, reserves) <= size.of(most), most)
    _converter(m, charge + discharge, built)
    if "exclusive" in m:
        charging = m.variable("charging", lower=0, upper=1, domain=Domain.BINARY)
        largest = _largest_size(m)
        m.constrain("only_charge", charge <= largest.of(fastest_charge) * charging)
        m.constrain("only_discharge", discharge <= largest.of(fastest_discharge) * (1 - charging))
    ramps(m, power, "InitialPower")
    m.pay("energy_cost", "Cost", charge - discharge)
    follow_schedule(m, power)
    inject(m, power)
    emit(m, power, level)


def _largest_size(m: Variant) -> Size:
    if "asset" in m:
        return Size(m.scalar("UpperBound"))
    return size_of(m, largest_design(m, "Battery") if "BatteryInvestmentCost" in m else None)


def _balance(m: Variant, level: Term, charge: Term, discharge: Term) -> None:
    carried = m.times("StandingBatteryRho", level[t - 1, Edge.WRAP if "cyclic" in m else Edge.ZERO])
    if "InitialStorage" in m:
        carried += (t == 0) * m.scalar("InitialStorage")
    stored = m.series("StoringBatteryRho") * charge - m.series("ExtractingBatteryRho") * discharge
    after = carried + stored - m.series("Demand") if "Demand" in m else carried + stored
    m.constrain("balance", level == after)


def _converter(m: Variant, throughput: Term, built: Term | None) -> None:
    own = design(m, "converter_design", "Converter")
    if "converter" in m:
        is_stated = "ConverterMaxPower" in m
        chosen = built if own is None and not is_stated else own
        has_kappa = "ConverterKappa" in m
        size = Size(m.scalar("ConverterKappa"), chosen) if has_kappa else size_of(m, chosen)
        most = m.series("ConverterMaxPower" if is_stated else "MaxPower")
        has_row = (most > 0) & (most < inf) if "converter_pauses" in m else None
        m.constrain("converter", throughput <= size.of(most), where=has_row)


def add_battery(block: Block, connector: Connector) -> None:
    block.need("MinStorage", "MaxStorage", "MaxPower")
    _check(block)
    initial = block.number("InitialStorage")
    battery, converter = design_data(block, "Battery"), design_data(block, "Converter")
    is_sized = bool(battery) or connector.is_asset
    data = {
        **stated(block, "Kappa Scale MinPower MaxPower MaxStorage StandingBatteryRho Demand"),
        **stated(block, "ReferenceSchedule ConverterMaxPower ConverterKappa"),
        **given(block, "MaxCRateCharge MaxCRateDischarge DeltaRampUp DeltaRampDown"),
        **{name: block.table(name) for name in (*_LOSSES, "InitialPower")},
        **battery,
        **converter,
        **_converter_rows(block, bool(battery or converter)),
        "MinStorage": lower_limit(block, "MinStorage", is_sized),
        "cyclic": initial < 0,
        "InitialStorage": initial if "InitialStorage" in block and initial >= 0 else None,
        "Cost": block.table("Cost") if inputs_of(block, ["Cost"]) else None,
        "MaxPrimaryPower": connector.if_required("Primary", block.given("MaxPrimaryPower")),
        "MaxSecondaryPower": connector.if_required("Secondary", block.given("MaxSecondaryPower")),
    }
    limits = (value for key, value in data.items() if key.endswith(("Power", "Storage")))
    data["unlimited"] = is_sized and has_infinity(*limits)
    data |= _exclusion(block, connector, data)
    connector.add(block.label, battery_unit, data, block, storage=True)
    connector.require_one_size(
        block, bool(battery or (converter and "ConverterKappa" not in block))
    )


def _converter_rows(block: Block, is_designed: bool) -> dict[str, bool]:
    """There is a row at the steps where the converter's power is positive and finite."""
    power = block.table("ConverterMaxPower" if "ConverterMaxPower" in block else "MaxPower")
    has_row = (power > 0) & (power < inf)
    exists = is_designed or "ConverterMaxPower" in block or "ConverterKappa" in block
    return {"converter": exists and bool(has_row.any()), "converter_pauses": not has_row.all()}


def _exclusion(block: Block, connector: Connector, data: dict[str, Any]) -> dict[str, Any]:
    """Return the data of a binary that keeps a lossy battery from charging as it discharges."""
    if not forbids_simultaneous_use(connector.setup.config, connector.number, block):
        return {}
    storing, extracting = (data[name] for name in _LOSSES)
    if (storing == extracting).all():
        return {name: Fixed(data[name]) for name in _LOSSES}
    size = connector.largest_size if connector.is_asset else data.get("BatteryMaxCapacityDesign")
    if has_infinity(size, data["MinPower"], data["MaxPower"]):
        message = f"'{block.label}' must not charge and discharge at once, and has no power limit"
        hint = "give it a finite MinPower, MaxPower and size"
        connector.assembly.obstruct(obstacle(block, message, codes.NOT_LINEAR, hint))
        return {}
    return {"exclusive": True, "UpperBound": Fixed(size) if connector.is_asset else None}


def _check(block: Block) -> None:
    require_not_negative(
        block,
        "MaxPower MaxPrimaryPower MaxSecondaryPower DeltaRampUp DeltaRampDown Kappa"
        " ConverterKappa MaxCRateCharge MaxCRateDischarge StoringBatteryRho StandingBatteryRho",
    )
    remedy = "give the limit of charging as a negative power"
    require(block, block.table("MinPower") <= 0, "MinPower is positive", remedy, "MinPower")
    require_order(block, "MinStorage", "MaxStorage")
    require_order(block, "StoringBatteryRho", "ExtractingBatteryRho")
    if block.number("BatteryInvestmentCost"):
        message = "InitialStorage is positive, which BatteryInvestmentCost does not allow"
        remedy = "make it 0, or negative for a cyclic level"
        require(block, block.number("InitialStorage") <= 0, message, remedy, "InitialStorage")
