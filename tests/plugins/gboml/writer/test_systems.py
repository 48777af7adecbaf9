from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.ir import Edge, Horizon, Node, Shape, System
from energyconv.ir.builder import ModelBuilder, t, window
from energyconv_gboml.writer.spelling import statement
from tests.plugins.gboml.examples import EXAMPLES
from tests.plugins.gboml.random_text import random_text
from tests.plugins.gboml.support import (
    MICROGRID,
    codes,
    judged,
    node,
    optimum,
    read,
    statements,
    written,
)
from tests.plugins.gboml.texts import NESTED
from tests.properties.systems import flattened, random_system


def minimum(system):
    return optimum(system).expected * (-1 if system.maximise else 1)


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_keep_their_optimum(tmp_path, name):
    system, expected = EXAMPLES[name]
    back = energyconv.read(written(tmp_path, system))
    assert "portability" not in codes(back)
    solution = energyconv.solve(back)
    assert solution.status == ("infeasible" if expected is None else "optimal")
    assert expected is None or solution.objective == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_keep_their_optimum(tmp_path, seed):
    system = random_system(seed) if seed % 6 else flattened(random_system(seed))
    back = energyconv.read(written(tmp_path, system))
    assert "portability" not in codes(back)
    assert optimum(back) == minimum(system)


def test_gboml_comes_back_as_it_was_written(tmp_path):
    assert statements(written(tmp_path, energyconv.read(MICROGRID))) == statements(MICROGRID)


def test_formulas_follow_overrides_made_while_reading(tmp_path):
    system = energyconv.read(MICROGRID, set="global.wacc=0.3", steps=4)
    path = written(tmp_path, system)
    assert {"wacc = 0.3;", "T = 4;"} <= set(statements(path))
    assert "annuity = capex * global.wacc" in path.read_text()
    assert optimum(path) == minimum(system)


@pytest.mark.parametrize(
    "options", [{"steps": 4}, {"set": "SOLAR.annuity=900"}, {"set": "GRID.hours=1"}]
)
def test_a_formula_that_is_no_longer_true_gives_way_to_the_value(tmp_path, options):
    system = energyconv.read(MICROGRID)
    changed = energyconv.solve(system, **options).objective
    assert changed != optimum(system)
    assert optimum(written(tmp_path, system, **options)) == changed


def test_a_name_is_kept_even_if_the_reader_made_it_up_for_another_statement(tmp_path):
    system = read(tmp_path, node("objective_1: x[t] >= 0;"))
    assert {"objective_1: x[t] >= 0;", "min: x[t];"} <= set(statements(written(tmp_path, system)))


def test_hierarchy_and_aliases_are_kept(tmp_path):
    source = read(tmp_path, NESTED)
    back = energyconv.read(written(tmp_path, source))
    shape = [[(each.name, each.aliases) for each in system.nodes] for system in (source, back)]
    assert shape[0] == shape[1]
    assert optimum(back) == 20


def test_components_become_nodes_and_balances_hyperedges(tmp_path):
    report = energyconv.write(EXAMPLES["grid"][0], tmp_path / "my grid.gboml")
    lines = statements(tmp_path / "my grid.gboml")
    headers = [line for line in lines if line.startswith(("#NODE", "#HYPEREDGE"))]
    assert headers == ["#NODE load", "#NODE gas_1", "#HYPEREDGE bus"]
    assert report.renamed == {"gas-1": "gas_1"}
    assert {"// A turbine.", "efficiency = 0.5;", "flow[t] == efficiency * fuel[t];"} <= set(lines)
    assert "balance: load.flow[t] + gas_1.flow[t] == 0;" in lines
    (series,) = tmp_path.glob("my_grid_*_data/*")
    assert series.read_text().split() == list(map(str, range(30)))


def test_the_first_step_is_a_statement_of_its_own(tmp_path):
    lines = statements(written(tmp_path, EXAMPLES["storage_from_an_initial_level"][0]))
    assert "balance_0: level[0] == start + x[0] - 1;" in lines
    assert "balance: level[t] == level[t - 1] + x[t] - 1;" in lines


def lines_for(folder, model, steps=4, **data):
    system = System(nodes=(Node("a", model.build(), data),), horizon=Horizon(steps))
    return statements(written(folder, system))


def test_a_window_that_is_cut_at_the_edge_sums_over_plain_steps(tmp_path):
    model = ModelBuilder("plant")
    model.constrain("up", window(model.variable("x"), -3, 0, Edge.ZERO) >= 1)
    assert "up_2: sum(x[i] for i in [0:2]) >= 1;" in lines_for(tmp_path, model, steps=6)


def test_long_statements_break_outside_brackets_where_they_can():
    terms = " + ".join(f"rate_{k} * (level[mod(t + {k}, T)] - 1)" for k in range(20))
    for text, open_brackets in ((f"{terms} >= 0", 0), (f"2 * ({terms}) >= 0", 1)):
        lines = statement(text)
        assert " ".join(map(str.strip, lines)) == f"{text};"
        assert max(map(len, lines)) <= 100
        assert max(abs(line.count("(") - line.count(")")) for line in lines) == open_brackets


def test_nodes_share_cases_only_where_their_data_makes_no_difference(tmp_path):
    model = ModelBuilder("plant")
    x, fee = model.variable("x", lower=0), model.parameter("fee", Shape.STEP)
    model.cost("cost", x[t - 1, Edge.DROP] + fee)
    plant = model.build()
    nodes = tuple(Node(f"n{k}", plant, {"fee": float(k)}) for k in (1, 10))
    series = tuple(
        replace(n, name=f"s{n.name}", data={"fee": n.data["fee"] * np.arange(3.0)}) for n in nodes
    )
    system = System(nodes=nodes + series, horizon=Horizon(3))
    assert optimum(written(tmp_path, system)) == 11 * 2 + 11 * 3


@pytest.mark.peer
def test_gboml_compiles_what_is_written_to_the_same_optimum(tmp_path):
    expected = {
        written(tmp_path, system, name): value for name, (system, value) in EXAMPLES.items()
    }
    for seed in range(100, 160):
        system = random_system(seed)
        expected[written(tmp_path, system, f"random{seed}")] = minimum(system)
    for (path, value), answer in zip(expected.items(), judged(expected), strict=True):
        assert answer["status"] == ("infeasible" if value is None else "optimal"), path
        assert value is None or answer["objective"] == pytest.approx(value, abs=1e-6), path


@pytest.mark.peer
def test_gboml_agrees_with_the_reader_unless_it_warns_and_always_with_the_writer(tmp_path):
    expected = {}
    for seed in range(120):
        source = tmp_path / f"source{seed}.gboml"
        source.write_text(random_text(seed))
        if energyconv.validate(source).ok:
            system = energyconv.read(source)
            portable = [] if "portability" in codes(system) else [source]
            expected |= dict.fromkeys(
                [written(tmp_path, system, f"out{seed}"), *portable], optimum(system)
            )
    assert len(expected) > 80
    for (path, value), answer in zip(expected.items(), judged(expected), strict=True):
        assert answer.get("objective") == value, path


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("not (t == 2 or t > 9)", "t != 2 and t <= 9"),
        ("mod(t, 3) == 1 and 1 > 0", "mod(t, 3) == 1"),
    ],
)
def test_conditions_are_written_as_gboml_can_read_them(tmp_path, condition, expected):
    system = read(tmp_path, node(f"x[t] >= 1 where {condition};", steps=12))
    assert f"x[t] >= 1 where {expected};" in statements(written(tmp_path, system))


def test_every_comment_survives_wherever_it_stands(tmp_path):
    text = """// one

#TIMEHORIZON T = 2; // two
// three
#GLOBAL
// four

g = 1; // five
// six

#NODE A
// seven
#VARIABLES internal: x;
// eight
#OBJECTIVES min: x; // nine
// ten"""
    once = written(tmp_path, read(tmp_path, text))
    assert all(
        line.split("// ")[1] in once.read_text() for line in text.split("\n") if "//" in line
    )
    assert written(tmp_path, energyconv.read(once), "twice").read_text() == once.read_text()
