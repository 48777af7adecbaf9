"""Overflow, ramps and limits on groups. In a basin, 100 MWh of water raise the level by 1 m."""

from tests.plugins.shop.cases import (
    MWH,
    changed,
    empty,
    hourly,
    hydro,
    lake,
    machine,
    with_lake,
    with_plant,
    with_unit,
    worth,
    xy,
)
from tests.plugins.shop.optima.waterways import KEPT, outlet


def basin(level, value=0, bottom=100, **more):
    """It is full 10 m above its bottom."""
    curve = xy([0, 1000 * MWH], [bottom, bottom + 10])
    water = {"start_head": level, "water_value_input": worth(value)}
    return {"max_vol": 1000 * MWH, "vol_head": curve, **water, **more}


def flood(links="", level=110, curve=([110, 112], [0, 200]), **objects):
    pond = basin(level, inflow=100, flow_descr=xy(*curve), overflow_cost=1 / MWH)
    return changed(changed(empty(1), reservoir={"Pond": pond}), links, **objects)


def weir(level, curve=([110, 112], [0, 200]), **river):
    """The water is worth 1 below the weir, and nothing above it."""
    river = {"up_head_flow_curve": [xy(*curve)]} if curve else river
    lakes = {"Pond": basin(level, inflow=100), "Low": basin(0, 1, bottom=0)}
    return changed(empty(1), "Pond>Weir Weir>Low", reservoir=lakes, river={"Weir": river})


BELOW = {"reservoir": {"Low": basin(0, 3, bottom=0)}, "gate": {"Chute": {}}}
OVERFLOW = {
    "half of a flood stays as surcharge": (flood(), 50),
    "a flood that first fills the lake": (flood(level=109.4), 20),
    "a curve that steepens": (flood(curve=([110, 110.2, 111], [0, 20, 260])), 65),
    "a curve that flattens": (flood(curve=([110, 110.2, 111.2], [0, 50, 100])), 60),
    "a crest above max_vol": (flood(curve=([110.5, 112], [0, 150])), 25),
    "overflow through a gate": (flood("Pond>Chute:spill Chute>Low", **BELOW), 50 - 150),
    "no gain from a dry spillway": (flood("Pond>Chute:spill Chute>Low", 105, **BELOW), 0),
    "a river follows the mean level": (weir(110), -100 / 3),
    "a dry river": (weir(105), 0),
    "an outlet at the bottom": (weir(104, ([100, 110], [0, 100])), -45 / 1.05),
    "an outlet below the bottom": (weir(104, ([99, 110], [0, 110])), -55 / 1.05),
}

DEAR_SECOND = with_lake(hydro(0, 12), water_value_input=worth(2))
SLOPED = with_lake(hydro(12), vol_head=xy([0, 2000 * MWH], [190, 210]))
HARD_RAMPS = ["penalty flag /off /reservoir /ramping"]
DRAINED = with_lake(hydro(0, 0), water_value_input=worth(-1))
RAMPS = {
    "volume ramp": (with_lake(hydro(12), HARD_RAMPS, volume_ramping_down=30 * MWH), -360),
    "level ramp": (with_lake(SLOPED, HARD_RAMPS, level_ramping_down=0.3), -360),
    "soft level ramp": (with_lake(SLOPED, level_ramping_down=0.3), -1200 + 0.7 * 100),
    "ramps switched off": (with_lake(SLOPED, ["set ramping /off"], level_ramping_down=0), -1200),
    "discharge ramp": (with_plant(DEAR_SECOND, discharge_ramping_up=40), -2000 - 1000 + 2 * 60),
    "gate ramp": (outlet("gate", DRAINED, max_flow=hourly(10, 500), ramping_up=5), 775),
    "river ramp at a price": (
        outlet("river", DRAINED, max_flow=hourly(0, 50), ramping_up=5, ramping_up_penalty_cost=0.5),
        750 + 45 * 0.5,
    ),
}

SPARE = with_lake(hydro(0), water_value_input=worth(-3))
COSTS = xy([0, 10, 30], [1, 2, 5])


def grouped(case, **group):
    case = outlet("gate", case, max_flow=20)
    return changed(case, "Station>Sum Out>Sum", discharge_group={"Sum": group})


GROUPS = {
    "river cost curve": (outlet("river", SPARE, flow_cost_curve=COSTS, flow_cost=9), 2610 + 50),
    "scaled cost curve": (
        outlet("river", SPARE, flow_cost_curve=COSTS, cost_curve_scaling=2),
        2690,
    ),
    "cost of the peak": (outlet("river", DRAINED, peak_flow_cost_curve=xy([0, 10], [1, 3])), 790),
    "least discharge of a group": (grouped(KEPT, min_discharge_m3s=110), -2 * 890),
    "soft most discharge": (
        grouped(hydro(10), max_discharge_m3s=60, max_discharge_penalty_cost=4),
        -1000 + 4 * 40,
    ),
    "ramp of a group": (grouped(DEAR_SECOND, ramping_up_m3s=40), -2000 - 1000 + 2 * 60),
    "accumulated deviation": (
        grouped(
            hydro(10, 20),
            weighted_discharge_m3s=30,
            initial_deviation_mm3=5 * MWH,
            max_accumulated_deviation_mm3_up=15 * MWH,
            max_accumulated_deviation_mm3_down=10 * MWH,
        ),
        -(15 * 10 + 55 * 20),
    ),
    "volume constraint": (
        changed(
            hydro(10),
            "Lake>Both Pond>Both",
            reservoir={"Pond": lake(50)},
            volume_constraint={"Both": {"min_vol": 1020 * MWH}},
        ),
        -300,
    ),
}

TAILRACE = [xy([0, 200], [0, 8], 90)]
LOSSES = {
    "tailrace loss": (with_plant(hydro(1), tailrace_loss=TAILRACE), -96),
    "intake loss by level": (
        with_plant(hydro(1), intake_loss=[xy([0, 100], [0, 8], 190), xy([0, 100], [0, 2], 210)]),
        -95,
    ),
    "a bypass adds to the tailrace loss": (
        with_plant(
            outlet("gate", hydro(1), "bypass", min_flow=50),
            ["start sim 3", "set bypass_loss /on"],
            tailrace_loss=TAILRACE,
        ),
        -94 + 50 * MWH * 0.01,
    ),
    "tides": (with_plant(hydro(1, 1), tides=hourly(2, -3)), -201),
    "a plant that discharges into a tunnel": (
        changed(
            hydro(1),
            "Station>Tail Tail>Pond",
            tunnel={"Tail": {"loss_factor": 0.0005}},
            reservoir={"Pond": lake(0, 120)},
        ),
        -75,
    ),
    "a creek on the tunnel from a lake": (
        changed(
            hydro(1) | {"connections": []},
            "Lake>Creek Creek>Station G1>Station",
            creek_intake={"Creek": {"inflow": 5, "max_inflow": 10, "net_head": 900}},
        ),
        -100,
    ),
    "only the tabulated flows": (
        with_unit(
            with_plant(hydro(1), main_loss=[0.01]),
            ["set build_original_pq_curves_by_turb_eff /on"],
            **machine(least=10),
        ),
        -9.9,
    ),
}
