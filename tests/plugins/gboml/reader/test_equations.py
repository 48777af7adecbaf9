import pytest

from energyconv.compile import compile_system
from energyconv.ir import Edge
from energyconv.ir import expressions as ex
from tests.plugins.gboml.support import codes, errors, node, optimum, read
from tests.plugins.gboml.texts import DATA

X, K, MINUS_ONE = ex.VariableRef("x"), ex.ParameterRef("k"), ex.Number(-1.0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x[t]", X),
        ("x[t-1]", ex.Shift(X, MINUS_ONE, Edge.DROP)),
        ("x[k+t]", ex.Shift(X, K, Edge.DROP)),
        ("x[mod(t-1, T)]", ex.Shift(X, MINUS_ONE, Edge.WRAP)),
        ("x[k]", ex.At(X, K, Edge.DROP)),
        ("sum(x[i] for i in [0:T-1])", ex.Total(X)),
        ("sum(x[t+i] for i in [-1:k])", ex.Window(X, MINUS_ONE, K, Edge.DROP)),
        ("sum(x[i] for i in [t-1:t+k])", ex.Window(X, MINUS_ONE, K, Edge.DROP)),
        ("sum(x[mod(t-i, T)] for i in [1:k])", ex.Window(X, ex.Negate(K), MINUS_ONE, Edge.WRAP)),
    ],
)
def test_each_index_takes_its_most_specific_form(tmp_path, text, expected):
    system = read(tmp_path, node(f"{text} >= 0;", parameters=DATA))
    assert system.models[0].constraints[0].left == expected


@pytest.mark.parametrize(
    ("row", "count", "warned"),
    [
        ("x[t+1] >= x[t-1];", 2, False),
        ("x[t+1] >= a[t+1];", 3, False),
        ("x[t] >= short[t];", 2, True),
        ("x[t] >= short[mod(t, 2)];", 4, False),
        ("x[t] >= short[t/2];", 4, False),
        ("x[T] >= 1;", 0, True),
        ("x[0] >= a[99];", 0, True),
        ("x[t] >= 1 where t > 9;", 0, True),
        ("x[t] >= 1 where short[t] == 6;", 3, False),
        ("x[t-half] >= 1;", 4, False),
        ("x[t] >= a[t-half];", 3, False),
        ("sum(x[t+i-half] for i in [0:1]) >= 1;", 3, False),
        ("x[i] >= 1 for i in [1:T+5];", 3, False),
        ("x[i] >= 1 for i in [1:T-2];", 2, False),
        ("x[i] >= 1 for i in [0:2:2.5];", 2, False),
        ("sum(x[t+i] for i in [0:2]) >= 1;", 2, False),
        ("sum(x[i] for i in [0:t]) >= 1;", 4, False),
        ("sum(x[i] for i in [0:T-1]) >= 1 for i in [0:T-1];", 4, False),
    ],
)
def test_which_rows_exist(tmp_path, row, count, warned):
    system = read(tmp_path, node(row, parameters=DATA))
    assert compile_system(system).row_count == count
    assert ("gboml-dropped-rows" in codes(system)) == warned


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("min: x[t] + 1;", 8),
        ("min: x[t+1] + a[t];", 3 + 8),
        ("min: x[0] + 10 where t > 0;", 33),
        ("min: x[0]; max: 5 - x[1];", -3),
        ("min: sum(x[i] for i in [0:T-1]) for i in [0:T-1];", 16),
        ("min: sum(sum(a[j] * x[j] for j in [0:i]) for i in [0:1]);", 7),
    ],
)
def test_objectives(tmp_path, objective, value):
    assert optimum(read(tmp_path, node("x[t] >= 1;", objective, DATA))) == value


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x[t] * x[t] >= 0;", "not linear"),
        ("1 / x[t] >= 0;", "not linear"),
        ("x[t]**1 >= 0;", "not linear"),
        ("x[x[t]] >= 0;", "not linear"),
        ("x[t] >= 0 where x[t] > 0;", "not linear"),
        ("k >= 0;", "has no variable"),
        ("x >= 0;", "needs an index"),
        ("x[t] >= k[t];", "takes no index"),
        ("x[t] >= shrot[t];", "did you mean 'short'"),
        ("x[t] >= global.wacc;", "--set global.wacc="),
        ("x[t] >= 0 for i in [0:1];", "'t' has no value"),
        ("x[k] >= 0 for k in [0:1];", "has the name of a parameter"),
        ("x[i] >= 0 for i in [0:0:1];", "at least 1"),
        ("x[i] >= 0 for i in [7:9];", "out of range"),
        ("sum(x[i] for i in [0:T]) >= 0;", "out of range"),
        ("a[99] * x[t] >= 0;", "out of range"),
        ("c: x[0] >= 0; c: x[1] >= 0;", "declared twice"),
    ],
)
def test_faults_in_equations(tmp_path, row, words):
    (error,) = errors(tmp_path, node(row, parameters=DATA))
    assert words in str(error)
    assert error.place.line == 6


def test_every_unknown_name_is_reported_and_a_broken_parameter_only_once(tmp_path):
    found = errors(tmp_path, node("x[t] >= u + v + p;", parameters="p = 1/0; q = 2*p;"))
    assert [each.code for each in found] == ["gboml-bad-value", *["gboml-unknown-name"] * 2]


def test_a_name_that_the_reader_made_up_is_marked(tmp_path):
    (model,) = read(tmp_path, node("x[t] >= 0; cap: x[t] <= 1;")).models
    found = [(each.name, each.named) for each in model.constraints]
    assert found == [("constraint_1", False), ("cap", True)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x[0] >= 1 where k > 0;", "a condition without 't'"),
        ("x[t] >= mod(t, 2);", "mod as a whole side"),
        ("x[i] >= 1 for i in [0:a[1]];", "an entry of a vector in a range"),
        ("x[t] >= 2**(-t);", "a power of whole numbers"),
        ("sum(a[i] for i in [0:1]) * x[t] >= 1;", "a sum as a coefficient"),
        ("sum(x[i] for i in [0:t]) >= 1;", "the range of a sum depends on 't'"),
        ("sum(x[i] for i in [0:3] where i < k) >= 1;", "does not find 'k'"),
    ],
)
def test_equations_that_gboml_gets_wrong_are_pointed_out(tmp_path, row, words):
    (warning,) = read(tmp_path, node(row, parameters=DATA)).warnings
    assert warning.code == "portability"
    assert words in warning.message
