"""What the recogniser leaves, and the traits that it takes beside that."""

from dataclasses import replace

import numpy as np
import pytest

from energyconv.ir import Domain, Edge, End, Hyperedge, Node, Shape, System
from energyconv.ir.builder import ModelBuilder, counter, expectation, sum_of, t, total, window
from energyconv.units import plant as u
from energyconv.units import plant_of, system_of
from tests.properties.systems import flattened
from tests.units.checks import TWO, assert_commitment, assert_fields, assert_unit, recognised
from tests.units.models import DEMAND, Part, battery, committed, generator, last, network, previous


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


@pytest.mark.parametrize(("penalty", "left"), [(0, ()), (4, ("rise", "fall"))])
def test_a_penalty_of_zero_takes_its_rows_with_it(penalty, left):
    part, power = generator()
    change = part.flow("change", cost=penalty)
    part.constrain("rise", change >= power[t + 1] - power)
    part.constrain("fall", change >= power - power[t + 1])
    recognised(network(part), left)


@pytest.mark.parametrize(("least", "left"), [(7, ()), (5, ("first",))])
def test_a_first_balance_stated_twice(least, left):
    part, level, gain = battery()
    part.constrain("balance", level == level[t - 1] + gain)
    part.constrain("first", level[0] == 7 + gain[0])
    part.constrain("at_least", last(level) >= least)
    part.constrain("at_most", last(level) <= 7)
    recognised(network(part), left)


def test_a_sum_over_the_horizon_is_no_minimum_time():
    part, _, on = committed()
    start, stop = part.flow("start", cost=9), part.flow("stop")
    part.constrain("change", on == on[t - 1] + start - stop)
    part.constrain("wear", total(stop + on) <= 1)
    recognised(network(part), ["wear"])


def test_a_lake_with_a_cost_on_its_level_is_a_reservoir():
    part, power = generator(cost=0)
    level, spill = part.flow("level", upper=30, cost=-0.5), part.flow("spill")
    part.constrain("balance", level == level[t - 1] + 6 - power - spill)
    plant = recognised(network(part))
    assert plant.unit["unit"].level_cost == -0.5
    assert [each.origin for each in plant.of(u.Turbine)] == ["unit"]
