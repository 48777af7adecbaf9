"""Each feature of the linear model, against an optimum in closed form."""

import pickle

import pytest

import energyconv
from tests.plugins.shop.cases import (
    MWH,
    by_scenario,
    changed,
    hourly,
    hydro,
    lake,
    messages,
    near,
    optimum,
    saved,
    with_lake,
    with_plant,
    with_unit,
    xy,
)
from tests.plugins.shop.optima import ALL
from tests.plugins.shop.optima.machines import fixed_speed
from tests.plugins.shop.optima.power import GAS, PACK, island, joined
from tests.plugins.shop.optima.reservoirs import CUTS
from tests.plugins.shop.optima.waterways import stream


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
    "'max_head_constr' of reservoir 'Lake' lies outside": (
        with_lake(SLOPED, max_head_constr=250),
        with_lake(SLOPED, max_head_constr=250, max_vol=10),
    ),
    "'min_head_constr' of reservoir 'Lake' lies outside": (
        with_lake(SLOPED, min_head_constr=250),
        with_lake(SLOPED, min_head_constr=100),
    ),
    "inlets at different costs": (
        changed(with_gate(), "Pond>Sluice:spill", reservoir={"Pond": lake()}),
        changed(with_gate(), "Pond>Sluice", reservoir={"Pond": lake()}),
    ),
    "does not count up from 1": (
        with_lake(UNSURE, inflow={"Scenario #": "2 1"} | hourly("4 6")),
        UNSURE,
    ),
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


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (with_lake(hydro(1), max_vol=-1), "'max_vol' of reservoir 'Lake' is negative"),
        (with_unit(with_plant(hydro(1), penstock_loss=[0]), penstock=2), "must be from 1 to 1"),
        (with_unit(hydro(1), gen_eff_curve=xy([0], [-5])), "has a negative value"),
        (with_gate(time_delay=-1), "'time_delay' of gate 'Sluice' is negative"),
        (with_lake(CUTS, water_value_input=[xy([0], [1])]), "has curves of [1] cuts"),
        (changed(hydro(1), "G1>Mill", plant={"Mill": {}}), "is connected to both"),
        (changed(hydro(1), "Lake>Pond", reservoir={"Pond": lake()}), "leads straight into"),
        (island(1, battery={"Pack": PACK | {"charge_efficiency": 90}}), "not a percentage"),
        (island(1, wind={"Mill": {"power_forecast": -1}}), "is negative"),
        (island(1, thermal={"Gas": GAS | {"quadratic_fuel_cost": -1}}), "not convex"),
        (changed(joined("ac_line", 1), busbar={"North": {"ptdf": {"Wier": 1}}}), "mean 'Wire'"),
        (changed(joined("dc_line", 1), "South>Wire"), "two busbars on one side"),
    ],
)
def test_data_that_makes_no_sense_is_refused_with_its_line(case, words, tmp_path):
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(saved(case, tmp_path))
    assert words in str(caught.value)
    assert all(each.place.line for each in caught.value.diagnostics)


def test_validate_warns_of_two_starts_that_disagree(tmp_path):
    assert "'start_head' gives 5 Mm3" in messages(
        energyconv.validate(saved(SLOPED, tmp_path)).files[0].diagnostics
    )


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
