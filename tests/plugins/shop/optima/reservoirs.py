"""Reservoirs and the value of their water."""

from tests.plugins.shop.cases import (
    MWH,
    NAN,
    START,
    changed,
    hydro,
    lake,
    machine,
    with_lake,
    worth,
    xy,
)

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
