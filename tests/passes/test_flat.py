"""A matrix becomes equations."""

import pytest

from energyconv.compile import compile_system
from energyconv.passes.flat import flat_to_equations
from tests.properties.systems import flattened, random_system


@pytest.mark.parametrize("seed", range(15))
def test_a_matrix_as_equations_is_the_same_matrix(seed):
    system = flattened(random_system(seed))
    equations = flat_to_equations(system)
    before, after = compile_system(system), compile_system(equations)
    for part in ("lower", "upper", "integer", "cost", "constant", "indices", "values", "row_lower"):
        assert getattr(after, part) == pytest.approx(getattr(before, part))
    assert after.row_upper == pytest.approx(before.row_upper)
    (model,), flat = equations.models, system.models[0].flat
    assert list(model.variable) == flat.column_names
    assert list(model.constraint) == flat.row_names
