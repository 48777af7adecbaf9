"""Markets, and what a plain source has no field for."""

from __future__ import annotations

import numpy as np

from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.limits import has_plain_ramps, ramp_limits, ramps_to_rows
from energyconv.units.bridges.tables import table, uncertain
from energyconv.units.bridges.thermal import is_thermal
from energyconv.units.plant import Commitment, InitialState, Market, Source, Term


def market_to_sources(bench: Bench, market: Market) -> None:
    """What is bought is a source, and what is sold a sink. The first that exists has the name."""
    buying = {"bus": market.bus, "max_power": market.max_buy, "cost": market.buy_price}
    selling = {"bus": market.bus, "max_power": 0.0, "cost": market.sale_price}
    selling["min_power"] = -table(market.max_sale)
    buys, sells = np.any(market.max_buy), np.any(market.max_sale)
    sink = bench.recast(market, Source, **(selling if sells and not buys else buying))
    if buys and sells:
        sink = bench.add(Source, market, "sale", "what is sold to {}", **selling)
    bench.redirect(market, "buy", *[Term(market.name, "flow")] if buys else [])
    bench.redirect(market, "sale", *[Term(sink.name, "flow", -1.0)] if sells else [])


def energy_to_row(bench: Bench, source: Source) -> None:
    """`min_energy <= sum of h p <= max_energy` becomes a row."""
    terms = [Term(source.name, "flow", bench.hours)]
    bench.row(source, "energy_limit", terms, source.min_energy, source.max_energy, single=True)
    bench.change(source, min_energy=-np.inf, max_energy=np.inf)


def odd_energy_to_row(bench: Bench, source: Source) -> None:
    """Energy limits become a row on a committed unit, and over steps of several lengths."""
    if source.commitment or len(bench.hours) > 1:
        energy_to_row(bench, source)


def hold_on(bench: Bench, source: Source) -> None:
    """A source with ramps or a quadratic cost becomes a thermal unit that stays on throughout.

    That needs power from 0 up to a finite maximum. Otherwise the ramps become rows.
    """
    if source.ramps is None and not np.any(source.quadratic_cost):
        return
    least, most = table(source.min_power), table(source.max_power)
    if not (source.commitment or source.size or uncertain(least, most)):
        if not has_plain_ramps(bench, source):
            ramps_to_rows(bench, source)
            source = bench.now(source)
        trait = _always_on(bench, source)
        if (source.ramps or np.any(source.quadratic_cost)) and is_thermal(bench, trait):
            bench.change(source, commitment=trait, ramps=None, min_power=0.0, max_power=np.inf)
            return
    ramps_to_rows(bench, source)


def _always_on(bench: Bench, source: Source) -> Commitment:
    ramps = source.ramps
    up, down = ramp_limits(ramps, bench.steps) if ramps else (table(np.inf), table(np.inf))
    given = None if ramps is None or ramps.cyclic else ramps.initial
    power = float(table(source.min_power)[0, 0]) if given is None else given
    return Commitment(
        least=source.min_power,
        most=source.max_power,
        ramp_up=up,
        ramp_down=down,
        stop_limit=source.max_power,
        min_up=bench.steps + 1,
        initial=InitialState(True, 1, power),
    )


def drop_square(bench: Bench, source: Source) -> None:
    """A quadratic cost that is not on a thermal unit has no construction."""
    if source.commitment is None and np.any(source.quadratic_cost):
        message = f"the quadratic cost of {bench.describe(source)} is left out"
        bench.lose(source, "quadratic cost", message)
        bench.change(source, quadratic_cost=0.0)
