"""Systems that GEMS has no direct form for, or that GemsPy gets wrong if written directly."""

from dataclasses import replace

import numpy as np

from energyconv.ir import Domain, Edge, End, Horizon, Hyperedge, Node, Scenarios, Shape, System
from energyconv.ir.builder import (
    ModelBuilder,
    T,
    counter,
    function,
    sum_of,
    sum_over,
    t,
    total,
    window,
)

STEPS = 40
AWKWARD = {}


def awkward(steps=STEPS, scenarios=(1.0,), **extra):
    """Register a way to finish a model that maximises the sum of price * x, for 0 <= x <= 9."""

    def register(finish):
        def build():
            rng, model = np.random.default_rng(0), ModelBuilder("unit")
            price, lag = model.parameter("price", Shape.STEP), model.parameter("lag")
            x = model.variable("x", lower=0, upper=9)
            model.cost("income", price * x)
            finish(model, x, price, lag)
            built = model.build()
            nodes = (
                Node(name, built, {"price": rng.uniform(1, 5, steps).round(2), "lag": lag, **extra})
                for name, lag in (("a", 5.0), ("b", 7.0))
            )
            weights = Scenarios(tuple(range(len(scenarios))), scenarios)
            return System("case", tuple(nodes), (), Horizon(steps), weights, maximise=True)

        AWKWARD[finish.__name__] = build
        return build

    return register


@awkward()
def running_sum(model, x, price, lag):
    i, so_far = counter("i", 0, t)
    model.constrain("budget", sum_over(x.at(i), so_far) <= 2 * t + price)


@awkward()
def windows_at_each_edge(model, x, price, lag):
    for edge, room in ((Edge.ZERO, 12), (Edge.DROP, 11), (Edge.WRAP, 14)):
        model.constrain(edge.value, window(x, 1 - lag, 0, edge) <= room)


@awkward()
def a_row_for_each_day(model, x, price, lag):
    (day, days), (hour, hours) = counter("day", 0, 4), counter("hour", 0, 7)
    cap = model.variable("cap", Shape.VECTOR, length=5, upper=30)
    model.constrain("daily", sum_over(x.at(8 * day + hour), hours) <= cap.at(day), over=days)
    model.cost("rent", -(1 + day) * cap.at(day), over=days)


@awkward(steps=70)
def reversed_time(model, x, price, lag):
    model.constrain("mirror", x + 2 * x.at(T - 1 - t) <= 4 * price)


@awkward()
def one_more_entry_than_steps(model, x, price, lag):
    level = model.variable("level", Shape.VECTOR, length=T + 1, lower=1, upper=lag)
    model.constrain("stock", level[t + 1, Edge.DROP] == level + 2 - x)


@awkward(steps=2)
def a_vector_far_longer_than_the_horizon(model, x, price, lag):
    i, entries = counter("i", 0, 99)
    y = model.variable("y", Shape.VECTOR, length=100, lower=0, upper=function("mod", t, 7))
    model.constrain("share", sum_over(y.at(i), entries) + x[t - 1] + total(x) <= 50 * price)
    model.cost("worth", i * y.at(i) / 40, over=entries)


@awkward(steps=5, slope=np.linspace(0.1, 3, 12))
def cuts_at_each_step(model, x, price, lag):
    k, cuts = counter("k", 0, lag + 3)
    slope, loss = model.parameter("slope", Shape.VECTOR).at(k), model.variable("loss")
    model.constrain("cut", loss >= 2 * slope * x - slope * slope, over=cuts)
    model.cost("losses", -loss)


@awkward(steps=4, cap=np.array([np.inf, 3, np.inf, 8]), share=np.array([0, 1, 0, 0.5]))
def infinite_data(model, x, price, lag):
    cap, share = model.parameter("cap", Shape.STEP), model.parameter("share", Shape.STEP)
    model.constrain("open", x + x[t - 1] <= cap)
    model.constrain("masked", x + x[t - 1, Edge.DROP] <= cap / 2)
    model.constrain("scaled", x + x[t + 1] / cap <= share * cap + 4)


@awkward(steps=4, share=np.array([0, 1, 2, 0.5]))
def division_by_zero_in_a_row_that_does_not_exist(model, x, price, lag):
    share = model.parameter("share", Shape.STEP)
    model.constrain("ratio", x / share + x[t + 1] <= 6, where=share > 0)


@awkward(
    steps=3,
    scenarios=(0.5, 0.125, 0.375),
    luck=np.array([[1.0, 3, 2]]),
    tree=np.array([[0.0, 0, 0], [0, 1, 1], [0, 1, 2]]),
)
def a_scenario_tree(model, x, price, lag):
    luck = model.parameter("luck", by_scenario=True)
    tree = model.parameter("tree", Shape.STEP, by_scenario=True)
    bid = model.variable("bid", lower=0, upper=luck * price, follows=tree)
    model.constrain("sold", x <= 2 * bid)


@awkward(steps=9)
def fixed_steps_alone(model, x, price, lag):
    model.constrain("one", price[1] * x[0] <= 4)
    model.constrain("other", x[2] + x[lag] <= 4)


@awkward(steps=3)
def constants_and_tiny_numbers(model, x, price, lag):
    on = model.variable("on", lower=1e-5, upper=lag, domain=Domain.BINARY)
    model.cost("fixed", 7 + lag - 1e-7 * on - on)


@awkward(steps=2)
def a_long_sum(model, x, price, lag):
    model.constrain("many", sum_of([x] * 400) <= 1000)


@awkward(steps=3)
def infeasible_by_a_row_without_variables(model, x, price, lag):
    model.constrain("never", (t > 0) * x >= 1 + 0 * x[t - 1])


@awkward(steps=3)
def infeasible_by_cancelling(model, x, price, lag):
    model.constrain("never", x - x >= 1)


@awkward(steps=3)
def infeasible_by_crossed_bounds(model, x, price, lag):
    model.constrain("never", x >= 2 * lag)


@awkward(steps=3, need=np.array([1, np.inf, 1]))
def infeasible_by_an_infinite_demand(model, x, price, lag):
    model.constrain("never", x + x[t - 1] >= model.parameter("need", Shape.STEP))


def data_behind_ports():
    """A port that hands out a bare number, read as a factor and inside a function."""
    source, user = ModelBuilder("source"), ModelBuilder("user")
    source.port("out", "signal", level=3)
    level, x = user.incoming("feed", "level", "other"), user.variable("x")
    user.constrain("limit", level * x + x[t - 1] <= function("min", level, 2) + level)
    user.cost("gain", -x)
    nodes = (Node("source", source.build()), Node("user", user.build()))
    wire = Hyperedge("wire", (End("source", "out"), End("user", "feed")))
    return System("case", nodes, (wire,), Horizon(2))


def no_objective():
    system = constants_and_tiny_numbers()
    return system.map_models(lambda model: replace(model, costs=()))


AWKWARD |= {each.__name__: each for each in (data_behind_ports, no_objective)}
