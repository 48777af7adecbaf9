"""Small systems whose optima follow from a line of arithmetic."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from energyconv.ir import (
    Domain,
    Edge,
    End,
    Horizon,
    Hyperedge,
    Node,
    Scenarios,
    Shape,
    System,
    Value,
)
from energyconv.ir.builder import ModelBuilder, t
from energyconv.plugin import Feature


class Sample(NamedTuple):
    """`optimum` is `None` for a problem that is infeasible."""

    build: Callable[[], System]
    optimum: float | None
    needs: frozenset[Feature] = frozenset({Feature.ANY_PROBLEM})


def dispatch(names: tuple[str, str, str] = ("town", "cheap", "dear")) -> System:
    """10 x (30 + 50 + 40) for the cheap unit, and 25 x 20 for the dear one."""
    bus = ModelBuilder("bus")
    demand = bus.parameter("demand", Shape.STEP)
    bus.constrain("balance", bus.incoming("grid", "power") == demand)
    unit = ModelBuilder("unit")
    power = unit.variable("power", lower=0, upper=unit.parameter("capacity"))
    unit.cost("fuel", unit.parameter("price") * power)
    unit.port("grid", power=power)
    model = unit.build()
    nodes = (
        Node(names[0], bus.build(), {"demand": np.array([30.0, 70.0, 40.0])}),
        Node(names[1], model, {"capacity": 50.0, "price": 10.0}),
        Node(names[2], model, {"capacity": 80.0, "price": 25.0}),
    )
    edges = tuple(
        Hyperedge(f"feed_{k}", (End(names[0], "grid"), End(names[k], "grid"))) for k in (1, 2)
    )
    return System("dispatch", nodes, edges, Horizon(3))


def awkward_names() -> System:
    return dispatch(('Tromsø 1: "a" #b', "../min;\nEnd", "1e5"))


def ramp(edge: Edge) -> System:
    """x is 9, 1, 1 when the first step has no row, and 9, 5, 7 when it wraps round."""
    model = ModelBuilder("ramp")
    x = model.variable("x", lower=model.parameter("floor", Shape.STEP))
    model.constrain("rise", x - x[t - 1, edge] <= 2)
    model.cost("size", x)
    return _alone(model, {"floor": np.array([9.0, 1.0, 1.0])}, horizon=Horizon(3))


def maximum_with_constant() -> System:
    """3 x -2 + 100."""
    model = ModelBuilder("profit")
    x = model.variable("x", Shape.SCALAR, upper=-2)
    model.cost("profit", 3 * x + 100)
    return _alone(model, maximise=True)


def false_constant_row() -> System:
    model = ModelBuilder("impossible")
    x = model.variable("x", Shape.SCALAR, lower=0)
    model.constrain("never", model.parameter("share") * x >= 1)
    model.cost("size", x)
    return _alone(model, {"share": 0.0})


def whole_units() -> System:
    """Three units at 7, since two fall short."""
    model = ModelBuilder("fleet")
    count = model.variable("count", Shape.SCALAR, lower=0, domain=Domain.INTEGER)
    model.constrain("enough", 4 * count >= 9)
    model.cost("price", 7 * count)
    return _alone(model)


def square() -> System:
    """x = 3 gives 2 x 9 - 36."""
    model = ModelBuilder("bowl")
    x = model.variable("x", Shape.SCALAR, lower=0, upper=10)
    model.cost("bowl", 2 * x * x - 12 * x)
    return _alone(model)


def two_stages() -> System:
    """Build 10 at 3, and with weight 0.25 buy 20 more at 8."""
    model = ModelBuilder("plan")
    built = model.variable("built", Shape.SCALAR, lower=0, by_scenario=False)
    bought = model.variable("bought", Shape.SCALAR, lower=0)
    model.constrain("cover", built + bought >= model.parameter("need", by_scenario=True))
    model.cost("building", 3 * built)
    model.cost("buying", 8 * bought)
    scenarios = Scenarios((0, 1), (0.75, 0.25))
    return _alone(model, {"need": np.array([[10.0, 30.0]])}, scenarios=scenarios)


def _alone(model: ModelBuilder, data: dict[str, Value] | None = None, **rest: Any) -> System:
    return System("sample", (Node("only", model.build(), data or {}),), **rest)


SAMPLES = {
    "dispatch": Sample(dispatch, 1700, frozenset()),
    "awkward names": Sample(awkward_names, 1700, frozenset()),
    "a shift that wraps": Sample(lambda: ramp(Edge.WRAP), 21),
    "a shift that drops": Sample(lambda: ramp(Edge.DROP), 11),
    "a maximum with a constant": Sample(maximum_with_constant, 94),
    "a false constant row": Sample(false_constant_row, None),
    "weighted scenarios": Sample(two_stages, 70),
    "integers": Sample(whole_units, 21, frozenset({Feature.ANY_PROBLEM, Feature.INTEGERS})),
    "a square": Sample(square, -18, frozenset({Feature.ANY_PROBLEM, Feature.QUADRATIC})),
}
