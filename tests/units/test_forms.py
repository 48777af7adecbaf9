"""The ways of writing a unit that the recogniser looks through, and near misses that it leaves."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from energyconv.ir import Edge, End, Hyperedge, Node, Scenarios, Shape
from energyconv.ir.builder import ModelBuilder, counter, t, total, window
from energyconv.passes.scenarios import scenarios_to_copies
from energyconv.units import plant as u
from energyconv.units import plant_of
from energyconv.writing import WriteContext
from tests.units.checks import assert_commitment, assert_fields, assert_unit, recognised
from tests.units.models import DEMAND, Part, battery, committed, generator, last, network, previous


def test_buses_and_loads_keep_their_names():
    plant = recognised(network(generator()[0]))
    assert set(plant.unit) == {"town", "town_shed", "town_spill", "homes", "unit"}
    assert plant.unit["homes"].power == pytest.approx(DEMAND)


def test_bounds_as_scaled_and_negated_rows():
    part = Part("unit")
    power = part.flow("power", lower=None, cost=20)
    part.constrain("floor", -2 * power <= -2)
    part.constrain("ceiling", 0.5 * power - 5 <= 0)
    part.gives(power)
    assert_unit(part, u.Source, min_power=1.0, max_power=10.0, cost=20.0)


def test_a_chain_of_definitions():
    part = Part("unit")
    fuel, power = part.flow("fuel", upper=25), part.flow("power", lower=None)
    bill = part.flow("bill", lower=None, cost=1, shape=Shape.SCALAR)
    part.constrain("conversion", power == 0.4 * fuel)
    part.constrain("billing", bill == total(8 * fuel))
    part.gives(power)
    assert_unit(part, u.Source, max_power=10.0, cost=20.0)


def test_a_capacity_fixed_by_equal_bounds_leaves_its_cost():
    part, power = generator(upper=None)
    part.constrain("ceiling", power <= 0.5 * part.size("capacity", 20, 20, cost=3))
    assert_unit(part, u.Source, max_power=10.0, size=None)
    assert plant_of(network(part)).plant.constant == 60


def test_a_size_on_top_of_what_exists():
    part, power = generator(upper=None)
    part.constrain("ceiling", power <= 0.5 * (8 + part.size("more", upper=20, cost=30)))
    plant = recognised(network(part))
    assert_fields(plant.unit["unit"], max_power=0.5, size="unit_more")
    assert_fields(plant.unit["unit_more"], cost=30, minimum=8, maximum=28)


def test_rows_that_can_never_bind():
    part, power = generator()
    part.constrain("odd", power + previous(power) <= 20)
    part.constrain("energy", total(power) <= 1e20)
    assert_unit(part, u.Source, max_energy=inf)


def test_a_shut_unit_stays():
    assert_unit(generator(upper=0)[0], u.Source, max_power=0.0)


def test_a_component_without_effect_is_reported():
    part = Part("spare")
    part.flow("slack", cost=1)
    context = WriteContext(output=None)
    plant_of(network(part)).report_omissions(context)
    [loss] = context.report.losses
    assert (loss.nodes, loss.changes_optimum) == (("spare",), False)


@pytest.mark.parametrize(
    ("rise", "initial", "cyclic"),
    [
        (lambda p: p - previous(p), None, False),
        (lambda p: p[t + 1, Edge.DROP] - p, None, False),
        (lambda p: p[t + 1] - p, None, True),
        (lambda p: p - p.previous(1), 1, False),
    ],
)
def test_ramps(rise, initial, cyclic):
    part, power = generator()
    part.constrain("ramp", rise(power) <= 2)
    ramps = assert_unit(part, u.Source).ramps
    assert (np.min(ramps.up), ramps.down, ramps.initial, ramps.cyclic) == (2, inf, initial, cyclic)


@pytest.mark.parametrize("limit_the_parts", [True, False])
def test_a_flow_split_in_two(limit_the_parts):
    part = Part("unit")
    flow = part.flow("flow", -3, 7)
    there = part.flow("there", upper=7 if limit_the_parts else None, cost=1)
    back = part.flow("back", upper=3 if limit_the_parts else None, cost=2)
    part.constrain("split", flow == there - back)
    part.gives(-flow, "hill")
    part.gives(flow)
    fields = {"min_flow": -3.0, "max_flow": 7.0, "cost": 1.0, "backward_cost": 2.0}
    assert_unit(part, u.Line, generator("dam", "hill")[0], start="hill", end="town", **fields)


@pytest.mark.parametrize("relation", ["==", ">="])
def test_a_balance_as_a_hyperedge_with_equations(relation):
    system = network(generator()[0], generator("peaker", cost=50)[0])
    edge = ModelBuilder("edge")
    supply = 2 * edge.incoming("side", "power")
    edge.constrain("balance", -supply == 0 if relation == "==" else supply >= 0)
    ends = tuple(End(node.name, "town", "side") for node in system.nodes[1:])
    system = replace(
        system, nodes=system.nodes[1:], hyperedges=(Hyperedge("hub", ends, edge.build()),)
    )
    plant = recognised(system)
    assert (plant.unit["unit"].bus, plant.unit["unit"].max_power) == ("hub", 10)
    assert ("hub_surplus" in plant.unit) == (relation == ">=")


def test_ports_as_variables_tied_in_pairs():
    hub, wire = ModelBuilder("hub"), ModelBuilder("wire")
    inlets = [hub.variable(name) for name in "abc"]
    hub.constrain("balance", inlets[0] + inlets[1] + inlets[2] == 0)
    for name, inlet in zip("abc", inlets, strict=True):
        hub.port(name, power=inlet)
    wire.constrain("tie", wire.incoming("one", "power") == wire.incoming("other", "power"))
    system = network(generator()[0], generator("peaker", cost=50)[0])
    edges = (
        Hyperedge(name, (End("hub", name, "one"), End(node.name, "town", "other")), wire.build())
        for name, node in zip("abc", system.nodes[1:], strict=True)
    )
    nodes = (Node("hub", hub.build()), *system.nodes[1:])
    plant = recognised(replace(system, nodes=nodes, hyperedges=tuple(edges)))
    assert set(plant.unit) == {"hub", "homes", "unit", "peaker"}


def _separate_first_row(level, gain):
    return [level == previous(level) + gain, level[0] == 7 + gain[0]]


def _closed_by_a_row(level, gain):
    return [level == previous(level) + gain, level[0] == last(level) + gain[0]]


@pytest.mark.parametrize(
    ("dynamics", "initial"),
    [
        (lambda level, gain: [level == level[t - 1] + gain], None),
        (lambda level, gain: [level[t + 1] == level + gain], None),
        (lambda level, gain: [-2 * (level - gain) == -2 * level.previous(7)], 7),
        (lambda level, gain: [level[t + 1] == level + gain, level[0] == 7], 7),
        (_separate_first_row, 7),
        (_closed_by_a_row, None),
    ],
)
def test_stores(dynamics, initial):
    part, level, gain = battery()
    for k, relation in enumerate(dynamics(level, gain)):
        part.constrain(f"row_{k}", relation)
    fields = {
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.8,
        "retention": 1.0,
        "inflow": 0.0,
    }
    assert_unit(part, u.Store, generator("gas")[0], initial=initial, **fields)


@pytest.mark.parametrize("closed", [True, False])
def test_a_dropped_last_row_leaves_the_last_discharge_free(closed):
    part, level, gain = battery()
    part.constrain("dynamics", level[t + 1, Edge.DROP] == level + gain)
    if closed:
        part.constrain("cycle", level[0] == last(level))
    assert any(recognised(network(part)).of(u.Store))


def _spilling_battery():
    part = Part("unit")
    size = part.size("size", cost=15)
    level, charge, discharge, spill = (part.flow(name) for name in ("level", "in", "out", "spill"))
    for k, flow in enumerate((level / 2, charge, discharge)):
        part.constrain(f"limit_{k}", flow <= size)
    part.constrain("dynamics", level == level[t - 1] + 0.9 * charge - discharge - spill)
    part.gives(discharge - charge)
    return part


def test_a_spill_is_left_out_only_if_no_optimum_needs_it():
    system = network(_spilling_battery(), generator("gas")[0])
    assert recognised(system).unit["unit"].charge_size == "unit_size"
    assert [each.kind for each in plant_of(system).left_out] == ["spills"]
    for system in (
        network(_spilling_battery(), demand=DEMAND - 5),
        network(_spilling_battery(), generator("paid", cost=-2)[0]),
    ):
        assert "unit_spill" in recognised(system).unit


def test_starts_counted_by_an_inequality():
    part, _, on = committed()
    start = part.flow("start", cost=70)
    part.constrain("starting", start >= on - previous(on))
    part.constrain("first", start[0] >= on[0])
    part.constrain("stay_on", window(start, -2, 0, Edge.DROP) <= on)
    fields = {"least": 6.0, "most": 15.0, "running_cost": 30.0, "start_cost": 70.0}
    assert not assert_commitment(part, min_up=3, **fields).initial.on


def test_ramps_and_limits_in_terms_of_the_state_alone():
    part, power, on = committed()
    part.constrain(
        "rise", power - power[t - 1] <= 2 * on[t - 1] + 8 * (on - on[t - 1]) + 15 * (1 - on)
    )
    assert_commitment(part, ramp_up=2.0, start_limit=8.0, ramp_down=inf, cyclic=True)


def test_a_stop_limit_written_one_step_ahead():
    part, power, on = committed()
    stop = part.flow("stop")
    part.constrain("stopping", stop >= previous(on) - on)
    part.constrain("winding_down", power <= 15 * on - 6 * stop[t + 1, Edge.DROP])
    assert_commitment(part, stop_limit=9.0, initial=None, cyclic=False)


def test_copies_that_share_a_size_become_scenarios():
    part, power = generator(upper=None)
    part.constrain("ceiling", power <= part.size("size", cost=70))
    demand = np.column_stack([DEMAND, 2 * DEMAND[::-1]])
    system = network(part, demand=demand, scenarios=Scenarios((0, 1), (0.8, 0.2)))
    plant = recognised(scenarios_to_copies(system))
    assert plant.scenarios.weights == pytest.approx((0.8, 0.2))
    assert (plant.unit["unit"].cost, plant.unit["unit_size"].cost) == pytest.approx((20, 70))
    assert plant.unit["homes"].power == pytest.approx(demand)


def _reservoir():
    part = Part("unit")
    volume, flow, power = (
        part.flow("volume", upper=50),
        part.flow("flow", upper=8),
        part.flow("power"),
    )
    part.constrain("water", volume == volume.previous(20) + 1 - flow)
    part.gives(power)
    part.constrain("steep", power <= 2 * flow)
    part.constrain("flat", power <= 4 + flow)
    return part, volume


def test_a_turbine_under_concave_pieces_and_cuts_over_a_counter():
    part, volume = _reservoir()
    value = part.flow("value", lower=None, cost=-1, shape=Shape.SCALAR)
    k, cuts = counter("k", 0, 8)
    part.constrain("cut", value <= 200 * k * k + (150 - 15 * k) * last(volume), over=cuts)
    plant = recognised(network(part))
    [turbine], [cuts] = plant.of(u.Turbine), plant.of(u.Cuts)
    widths, slopes = np.array(turbine.segments).T
    assert widths * u.VOLUME_PER_FLOW_HOUR == pytest.approx([4, 4])
    assert widths * slopes == pytest.approx([8, 4])
    assert cuts.slopes[:, 0] == pytest.approx(150 - 15 * np.arange(9))
