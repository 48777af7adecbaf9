import numpy as np
import pandas as pd
import pytest

import energyconv
from energyconv.ir import Horizon, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder, expectation, t
from tests.properties.systems import random_system

DEMAND = np.array([[1.0, 4.0, 2.0], [3.0, 1.0, 9.0]])


def town(extra=None, **variable):
    model = ModelBuilder("town")
    demand = model.parameter("demand", Shape.STEP, by_scenario=True)
    power = model.variable("power", lower=0, **variable)
    model.constrain("balance", power >= demand)
    model.cost("fuel", (2 + t) * power + 1)
    if extra:
        extra(model, power, demand)
    nodes = (Node("north", model.build(), {"demand": DEMAND}),)
    return System("towns", nodes, (), Horizon(2), Scenarios((3, 5, 8), (0.5, 0.25, 0.25)))


def apart(system, jobs=1):
    return energyconv.solve(system, split="scenarios", jobs=jobs, gap=0)


def unrelated_decision(model, power, demand):
    size = model.variable("size", Shape.SCALAR, by_scenario=False)
    model.constrain("least", size >= 2)
    model.cost("build", 7 * size)


@pytest.mark.parametrize(("extra", "jobs"), [(None, 2), (None, None), (unrelated_decision, 1)])
def test_the_table_is_that_of_one_solve(extra, jobs):
    whole, joined = energyconv.solve(town(extra)), apart(town(extra), jobs)
    assert joined.objective == pytest.approx(whole.objective)
    pd.testing.assert_frame_equal(joined.to_frame(), whole.to_frame())
    assert [each["scenario"] for each in joined.details["scenarios"]] == [3, 5, 8]


def shared_size(model, power, demand):
    model.constrain("cap", power <= model.variable("size", Shape.SCALAR, by_scenario=False))


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (town(shared_size), "variable 'size' of 'north' is one decision"),
        (town(follows=0), "constraint 'power_shared' of 'north' spans"),
        (town(lambda m, p, d: m.constrain("mean", expectation(p) <= 9)), "'mean' of 'north' spans"),
        (town(lambda m, p, d: m.constrain("mean", p >= expectation(d))), "'mean' of 'north' depe"),
        (town(lambda m, p, d: m.cost("mean", p * expectation(d))), "'power' of 'north' depends"),
    ],
)
def test_coupling_is_refused_by_name(system, words):
    with pytest.raises(energyconv.CannotHoldError, match=words):
        apart(system)


def test_an_infeasible_scenario_is_named():
    solution = apart(town(upper=5))
    assert (solution.status, solution.objective) == ("infeasible", None)
    assert "in scenario 8" in solution.diagnostics[0].message


def test_random_systems_are_refused_or_keep_their_optimum():
    solved = 0
    for system in map(random_system, range(40)):
        if len(system.scenarios) > 1:
            try:
                objective = apart(system).objective
            except energyconv.CannotHoldError:
                continue
            assert objective == pytest.approx(energyconv.solve(system, gap=0).objective, abs=1e-6)
            solved += 1
    assert solved
