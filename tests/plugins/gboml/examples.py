"""Systems that lead the writer round each defect of gboml 0.1.10, with their optima."""

import numpy as np

from energyconv.ir import Edge, End, Horizon, Hyperedge, Node, Shape, System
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
from energyconv.ir.expressions import Power

STEPS = 30
RAMP = np.arange(STEPS, dtype=float)
EXAMPLES = {}


def example(optimum, **data):
    """The function adds equations to a model that has 0 <= x <= 100 and these parameters."""

    def register(write):
        model = ModelBuilder("model")
        shapes = {0: Shape.SCALAR, STEPS: Shape.STEP}
        terms = {
            name: model.parameter(name, shapes.get(np.ndim(value) and len(value), Shape.VECTOR))
            for name, value in data.items()
        }
        write(model, model.variable("x", lower=0, upper=100), **terms)
        node = Node("a", model.build(), data)
        EXAMPLES[write.__name__] = System(nodes=(node,), horizon=Horizon(STEPS)), optimum

    return register


@example(5 + 30 - 7, start=7.0)
def storage_from_an_initial_level(model, x, start):
    level = model.variable("level", lower=5)
    model.constrain("balance", level == level.previous(start) + x - 1)
    model.cost("cost", x)


@example(29, due=RAMP)
def running_sum(model, x, due):
    i, over = counter("i", 0, t)
    model.constrain("enough", sum_over(x.at(i), over) >= due)
    model.cost("cost", total(x))


@example(10, width=2.5)
def window_that_is_cut_at_the_start(model, x, width):
    model.constrain("cover", window(x, 1 - function("ceil", width), 0, Edge.ZERO) >= 1)
    model.cost("cost", x)


@example(-(15 * 2 + 15 * 100), limit=np.where(RAMP % 2, np.inf, 2), off=RAMP % 2, huge=np.inf)
def infinite_data(model, x, limit, off, huge):
    model.constrain("limit", x <= limit)
    model.constrain("masked", x <= 50 + off * huge)
    model.constrain("never", x <= huge)
    model.cost("cost", -x)


@example(-3000, rate=0.0)
def limit_divided_by_zero(model, x, rate):
    model.constrain("limit", x <= 1 / rate)
    model.cost("cost", -x)


@example(30 * 199, heights=np.arange(200.0))
def many_cuts_at_every_step(model, x, heights):
    k, over = counter("k", 0, 199)
    value = model.variable("value")
    model.constrain("cut", value >= heights.at(k) + k * x, over=over)
    model.cost("cost", value)


@example(sum(range(20, 30)) + 3, fee=RAMP)
def constants_in_costs(model, x, fee):
    model.cost("late", x + fee, where=t >= 20)
    model.cost("once", x[0] + fee[3])


@example(sum(0.5**k for k in range(30)), two=2.0)
def discounting(model, x, two):
    model.constrain("need", x >= 1)
    model.cost("cost", x * Power(two.expr, (-t).expr))


@example(-4 - 19 * 100, peak=np.isin(RAMP, [1, 2, 4, 7, 8, 11, 13, 17, 22, 23, 29]) * 1.0)
def sum_over_chosen_steps(model, x, peak):
    i, over = counter("i", 0, T - 1)
    model.constrain("budget", sum_over(x.at(i), over, where=peak.at(i)) <= 4)
    model.cost("cost", -x)


@example(1.5)
def a_long_chain_of_terms(model, x):
    model.constrain("need", sum_of(x[k % STEPS] for k in range(1200)) >= 60)
    model.cost("cost", x)


@example(1e-7 * 1e10 * 30, range=1e-7, len=1e10, a=0.0, i=0.0)
def awkward_names_and_numbers(model, x, range, len, a, i):
    names = ["in", "in_", "t", "2 é-b", "None", "a\n#NODE b"]
    others = [model.variable(name, lower=0, description='"x"\r#NODE evil') for name in names]
    model.constrain("min", window(others[0], 0, 1, Edge.WRAP) >= 2 * range * len + a + i)
    model.cost("state", sum_of(others))


@example(7)
def no_variable_with_a_cost(model, x):
    model.cost("nothing", 0 * x)
    model.cost("fixed", 7)


@example(None, need=3.0)
def false_row_without_variables(model, x, need):
    model.constrain("check", need <= 2)
    model.cost("cost", x)


def _grid():
    load, plant, bus = ModelBuilder("load"), ModelBuilder("plant"), ModelBuilder("bus")
    load.port("grid", flow=-load.parameter("load", Shape.STEP))
    efficiency, fuel = plant.parameter("efficiency"), plant.variable("fuel", lower=0)
    plant.port("grid", flow=efficiency * fuel)
    plant.cost("cost", fuel / efficiency)
    bus.constrain("balance", bus.incoming("grid", "flow") == 0)
    nodes = (
        Node("load", load.build(), {"load": RAMP}),
        Node("gas-1", plant.build(), {"efficiency": 0.5}, description="A turbine."),
        Node("bus", bus.build()),
    )
    edges = (Hyperedge(name, (End(name, "grid"), End("bus", "grid"))) for name in ("load", "gas-1"))
    return System(nodes=nodes, hyperedges=tuple(edges), horizon=Horizon(STEPS))


EXAMPLES["grid"] = _grid(), 4 * RAMP.sum()
