"""An InvestmentBlock over committed units, judged by the same units with a fixed `Scale`."""

import numpy as np
import pytest

import energyconv
from tests.plugins.smspp.equations.test_wrappers import investment
from tests.plugins.smspp.files import grid, optimum, slack, source, thermal

DUMP = source(-5.0, 0.0, MinPower=-999.0)


def random_unit(rng):
    def maybe(value):
        return value if rng.random() < 0.5 else None

    history = int(rng.choice([-3, -1, 1, 3]))
    return thermal(
        MinPower=rng.uniform(10, 40),
        StartUpLimit=maybe(60.0),
        ShutDownLimit=maybe(50.0),
        DeltaRampUp=maybe(25.0),
        DeltaRampDown=maybe(30.0),
        ConstTerm=rng.uniform(0, 400),
        StartUpCost=maybe(300.0),
        FixedConsumption=maybe(2.0),
        ReferenceSchedule=maybe(50.0),
        InvestmentCost=maybe(100.0) if history < 0 else None,
        InitUpDownTime=history,
        InitialPower=rng.uniform(0, 90),
        MinUpTime=int(rng.integers(1, 7)),
        MinDownTime=int(rng.integers(1, 4)),
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_best_size_is_the_best_scale(seed, file):
    rng = np.random.default_rng(seed)
    unit, demand = random_unit(rng), rng.uniform(0, 300, 4)
    inner = grid(demand, unit, slack(30.0), DUMP)
    block = investment(inner, [0], Cost=500.0, LowerBound=0.5, UpperBound=4.0)
    solution, plain = energyconv.solve(file(block), gap=0), energyconv.read(file(inner))

    def total(size):
        return 500 * size + optimum(plain, set={"UnitBlock_0.Scale": size})

    best = solution.values("UnitBlock_0_investment", "size").item()
    assert solution.objective == pytest.approx(total(best))
    assert solution.objective <= min(map(total, (0.5, 1.7, 2.9, 4.0))) + 1e-6


def test_a_scaled_quadratic_cost_is_within_the_bound_that_is_stated(file):
    """x copies that make 300 together cost 900 / x + 100 x, which is least at x = 3."""
    unit = thermal(QuadTerm=0.01, LinearTerm=0.0, MaxPower=200.0, StartUpLimit=200.0)
    block = investment(grid([300], unit), [0], Cost=100.0, UpperBound=5.0)
    solution = energyconv.solve(file(block), gap=0)
    assert 600 - 0.122 <= solution.objective <= 600 + 1e-6
    assert "may be too low by 0.122" in solution.diagnostics[0].message
