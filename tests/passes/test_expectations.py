"""A model for one scenario has no scenario axis."""

from energyconv.ir.builder import ModelBuilder, expectation
from energyconv.passes.expectations import for_one_scenario
from tests.passes.support import alone, matrix


def test_an_expectation_becomes_its_operand():
    builder = ModelBuilder("m")
    amount = builder.parameter("price", by_scenario=True) * builder.variable("x", follows=0)
    builder.cost("mean", expectation(amount))
    before = builder.build()
    after = for_one_scenario(before)
    assert after.costs[0].expression == amount.expr
    assert not any(each.by_scenario for each in (*after.parameters, *after.variables))
    assert after.variables[0].follows is None
    assert matrix(alone(after, price=2.0)) == matrix(alone(before, price=2.0))
    assert for_one_scenario(after) is after
