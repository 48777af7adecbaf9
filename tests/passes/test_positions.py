"""Shifts, windows and totals become indices and sums."""

import numpy as np
import pytest

from energyconv.ir import Edge, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, t, total, window
from energyconv.ir.walk import contains
from energyconv.passes.positions import explicit_positions
from tests.passes.support import alone, matrix


@pytest.mark.parametrize("edge", Edge)
def test_explicit_positions_give_the_same_rows(edge):
    builder = ModelBuilder("m")
    x, lag = builder.variable("x"), builder.parameter("lag", Shape.STEP)
    left = (t * x[t + lag, edge])[t - 1, edge] + window(x + total(lag * x), -1, 0, edge)
    builder.constrain("row", left <= x[2.5, edge])
    model = builder.build()
    explicit = model.map_expressions(lambda expr: explicit_positions(expr, model, ex.Step()))
    assert not any(contains(e, ex.Shift, ex.Window, ex.Total) for e in explicit.expressions())
    data = {"lag": np.array([1, -1.5, 2, 0])}
    assert matrix(alone(explicit, 4, **data)) == matrix(alone(model, 4, **data))
