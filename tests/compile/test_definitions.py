from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile.definitions import evaluate_definitions, inputs_of
from energyconv.errors import InvalidInputError
from energyconv.ir import Definition, InputRef, Scenarios
from energyconv.ir.definitions import label
from tests.plugins.gboml.support import MICROGRID, node, optimum, read

FORMULAS = """k = 2; v = {1, k * 3, 5}; w = k * v + 1; pick = v[k];
some = sum(v[i] * i for i in [0:k] where i != 1); q = (some + pick + T) / k;"""


def changed(system, **values):
    return evaluate_definitions(system.map_data(lambda element: {**element.data, **values}))


@pytest.fixture
def formulas(tmp_path):
    return read(tmp_path, node("x[t] >= q + w[t];", parameters=FORMULAS, steps=3))


def test_formulas_give_the_values_that_the_reader_gave(formulas):
    assert evaluate_definitions(formulas) is formulas


def test_a_change_reaches_every_formula_that_rests_on_it(formulas):
    data = changed(formulas, k=1.0).nodes[0].data
    assert (data["w"].tolist(), data["pick"], data["some"], data["q"]) == ([2, 4, 6], 3, 0, 6)


def test_a_global_reaches_the_nodes():
    system = energyconv.read(MICROGRID)
    edited = evaluate_definitions(replace(system, globals={**system.globals, "hours": 2.0}))
    assert optimum(edited) == optimum(energyconv.read(MICROGRID, set="global.hours=2")).expected
    assert optimum(edited) != optimum(system).expected


def test_a_formula_follows_its_input_into_scenarios(tmp_path):
    system = read(tmp_path, node("x[t] >= w[t];", parameters="v = {1, 2}; w = 2 * v;", steps=2))
    system = replace(system, scenarios=Scenarios((0, 1), (0.5, 0.5)))
    assert optimum(changed(system, v=np.array([[1.0, 3], [2, 4]]))) == 10


def test_the_inputs_of_a_value():
    system = energyconv.read(MICROGRID)
    found = {
        name: set(map(label, inputs_of(system, "SOLAR", name)))
        for name in ("annuity", "years", "capex")
    }
    assert found == {
        "annuity": {"SOLAR.capex", "SOLAR.lifetime", "global.wacc"},
        "years": {"horizon", "global.hours"},
        "capex": {"SOLAR.capex"},
    }


@pytest.mark.parametrize(
    ("k", "words"),
    [(0.0, "'A.q' is not defined"), (7.0, "reads an entry"), (np.ones(3), "one number is needed")],
)
def test_a_value_that_breaks_a_formula_is_named(formulas, k, words):
    with pytest.raises(InvalidInputError, match=words):
        changed(formulas, k=k)


def test_a_circle_is_named(formulas):
    circle = {"k": Definition(InputRef("A", "q"))}
    system = formulas.map_elements(
        lambda each: replace(each, definitions=each.definitions | circle)
    )
    with pytest.raises(InvalidInputError, match=r"round in a circle: A\.\w+ -> "):
        evaluate_definitions(system)
