"""Generators, pumps and plants."""

from tests.plugins.shop.cases import (
    MWH,
    NAN,
    changed,
    hourly,
    hydro,
    lake,
    machine,
    with_lake,
    with_market,
    with_plant,
    with_unit,
    worth,
    xy,
)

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
