"""The ways of writing a unit that the recogniser looks through, and near misses that it leaves."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from energyconv.ir import Domain, Edge, End, Hyperedge, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder, counter, expectation, sum_of, t, total, window
from energyconv.passes.scenarios import scenarios_to_copies
from energyconv.units import plant as u
from energyconv.units import plant_of, system_of
from energyconv.writing import WriteContext
from tests.properties.systems import flattened
from tests.units.models import DEMAND, Part, battery, committed, generator, last, network, previous
from tests.units.plants import optimum


def recognised(system, residue=()):
    """Return the plant, which has the optimum and leaves just the named constraints."""
    found = plant_of(system)
    assert {row.label for row in found.plant.residue.rows} == set(residue)
    assert optimum(system_of(found.plant)) == pytest.approx(optimum(system))
    return found.plant


def assert_unit(part, kind, *others, **fields):
    unit = recognised(network(part, *others)).unit["unit"]
    assert type(unit) is kind
    return assert_fields(unit, **fields)


def assert_fields(holder, **fields):
    for name, value in fields.items():
        found = getattr(holder, name)
        assert found == (pytest.approx(value) if isinstance(value, float | list) else value), name
    return holder


def assert_commitment(part, **fields):
    return assert_fields(assert_unit(part, u.Source).commitment, **fields)


TWO = Scenarios((0, 1), (0.5, 0.5))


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


@pytest.mark.parametrize(
    "relation",
    [
        lambda p, size: p + previous(p) <= 12,
        lambda p, size: p - 0.9 * previous(p) <= 2,
        lambda p, size: p - p[t - 2] <= 2,
        lambda p, size: p - previous(p) <= 1 + 0.2 * size,
        lambda p, size: p - previous(p) >= 1,
        lambda p, size: p + p[t - 1] == 9,
        lambda p, size: p[0] + size <= 12,
        lambda p, size: p <= p[0],
    ],
)
def test_one_more_row_on_a_source_is_the_residue(relation):
    part, power = generator()
    part.constrain("extra", relation(power, part.size("size", cost=1)))
    plant = recognised(network(part, generator("other")[0]), ["extra"])
    assert_fields(plant.unit["unit"], max_power=10.0, cost=20.0)
    assert {row.component for row in plant.residue.rows} == {"unit"}


_COUNTER, _THREE = counter("k", 0, 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda part, p: part.cost("product", (p - p[t - 1]) * (p - p[t - 1])), "a quadratic cost"),
        (lambda part, p: part.flow("v", by_scenario=False), "the scenarios' 'v'"),
        (lambda part, p: part.flow("v", follows=0), "the scenarios' 'v'"),
        (lambda part, p: part.constrain("c", expectation(total(p)) <= 30), "'c' across scenarios"),
    ],
)
def test_what_no_plant_can_state_is_left_out_by_name(change, words):
    part, power = generator()
    change(part, power)
    found = plant_of(network(part, scenarios=TWO))
    [omission] = found.left_out
    assert (omission.nodes, omission.changes_optimum) == (("unit",), True)
    assert words in omission.message
    assert found.plant.unit["unit"].max_power == 10


def test_a_contradiction_is_an_obstacle():
    part, power = generator()
    part.constrain("c", 0 * power >= 1)
    [obstacle] = plant_of(network(part)).obstacles
    assert str(obstacle) == "'unit' has the constraint 'c', which cannot hold"


def test_a_square_on_a_source():
    part, power = generator()
    part.cost("square", 8 * power * power)
    assert recognised(network(part, scenarios=TWO)).unit["unit"].quadratic_cost == 8


def test_a_constraint_over_a_counter_and_the_steps():
    part, power = generator()
    part.constrain("c", power <= 3 + _COUNTER, over=_THREE)
    assert_unit(part, u.Source, max_power=3.0)


@pytest.mark.parametrize("length", [2, len(DEMAND) + 1])
def test_a_vector_of_another_length(length):
    part, power = generator()
    k, over = counter("k", 0, 1)
    vector = part.variable("v", Shape.VECTOR, lower=0, length=length)
    part.cost("rent", 9 * vector.at(k), over=over)
    part.constrain("extra", power[k] <= vector.at(k), over=over)
    recognised(network(part), ["extra"])


@pytest.mark.parametrize("edge", [Edge.DROP, Edge.WRAP])
def test_a_delayed_delivery(edge):
    part = Part("unit")
    sent = part.flow("sent", upper=10, cost=1)
    delivered = part.flow("delivered", upper=None if edge is Edge.WRAP else 99 * (t > 1))
    part.constrain("voyage", delivered[t + 2, edge] == 0.9 * sent)
    part.gives(-sent, "hill")
    part.gives(delivered)
    line = assert_unit(part, u.Line, generator("dam", "hill")[0], start="hill", delay=2)
    assert np.min(line.efficiency) == (0.9 if edge is Edge.WRAP else 0)


def test_a_bare_matrix_is_refused():
    [obstacle] = plant_of(flattened(network(generator()[0]))).obstacles
    assert "bare matrix" in obstacle.reason


def test_a_limit_on_two_units_together():
    part, power = generator()
    second = part.flow("second", upper=10)
    part.gives(second, "hill")
    part.constrain("extra", power + second <= 12)
    [row] = recognised(network(part), ["extra"]).residue.rows
    assert row.terms == (u.Term("unit_power", "flow"), u.Term("unit_second", "flow"))


def test_a_fixed_limit_beside_a_size():
    part, power = generator(upper=None)
    part.constrain("ceiling", power <= part.size("size", cost=1))
    part.constrain("grid_limit", power <= 10)
    assert recognised(network(part), ["grid_limit"]).unit["unit"].size == "unit_size"


def test_whole_numbers_of_power():
    part = Part("unit")
    part.gives(part.flow("power", upper=9, domain=Domain.INTEGER))
    assert_commitment(part, count=9, least=1.0, most=1.0, integer=True)


def test_sizes_of_a_store_and_a_cost_on_its_level():
    part = Part("unit")
    stock, power = part.size("stock", cost=5), part.size("power", cost=7)
    level, charge, discharge = part.flow("level", cost=1), part.flow("in"), part.flow("out")
    for k, relation in enumerate((level <= stock, charge <= power, discharge <= 2 * power)):
        part.constrain(f"limit_{k}", relation)
    part.constrain("dynamics", level == level[t - 1] + 0.9 * charge - discharge)
    part.gives(discharge - charge)
    sizes = {"size": "unit_stock", "charge_size": "unit_power", "discharge_size": "unit_power"}
    assert_unit(part, u.Store, generator("gas")[0], max_discharge=2.0, level_cost=1.0, **sizes)


def test_ramps_by_size():
    part, power = generator(upper=None)
    size = part.size("size", cost=9)
    part.constrain("ceiling", power <= size)
    part.constrain("ramp", power <= previous(power) + 0.2 * size)
    ramps = assert_unit(part, u.Source, size="unit_size").ramps
    assert (np.min(ramps.up), ramps.size) == (0.2, "unit_size")


def test_a_schedule_with_penalties_is_two_soft_limits():
    part, power = generator()
    part.constrain("plan", power == 5 + part.flow("over", cost=30) - part.flow("under", cost=7))
    limits = assert_unit(part, u.Source).soft_limits
    assert {(x.upper, x.limit, x.penalty) for x in limits} == {(True, 5, 30), (False, 5, 7)}


@pytest.mark.parametrize("domain", [Domain.CONTINUOUS, Domain.INTEGER])
def test_a_cluster(domain):
    part, power = generator(upper=None)
    on, start, stop = part.flow("on", 1, 3, domain=domain), part.flow("v", cost=9), part.flow("w")
    part.constrain("floor", power >= 2 * on)
    part.constrain("ceiling", power <= 5 * on)
    part.constrain("change", on == on[t - 1] + start - stop)
    part.constrain("stay_off", window(stop, -1, 0, Edge.WRAP) <= 3 - on)
    fields = {"least": 2.0, "most": 5.0, "min_on": 1.0, "start_cost": 9.0, "min_down": 2}
    assert_commitment(part, count=3, integer=domain is Domain.INTEGER, cyclic=True, **fields)


@pytest.mark.parametrize(
    ("cost", "relation", "left"),
    [
        (-1, lambda p, on, start: start <= 1, ["starting"]),
        (9, lambda p, on, start: p - p[t - 1] <= 2 + 6 * start, ["starting", "extra"]),
        (9, lambda p, on, start: window(start, -2, 0, Edge.ZERO) <= on, ["starting", "extra"]),
        (9, lambda p, on, start: p >= 7 * start, ["starting", "extra"]),
        (9, lambda p, on, start: on[2] == 0, ["starting"]),
        (9, lambda p, on, start: total(start) <= 1, ["starting", "extra"]),
    ],
)
def test_near_misses_of_commitment(cost, relation, left):
    part, power, on = committed()
    start = part.flow("start", cost=cost)
    part.constrain("starting", start >= on - on[t - 1])
    part.constrain("extra", relation(power, on, start))
    assert recognised(network(part), left).unit["unit"].commitment.least == 6


def test_a_shared_number_takes_one_value_whatever_each_scenario_pays():
    part, _ = generator()
    copy = part.flow("copy", lower=None, shape=Shape.SCALAR)
    part.constrain("same", copy == part.size("shared", upper=5))
    part.data["price"] = np.array([[4.0, -10.0]])
    part.cost("bet", part.parameter("price", by_scenario=True) * copy)
    assert recognised(network(part, scenarios=TWO)).constant == -15


def test_a_big_factor_does_not_round_a_binary_away():
    part, _ = generator()
    built = part.flow("built", cost=100, domain=Domain.BINARY, shape=Shape.SCALAR)
    part.constrain("needed", part.flow("output", 5, 5) <= 1e10 * built)
    assert recognised(network(part)).constant == 100


def _spill_of_a_lake(part):
    volume, spill = part.flow("volume", upper=50), part.flow("spill")
    part.constrain("water", volume == volume.previous(20) + 1 - spill)
    part.cost("end_value", -5 * last(volume))
    return spill


def test_a_waterway_cannot_also_count_starts():
    part, _, on = committed()
    part.constrain("extra", _spill_of_a_lake(part) >= on - on[t - 1])
    recognised(network(part), ["extra"])


def test_a_waterway_cannot_also_be_the_toll_of_a_line():
    part, flow = generator()
    part.gives(-flow, "hill")
    part.constrain("extra", _spill_of_a_lake(part) >= 0.5 * flow)
    recognised(network(part), ["extra"])


@pytest.mark.parametrize("reverse", [False, True])
def test_a_level_that_feeds_another(reverse):
    part, level, gain = battery()
    pool, draw = part.flow("pool", upper=9), part.flow("draw")
    rows = [level == level[t - 1] + gain, pool == pool[t - 1] + 0.5 * level - draw]
    for k, relation in enumerate(rows[:: -1 if reverse else 1]):
        part.constrain(f"row_{k}", relation)
    part.gives(draw)
    assert len([*recognised(network(part), ["level_in_unit_rule"]).of(u.Store)]) == 2


def _by_transfer_factors(ends, susceptances, error):
    """Return a grid whose lines each weigh the buses' injections."""
    incidence = np.array([np.eye(7)[a] - np.eye(7)[b] for a, b in ends]).T
    flows = susceptances[:, None] * incidence.T
    factors = flows @ np.linalg.pinv(incidence @ flows)
    factors[0, 1] += error
    grid, edges = ModelBuilder("grid"), []
    grid.constrain("total", grid.incoming("all", "power") == 0)
    nodes = [Node("grid", grid.build(), kind="ac_grid")]
    for k in range(7):
        bus = Part(f"bus{k}")
        bus.port("out", power=(injection := bus.variable("injection")))
        bus.constrain(
            "balance", bus.flow("made", cost=k) + bus.flow("spare", cost=99) == 3 + injection
        )
        nodes.append(Node(bus.node, bus.build(), kind="busbar"))
        edges.append(Hyperedge(f"in{k}", (End(bus.node, "out"), End("grid", "all"))))
    for n, weights in enumerate(factors - factors[:, :1]):
        line = Part(f"line{n}")
        parts = (weight * line.incoming(f"bus{k}", "power") for k, weight in enumerate(weights))
        line.constrain("law", line.flow("flow", -4, 5) == sum_of(parts))
        nodes.append(Node(line.node, line.build(), kind="ac_line"))
        edges += [
            Hyperedge(f"{n}-{k}", (End(f"bus{k}", "out"), End(line.node, f"bus{k}")))
            for k in range(7)
        ]
    return System("grid", tuple(nodes), tuple(edges))


def test_transfer_factors_become_lines_if_they_are_those_of_a_grid():
    ends = [(0, 1), (1, 2), (0, 2), (2, 3), (4, 3), (4, 5), (3, 5), (5, 6)]
    susceptances = np.array([1.0, 2.0, 3.0, 1.0, 7.0, 2.0, 1.0, 4.0])
    lines = [*recognised(_by_transfer_factors(ends, susceptances, 1e-13)).of(u.Line)]
    assert {x.name: (x.start, x.end) for x in lines} == {
        f"line{n}": (f"bus{a}", f"bus{b}") for n, (a, b) in enumerate(ends)
    }
    assert not recognised(_by_transfer_factors(ends, susceptances, 0.01)).synchronous


def _ring(limit):
    """Return three lines with angles, of which that of `town` is within a limit."""
    buses = [u.Bus(name=name) for name in ("hill", "ford", "town")]
    lines = [
        u.Line(name=f"{a}-{b}", start=a, end=b, min_flow=-8.0, max_flow=8.0, susceptance=2.0)
        for a, b in (("hill", "ford"), ("ford", "town"), ("hill", "town"))
    ]
    units = [u.Source(name="dam", bus="hill"), u.Source(name="shed", bus="town", cost=9.0)]
    system = system_of(
        u.Plant(units=(*buses, *lines, *units, u.Load(name="l", bus="town", power=20.0)))
    )
    nodes = {node.name: node for node in system.nodes}
    for name, bound in (("hill", 0), ("town", limit)):
        [angle] = nodes[name].model.variables
        lower, upper = ((0 * t + sign * bound).expr for sign in (-1, 1))
        model = replace(nodes[name].model, variables=(replace(angle, lower=lower, upper=upper),))
        nodes[name] = replace(nodes[name], model=model)
    return replace(system, nodes=tuple(nodes.values()))


def test_limits_on_angles_go_only_if_they_cannot_bind():
    assert [line.susceptance for line in recognised(_ring(4)).of(u.Line)] == [2, 2, 2]
    assert not recognised(_ring(3.9), ["kirchhoff"]).synchronous
