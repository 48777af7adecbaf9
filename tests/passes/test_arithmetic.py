"""Terms and factors that say nothing are left out."""

import math

import pytest

from energyconv.ir import expressions as ex
from energyconv.passes.arithmetic import ONE, ZERO, opposite, plus, times

P, X, Y = ex.ParameterRef("p"), ex.VariableRef("x"), ex.VariableRef("y")


@pytest.mark.parametrize(
    ("built", "expected"),
    [
        (plus((X, ZERO, Y)), ex.Add((X, Y))),
        (plus((ZERO,)), ZERO),
        (times(ZERO, ex.Number(math.inf)), ZERO),
        (times(X, ONE), X),
        (times(ex.Number(2.0), ex.Number(3.0)), ex.Number(6.0)),
        (times(ex.Number(-1.0), X), ex.Negate(X)),
        (times(P, ex.Negate(X)), ex.Negate(ex.Multiply(P, X))),
        (times(ex.Number(2.0), ex.Multiply(ex.Number(3.0), X)), ex.Multiply(ex.Number(6.0), X)),
        (opposite(ex.Add((P, ex.Negate(ex.Add((X, Y)))))), ex.Add((ex.Negate(P), X, Y))),
    ],
)
def test_an_expression_is_built_in_its_simplest_form(built, expected):
    assert built == expected
