"""SHOP's electrical objects and markets as units."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from energyconv.units.plant import (
    Bus,
    Line,
    Load,
    Market,
    NoUnitError,
    Source,
    Store,
    Thermal,
    Unit,
)
from energyconv_shop.equations.balances import is_energy_market
from energyconv_shop.equations.network import ends_of
from energyconv_shop.units.parameters import NodeData


def _bus(data: NodeData) -> Iterator[Unit]:
    yield Bus(name=data.name, place=data.node.place)
    if data.table("load").any():
        yield Load(name=data.derived_name("load"), bus=data.name, power=data.series("load"))
    if "power_deficit" in data.node.model.variable:
        cost = data.series("power_deficit_cost")
        yield Source(name=data.derived_name("deficit"), bus=data.name, cost=cost)
        gain = -data.series("power_excess_cost")
        yield Source(
            name=data.derived_name("excess"),
            bus=data.name,
            min_power=-inf,
            max_power=0.0,
            cost=gain,
        )


def _market(data: NodeData) -> Iterator[Unit]:
    if not is_energy_market(data.item):
        raise NoUnitError("trades reserves, for which there is no unit")
    yield Market(
        name=data.name,
        place=data.node.place,
        bus=data.bus,
        buy_price=data.series("buy_price"),
        max_buy=data.series("max_buy", inf),
        sale_price=data.series("sale_price"),
        max_sale=data.series("max_sale", inf),
    )
    if (load := data.table("load")).any():
        data.case.add_constant(-load * data.table("load_price"))
        yield Load(name=data.derived_name("load"), bus=data.bus, power=data.compact(load))


def _contract(data: NodeData) -> Iterator[Unit]:
    numbers = data.numbered("step_{}_min")
    lows, highs = ([data.table(f"step_{k}_{end}") for k in numbers] for end in ("min", "max"))
    least, most = data.table("min_trade", -inf), data.table("max_trade", inf)
    if len(numbers) == 1:
        lows, highs = [np.maximum(lows[0], least)], [np.minimum(highs[0], most)]
    elif (least > sum(lows)).any() or (most < sum(highs)).any():
        raise NoUnitError("limits the sum of several price steps, which no unit can hold")
    for k, low, high in zip(numbers, lows, highs, strict=True):
        yield Source(
            name=data.name if len(numbers) == 1 else data.derived_name(f"step_{k}"),
            bus=data.bus,
            min_power=data.compact(low),
            max_power=data.compact(high),
            cost=data.series(f"step_{k}_price"),
        )


def _thermal(data: NodeData) -> Iterator[Unit]:
    most, cost = data.series("max_prod", inf), data.series("fuel_cost")
    if "committed" not in data.node.model.variable:
        yield Source(name=data.name, place=data.node.place, bus=data.bus, max_power=most, cost=cost)
        return
    if ((data.table("startcost") + data.table("stopcost")) < 0).any():
        raise NoUnitError("earns money by starting and stopping, which no unit can hold")
    yield Thermal(
        name=data.name,
        place=data.node.place,
        bus=data.bus,
        min_power=data.series("min_prod"),
        max_power=most,
        cost=cost,
        start_cost=data.series("startcost"),
        stop_cost=data.series("stopcost"),
    )


def _renewable(data: NodeData) -> Iterator[Unit]:
    forecast, penalty = data.table("power_forecast"), data.table("curtailment_cost")
    data.case.add_constant(forecast * penalty)
    most, cost = data.compact(forecast), data.compact(-penalty)
    yield Source(name=data.name, place=data.node.place, bus=data.bus, max_power=most, cost=cost)


def _battery(data: NodeData) -> Iterator[Unit]:
    most = np.minimum(data.table("max_energy"), data.table("max_energy_constraint", inf))
    yield Store(
        name=data.name,
        place=data.node.place,
        bus=data.bus,
        max_level=data.compact(most),
        min_level=data.compact(data.table("min_energy_constraint").clip(0)),
        max_charge=data.series("max_charge_power", inf),
        max_discharge=data.series("max_discharge_power", inf),
        charge_efficiency=data.number("charge_efficiency"),
        discharge_efficiency=data.number("discharge_efficiency"),
        initial=data.number("initial_energy"),
        charge_cost=data.series("charge_cost"),
        discharge_cost=data.series("discharge_cost"),
    )


def _dc_line(data: NodeData) -> Iterator[Unit]:
    start, end = (data.case.names[busbar.key] for busbar in ends_of(data.item) or ())
    if start == end:
        raise NoUnitError("leads from a busbar to itself")
    yield Line(
        name=data.name,
        place=data.node.place,
        start=start,
        end=end,
        min_flow=-data.series("max_backward_flow", inf),
        max_flow=data.series("max_forward_flow", inf),
    )


ELECTRICAL: dict[str, Callable[[NodeData], Iterator[Unit]]] = {
    "area": _bus,
    "busbar": _bus,
    "market": _market,
    "contract": _contract,
    "thermal": _thermal,
    "wind": _renewable,
    "solar": _renewable,
    "battery": _battery,
    "dc_line": _dc_line,
}
