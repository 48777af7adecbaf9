"""SHOP's electrical objects and markets as units."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from energyconv.units.plant import Bus, Line, Load, Market, Source, Store, Thermal, Unit
from energyconv_shop.equations.network import ends_of
from energyconv_shop.equations.power import is_energy_market
from energyconv_shop.units.parameters import Parameters, UnfitError


def _bus(given: Parameters) -> Iterator[Unit]:
    yield Bus(name=given.name, place=given.node.place)
    if given.table("load").any():
        yield Load(name=given.part("load"), bus=given.name, power=given.series("load"))
    if "power_deficit" in given.node.model.variable:
        cost = given.series("power_deficit_cost")
        yield Source(name=given.part("deficit"), bus=given.name, cost=cost)
        gain = -given.series("power_excess_cost")
        yield Source(
            name=given.part("excess"), bus=given.name, min_power=-inf, max_power=0.0, cost=gain
        )


def _market(given: Parameters) -> Iterator[Unit]:
    if not is_energy_market(given.item):
        raise UnfitError("trades reserves, for which there is no unit")
    yield Market(
        name=given.name,
        place=given.node.place,
        bus=given.bus,
        buy_price=given.series("buy_price"),
        max_buy=given.series("max_buy", inf),
        sale_price=given.series("sale_price"),
        max_sale=given.series("max_sale", inf),
    )
    if (load := given.table("load")).any():
        given.survey.add_constant(-load * given.table("load_price"))
        yield Load(name=given.part("load"), bus=given.bus, power=given.compact(load))


def _contract(given: Parameters) -> Iterator[Unit]:
    numbers = given.numbered("step_{}_min")
    lows, highs = ([given.table(f"step_{k}_{end}") for k in numbers] for end in ("min", "max"))
    least, most = given.table("min_trade", -inf), given.table("max_trade", inf)
    if len(numbers) == 1:
        lows, highs = [np.maximum(lows[0], least)], [np.minimum(highs[0], most)]
    elif (least > sum(lows)).any() or (most < sum(highs)).any():
        raise UnfitError("limits the sum of several price steps, which no unit can hold")
    for k, low, high in zip(numbers, lows, highs, strict=True):
        yield Source(
            name=given.name if len(numbers) == 1 else given.part(f"step_{k}"),
            bus=given.bus,
            min_power=given.compact(low),
            max_power=given.compact(high),
            cost=given.series(f"step_{k}_price"),
        )


def _thermal(given: Parameters) -> Iterator[Unit]:
    most, cost = given.series("max_prod", inf), given.series("fuel_cost")
    if "committed" not in given.node.model.variable:
        yield Source(
            name=given.name, place=given.node.place, bus=given.bus, max_power=most, cost=cost
        )
        return
    if ((given.table("startcost") + given.table("stopcost")) < 0).any():
        raise UnfitError("earns money by starting and stopping, which no unit can hold")
    yield Thermal(
        name=given.name,
        place=given.node.place,
        bus=given.bus,
        min_power=given.series("min_prod"),
        max_power=most,
        cost=cost,
        start_cost=given.series("startcost"),
        stop_cost=given.series("stopcost"),
    )


def _renewable(given: Parameters) -> Iterator[Unit]:
    forecast, penalty = given.table("power_forecast"), given.table("curtailment_cost")
    given.survey.add_constant(forecast * penalty)
    most, cost = given.compact(forecast), given.compact(-penalty)
    yield Source(name=given.name, place=given.node.place, bus=given.bus, max_power=most, cost=cost)


def _battery(given: Parameters) -> Iterator[Unit]:
    most = np.minimum(given.table("max_energy"), given.table("max_energy_constraint", inf))
    yield Store(
        name=given.name,
        place=given.node.place,
        bus=given.bus,
        max_level=given.compact(most),
        min_level=given.compact(given.table("min_energy_constraint").clip(0)),
        max_charge=given.series("max_charge_power", inf),
        max_discharge=given.series("max_discharge_power", inf),
        charge_efficiency=given.number("charge_efficiency"),
        discharge_efficiency=given.number("discharge_efficiency"),
        initial=given.number("initial_energy"),
        charge_cost=given.series("charge_cost"),
        discharge_cost=given.series("discharge_cost"),
    )


def _dc_line(given: Parameters) -> Iterator[Unit]:
    start, end = (given.survey.names[busbar.key] for busbar in ends_of(given.item) or ())
    if start == end:
        raise UnfitError("leads from a busbar to itself")
    yield Line(
        name=given.name,
        place=given.node.place,
        start=start,
        end=end,
        min_flow=-given.series("max_backward_flow", inf),
        max_flow=given.series("max_forward_flow", inf),
    )


ELECTRICAL: dict[str, Callable[[Parameters], Iterator[Unit]]] = {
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
