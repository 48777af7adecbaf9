"""ECNetworkBlock: users who trade with the public grid, and are paid for what they share."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.ir import Edge, End, Shape
from energyconv.ir.builder import Term, t
from energyconv_smspp.document.block import unless
from energyconv_smspp.document.networks import Networks, has_own_data
from energyconv_smspp.document.rules import require
from energyconv_smspp.document.schema import NODES, PRICES
from energyconv_smspp.equations.assembly import Assembly
from energyconv_smspp.equations.variant import Variant


def meter(m: Variant) -> None:
    """A user's exchange with the public grid. The community has the prices, and pays."""
    bought, sold = m.variable("bought", lower=0), m.variable("sold", lower=0)
    m.port("community", "exchange", bought=bought, sold=sold)
    supply = bought - sold
    if "PeakTariff" in m:
        peak = m.variable("peak", _peak_shape(m), lower=0)
        m.constrain("peak_import", peak >= supply)
        m.constrain("peak_export", peak >= sold - bought)
        if "SamePeriod" in m:
            same = m.series("SamePeriod") > 0
            m.constrain("one_peak", peak == peak[t - 1, Edge.DROP], where=same)
        m.port("community", peak=peak)
    if "PenaltyPrice" in m:
        most = m.optional("MaxImbalance")
        short, spare = (m.variable(name, lower=0, upper=most) for name in ("shortfall", "surplus"))
        m.port("community", imbalance=short + spare)
        supply += short - spare
    m.port("grid", "power", flow=supply)


def community(m: Variant) -> None:
    def total(name: str, shape: Shape = Shape.STEP) -> Term:
        amount = m.variable(name, shape)
        m.constrain(f"total_{name}", amount == m.incoming("users", name, "exchange"))
        return amount

    bought, sold = total("bought"), total("sold")
    m.cost("trade_cost", m.series("BuyPrice") * bought - m.series("SellPrice") * sold)
    if "PeakTariff" in m:
        peak = total("peak", _peak_shape(m))
        paid = (1 - m.series("SamePeriod")) * peak if "SamePeriod" in m else peak
        m.pay("peak_cost", "PeakTariff", paid, _peak_shape(m))
    if "PenaltyPrice" in m:
        m.pay("penalty_cost", "PenaltyPrice", total("imbalance"))
    if "RewardPrice" in m:
        shared = m.variable("shared", lower=0)
        m.constrain("within_exports", shared <= sold)
        m.constrain("within_imports", shared <= bought)
        m.cost("reward", -m.series("RewardPrice") * shared)


def _peak_shape(m: Variant) -> Shape:
    """With several periods, the peak is constant in each and is paid at its first step."""
    return Shape.STEP if "SamePeriod" in m else Shape.SCALAR


def add_community(networks: Networks, assembly: Assembly) -> None:
    grid = networks.grid
    message = f"an energy community needs {NODES} of at least 2"
    require(grid, grid.size(NODES) > 1, message, "give each user a node")
    data = _tariffs(networks)
    meters = [assembly.node(f"{bus}_meter", meter, data, grid) for bus in networks.bus_names()]
    for n, name in enumerate(meters):
        assembly.open_ports["bus", n].append(End(name, "grid", "grid"))
    pool = assembly.node("community", community, data, grid)
    for name in meters:
        assembly.join(End(name, "community"), End(pool, "users"))


def _tariffs(networks: Networks) -> dict[str, Any]:
    grid, several = networks.grid, len(networks.periods) > 1
    series = {name: np.zeros(grid.steps) for name in (*PRICES, "PeakTariff", "MaxImbalance")}
    same_period, rewarded = np.ones(grid.steps), False
    for _, steps, block in networks.periods:
        source = block if block and has_own_data(block) else grid
        source.need("BuyPrice", "SellPrice", "PeakTariff")
        for name in PRICES:
            values = source.stored(name)
            series[name][steps] = values[steps] if source is grid and len(values) > 1 else values
        series["PeakTariff"][steps] = source.number("PeakTariff")
        series["MaxImbalance"][steps] = np.inf if "PenaltyPrice" in source else 0
        same_period[steps.start] = 0
        rewarded |= "RewardPrice" in source
    return {
        "BuyPrice": series["BuyPrice"],
        "SellPrice": series["SellPrice"],
        "RewardPrice": series["RewardPrice"] if rewarded else None,
        "PenaltyPrice": series["PenaltyPrice"] if series["MaxImbalance"].any() else None,
        "MaxImbalance": unless(series["MaxImbalance"], np.inf),
        "PeakTariff": series["PeakTariff"] if several else series["PeakTariff"][:1],
        "SamePeriod": same_period if several else None,
    }
