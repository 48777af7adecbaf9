"""Gates, rivers, tunnels and delays."""

from tests.plugins.shop.cases import (
    MWH,
    changed,
    hourly,
    hydro,
    machine,
    rewired,
    with_lake,
    with_market,
    with_unit,
    worth,
    xy,
)
from tests.plugins.shop.optima.reservoirs import CUTS, FULL, TWO_LAKES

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
    "spill through a gate that a creek uses too": (
        changed(outlet("gate", FULL, "spill"), "Creek>Out", creek_intake={"Creek": {}}),
        50 * MWH * 50000,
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
    "a creek with a negative inflow": (
        changed(KEPT, "Creek>Lake", creek_intake={"Creek": {"inflow": -10}}),
        -2 * 990,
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
    "the losses of tunnels add up": (
        rewired(
            hydro(1),
            "Lake>B B>C C>Station G1>Station",
            tunnel={"B": {"loss_factor": 0.001}, "C": {"loss_factor": 0.0005}},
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
