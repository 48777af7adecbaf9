"""A maximisation becomes a minimisation."""

from dataclasses import replace

from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, Term
from energyconv.passes.sense import to_minimisation
from tests.passes.support import alone, assert_exact


def test_random_systems_keep_their_optimum():
    assert_exact(to_minimisation, lambda system: not system.maximise)


def test_costs_and_the_duals_in_outputs_change_sign():
    model = ModelBuilder("m")
    x, dual = model.variable("x"), Term(ex.Query("dual", "cap"))
    model.constrain("cap", x <= 2)
    model.cost("gain", 3 * x - 1)
    model.output("price", dual)
    (result,) = to_minimisation(replace(alone(model), maximise=True)).models
    assert result.costs[0].expression == (-(3 * x) + 1).expr
    assert result.outputs[0].expression == (-dual).expr
