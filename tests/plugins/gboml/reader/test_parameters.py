import pytest

import energyconv
from energyconv.ir import Shape
from tests.plugins.gboml.support import (
    MICROGRID,
    errors,
    node,
    optimum,
    read,
)
from tests.plugins.gboml.texts import DATA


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
        ("v = {1, 2}; p = sum(i for i in [0:v]);", "where one number is needed"),
        ("p = (-8)**0.5;", "not defined"),
    ],
)
def test_faults_in_parameters(tmp_path, parameters, words):
    assert words in errors(tmp_path, node(parameters=parameters))[0].message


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


def test_a_number_set_for_a_short_vector_keeps_its_length(tmp_path):
    text = node("x[t] >= 0; x[t] >= w[t];", parameters="u = {1, 1}; v = {5, 6}; w = u + v;")
    assert optimum(read(tmp_path, text, {"set": "A.v=2"})) == 2 * 3


def test_a_number_set_for_a_series_covers_a_longer_horizon(tmp_path):
    text = node("x[t] >= a[t];", parameters=DATA)
    assert optimum(read(tmp_path, text, {"set": "A.a=2", "steps": 9})) == 9 * 2


@pytest.mark.parametrize("steps", [{}, {"steps": "1:3"}])
def test_a_series_set_for_a_scalar_means_the_same_on_a_path_and_on_a_system(tmp_path, steps):
    system = read(tmp_path, node("x[t] >= p;", parameters="p = 1;"), p_csv="1\n2\n4\n8\n")
    options = {"set": f"A.p={tmp_path / 'p.csv'}", **steps}
    sources = (system, tmp_path / "model.gboml")
    assert {energyconv.solve(each, **options).objective for each in sources} == {6 if steps else 15}
