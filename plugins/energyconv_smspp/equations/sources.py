"""IntermittentUnitBlock and SlackUnitBlock: continuous sources and sinks."""

from __future__ import annotations

import numpy as np

from energyconv.ir.builder import sum_of, total
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.rules import (
    require_at_most_one,
    require_not_negative,
    require_order,
)
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.connector import Connector
from energyconv_smspp.equations.fields import (
    design_data,
    given,
    has_infinity,
)
from energyconv_smspp.equations.terms import (
    bounded,
    design,
    emit,
    inject,
    less,
    provide,
    size_of,
)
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
    least = m.series("MinPower") if "MinPower" in m else 0
    power = m.variable("power", lower=least, upper=m.series("MaxPower"))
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
    data = {
        **given(block, "MinPower Kappa Scale Gamma MinGeneration MaxGeneration"),
        **designed,
        **{service: connector.if_required(service, gamma > 0) for service in RESERVES},
        "MaxPower": most,
        "ActivePowerCost": block.table("ActivePowerCost"),
        "InertiaPower": connector.if_required("Inertia", block.given("InertiaPower")),
        "unlimited": (bool(designed) or connector.is_asset) and has_infinity(least, most),
    }
    connector.add(block.label, intermittent_unit, data, block)
    connector.require_one_size(block, bool(designed))


def add_slack(block: Block, connector: Connector) -> None:
    require_not_negative(block, "MaxPrimaryPower MaxSecondaryPower MaxInertia")
    limit = block.table("MaxPower")
    data = {
        **given(block, "Scale PrimaryCost SecondaryCost InertiaCost"),
        "MinPower": unless(np.minimum(limit, 0), 0),
        "MaxPower": np.maximum(limit, 0),
        "ActivePowerCost": block.table("ActivePowerCost"),
        "MaxPrimaryPower": connector.if_required("Primary", block.given("MaxPrimaryPower")),
        "MaxSecondaryPower": connector.if_required("Secondary", block.given("MaxSecondaryPower")),
        "MaxInertia": connector.if_required("Inertia", block.given("MaxInertia")),
    }
    connector.add(block.label, slack_unit, data, block)
