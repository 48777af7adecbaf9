"""Flows in tunnels follow the levels. In a basin, 100 MWh of water raise the level by 1 m."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import energyconv
from tests.plugins.shop.cases import (
    MWH,
    changed,
    empty,
    hourly,
    hydro,
    lake,
    machine,
    messages,
    near,
    rewired,
    saved,
    with_plant,
    xy,
)
from tests.plugins.shop.optima.levels import basin, flood, weir

GATE = {"gate_opening_curve": xy([0, 1], [0, 1])}
THROTTLE = GATE | {"continuous_gate": 1}


def pair(high=104, low=100, gain=1, steps=1, **tunnel):
    """Open, the tunnel carries 50 m3/s: 4 m less 2 x 0.5 m is 0.0012 x 50 x 50."""
    lakes = {"A": basin(high), "B": basin(low, gain)}
    return changed(
        empty(steps), "A>T T>B", reservoir=lakes, tunnel={"T": {"loss_factor": 0.0012, **tunnel}}
    )


def solved(case, folder, **options):
    solution = energyconv.solve(saved(case, folder), **options)
    assert "shop-off-level" not in {each.code for each in solution.diagnostics}
    return solution


FLOWS = {
    "downhill": (pair(), 50),
    "downhill at a loss": (pair(gain=-1), 50),
    "backwards": (pair(100, 104), -50),
    "level lakes": (pair(104, 104), 0),
    "a shut gate": (pair(**GATE, gate_opening_schedule=0), 0),
    "a gate at a position": (
        pair(loss_factor=0.0003, gate_opening_curve=xy([0, 8], [0, 1]), gate_opening_schedule=2),
        50,
    ),
    "a gate opens": (pair(**GATE), 50),
    "a gate shuts": (pair(gain=-1, **GATE), 0),
    "a gate that costs too much to open": (
        pair(**GATE, initial_opening=0, gate_adjustment_cost=51),
        0,
    ),
    "a gate that pays its opening": (pair(**GATE, initial_opening=0, gate_adjustment_cost=40), 50),
    "a gate is open or shut": (pair(**GATE, max_flow=30), 0),
    "a gate throttles": (pair(**THROTTLE, max_flow=30), 30),
    "a gate does not pump": (pair(100, 104, **THROTTLE), 0),
    "a gate that cannot shut": (
        pair(
            gain=-1, loss_factor=0.0003, gate_opening_curve=xy([0, 1], [0.25, 1]), continuous_gate=1
        ),
        50,
    ),
    "a free outfall": (pair(106, end_height=102.5), 50),
    "a mouth above the water": (pair(start_height=105), 0),
    "a lake that falls to the mouth": (pair(start_height=103.8), 20),
    "a lake that runs empty": (changed(pair(), reservoir={"A": basin(200.3, bottom=200)}), 30),
    "into a river": (rewired(pair(106, end_height=102.5), "A>T T>R R>B", river={"R": {}}), 50),
}


@pytest.mark.parametrize("name", FLOWS)
def test_the_flow_in_a_tunnel(name, tmp_path):
    case, expected = FLOWS[name]
    assert solved(case, tmp_path).values("T", "flow").item() == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_lakes_that_meet_in_a_point_level_out_as_a_simulation_says(seed, tmp_path):
    random = np.random.default_rng(seed)
    levels, factors = random.uniform(102, 108, 3), random.uniform(5e-4, 5e-3, 3)
    lakes = {f"L{k}": basin(float(levels[k]), float(random.uniform(-5, 5))) for k in range(3)}
    tunnels = {f"T{k}": {"loss_factor": float(factors[k])} for k in range(3)}
    case = changed(empty(4), "L0>T0 L1>T1 T0>T2 T1>T2 T2>L2", reservoir=lakes, tunnel=tunnels)
    solution = solved(case, tmp_path)

    def outflows(pressure):
        fall = np.abs(levels - pressure)
        return (
            np.sign(levels - pressure) * (np.sqrt(1e-4 + 4 * factors * fall) - 0.01) / factors / 2
        )

    for _ in range(4):
        levels -= outflows(fsolve(lambda pressure: outflows(pressure).sum(), levels.mean())) / 100
    found = [100 + solution.values(name, "storage")[-1, 0] / MWH / 100 for name in lakes]
    assert found == pytest.approx(levels, abs=0.02)


def fork(kind="junction", **junction):
    """Two lakes at one level feed a plant that takes 90 m3/s."""
    case = with_plant(hydro(1), ["start sim 3"], discharge_schedule=90)
    junction = {"loss_factor_1": 0.004, "loss_factor_2": 0.001, **junction}
    objects = {kind: {"Fork": junction}, "reservoir": {"Pond": lake()}}
    return rewired(case, "Lake>Fork Pond>Fork Fork>Station G1>Station", **objects)


@pytest.mark.parametrize(
    ("case", "flows", "head"),
    [(fork(), (30, 60), 96.4), (fork("junction_gate", schedule=1), (90, 0), 67.6)],
)
def test_a_junction_shares_the_flow_by_its_losses(case, flows, head, tmp_path):
    solution = solved(case, tmp_path)
    found = [solution.values("Fork", f"tunnel_flow_{k}").item() for k in (1, 2)]
    assert found == pytest.approx(flows, abs=0.1)
    assert solution.objective == pytest.approx(-0.9 * head, rel=2e-3)


def test_a_least_pressure_limits_the_plant(tmp_path):
    case = with_plant(fork(min_pressure=198.4), discharge_schedule_flag=0)
    assert solved(case, tmp_path).values("G1", "discharge").item() == pytest.approx(60, abs=0.3)


def interlocked(**lock):
    """The plant takes its water from a lake where it costs 1, once the other tunnel is shut."""
    dear = {"water_value_input": [xy([0], [5 / MWH])]}
    cheap = lake(water_value_input=[xy([0], [1 / MWH])])
    return rewired(
        hydro(10, 10, 10, 10),
        "Lake>A Pond>B A>Station B>Station G1>Station Lock>A Lock>B",
        reservoir={"Lake": dear, "Pond": cheap},
        tunnel={"A": GATE | {"initial_opening": 1}, "B": GATE | {"initial_opening": 0}},
        interlock_constraint={"Lock": {"min_open": 1, "max_open": 1, **lock}},
    )


@pytest.mark.parametrize(("hours", "gain"), [(0, 4 * 900), (1, 3 * 900), (2, 4 * 500)])
def test_an_interlock_stops_the_plant_after_a_switch(hours, gain, tmp_path):
    solution = solved(interlocked(backward_switch_time=hours), tmp_path)
    assert solution.objective == near(-6000 - gain)


def test_flows_between_the_tabulated_ones_count(tmp_path):
    """Power peaks where the loss is a third of the head, and is 0 at the last point."""
    case = changed(
        with_plant(hydro(1), main_loss=[0.01]), generator={"G1": machine(least=10, p_min=12)}
    )
    solution = solved(case, tmp_path)
    assert solution.objective == pytest.approx(-((100 / 0.03) ** 0.5) * 2 / 3, rel=1e-3)
    assert "cannot run" not in messages(solution.diagnostics)


def test_a_weir_gives_the_critical_flow(tmp_path):
    opening = {"upstream_elevation": 100, "width_depth_curve": xy([5, 5], [0, 4])}
    case = changed(weir(104, None, **opening), reservoir={"Pond": {"inflow": 5 * 10**0.5 * 8}})
    assert solved(case, tmp_path).objective == near(-5 * 10**0.5 * 8)


@pytest.mark.parametrize(
    ("case", "words"),
    [(weir(105), "the flow of river 'Weir' is not"), (pair(), "miss the levels by up to")],
)
def test_one_pass_says_where_water_does_not_obey_the_levels(case, words, tmp_path):
    assert words in messages(energyconv.solve(saved(case, tmp_path), head_iterations=0).diagnostics)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (pair(loss_factor=-1), "'loss_factor' of tunnel 'T' is negative"),
        (pair(gate_opening_curve=xy([0, 1], [-1, 1])), "has a negative opening"),
        (flood(curve=([110, 111], [9, 5])), "falls as the level rises"),
        (changed(pair(), "T>C", reservoir={"C": basin(100)}), "meet at one end of tunnel 'T'"),
        (weir(104, None, upstream_elevation=1, width_depth_curve=xy([1], [2])), "rise from 0"),
    ],
)
def test_hydraulics_that_make_no_sense_are_refused_with_their_line(case, words, tmp_path):
    with pytest.raises(energyconv.InvalidInputError) as caught:
        energyconv.read(saved(case, tmp_path))
    assert words in str(caught.value)
    assert all(each.place.line for each in caught.value.diagnostics)


@pytest.mark.parametrize("target", ["study", "case.gboml"])
def test_hydraulics_convert_with_their_optimum(target, tmp_path):
    case = pair(steps=2, **GATE, gate_adjustment_cost=hourly(3, 4), start_height=103.4)
    river = {"up_head_flow_curve": [xy([100, 110], [0, 10])]}
    source = saved(changed(case, "B>Out", river={"Out": river}), tmp_path)
    energyconv.convert(source, tmp_path / target)
    assert energyconv.solve(tmp_path / target).objective == near(energyconv.solve(source).objective)
