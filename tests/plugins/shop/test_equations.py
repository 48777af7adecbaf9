"""Each feature of the linear model, against an optimum in closed form."""

import math
import pickle

import pytest

import energyconv
from tests.plugins.shop.cases import (
    MWH,
    START,
    by_scenario,
    changed,
    empty,
    hourly,
    hydro,
    lake,
    machine,
    messages,
    near,
    optimum,
    rewired,
    saved,
    worth,
    xy,
)

NAN = math.nan


def with_lake(case, commands=(), **attributes):
    return changed(case, "", commands, reservoir={"Lake": attributes})


def with_plant(case, commands=(), **attributes):
    return changed(case, "", commands, plant={"Station": attributes})


def with_unit(case, commands=(), **attributes):
    return changed(case, "", commands, generator={"G1": attributes})


def with_market(case, commands=(), **attributes):
    return changed(case, "", commands, market={"Spot": attributes})


FULL = with_lake(hydro(0), max_vol=1000 * MWH, inflow=150)
RESERVOIRS = {
    "runs dry": (with_lake(hydro(10, 30, 20), start_vol=150 * MWH), -(3000 + 1000)),
    "inflow changes within a step": (
        with_lake(hydro(10), start_vol=0, inflow={START: 20, START.replace(minute=45): 60}),
        -300,
    ),
    "inflow is off for part of a step": (
        with_lake(hydro(10), start_vol=0, inflow={START: 20, START.replace(minute=45): NAN}),
        -200,
    ),
    "start level": (
        with_lake(
            hydro(0),
            vol_head=xy([0, 2, 10], [190, 200, 204]),
            start_head=201,
            water_value_input=[xy([0], [7])],
        ),
        -7 * 4,
    ),
    "excess water": (FULL, 50 * MWH * 1e7),
    "missing water": (with_lake(hydro(10), start_vol=0, inflow=-10), 10 * MWH * 1e7),
    "priced excess": (changed(FULL, "", ["penalty cost /res /end 1000"]), 50 * MWH * 1000),
    "cheap water": (
        with_lake(hydro(10), ["penalty cost /reservoir 1000"], start_vol=0),
        -1000 + 100 * MWH * 1000,
    ),
    "hard balance": (changed(FULL, "", ["penalty flag /all /off"]), "infeasible"),
    "minimum volume": (with_lake(hydro(10), min_vol_constr=960 * MWH), -400),
    "minimum volume broken": (with_lake(hydro(10), min_vol_constr=1010 * MWH), 10 * MWH * 9e6),
    "minimum volume at its own price": (
        with_lake(hydro(0), ["set rsv_hard_limit_penalty_cost 500"], min_vol_constr=1010 * MWH),
        10 * MWH * 500,
    ),
    "the simulator's inflow flag": (
        with_lake(hydro(10), start_vol=0, inflow=20, inflow_flag=0),
        -200,
    ),
    "maximum level": (
        with_lake(hydro(-10), vol_head=xy([0, 3.6], [100, 200]), max_head_constr=197),
        300,
    ),
    "tactical minimum": (
        with_lake(hydro(10, 10), tactical_limit_min=970 * MWH, tactical_cost_min=6 / MWH),
        -1000 - 300 + 6 * 100,
    ),
    "tactical maximum": (
        with_lake(hydro(-10), tactical_limit_max=900 * MWH, tactical_cost_max=4 / MWH),
        400,
    ),
    "tactical limit without a cost": (with_lake(hydro(10), tactical_limit_min=1000 * MWH), -1000),
}

TWO_LAKES = changed(
    hydro(0),
    "Station>Pond Pond>Mill G2>Mill",
    reservoir={"Pond": lake(0, 100, energy_value_input=8)},
    plant={"Mill": {"outlet_line": 50}},
    generator={"G2": machine()},
)
CUTS = changed(
    hydro(15),
    "Lake>Cuts",
    cut_group={"Cuts": {"rhs": [xy([0, 0], [50000, 50000])]}},
    reservoir={"Lake": {"water_value_input": [xy([960 * MWH] * 2, [10 / MWH, 20 / MWH])]}},
)
END_VALUES = {
    "constant": (with_lake(hydro(10, 30), water_value_input=worth(20)), -(3000 + 900 * 20)),
    "table": (
        with_lake(hydro(15), water_value_input=[xy([0, 970 * MWH], [20 / MWH, 10 / MWH])]),
        -(30 * 15 + 970 * 20),
    ),
    "old global spelling": (with_lake(hydro(0), endpoint_desc_nok_mm3=worth(20)[0]), -20000),
    "old local spelling": (
        with_lake(hydro(15), endpoint_desc_nok_mwh=xy([0, 970 * MWH], [20, 10])),
        -(30 * 15 + 970 * 20),
    ),
    "local values add up": (with_lake(TWO_LAKES, energy_value_input=20), -1000 * (20 + 8 / 2)),
    "local value at the best point with losses": (
        changed(
            hydro(0),
            reservoir={"Lake": {"energy_value_input": 20}},
            plant={"Station": {"main_loss": [0.001], "penstock_loss": [0.003]}},
            generator={"G1": {"turb_eff_curves": [xy([10, 50, 100], [70, 90, 80])]}},
        ),
        -1000 * 20 * 0.9 * (100 - 0.004 * 50**2) / 100,
    ),
    "local value through a gate": (
        changed(
            hydro(0),
            "Top>Sluice Sluice>Lake",
            gate={"Sluice": {}},
            reservoir={"Top": lake(10, 300, energy_value_input=7)},
        ),
        -70,
    ),
    "local value along the main river": (
        changed(
            hydro(0),
            "Top>Side Side>Bog Top>Main Main>Lake",
            river={"Side": {"max_flow": 0}, "Main": {"main_river": 1}},
            reservoir={"Top": lake(10, 300, energy_value_input=7), "Bog": lake(0)},
        ),
        -70,
    ),
    "cuts": (CUTS, -(40 * 15 + 50000)),
    "cuts by price": (
        changed(
            CUTS,
            cut_group={
                "Cuts": {"rhs": [xy([0], [100], 0), xy([0], [500], 10), xy([0], [900], 30)]}
            },
            reservoir={
                "Lake": {
                    "water_value_input": [
                        xy([0], [v / MWH], p) for v, p in ((1, 0), (16, 10), (40, 30))
                    ]
                }
            },
        ),
        -(0.75 * (500 + 16000) + 0.25 * (900 + 40000)),
    ),
    "cuts shifted by inflow": (
        changed(
            with_lake(CUTS, inflow=10),
            "Rain>Cuts Rain>Lake",
            inflow_series={"Rain": {"cut_coeffs": [xy([2, 2], [100, 100])]}},
        ),
        -(50 * 15 + 50000 + 100 * (10 * 168 * MWH - 2)),
    ),
}

DEAR = with_lake(hydro(30, 10, 30), water_value_input=worth(20), start_vol=500 * MWH)
LUMPY = with_unit(DEAR, p_min=50, startcost=300, stopcost=100)
BINARY = with_plant(LUMPY, mip_flag=1)
UNITS = {
    "efficiency between heads": (
        with_unit(
            hydro(1), turb_eff_curves=[xy([0, 80], [80, 80], 90), xy([0, 120], [90, 90], 130)]
        ),
        -90 * 0.825,
    ),
    "generator efficiency at a fixed point": (
        with_unit(hydro(1), gen_eff_curve=xy([0, 100], [80, 90])),
        -80 / 0.9,
    ),
    "shared losses": (
        changed(
            hydro(1),
            "G2>Station",
            plant={"Station": {"main_loss": [1e-4], "penstock_loss": [2e-4, 4e-4]}},
            generator={"G2": machine(most=50, penstock=2)},
        ),
        -(100 * (100 - 2.25 - 2) + 50 * (100 - 2.25 - 1)) / 100,
    ),
    "tailwater": (changed(hydro(1), "Station>Pond", reservoir={"Pond": lake(0, 130)}), -70),
    "power limit cuts the curve": (
        with_lake(
            with_plant(with_unit(hydro(30), p_max=47.5), main_loss=[0.002]),
            water_value_input=worth(1),
        ),
        -(47.5 * 30 + 950),
    ),
    "flow limit": (with_unit(hydro(1, 1), max_q_constr=hourly(40, NAN)), -140),
    "empty range": (with_unit(hydro(1), min_p_constr=120), 0),
    "envelope skips a dent": (
        with_unit(
            with_lake(hydro(1), start_vol=50 * MWH),
            turb_eff_curves=[xy([0, 50, 100], [90, 60, 90])],
        ),
        -45,
    ),
    "relaxed units start for free": (LUMPY, -10000 - 2000),
    "binary": (BINARY, -10000 - 2000 + 400),
    "rides through": (with_unit(BINARY, startcost=900), -10000 - 2000 + 500),
    "initially off": (with_unit(BINARY, initial_state=0), -10000 - 2000 + 700),
    "start cost as a constant": (
        with_plant(with_unit(DEAR, p_min=50, startcost_const=70), mip_flag=1),
        -12000 + 70,
    ),
    "universal mip": (changed(LUMPY, "", ["set universal_mip /on"]), -11600),
    "universal mip off": (changed(BINARY, "", ["SET Universal_MIP /OFF"]), -12000),
    "stop cost from start cost": (
        with_unit(BINARY, ["set stop_cost_from_start_cost /on"], startcost=40),
        -12000 + 80,
    ),
    "linear start-up": (changed(LUMPY, "", ["set linear_startup /on"]), -11600),
    "linear start-up flag": (with_plant(LUMPY, linear_startup_flag=1), -11600),
    "linear start-up left to the flag": (
        with_plant(LUMPY, ["set linear_startup /not_set"], linear_startup_flag=1),
        -11600,
    ),
    "linear start-up switched off": (
        with_plant(
            with_unit(hydro(0, 10), startcost=70, initial_state=0),
            ["set linear_startup /off"],
            linear_startup_flag=1,
        ),
        -1000,
    ),
    "binary at some steps": (
        with_market(
            with_plant(with_unit(hydro(1, 2), p_min=50), mip_flag=hourly(1, 0)), max_sale=30
        ),
        -60,
    ),
    "committed": (with_unit(DEAR, p_min=50, committed_in=hourly(0, 1, NAN)), -10000 + 500 - 1000),
    "commitment switched off": (
        with_unit(DEAR, committed_in=0, committed_flag=hourly(0, 0, 1)),
        -11000,
    ),
    "maintenance": (
        with_plant(
            with_unit(hydro(1, 2, 4), maintenance_flag=hourly(1, 0)),
            maintenance_flag=hourly(0, 0, 1),
        ),
        -200,
    ),
    "schedule": (with_unit(hydro(1, 2), production_schedule=hourly(30, NAN)), -230),
    "one needle combination at a time": (
        changed(
            with_plant(with_market(hydro(1, 1), max_sale=hourly(45, 500)), mip_flag=1),
            "Few>G1 Many>G1",
            needle_combination={"Few": machine(10, 30), "Many": machine(60, 100)},
        ),
        -(30 + 100),
    ),
}

PUMPED = changed(
    with_market(with_lake(hydro(10, 50), start_vol=0), buy_price=hourly(10, 50)),
    "P1>Station Station>Pond",
    reservoir={"Pond": lake(1000, 100)},
    pump={"P1": machine(0, 40, 80)},
)


def fixed_speed(least, most):
    """A pump that lifts 40 m3/s with 50 MW."""
    curves = [xy([50], [80], 90), xy([30], [80], 110)]
    return changed(PUMPED, pump={"P1": {"p_min": least, "p_max": most, "turb_eff_curves": curves}})


PLANTS = {
    "limits": (
        with_plant(
            hydro(-1, 2, 3), min_q_constr=hourly(20, NAN), max_p_constr=hourly(NAN, NAN, 70)
        ),
        20 - 200 - 210,
    ),
    "hard limit": (with_plant(hydro(1), min_p_constr=120), "infeasible"),
    "soft power limit": (
        with_plant(hydro(1), min_p_constr=120, min_p_penalty_flag=1),
        -100 + 20 * 100,
    ),
    "soft by command": (
        with_plant(hydro(1), ["penalty flag /on /plant /min_q"], min_q_constr=120),
        -100 + 20 * MWH * 1e5,
    ),
    "soft at its own price and at some steps": (
        with_plant(
            hydro(5, 5), max_p_constr=60, max_p_penalty_flag=hourly(1, 0), max_p_penalty_cost=2
        ),
        -500 + 80 - 300,
    ),
    "production schedule": (with_plant(hydro(1), production_schedule=130), -100 + 30e6),
    "discharge schedule": (with_plant(hydro(1), discharge_schedule=130), -100 + 30 * MWH * 1e6),
    "cheap deviation": (
        with_plant(hydro(5), production_schedule=30, sched_penalty_cost_up=2),
        -500 + 140,
    ),
    "hard schedule": (
        with_plant(hydro(1), ["penalty flag /off /plant /schedule"], production_schedule=130),
        "infeasible",
    ),
    "ramp up": (with_plant(hydro(-1, 5), power_ramping_up=30), 70 - 500),
    "ramp down broken": (with_plant(hydro(500, -500), power_ramping_down=30), -50000 + 70 * 100),
    "ramping off": (with_plant(hydro(-1, 5), ["set ramping /off"], power_ramping_up=30), -500),
    "fees": (with_plant(hydro(10), feeding_fee=1, production_fee=2, discharge_fee=3 / MWH), -400),
    "group maximum": (
        changed(hydro(10), "Station>All", production_group={"All": {"max_p_limit": 60}}),
        -600,
    ),
    "group minimum broken": (
        changed(hydro(10), "All>Station", production_group={"All": {"min_p_limit": 101}}),
        -1000 + 50000,
    ),
    "pump": (PUMPED, 50 * 10 - 40 * 50),
    "pump with losses": (
        with_plant(
            changed(
                PUMPED,
                market={"Spot": {"sale_price": 0}},
                reservoir={"Lake": {"water_value_input": worth(20)}},
            ),
            main_loss=[0.005],
        ),
        40 * 1.08 / 0.8 * 10 - 800,
    ),
    "fixed-speed pump with a rating": (fixed_speed(49, 49), 50 * 10 - 40 * 50),
    "fixed-speed pump within its limits": (fixed_speed(45, 55), 50 * 10 - 40 * 50),
    "fixed-speed pump above its limits": (fixed_speed(40, 49), 0),
    "fixed-speed pump below its limits": (fixed_speed(51, 60), 0),
    "fixed-speed pump held to no power": (fixed_speed(0, 0), 0),
    "commit groups exclude": (
        changed(
            with_unit(PUMPED, committed_in=hourly(1, NAN)),
            "G1>Down P1>Up Down>Up",
            commit_group={"Down": {}, "Up": {}},
        ),
        0,
    ),
    "exclusion lifted": (
        changed(
            with_unit(PUMPED, committed_in=hourly(1, NAN)),
            "G1>Down P1>Up Down>Up",
            commit_group={"Down": {}, "Up": {"deactivate_exclusion_flag": 1}},
        ),
        -1500,
    ),
}

KEPT = with_lake(hydro(0), water_value_input=worth(2))


def stream(**river):
    """A river brings 60 m3/s in the first hour to an empty lake whose water is worth 1."""
    case = with_lake(hydro(10, 20, 30), start_vol=0, water_value_input=worth(1))
    return changed(
        with_unit(case, max_q_constr=hourly(0, 100, 0)),
        "Brook>Lake",
        river={"Brook": {"inflow": hourly(60, 0)} | river},
    )


def outlet(kind, case=KEPT, role="", **attributes):
    return changed(case, f"Lake>Out:{role}", **{kind: {"Out": attributes}})


def two_plants(commands=(), **upper):
    case = changed(
        TWO_LAKES,
        "",
        commands,
        reservoir={"Pond": {"energy_value_input": 0, "water_value_input": worth(1)}},
        plant={"Station": upper},
    )
    return changed(case | {"time": hydro(0, 0)["time"]}, market={"Spot": {"sale_price": 10}})


WATERWAYS = {
    "spill": (outlet("gate", FULL, "spill"), 50 * MWH * 50000),
    "spill at the lake's price": (
        outlet("gate", with_lake(FULL, overflow_cost=9), "spill"),
        50 * MWH * 9,
    ),
    "spill at the command's price": (
        changed(outlet("gate", FULL, "spill"), "", ["penalty cost /overflow 7"]),
        50 * MWH * 7,
    ),
    "bypass": (outlet("gate", FULL, "bypass"), 50 * MWH * 0.01),
    "gate limits and fee": (
        outlet("gate", FULL, max_flow=40, max_discharge=30, discharge_fee=5),
        MWH * (30 * 5 + 20e7),
    ),
    "gate minimum": (outlet("gate", min_flow=10), -2 * 990),
    "gate schedule": (outlet("gate", schedule_m3s=25, schedule_flag=1), -2 * 975),
    "soft gate limit": (outlet("gate", FULL, max_flow=40, max_q_penalty_flag=1), 10 * MWH * 1e5),
    "river minimum": (outlet("river", min_flow=10, flow_cost=3), -2 * 990 + 30),
    "soft river minimum": (outlet("river", min_flow=10, min_flow_penalty_cost=1), -2000 + 10),
    "free river minimum": (outlet("river", min_flow=10, min_flow_penalty_cost=0), -2000),
    "soft river maximum": (outlet("river", FULL, max_flow=10, max_flow_penalty_cost=3), 120),
    "hard river schedule": (outlet("river", flow_schedule=25), -2 * 975),
    "soft river schedule": (
        outlet("river", flow_schedule=25, flow_schedule_penalty_cost=1),
        -2000 + 25,
    ),
    "river constants": (
        outlet("river", FULL, max_flow_const=45, flow_cost_const=2),
        90 + 5 * MWH * 1e7,
    ),
    "river delay": (stream(time_delay_const=1.25), -(45 * 20 + 15)),
    "river delay past the end": (stream(time_delay_const=7), -60),
    "wave": (stream(time_delay_curve=[xy([1, 2], [1, 0])]), -(30 * 20 + 30)),
    "past flow": (
        stream(inflow=0, time_delay_const=4, past_upstream_flow=xy([-3, -1], [10, 30])),
        -(10 * 20 + 10 + 30),
    ),
    "plant delay in steps": (two_plants(time_delay=1), -(2000 + 500 + 100)),
    "plant delay in minutes": (
        two_plants(["set time_delay_unit MINUTE"], time_delay=30),
        -(2000 + 750 + 50),
    ),
    "discharge shape": (two_plants(shape_discharge=xy([0, 1], [0.2, 0.8])), -(2000 + 600 + 80)),
    "transit at the binding cut": (
        changed(
            with_market(CUTS, sale_price=0),
            "Brook>Lake",
            river={"Brook": {"inflow": 5, "time_delay_const": 1}},
        ),
        -(50000 + 400 + 5 * 10),
    ),
    "creek overflows": (
        changed(
            KEPT,
            "Creek>Lake Creek>Weir",
            creek_intake={"Creek": {"inflow": 30, "max_inflow": 20, "overflow_cost": 8}},
            gate={"Weir": {}},
        ),
        -2 * 1020 + 10 * MWH * 8,
    ),
    "creek backs up a junction": (
        rewired(
            KEPT,
            "Lake>Fork Creek>Fork Fork>Station G1>Station",
            junction={"Fork": {}},
            creek_intake={"Creek": {"inflow": 30}},
        ),
        -2 * 1030,
    ),
    "tunnels take the highest lake and add losses": (
        rewired(
            hydro(1),
            "Low>A Lake>B A>C B>C C>Station G1>Station",
            reservoir={"Low": lake(0, 150)},
            tunnel={
                "A": {"loss_factor": 0.5},
                "B": {"loss_factor": 0.001},
                "C": {"loss_factor": 0.0005},
            },
        ),
        -85,
    ),
    "a tunnel that splits": (
        rewired(
            with_lake(hydro(1), start_vol=150 * MWH),
            "Lake>Main Main>Station Main>Mill G1>Station G2>Mill",
            tunnel={"Main": {}},
            plant={"Mill": {"outlet_line": 150}},
            generator={"G2": machine()},
        ),
        -125,
    ),
    "a dead end gives no water": (changed(KEPT, "Lake>Stub", tunnel={"Stub": {}}), -2000),
}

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


def fan(common, **market):
    case = with_market(
        with_lake(hydro(0, 0), start_vol=100 * MWH),
        sale_price=by_scenario("30 30", "80 10"),
        **market,
    )
    scenarios = {
        f"S{k}": {
            "scenario_id": k,
            "probability": hourly(0.5, chance),
            "common_scenario": hourly(1 if common else k, k),
        }
        for k, chance in ((1, 0.4), (2, 0.6))
    }
    return changed(case, scenario=scenarios)


SCENARIOS = {
    "apart": (fan(False), -(0.4 * 8000 + 0.6 * 3000)),
    "common first step": (fan(True), -(0.4 * 8000 + 0.6 * 1000)),
    "common trade": (fan(False, common_scenario=by_scenario("1 1", "1 2")), -3800),
}

GROUPS = (
    RESERVOIRS,
    END_VALUES,
    UNITS,
    PLANTS,
    WATERWAYS,
    MARKETS,
    RESERVES,
    ELECTRICAL,
    SCENARIOS,
)
ALL = [pytest.param(*entry, id=name) for group in GROUPS for name, entry in group.items()]


@pytest.mark.parametrize(("case", "expected"), ALL)
def test_optimum(case, expected, tmp_path):
    assert optimum(saved(case, tmp_path)) == near(expected)


def two_scenarios(*second_follows):
    return {
        f"S{k}": {"scenario_id": k, "probability": 0.5, "common_scenario": common}
        for k, common in ((1, 1), (2, hourly(*second_follows)))
    }


def with_gate(**attributes):
    return changed(hydro(1), "Lake>Sluice", gate={"Sluice": attributes})


SLOPED = with_lake(hydro(1), vol_head=xy([0, 10], [190, 200]), start_head=195)
VALUED = with_lake(hydro(1), energy_value_input=3)
UNSURE = with_lake(hydro(1, 1), inflow=by_scenario("5 5", "4 6"))
DEPARTURES = {
    "'p_max' of pump 'P1'": (fixed_speed(49, 49), fixed_speed(50, 50)),
    "'start_vol' of reservoir 'Lake'": (SLOPED, with_lake(SLOPED, start_vol=5)),
    "'prod_factor' of plant 'Station'": (
        with_plant(VALUED, prod_factor=0.3),
        with_plant(VALUED, prod_factor=0),
    ),
    "'schedule_flag' of gate 'Sluice'": (with_gate(schedule_flag=2), with_gate(schedule_flag=1)),
    "'inflow_flag' of reservoir 'Lake'": (with_lake(hydro(1), inflow_flag=0), hydro(1)),
    "'inflow' of reservoir 'Lake' differs": (
        changed(UNSURE, scenario=two_scenarios(1, 1)),
        changed(UNSURE, scenario=two_scenarios(1, 2)),
    ),
}


@pytest.mark.parametrize("words", DEPARTURES)
def test_a_departure_from_shop_is_named_only_where_it_matters(words, tmp_path):
    said = [energyconv.solve(saved(case, tmp_path)).diagnostics for case in DEPARTURES[words]]
    assert [words in messages(each) for each in said] == [True, False]


def test_a_delay_over_unequal_steps_conserves_water(tmp_path):
    case = with_unit(stream(time_delay_const=0.75, inflow=hourly(60, 20)), max_q_constr=0)
    case["time"] |= {"timeunit": "minute", "timeresolution": hourly(15, 120)}
    solution = energyconv.solve(saved(case, tmp_path))
    arrived = [0, 0, 0, 15, 60 + 1.25 * 20]
    assert solution.values("Lake", "storage")[:, 0] / MWH == pytest.approx(arrived)
    assert solution.objective == pytest.approx(-100)


def test_like_objects_share_a_model(tmp_path):
    lakes = {f"L{k}": lake(k, 200 + k, inflow=k) for k in range(30)}
    system = energyconv.read(saved(changed(hydro(1, 2), reservoir=lakes), tmp_path))
    assert len({system.elements[name].model for name in ("Lake", *lakes)}) == 1
    assert str(system.horizon.times[1]) == "2031-03-03T01:00:00"
    assert system.horizon.hours.tolist() == [1, 1]


def test_an_energy_value_finds_its_plant_far_below_and_the_system_pickles(tmp_path):
    count = 400
    lakes = {f"L{k}": {"max_vol": 1, "energy_value_input": 0} for k in range(count)}
    lakes["L0"] |= {"start_vol": 10 * MWH, "energy_value_input": 3}
    links = (
        " ".join(f"L{k}>R{k} R{k}>L{k + 1}" for k in range(count - 1))
        + f" L{count - 1}>End End>Lake"
    )
    rivers = {name: {} for name in (*(f"R{k}" for k in range(count - 1)), "End")}
    system = energyconv.read(
        saved(changed(hydro(0), links, reservoir=lakes, river=rivers), tmp_path)
    )
    system = pickle.loads(pickle.dumps(system))
    assert system.elements["L0"].data["water_value"] == pytest.approx(3 / MWH)
