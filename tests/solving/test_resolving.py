"""A solver with a memory gives the optima that one without gives."""

import numpy as np
import pytest

from energyconv.ir import Domain, Horizon, Node, Shape, System
from energyconv.ir.builder import ModelBuilder, total
from energyconv.solving.resolving import warm
from energyconv.solving.solver import Solver


def knapsack(values, room, domain, capped=False):
    model = ModelBuilder("sack")
    taken = model.variable("taken", lower=0, upper=1, domain=domain)
    model.constrain("room", total(model.parameter("size", Shape.STEP) * taken) <= room)
    if capped:
        model.constrain("count", total(taken) <= 3)
    model.cost("value", -model.parameter("value", Shape.STEP) * taken)
    data = {"value": values, "size": np.arange(1.0, len(values) + 1)}
    return System(nodes=(Node("sack", model.build(), data),), horizon=Horizon(len(values)))


@pytest.mark.parametrize("near", [None, 0.0])
@pytest.mark.parametrize("domain", [Domain.CONTINUOUS, Domain.INTEGER])
def test_a_run_of_problems_that_change_in_numbers_rows_and_feasibility(domain, near):
    random, cold = np.random.default_rng(1), Solver("highs", 0.0)
    again = warm(cold, near)
    for number, room in enumerate([20.5, 11.5, -1, 30.5, 7.5]):
        system = knapsack(random.uniform(1, 9, 12), room, domain, capped=number % 2)
        found, expected = again(system), cold(system)
        assert (found.status, found.objective) == (
            expected.status,
            pytest.approx(expected.objective),
        )
