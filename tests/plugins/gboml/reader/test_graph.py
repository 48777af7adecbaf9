import pytest

import energyconv
from tests.plugins.gboml.support import MICROGRID, errors, node, optimum, read
from tests.plugins.gboml.texts import NESTED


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


def test_the_ports_of_a_hyperedge_are_named_after_the_variables_that_meet_them():
    (bus,) = energyconv.read(MICROGRID).hyperedges
    assert [(end.node, end.role) for end in bus.ends] == [
        ("SOLAR", "power_and_discharge"),
        ("GRID", "power_and_discharge"),
        ("BATTERY", "power_and_discharge"),
        ("BATTERY", "charge"),
    ]


@pytest.mark.parametrize(
    ("rows", "ports", "cost"),
    [
        (["A.x[t] >= k", "A.y[t] >= k"], ["x_and_y"], 4 * (2 + 2)),
        (["A.x[t] >= A.x[t] + k - 2"], ["x_left", "x_right"], 0),
        (["A.k[t] >= k"], ["k_left"], 0),
        (["A.x[t] >= k * A.y[t] + k"], ["x", "y"], 4 * 2),
        (["A.x[t] + A.a_variable_with_a_long_name[t] >= k"], ["left"], 0),
    ],
)
def test_names_of_ports_are_short_distinct_and_shared(tmp_path, rows, ports, cost):
    variables = "external: y[T]; external: k[T]; external: a_variable_with_a_long_name[T];"
    text = node("x[t] >= 0; y[t] >= 0;", "min: x[t] + y[t];", variables=variables)
    for number, row in enumerate(rows):
        text += f"#HYPEREDGE H{number} #PARAMETERS k = 2; #CONSTRAINTS {row};"
    system = read(tmp_path, text)
    (model,) = {edge.model for edge in system.hyperedges}
    assert list(model.port) == ports
    assert optimum(system) == cost


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("A.hidden", "declare it external"),
        ("A.rate", "make it a global"),
        ("A.hiden", "did you mean 'hidden'"),
        ("B.x[t]", "there is no node 'B'"),
    ],
)
def test_what_a_hyperedge_cannot_reach(tmp_path, term, words):
    text = node(parameters="rate = 1;", variables="internal: hidden;")
    (error,) = errors(tmp_path, f"{text}#HYPEREDGE H #CONSTRAINTS A.x[t] >= {term};")
    assert words in str(error)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (node(variables="internal: x;"), "declared twice"),
        (node(variables="internal: t;"), "reserved"),
        (node(variables="internal: y[T/8];"), "0.5, not a positive whole number"),
        (node(variables="internal: y[n];"), "'n' is not defined"),
        (node() + "#HYPEREDGE A", "taken by the block at line 2"),
        (node(steps=0), "at least 1"),
        (node(steps="{4}"), "must be a number"),
        ("#TIMEHORIZON T = 1;", "has no node"),
    ],
)
def test_faults_in_declarations(tmp_path, text, words):
    assert words in errors(tmp_path, text)[0].message


def test_added_scenarios_share_investments_and_not_outcomes(tmp_path):
    text = """#TIMEHORIZON T = 2;
    #NODE A #VARIABLES external: x[T]; internal: size; internal: cost; internal: used;
    internal: bill; external: last;
    #CONSTRAINTS x[t] <= size; x[0] == size; cost == 3 * size;
    bill == 2 * used + cost; used == sum(x[i] for i in [0:T-1]); #OBJECTIVES min: bill;
    #HYPEREDGE H #CONSTRAINTS A.last == A.x[T-1];"""
    variables = read(tmp_path, text).nodes[0].model.variables
    assert [each.name for each in variables if not each.by_scenario] == ["size", "cost"]


def test_a_length_that_happens_to_equal_the_horizon_does_not_follow_it(tmp_path):
    text = """#TIMEHORIZON T = 2; #NODE A #PARAMETERS n = 2; m = T;
    #VARIABLES internal: x[n]; internal: y[m]; #OBJECTIVES min: x[0];"""
    assert [each.shape for each in read(tmp_path, text).models[0].variables] == ["vector", "step"]
