"""A total becomes a cost at each step."""

from dataclasses import replace

from energyconv.ir import Cost, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, t, total
from energyconv.ir.walk import contains
from energyconv.passes.totals import spread_totals
from tests.passes.support import alone, matrix


def test_totals_become_a_cost_at_each_step():
    builder = ModelBuilder("m")
    x, size, rate = (
        builder.variable("x"),
        builder.variable("size", Shape.SCALAR),
        builder.parameter("rate"),
    )
    builder.cost("cost", rate * (total(x + 1) + size) - total(t * x) / 2 + 5)
    model = builder.build()
    each, once = spread_totals(model.costs[0].expression, model)
    assert not contains(ex.Add((each, once)), ex.Total)
    spread = replace(model, costs=(Cost("each", each), Cost("once", once)))
    assert matrix(alone(spread, 4, rate=3.0)) == matrix(alone(model, 4, rate=3.0))
