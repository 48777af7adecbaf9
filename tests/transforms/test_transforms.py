"""`--steps`, `--scenarios`, `--set` and `--relax`, through the options that a user gives."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import energyconv
from energyconv.ir import Domain, Horizon, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder, T, counter, sum_over, t
from energyconv.pipeline.loading import load_system
from energyconv.pipeline.options import accepted
from tests.properties.systems import flattened

DEMAND = np.array([[1.0, 10, 100], [2, 20, 200], [3, 30, 300], [4, 40, 400]])


def town(extend=lambda model, power: None, **data):
    """Supply costs `price` a unit, and there is a `fee` of 5 whatever the horizon."""
    model = ModelBuilder("town")
    power = model.variable("power", lower=model.parameter("demand", Shape.STEP, by_scenario=True))
    model.cost("supply", model.parameter("price") * power)
    model.cost("fixed", model.parameter("fee"))
    extend(model, power)
    node = Node("north.town", model.build(), {"demand": DEMAND, "price": 2.0, "fee": 5.0} | data)
    times = np.arange("2030-01-01", "2030-01-05", dtype="datetime64[D]")
    horizon = Horizon(4, 1, times, np.array([24.0, 24, 23, 24]))
    return System(nodes=(node,), horizon=horizon, scenarios=Scenarios((0, 2, 5), (0.5, 0.3, 0.2)))


def transformed(system, **options):
    with accepted(options, "read") as given:
        return load_system(system, None, given)


def optimum(system, **options):
    return pytest.approx(energyconv.solve(system, **options).objective)


def test_steps_cut_series_timestamps_and_labels():
    system = transformed(town(), steps="1:3", scenarios="0")
    horizon = system.horizon
    assert (horizon.steps, horizon.first, horizon.hours.tolist()) == (2, 2, [24, 23])
    assert str(horizon.times[0]) == "2030-01-02"
    assert optimum(system) == 2 * (2 + 3) + 5
    assert not system.warnings


def with_floor(model, power):
    model.constrain("floor", power >= model.parameter("long", Shape.VECTOR))


def test_steps_move_a_long_vector_that_is_read_along_time():
    system = transformed(town(with_floor, long=np.arange(10.0, 70, 10)), steps="2:4", scenarios="0")
    assert optimum(system) == 2 * (30 + 40) + 5


def sum_of_steps(x, first, last):
    i, steps = counter("i", first, last)
    return sum_over(x.at(i), steps)


@pytest.mark.parametrize(
    ("row", "steps", "doubt"),
    [
        (lambda m, x: x[0] + x[T - 1] >= (t == 0), "1:3", None),
        (lambda m, x: x[1] >= t, "2", None),
        (lambda m, x: x[3] >= 0, "2", "picked by its position"),
        (lambda m, x: x[1] >= 0, "1:4", "picked by its position"),
        (lambda m, x: sum_of_steps(x, 1, 3) >= 0, "2", "picked by its position"),
        (lambda m, x: sum_of_steps(x, 0, 1) >= 0, "1:4", "picked by its position"),
        (lambda m, x: sum_of_steps(x, 0, 1) >= 0, "2", None),
        (lambda m, x: sum_of_steps(x, 1, T - 1) >= 0, "1:4", None),
        (lambda m, x: x >= t, "1:4", "t is used as a number"),
        (lambda m, x: x >= m.parameter("v", Shape.VECTOR).at(1), "1:4", "vector 'v'"),
        (lambda m, x: x >= m.variable("w", Shape.VECTOR, length=4), "2", "variable 'w'"),
    ],
)
def test_steps_warn_where_their_meaning_is_in_doubt(row, steps, doubt):
    system = town(lambda model, power: model.constrain("row", row(model, power)), v=np.ones(2))
    messages = [each.message for each in transformed(system, steps=steps).warnings]
    assert [doubt in message for message in messages] == ([True] if doubt else [])


def test_scenarios_are_chosen_by_number_and_weighted_anew():
    assert optimum(town(), scenarios="2,5") == 2 * (0.6 * 100 + 0.4 * 1000) + 5


@pytest.mark.parametrize("leaders", [[0.0, 0, 0], [0.0, 0, 1], [2.0, 0, 2]])
def test_scenarios_stay_tied_when_their_leader_goes(leaders):
    def extend(model, power):
        leader = model.parameter("leader", Shape.STEP, by_scenario=True)
        model.constrain("promise", power == model.variable("bid", follows=leader))

    system = town(extend, leader=np.array([leaders] + [[0.0, 1, 2]] * 3))
    assert optimum(system, scenarios="2,5") == 2 * (100 + 0.6 * 90 + 0.4 * 900) + 5


def test_set_takes_a_number():
    assert optimum(town(), scenarios="0", set=["north.town.price=3"]) == 35


@pytest.mark.parametrize(
    "text",
    [
        "9\n5\n7\n9\n",
        "demand\n5\n7\n",
        "time,demand\n2030-01-02 00:00:00,5\n2030-01-03 00:00:00,7\n",
        "2030-01-02T00:00Z;4,5\n2030-01-03T00:00Z;7,5\n",
    ],
)
def test_set_takes_a_series_of_the_full_or_the_kept_length(tmp_path, text):
    (tmp_path / "d.csv").write_text(text)
    assert optimum(town(), steps="1:3", set=[f"north.town.demand={tmp_path}/d.csv"]) == 29


@pytest.mark.parametrize(
    "options",
    [
        {"steps": "3:3"},
        {"steps": "-1"},
        {"scenarios": "5-2"},
        {"set": ["price=1"]},
        {"set": ["a.b=nan"]},
    ],
)
def test_malformed_options_are_misuse(options):
    with pytest.raises(energyconv.UsageError):
        transformed(town(), **options)


def test_set_takes_parquet_with_a_column_for_each_scenario(tmp_path):
    columns = {"hour": list("abcd"), "wet": [1] * 4, "normal": [2.0] * 4, "dry": [3.0] * 4}
    parquet.write_table(pa.table(columns), tmp_path / "d.parquet")
    settings = {"north.town.demand": tmp_path / "d.parquet"}
    assert optimum(town(), scenarios="5", set=settings) == 2 * 12 + 5


def test_set_lets_a_price_vary_by_step_and_a_fee_by_scenario():
    assert optimum(town(), scenarios="0", set={"north.town.price": [1, 0, 0, 2]}) == 9 + 5
    settings = {"north.town.price": 0, "north.town.fee": [[10, 0, 0]]}
    assert optimum(town(), set=settings) == 5


def test_a_number_fills_a_vector():
    system = town(with_floor, long=np.zeros(6))
    assert optimum(system, scenarios="0", set=["north.town.long=7"]) == 61


@pytest.mark.parametrize("series", [[30, 40], [10, 20, 30, 40], [10, 20, 30, 40, 50]])
def test_a_full_series_for_a_vector_is_cut_like_the_vector(series):
    options = {"steps": "2:4", "scenarios": "0", "set": {"north.town.long": series}}
    assert optimum(town(with_floor, long=np.zeros(6)), **options) == 2 * (30 + 40) + 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": 5}, "the model has 4"),
        ({"set": ["north.town.price=1,5"]}, "neither a number nor a file"),
        ({"scenarios": "1"}, "no scenario '1'"),
        ({"set": ["north.town.prize=1"]}, "did you mean 'price'"),
        ({"set": ["north.twon.price=1"]}, "did you mean 'north.town'"),
        ({"set": {"north.town.demand": [1, 2, 3]}, "steps": 2}, "3 rows.* 2 kept of 4"),
        ({"set": {"north.town.demand": [[1, 2]]}}, "2 columns"),
        ({"set": {"north.town.fee": [1, 2, 3, 4]}}, "needs one value here"),
    ],
)
def test_what_does_not_fit_is_refused(options, words):
    with pytest.raises(energyconv.InvalidInputError, match=words):
        transformed(town(fee=0.0), **options)


@pytest.mark.parametrize("form", [lambda system: system, flattened])
def test_relax_keeps_a_binary_within_its_bounds(form):
    model = ModelBuilder("m")
    on = model.variable("on", domain=Domain.BINARY, upper=model.parameter("most"))
    off = model.variable("off", domain=Domain.BINARY)
    units = model.variable("units", domain=Domain.INTEGER, upper=2.5)
    model.cost("gain", on + units - off)
    system = form(
        replace(System(), nodes=(Node("a", model.build(), {"most": 4.0}),), maximise=True)
    )
    assert optimum(system) == 3
    assert optimum(system, relax=True) == 3.5


def test_relax_keeps_a_binary_within_1_where_its_own_bound_has_run_out():
    model = ModelBuilder("m")
    on = model.variable("on", domain=Domain.BINARY, upper=model.parameter("short", Shape.VECTOR))
    model.cost("gain", -on)
    node = Node("a", model.build(), {"short": np.array([0.5, 7])})
    assert optimum(System(nodes=(node,), horizon=Horizon(3)), relax=True) == -2.5


def test_scenarios_without_weight_cannot_be_chosen_alone():
    system = replace(town(), scenarios=Scenarios((0, 2, 5), (1.0, 0.0, 0.0)))
    with pytest.raises(energyconv.InvalidInputError, match="no weight"):
        transformed(system, scenarios="2,5")
