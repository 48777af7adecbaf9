"""Small systems stated in the ways that libraries state them."""

import numpy as np

from energyconv.ir import Domain, Edge, End, Horizon, Hyperedge, Node, Shape, System
from energyconv.ir.builder import ModelBuilder, T, t

DEMAND = np.array([4.0, 18.0, 3.0, 0.0, 16.0, 9.0])


class Part(ModelBuilder):
    """A component with its data, which gives power to buses."""

    def __init__(self, name):
        super().__init__(f"{name}_model")
        self.node, self.data, self.buses = name, {}, []

    def given(self, name, values):
        self.data[name] = np.array(values, dtype=float)
        return self.parameter(name, Shape.STEP, by_scenario=True)

    def flow(self, name, lower=0, upper=None, cost=0, **keywords):
        variable = self.variable(name, lower=lower, upper=upper, **keywords)
        self.cost(f"{name}_cost", cost * variable)
        return variable

    def binary(self, name, cost=0):
        return self.flow(name, cost=cost, domain=Domain.BINARY)

    def size(self, name, lower=0, upper=None, cost=0):
        return self.flow(name, lower, upper, cost, shape=Shape.SCALAR, by_scenario=False)

    def gives(self, power, bus="town"):
        self.port(bus, power=power)
        self.buses.append(bus)


def network(*parts, demand=DEMAND, **fields):
    """Join parts to their buses. Each bus can shed and spill, and `town` has a load."""
    load = Part("homes")
    load.gives(-load.given("demand", demand))
    parts = (load, *parts)
    bus = ModelBuilder("bus")
    shed, spill = bus.variable("shed", lower=0), bus.variable("spill", lower=0)
    bus.constrain("balance", bus.incoming("grid", "power") + shed == spill)
    bus.cost("penalties", 100 * shed + 3 * spill)
    model = bus.build()
    ends = [(part.node, name) for part in parts for name in part.buses]
    nodes = [Node(name, model) for name in dict.fromkeys(name for _, name in ends)]
    nodes += [Node(part.node, part.build(), part.data) for part in parts]
    edges = [Hyperedge(f"{a}-{b}", (End(a, b), End(b, "grid"))) for a, b in ends]
    return System("test", tuple(nodes), tuple(edges), Horizon(len(demand)), **fields)


def generator(name="unit", bus="town", upper=10, cost=20):
    part = Part(name)
    power = part.flow("power", upper=upper, cost=cost)
    part.gives(power, bus)
    return part, power


def battery():
    """Return a store without its dynamics, its level, and what the level gains in a step."""
    part = Part("unit")
    level = part.flow("level", upper=12)
    charge, discharge = part.flow("charge", upper=5), part.flow("discharge", upper=6)
    part.gives(discharge - charge)
    return part, level, 0.9 * charge - discharge / 0.8


def committed():
    """Return a unit with a range of power while it is on, its power and its state."""
    part, power = generator(upper=None)
    on = part.binary("on", cost=30)
    part.constrain("floor", power >= 6 * on)
    part.constrain("ceiling", power <= 15 * on)
    return part, power, on


def previous(term):
    return term[t - 1, Edge.DROP]


def last(term):
    return term[T - 1]
