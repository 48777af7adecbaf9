import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Edge, Shape
from energyconv.ir import expressions as ex
from tests.plugins.gboml.support import MICROGRID, codes, errors, node, optimum, read

X, K, MINUS_ONE = ex.VariableRef("x"), ex.ParameterRef("k"), ex.Number(-1.0)
DATA = "k = 2; half = 0.5; a = {3, 1, 4, 2}; short = {5, 6};"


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


@pytest.mark.parametrize(
    ("parameters", "expected", "portable"),
    [
        ("w = 2*v + v/2 - 1;", [1.5, 4, 6.5], True),
        ("w = mod(v**2, 4);", [1, 0, 1], True),
        ("w = 5 - v;", [4, 3, 2], False),
        ("w = v*v - v;", [0, 2, 6], False),
        ("w = {v[2], 1, T};", [3, 1, 4], False),
    ],
)
def test_vector_arithmetic(tmp_path, parameters, expected, portable):
    system = read(tmp_path, node("x[0] >= w[0];", parameters="v = {1, 2, 3};" + parameters))
    assert system.nodes[0].data["w"].tolist() == expected
    assert system.models[0].parameter["w"].shape is Shape.VECTOR
    assert (not system.warnings) == portable


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ("p = q; q = 1;", "before it is defined"),
        ("p = 1; p = 2;", "defined twice"),
        ("T = 1;", "reserved"),
        ("p = t;", "no value here"),
        ("q = 1; p = Nobody.q;", "does not enclose"),
        ("v = {1, 2}; p = v[2];", "has no entry 2"),
        ("v = {1, 2}; p = v[0.5];", "has no entry 0.5"),
        ("v = {1, 2}; u = {1, 2, 3}; p = u + v;", "cannot be combined"),
        ("p = (-8)**0.5;", "not defined"),
    ],
)
def test_faults_in_parameters(tmp_path, parameters, words):
    assert words in errors(tmp_path, node(parameters=parameters))[0].message


NESTED = """#TIMEHORIZON T = 2; #GLOBAL rate = 3;
#NODE P #PARAMETERS rate = 2;
    #NODE C #PARAMETERS rate = 5;
        #NODE G #VARIABLES internal: y[T];
        #CONSTRAINTS y[t] >= 0.5; #OBJECTIVES min: (global.rate + P.rate + C.rate) * y[t];
    #VARIABLES internal: y[T] <- G.y[T];
#VARIABLES external integer: z[T] <- C.y[T];
"""


def test_hierarchy_and_aliases(tmp_path):
    system = read(tmp_path, NESTED)
    assert [(each.name, each.parent) for each in system.nodes] == [
        ("P", None),
        ("P.C", "P"),
        ("P.C.G", "P.C"),
    ]
    assert system.nodes[0].aliases == {"z": ("P.C.G", "y")}
    assert sorted(system.nodes[2].data.values()) == [2, 3, 5]
    assert optimum(system) == 20


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("C.y[T]", "G.y[T]", "not a direct child"),
        ("C.y[T]", "C.y[3]", "lengths differ"),
        ("z[T]", "z", "lengths differ"),
        ("#NODE G", "#NODE P", "enclosing node"),
    ],
)
def test_faults_in_a_hierarchy(tmp_path, old, new, words):
    assert words in errors(tmp_path, NESTED.replace(old, new))[0].message


def test_blocks_with_the_same_equations_share_a_model(tmp_path):
    plant = "#NODE plant_{0} #PARAMETERS cost = {0}; #VARIABLES external: p[T];"
    plant += "#CONSTRAINTS p[t] >= 0;{1}#OBJECTIVES min: cost * p[t];\n"
    text = "#TIMEHORIZON T = 2;\n" + "".join(plant.format(k, " " * k) for k in range(1, 6))
    text += "#HYPEREDGE north_bus #CONSTRAINTS plant_1.p[t] + plant_2.p[t] + plant_3.p[t] == 4;"
    text += "#HYPEREDGE south_bus #CONSTRAINTS plant_4.p[t] + plant_5.p[t] == 4;"
    system = read(tmp_path, text)
    assert [model.name for model in system.models] == ["plant", "bus"]
    assert optimum(system) == 8 * (1 + 4)


def test_the_horizon_and_parameters_are_set_before_formulas_are_evaluated(tmp_path):
    text = node("x[t] >= q;", parameters="p = 1; q = p * global.g * T;")
    options = {"steps": 6, "set": ["global.g=0.5", "A.p=4"]}
    assert optimum(read(tmp_path, text, options)) == 6 * 12


def test_a_number_set_for_a_series_fills_it(tmp_path):
    text = node("x[t] >= a[t];", parameters='a = import "absent.csv";')
    assert optimum(read(tmp_path, text, {"set": "A.a=2"})) == 8


def test_later_steps_cut_the_series(tmp_path):
    system = read(tmp_path, node("x[t] >= a[t];", parameters=DATA), {"steps": "1:3"})
    assert (system.horizon.first, optimum(system)) == (1, 1 + 4)
    assert "'A.short'" in system.warnings[0].message


def test_a_global_that_nothing_uses_cannot_be_set():
    with pytest.raises(energyconv.EnergyconvError, match="did you mean 'wacc'"):
        energyconv.read(MICROGRID, set="global.wac=0.1")


def test_validate_warns_only_of_parameters_that_nothing_uses(tmp_path):
    read(tmp_path, node("x[t] >= q;", parameters="p = 1; q = 2*p; spare = 3;"))
    (warning,) = energyconv.validate(tmp_path / "model.gboml").diagnostics
    assert "'spare'" in warning.message
