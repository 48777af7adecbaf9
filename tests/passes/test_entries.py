"""A row over the position comes to hold at every entry of a vector."""

from dataclasses import replace

import pytest

from energyconv.compile import compile_system
from energyconv.ir import Shape
from energyconv.ir.builder import ModelBuilder, t
from energyconv.passes.entries import for_each_entry
from tests.passes.support import alone


@pytest.mark.parametrize(
    ("shape", "sides"), [(Shape.STEP, [0, 1, 2]), (Shape.VECTOR, [0, 1, 2, 3, 4])]
)
def test_there_is_a_row_for_each_entry(shape, sides):
    builder = ModelBuilder("m")
    builder.constrain("row", builder.variable("x", shape, length=5.5) >= t)
    model = builder.build()
    model = replace(model, constraints=(for_each_entry(*model.variables, *model.constraints),))
    problem = compile_system(alone(model))
    assert problem.row_lower.tolist() == problem.indices.tolist() == sides
