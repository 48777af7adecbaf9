"""Limits and costs on the reserves of units and plants, and bids."""

from tests.plugins.shop.cases import (
    by_scenario,
    changed,
    hourly,
    hydro,
    machine,
    with_lake,
    with_market,
    with_plant,
    with_unit,
    worth,
)

SHORT = 10000
"""The default price of a MW of reserve that is missing."""


def owed(product, amount, *prices, commands=(), **unit):
    case = with_unit(hydro(*prices or [10]), commands, **unit)
    return changed(case, "G1>Pool", reserve_group={"Pool": {f"{product}_obligation": amount}})


def floor_of_50(product, amount, **unit):
    """Each MW costs 1, and the unit must run."""
    return owed(product, amount, -1, committed_in=1, **machine(least=50), **unit)


RESERVE_LIMITS = {
    "a delivery is none or its minimum": (
        owed("frr_up", hourly(5, 0), 10, 10, frr_up_min=20),
        -1800 + 15e-6,
    ),
    "most delivery": (owed("frr_up", 5, frr_up_max=3), -970 + 2 * SHORT),
    "cost of a delivery": (owed("frr_up", 5, frr_up_cost=2), -950 + 10),
    "schedule without a group": (with_unit(hydro(10), frr_up_schedule=30), -700),
    "reserve ramping": (
        owed("frr_up", hourly(5, 9), 10, 10, commands=["set reserve_ramping_cost 3"]),
        -1860 + 4 * 3,
    ),
    "dear reserve ramping": (
        owed("frr_up", hourly(5, 9), 10, 10, reserve_ramping_cost_up=30),
        -1820 + 4e-6,
    ),
    "FCR beyond the range": (owed("fcr_n_up", 8, p_fcr_max=105), -970),
    "a stricter limit for FCR": (owed("fcr_n_up", hourly(8, 0), 10, 10, p_fcr_max=90), -1820),
    "an FCR maximum of 0 is none": (owed("fcr_n_up", 8, p_fcr_max=0), -920),
    "FCR below the range": (floor_of_50("fcr_n_down", 8, p_fcr_min=45), 53),
    "a stricter floor for FCR": (floor_of_50("fcr_n_down", 8, p_fcr_min=60), 68),
    "RR down to nothing": (floor_of_50("rr_down", 40, p_rr_min=0), 50),
    "fixed droop": (owed("fcr_n_up", 8, fixed_droop=5), -960 + 4 * SHORT),
    "cost of droop": (owed("fcr_n_up", 5, droop_cost=40), -950 + 40 / 4),
    "cost of the highest droop": (owed("fcr_n_up", 1, droop_cost=40, droop_max=8), -990 + 5),
    "symmetric FCR": (
        owed("fcr_n_up", 8, commands=["set fcr_n_equality_flag /on"], fcr_n_down_schedule=8),
        -920,
    ),
    "most spinning reserve": (owed("frr_up", 5, spinning_reserve_up_max=4), -960 + SHORT),
    "least FRR of a plant": (with_plant(owed("frr_up", 5), frr_up_min=20), -800 + 15e-6),
    "most FRR of a plant": (with_plant(owed("frr_up", 5), frr_up_max=4), -960 + SHORT),
}


def bidding(prices, flag=1):
    """Water is worth 5, and is short in the second scenario."""
    case = with_lake(
        hydro(0), start_vol=0, inflow=by_scenario("100 40"), water_value_input=worth(5)
    )
    return changed(
        with_market(case, sale_price=by_scenario(prices), bid_flag=flag),
        "Offer>Station",
        bid_group={"Offer": {}},
        scenario={f"S{k}": {"scenario_id": k, "probability": 0.5} for k in (1, 2)},
    )


BIDS = {
    "a bid rises with the price": (bidding("10 20"), -(400 + 300 + 800) / 2),
    "a bid that rises anyway": (bidding("20 10"), -(2000 + 400) / 2),
    "one price has one volume": (bidding("10 10"), -(400 + 300 + 400) / 2),
    "no bid": (bidding("10 20", flag=0), -(1000 + 800) / 2),
}
