"""IntermittentUnitBlock and SlackUnitBlock: continuous sources and sinks."""

from __future__ import annotations

from energyconv.ir.builder import function, sum_of, total
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.rules import require_at_most_one, require_not_negative, require_order
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import design_data, given, has_infinity, lower_limit, stated
from energyconv_smspp.equations.terms import bounded, design, emit, inject, less, provide, size_of
from energyconv_smspp.equations.variant import Variant


def intermittent_unit(m: Variant) -> None:
    size = size_of(m, design(m))
    least, most = m.optional("MinPower"), m.series("MaxPower")
    power = bounded(m, "power", least, most, size)
    reserves = []
    for service in RESERVES:
        if service in m:
            reserves.append(m.variable(f"{service.lower()}_reserve", lower=0))
            provide(m, service, reserves[-1])
    if reserves:
        headroom = m.scalar("Gamma") * (size.of(most) - power)
        m.limit("upward_reserve", sum_of(reserves) <= headroom, most)
        if least is None:
            m.constrain("downward_reserve", less(power, reserves) >= 0)
        else:
            m.limit("downward_reserve", less(power, reserves) >= size.of(least), least)
    if "MinGeneration" in m:
        m.constrain("min_generation", total(power) >= m.scalar("MinGeneration"))
    if "MaxGeneration" in m:
        m.constrain("max_generation", total(power) <= m.scalar("MaxGeneration"))
    m.pay("energy_cost", "ActivePowerCost", power)
    inject(m, power)
    if "InertiaPower" in m:
        provide(m, "Inertia", m.series("InertiaPower") * power)
    emit(m, power)


def slack_unit(m: Variant) -> None:
    """Its power lies between 0 and `MaxPower`, which is negative for a sink."""
    limit = m.series("MaxPower")
    if "takes" in m and "gives" in m:
        power = m.variable(
            "power", lower=function("min", 0, limit), upper=function("max", 0, limit)
        )
    elif "takes" in m:
        power = m.variable("power", lower=limit, upper=0)
    else:
        power = m.variable("power", lower=0, upper=limit)
    m.pay("energy_cost", "ActivePowerCost", power)
    inject(m, power)
    for service in RESERVES:
        if f"Max{service}Power" in m:
            name = service.lower()
            reserve = m.variable(f"{name}_reserve", lower=0, upper=m.series(f"Max{service}Power"))
            m.pay(f"{name}_cost", f"{service}Cost", reserve)
            provide(m, service, reserve)
    if "MaxInertia" in m:
        inertia = m.series("MaxInertia") * m.variable("inertia_share", lower=0, upper=1)
        m.pay("inertia_cost", "InertiaCost", inertia)
        provide(m, "Inertia", inertia)
    emit(m, power)


def add_intermittent(block: Block, connector: Connector) -> None:
    block.need("MaxPower")
    least, most, gamma = block.table("MinPower"), block.table("MaxPower"), block.number("Gamma")
    require_order(block, "MinPower", "MaxPower")
    require_order(block, "MinGeneration", "MaxGeneration")
    require_not_negative(block, "Kappa Gamma")
    require_at_most_one(block, "Gamma")
    designed = design_data(block)
    is_sized = bool(designed) or connector.is_asset
    data = {
        **stated(block, "Kappa Scale Gamma"),
        **given(block, "MinGeneration MaxGeneration"),
        "MinPower": lower_limit(block, "MinPower", is_sized),
        **designed,
        **{service: connector.if_required(service, gamma > 0) for service in RESERVES},
        "MaxPower": most,
        "ActivePowerCost": block.table("ActivePowerCost"),
        "InertiaPower": connector.if_required("Inertia", block.given("InertiaPower")),
        "unlimited": is_sized and has_infinity(least, most),
    }
    connector.add(block.label, intermittent_unit, data, block)
    connector.require_one_size(block, bool(designed))


def add_slack(block: Block, connector: Connector) -> None:
    require_not_negative(block, "MaxPrimaryPower MaxSecondaryPower MaxInertia")
    limit = block.table("MaxPower")
    data = {
        **stated(block, "Scale PrimaryCost SecondaryCost InertiaCost"),
        "MaxPower": limit,
        "takes": bool((limit < 0).any()),
        "gives": bool((limit > 0).any()),
        "ActivePowerCost": block.table("ActivePowerCost"),
        "MaxPrimaryPower": connector.if_required("Primary", block.given("MaxPrimaryPower")),
        "MaxSecondaryPower": connector.if_required("Secondary", block.given("MaxSecondaryPower")),
        "MaxInertia": connector.if_required("Inertia", block.given("MaxInertia")),
    }
    connector.add(block.label, slack_unit, data, block)
