"""BatteryUnitBlock: a store with losses, a converter and reserves."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.ir import Domain, Edge, Shape
from energyconv.ir.builder import Term, t
from energyconv.ir.flat import Floats
from energyconv_smspp import codes
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.configs import forbids_simultaneous_use
from energyconv_smspp.document.rules import (
    require,
    require_not_negative,
    require_order,
)
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.assembly import obstacle
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import (
    design_data,
    given,
    has_infinity,
    schedule,
)
from energyconv_smspp.equations.terms import (
    Size,
    bounded,
    design,
    emit,
    follow_schedule,
    inject,
    less,
    plus,
    provide,
    ramps,
    size_of,
)
from energyconv_smspp.equations.variant import Variant


def battery_unit(m: Variant) -> None:
    built = design(m, "battery_design", "Battery")
    size = size_of(m, built)
    least, most = m.series("MinPower"), m.series("MaxPower")
    charge = bounded(m, "charge", None, m.times("MaxCRateCharge", -least, Shape.SCALAR), size)
    discharge = bounded(
        m, "discharge", None, m.times("MaxCRateDischarge", most, Shape.SCALAR), size
    )
    level = bounded(m, "level", m.optional("MinStorage"), m.series("MaxStorage"), size)
    power = discharge - charge
    _balance(m, level, charge, discharge)
    reserves = []
    for service in RESERVES:
        if (limit := m.optional(f"Max{service}Power")) is not None:
            reserves.append(bounded(m, f"{service.lower()}_reserve", None, limit, size))
            provide(m, service, reserves[-1])
    if reserves or "rate_above_one" in m:
        m.limit("min_power", less(power, reserves) >= size.of(least), least)
        m.limit("max_power", plus(power, reserves) <= size.of(most), most)
    _converter(m, charge + discharge, built)
    if "ChargeLimit" in m:
        charging = m.variable("charging", lower=0, upper=1, domain=Domain.BINARY)
        m.constrain("only_charge", charge <= m.series("ChargeLimit") * charging)
        m.constrain("only_discharge", discharge <= m.series("DischargeLimit") * (1 - charging))
    ramps(m, power, "InitialPower")
    m.pay("energy_cost", "Cost", charge - discharge)
    follow_schedule(m, power)
    inject(m, power)
    emit(m, power, level)


def _balance(m: Variant, level: Term, charge: Term, discharge: Term) -> None:
    carried = m.times("StandingBatteryRho", level[t - 1, Edge.WRAP if "cyclic" in m else Edge.ZERO])
    if "InitialStorage" in m:
        carried += (t == 0) * m.scalar("InitialStorage")
    stored = m.series("StoringBatteryRho") * charge - m.series("ExtractingBatteryRho") * discharge
    after = carried + stored - m.series("Demand") if "Demand" in m else carried + stored
    m.constrain("balance", level == after)


def _converter(m: Variant, throughput: Term, built: Term | None) -> None:
    own = design(m, "converter_design", "Converter")
    if "ConverterMaxPower" in m:
        chosen = built if own is None and "converter_follows" in m else own
        has_kappa = "ConverterKappa" in m
        size = Size(m.scalar("ConverterKappa"), chosen) if has_kappa else size_of(m, chosen)
        most = m.series("ConverterMaxPower")
        m.limit("converter", throughput <= size.of(most), most)


def _power_limits(block: Block) -> tuple[Floats, Floats]:
    most = block.table("MaxPower")
    return block.table("MinPower") if "MinPower" in block else -most, most


def _converter_power(block: Block) -> Floats | None:
    """Return the converter's power, infinite where it has no row; `None` if it has none at all."""
    designed = block.number("BatteryInvestmentCost") or block.number("ConverterInvestmentCost")
    if not (designed or "ConverterMaxPower" in block or "ConverterKappa" in block):
        return None
    power = block.table("ConverterMaxPower" if "ConverterMaxPower" in block else "MaxPower")
    return unless(np.where(power > 0, power, np.inf), np.inf)


def add_battery(block: Block, connector: Connector) -> None:
    block.need("MinStorage", "MaxStorage", "MaxPower")
    _check(block)
    least, most = _power_limits(block)
    initial, reference = block.number("InitialStorage"), schedule(block)
    battery, converter = design_data(block, "Battery"), design_data(block, "Converter")
    fastest = max(block.number("MaxCRateCharge"), block.number("MaxCRateDischarge"))
    data = {
        **given(block, "Kappa Scale MinStorage StandingBatteryRho Demand"),
        **given(block, "MaxCRateCharge MaxCRateDischarge DeltaRampUp DeltaRampDown"),
        **{name: block.table(name) for name in ("StoringBatteryRho", "ExtractingBatteryRho")},
        **battery,
        **converter,
        "MinPower": least,
        "MaxPower": most,
        "MaxStorage": block.table("MaxStorage"),
        "rate_above_one": fastest > 1,
        "cyclic": initial < 0,
        "InitialStorage": initial if initial > 0 else None,
        "InitialPower": block.number("InitialPower"),
        "Cost": block.given("Cost") if reference is None else None,
        "ReferenceSchedule": reference,
        "ConverterMaxPower": _converter_power(block),
        "ConverterKappa": block.number("ConverterKappa") if "ConverterKappa" in block else None,
        "converter_follows": "ConverterMaxPower" not in block,
        "MaxPrimaryPower": connector.if_required("Primary", block.given("MaxPrimaryPower")),
        "MaxSecondaryPower": connector.if_required("Secondary", block.given("MaxSecondaryPower")),
    }
    limits = (value for key, value in data.items() if key.endswith(("Power", "Storage")))
    data["unlimited"] = bool(battery or converter or connector.is_asset) and has_infinity(*limits)
    if data["ConverterKappa"] == 0 and data["ConverterMaxPower"] is not None:
        # An infinite power means no row, and the factor would make it a limit of 0.
        data["ConverterMaxPower"] = np.where(np.isinf(data["ConverterMaxPower"]), np.inf, 0.0)
        data["ConverterKappa"] = 1.0
    exclusive = _exclusive_limits(block, connector, data)
    finite = not has_infinity(*exclusive.values())
    connector.add(
        block.label, battery_unit, data | exclusive if finite else data, block, storage=True
    )
    connector.require_one_size(
        block, bool(battery or (converter and "ConverterKappa" not in block))
    )
    if not finite:
        message = f"'{block.label}' must not charge and discharge at once, and has no power limit"
        raise obstacle(block, message, codes.NOT_LINEAR)


def _exclusive_limits(
    block: Block, connector: Connector, data: dict[str, Any]
) -> dict[str, Floats]:
    """Return the most that can be charged and discharged, if a binary must keep them apart."""
    lossy = (data["StoringBatteryRho"] != data["ExtractingBatteryRho"]).any()
    if not (lossy and forbids_simultaneous_use(connector.setup.config, connector.number, block)):
        return {}
    size = np.inf if connector.is_asset else block.number("Kappa")
    size *= data.get("BatteryMaxCapacityDesign", 1)
    limits = {
        "ChargeLimit": -size * block.number("MaxCRateCharge") * data["MinPower"],
        "DischargeLimit": size * block.number("MaxCRateDischarge") * data["MaxPower"],
    }
    return {name: np.where(np.isnan(limit), 0, limit) for name, limit in limits.items()}


def _check(block: Block) -> None:
    require_not_negative(
        block,
        "MaxPower MaxPrimaryPower MaxSecondaryPower DeltaRampUp DeltaRampDown Kappa"
        " ConverterKappa MaxCRateCharge MaxCRateDischarge StoringBatteryRho StandingBatteryRho",
    )
    holds = block.table("MinPower") <= 0
    require(
        block,
        holds,
        "MinPower is positive",
        "give the limit of charging as a negative power",
        "MinPower",
    )
    require_order(block, "MinStorage", "MaxStorage")
    require_order(block, "StoringBatteryRho", "ExtractingBatteryRho")
    if block.number("BatteryInvestmentCost"):
        message = "InitialStorage is positive, which BatteryInvestmentCost does not allow"
        remedy = "make it 0, or negative for a cyclic level"
        require(block, block.number("InitialStorage") <= 0, message, remedy, "InitialStorage")
