"""Markets, reserves and electrical objects."""

from tests.plugins.shop.cases import (
    NAN,
    START,
    changed,
    empty,
    hourly,
    hydro,
    with_market,
    with_plant,
    with_unit,
)
from tests.plugins.shop.optima.machines import BINARY, DEAR, PUMPED

SHORT = with_market(hydro(10), load=130, max_sale=0)
MARKETS = {
    "load and its value": (SHORT, 30 * 5000 - 1300),
    "load price": (with_market(SHORT, load_price=3, buy_price=20), 600 - 390),
    "load penalty": (changed(SHORT, "", ["penalty cost /load 70"]), 2100 - 1300),
    "no load penalty": (changed(SHORT, "", ["penalty flag /off /load"]), "infeasible"),
    "stepped": (
        changed(hydro(10), market={"Spot": {"max_sale": 30}, "Far": {"sale_price": 4}}),
        -580,
    ),
    "no price closes a side": (hydro(NAN, 2), -200),
    "areas": (
        changed(
            hydro(1, 1),
            plant={"Station": {"prod_area": hourly(1, 2)}},
            market={"East": {"prod_area": 2, "sale_price": 7}},
        ),
        -800,
    ),
    "contract sells in steps": (
        changed(
            hydro(10, 10),
            contract={
                "Deal": {
                    "trade_curve": [{"time": START, "x": [-50, -20, 0], "y": [12, 15, 15]}],
                    "min_trade": hourly(-50, -10),
                }
            },
        ),
        -(20 * 15 + 30 * 12 + 500) - (150 + 900),
    ),
}


def reserve(case=DEAR, links="G1>Pool", **group):
    return changed(case, links, reserve_group={"Pool": group})


RESERVES = {
    "upwards": (reserve(frr_up_obligation=hourly(20, 0)), -10000 - 1800),
    "downwards": (reserve(frr_down_obligation=hourly(0, 15, 0)), -12000 + 150),
    "shortfall": (reserve(frr_up_obligation=hourly(20, 0), frr_penalty_cost=3), -12000 + 60),
    "droop": (
        reserve(with_unit(DEAR, droop_min=4), fcr_n_up_obligation=hourly(8, 0)),
        -12000 + 50 + 3e4,
    ),
    "wide band": (
        reserve(with_unit(DEAR, droop_min=4), fcr_d_up_obligation=hourly(8, 0)),
        -12000 + 80,
    ),
    "spinning needs a running unit": (
        reserve(BINARY, frr_up_obligation=hourly(0, 10, 0)),
        -12000 + 500,
    ),
    "a stopped unit gives rr": (reserve(BINARY, rr_up_obligation=hourly(0, 10, 0)), -11600),
    "but not in maintenance": (
        reserve(with_unit(hydro(0), maintenance_flag=1), rr_up_obligation=2),
        2e4,
    ),
    "a pump gives by running": (
        reserve(with_plant(PUMPED, max_p_constr=0), "P1>Pool", frr_up_obligation=hourly(20, 0)),
        200,
    ),
    "a pump keeps room": (reserve(PUMPED, "P1>Pool", frr_down_obligation=hourly(25, 0)), -750),
    "market": (
        changed(
            reserve(hydro(10)),
            "Aid>Pool",
            market={"Aid": {"market_type": "FRR_UP", "sale_price": 14, "max_sale": 30}},
        ),
        -(700 + 420),
    ),
}


def island(*loads, **objects):
    plugs = " ".join(f"{name}>Bus" for named in objects.values() for name in named)
    return changed(empty(len(loads)), plugs, busbar={"Bus": {"load": hourly(*loads)}}, **objects)


def joined(kind, load, **line):
    return changed(
        empty(1),
        "Coal>North North>Wire Wire>South",
        busbar={"North": {}, "South": {"load": load}},
        thermal={"Coal": {"fuel_cost": 1, "max_prod": 500}},
        **{kind: {"Wire": {"max_forward_flow": 100, "max_backward_flow": 0} | line}},
    )


GAS = {"fuel_cost": 10, "max_prod": 100}
PACK = {"max_energy": 30, "charge_efficiency": 0.9, "discharge_efficiency": 0.5}
CYCLE = {"thermal": {"Gas": GAS | {"fuel_cost": hourly(1, 10)}}}
ELECTRICAL = {
    "thermal starts and stops": (
        island(50, 0, 50, thermal={"Gas": GAS | {"min_prod": 20, "startcost": 70, "stopcost": 5}}),
        1075,
    ),
    "thermal minimum": (island(15, thermal={"Gas": GAS | {"min_prod": 20}}), 200 + 5 * 5000),
    "quadratic": (
        island(60, thermal={"Gas": GAS | {"quadratic_fuel_cost": 0.1, "n_segments": 2}}),
        600 + 0.1 * (2500 + 10 * 150),
    ),
    "quadratic above a minimum": (
        island(
            60, thermal={"Gas": GAS | {"min_prod": 20, "quadratic_fuel_cost": 0.1, "n_segments": 2}}
        ),
        600 + 360,
    ),
    "curtailment": (
        island(
            10,
            wind={"Mill": {"power_forecast": 25, "curtailment_cost": 2}},
            solar={"Roof": {"power_forecast": 9}},
        ),
        30,
    ),
    "battery": (
        island(0, 50, battery={"Pack": PACK | {"max_charge_power": 20}}, **CYCLE),
        20 + 410,
    ),
    "battery limits and costs": (
        island(
            0,
            50,
            battery={
                "Pack": PACK
                | {
                    "initial_energy": 2,
                    "max_energy_constraint": 20,
                    "min_energy_constraint": 4,
                    "charge_cost": 0.5,
                    "discharge_cost": 2,
                }
            },
            **CYCLE,
        ),
        20 * 1.5 + 8 * 2 + 420,
    ),
    "line limit": (joined("dc_line", 101), 100 + 5000),
    "linear and constant loss": (
        joined("dc_line", 44, loss_factor_linear=0.1, loss_constant=2),
        51,
    ),
    "forced flow on a lossy line": (
        joined("dc_line", 45, max_backward_flow=-60, loss_factor_linear=0.1),
        60 + 9 * 5000,
    ),
    "quadratic loss": (joined("dc_line", 47.5, loss_factor_quadratic=0.001, n_loss_segments=2), 50),
    "distribution factors": (
        changed(
            joined("ac_line", 200),
            "North>Twin Twin>South",
            ac_line={"Twin": {}},
            busbar={"North": {"ptdf": {"Wire": 0.8, "Twin": 0.2}}},
        ),
        125 + 75 * 5000,
    ),
}
