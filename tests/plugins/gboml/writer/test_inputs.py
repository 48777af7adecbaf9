"""A number that the output offers has its whole effect there. Any other is frozen."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.ir import Definition, Edge, End, Horizon, Hyperedge, Node, Scenarios, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, function, t, total, window
from energyconv_gboml.writer.spelling import number
from tests.plugins.gboml.support import codes, judged, node, optimum, read, statements, written
from tests.properties.awkward import awkward_system
from tests.properties.systems import random_system

SERIES = np.array([7.5, 31.0, 12.25, 20.0, 3.0, 18.5])
INPUTS = {"fleet": 60.0, "unit": 20.0, "permit": 75.0, "rest": 2.0, "cop": 3.0}


def plant():
    model = ModelBuilder("plant")
    fleet, unit, permit, rest, cop = map(model.parameter, INPUTS)
    wind = model.parameter("wind", Shape.STEP)
    units = function("ceil", wind / unit)
    sold = model.variable("sold", lower=0, upper=function("min", fleet, permit))
    on = model.variable("on", lower=0, upper=function("ceil", fleet / unit))
    gust = model.variable("gust", lower=0, upper=function("ceil", function("min", wind, unit)))
    late = model.variable("late", lower=function("abs", wind - unit) + function("round", wind))
    failing = function("max", 0, units[t - 1, Edge.WRAP] - units)
    limit = fleet / 10 + window(failing, 1 - rest, 0, Edge.WRAP)
    model.constrain("rest", window(on, 1 - rest, 0, Edge.WRAP) <= limit)
    model.constrain("sane", function("floor", cop) <= fleet)
    model.port("grid", flow=cop * sold)
    model.cost("cost", total(late - 7 * on - 2 * sold - gust) + total(wind * cop))
    return model.build()


def grid(**changes):
    bus = ModelBuilder("bus")
    spill, taken = bus.variable("spill", lower=0), bus.parameter("taken")
    bus.constrain("balance", bus.incoming("grid", "flow") - spill == taken)
    bus.cost("cost", 0.1 * spill)
    model, data = plant(), INPUTS | {"wind": SERIES}
    nodes = (
        Node("a", model, data | changes, kind="mill"),
        Node("b", model, data | {"fleet": 45.0}, description="By the river."),
        Node("bus", bus.build(), {"taken": 100.0}),
    )
    edges = tuple(Hyperedge(name, (End(name, "grid"), End("bus", "grid"))) for name in "ab")
    return System(nodes=nodes, hyperedges=edges, horizon=Horizon(6))


def edit(path, name, value):
    """Change the first number of that name, as a person would."""
    text, count = re.subn(
        rf"(?m)^{name} = [\d.]+;", f"{name} = {number(float(value))};", path.read_text(), count=1
    )
    assert count
    path.write_text(text)
    return path


def edited_pairs(folder):
    """Yield the optimum after a seeded edit of the source, and the output after the same edit."""
    chance = random.Random(14)
    edits = [
        (name, value + chance.randint(1, 20 if value > 9 else 2)) for name, value in INPUTS.items()
    ]
    for count, (name, value) in enumerate([*edits, ("permit", 41.5), ("permit", 1e20)]):
        path = written(folder, grid(), f"edit{count}")
        yield optimum(grid(**{name: value})), edit(path, name, value)
    shorter = grid().map_data(lambda e: e.data | ({} if e.name == "bus" else {"wind": SERIES[:4]}))
    yield (
        optimum(replace(shorter, horizon=Horizon(4))),
        edit(written(folder, grid(), "short"), "T", 4),
    )


def test_an_edit_of_the_output_has_the_effect_that_it_has_in_the_source(tmp_path):
    assert energyconv.write(grid(), tmp_path / "out.gboml", strict=True).frozen == []
    pairs = list(edited_pairs(tmp_path))
    assert len({round(wanted.expected, 6) for wanted, _ in pairs}) > 6
    for wanted, path in pairs:
        assert energyconv.solve(path, gap=1e-9).objective == wanted, path


@pytest.mark.peer
def test_gboml_follows_the_same_edits(tmp_path):
    wanted, paths = zip(*edited_pairs(tmp_path), strict=True)
    assert [each.get("objective") for each in judged(paths)] == list(wanted)


def test_components_of_one_model_import_one_block_with_their_own_values(tmp_path):
    lines = statements(written(tmp_path, grid()))
    assert '#NODE b = import plant from "out_data/out_blocks.gboml" with' in lines
    assert [line for line in lines if line.startswith("cop")] == ["cop = 3;"] * 2
    assert "#GLOBAL" not in lines
    back = energyconv.read(tmp_path / "out.gboml")
    assert back.elements["a"].model is back.elements["b"].model
    assert (back.elements["a"].kind, back.elements["b"].description) == ("mill", "By the river.")
    assert "portability" not in codes(back)


def test_functions_are_read_back_as_functions(tmp_path):
    definitions = energyconv.read(written(tmp_path, grid())).elements["a"].definitions
    fleet, unit, permit = map(ex.ParameterRef, ("fleet", "unit", "permit"))
    formulas = [each.formula for each in definitions.values()]
    assert ex.Call("min", (fleet, permit)) in formulas
    assert ex.Call("ceil", (ex.Divide(fleet, unit),)) in formulas


def alone(model, steps=6, **data):
    return System(nodes=(Node("a", model.build(), data),), horizon=Horizon(steps))


def test_an_input_that_decides_the_cases_is_frozen_and_not_offered(tmp_path):
    model = ModelBuilder("plant")
    hours, need, x = model.parameter("hours"), model.parameter("need"), model.variable("x", lower=0)
    model.constrain("up", window(x, 1 - hours, 0, Edge.ZERO) >= need)
    model.cost("cost", hours * x)
    system = alone(model, hours=2.0, need=5.0)
    report = energyconv.write(system, tmp_path / "out.gboml")
    assert report.frozen == ["a.hours"]
    assert "'a.hours' cannot be edited" in report.diagnostics[0].message
    lines = statements(tmp_path / "out.gboml")
    note = "// Frozen, so change these in the source: hours (2)"
    assert lines[2:7] == [note, "#NODE a", "#PARAMETERS", "need = 5;", "#VARIABLES"]
    assert optimum(edit(tmp_path / "out.gboml", "need", 1)) == 2 * 3


def test_an_infinite_argument_is_frozen_alone_and_an_infinite_limit_is_offered(tmp_path):
    model = ModelBuilder("plant")
    size, permit, fuse = map(model.parameter, ("size", "permit", "fuse"))
    x = model.variable("x", upper=function("min", size, permit))
    model.constrain("fuse", x <= fuse)
    model.cost("cost", -x)
    path = tmp_path / "out.gboml"
    report = energyconv.write(alone(model, size=4.0, permit=np.inf, fuse=np.inf), path)
    assert report.frozen == ["a.permit"]
    assert optimum(edit(path, "size", 5)) == -30
    assert energyconv.solve(path, set="a.fuse=1").objective == -6


def test_a_frozen_horizon_is_marked_and_read_back(tmp_path):
    source = read(tmp_path, node("sum(x[i] for i in [0:t]) >= t;"))
    assert energyconv.write(source, tmp_path / "out.gboml").frozen == ["horizon"]
    assert energyconv.read(tmp_path / "out.gboml").frozen == ("horizon",)
    assert "doubtful-steps" in codes(energyconv.read(tmp_path / "out.gboml", steps=3))


def test_the_inputs_of_a_formula_that_gboml_cannot_compute_are_frozen(tmp_path):
    parameters = "k = 2; v = {1, 2, 3, 4}; w = k / v;"
    source = read(tmp_path, node("x[t] >= w[t] + k;", parameters=parameters))
    assert energyconv.write(source, tmp_path / "out.gboml").frozen == ["A.k", "A.v"]
    assert "x[t] >= w[t] + 2;" in statements(tmp_path / "out.gboml")


def test_scenario_copies_take_a_value_from_one_place(tmp_path):
    model = ModelBuilder("plant")
    need = model.parameter("need", Shape.STEP, by_scenario=True)
    model.cost("cost", model.parameter("price") * model.variable("x", lower=need))
    system = alone(model, 1, need=np.array([[1.0, 3.0]]), price=5.0)
    path = tmp_path / "out.gboml"
    report = energyconv.write(replace(system, scenarios=Scenarios((0, 1), (0.5, 0.5))), path)
    assert report.renamed["a.price"] == "global.a_price"
    assert optimum(edit(path, "a_price", 7)) == 7 * 2


def test_a_parameter_that_a_partner_multiplies_by_is_one_global(tmp_path):
    seller, buyer = ModelBuilder("seller"), ModelBuilder("buyer")
    rate = seller.parameter("rate")
    seller.cost("cost", seller.variable("x", lower=rate))
    seller.port("deal", rate=rate)
    y = buyer.variable("y")
    buyer.constrain("enough", buyer.incoming("deal", "rate") * y >= 12)
    buyer.cost("cost", y)
    nodes = (Node("s", seller.build(), {"rate": 2.0}), Node("b", buyer.build()))
    edge = Hyperedge("deal", (End("s", "deal"), End("b", "deal")))
    path = tmp_path / "out.gboml"
    assert energyconv.write(System(nodes=nodes, hyperedges=(edge,)), path).renamed == {
        "s.rate": "global.s_rate"
    }
    assert optimum(edit(path, "s_rate", 4)) == 4 + 3


def test_a_short_series_from_a_file_stays_one_file(tmp_path):
    model = ModelBuilder("plant")
    model.cost("cost", model.variable("x", lower=model.parameter("need", Shape.STEP)))
    first = Node(
        "a", model.build(), {"need": SERIES}, definitions={"need": Definition(file="town")}
    )
    nodes = (first, replace(first, name="b", data={"need": SERIES.copy()}))
    written(tmp_path, System(nodes=nodes, horizon=Horizon(6)))
    assert [path.name for path in tmp_path.glob("out_data/*.csv")] == ["town.csv"]


ONE_ENTRY = """#TIMEHORIZON T = 1; #GLOBAL g = {7};
#NODE A #PARAMETERS v = global.g; w = 2 * v; #VARIABLES internal: x[T];
#CONSTRAINTS x[t] >= v[t] + w[t] + global.g[t]; #OBJECTIVES min: x[t];"""


def test_a_formula_with_one_entry_is_written_as_a_vector(tmp_path):
    source = read(tmp_path, ONE_ENTRY)
    assert "portability" in codes(source)
    assert {"v = {1 * global.g[0]};", "w = {2 * v[0]};"} <= set(
        statements(written(tmp_path, source))
    )


@pytest.mark.peer
def test_gboml_takes_series_of_one_value(tmp_path):
    one_step = grid().map_data(lambda e: e.data | ({} if e.name == "bus" else {"wind": SERIES[:1]}))
    systems = [read(tmp_path, ONE_ENTRY), replace(one_step, horizon=Horizon(1))]
    answers = judged([written(tmp_path, each, f"out{k}") for k, each in enumerate(systems)])
    assert [each.get("objective") for each in answers] == list(map(optimum, systems))


VERSION_1 = """#TIMEHORIZON
T = 2; // energyconv/1 frozen: the equations hold for this horizon only
// The upper lake.
// energyconv/1 kind: reservoir
#NODE Upper #VARIABLES internal: x; #OBJECTIVES min: x;
// energyconv/2 kind: lake
#NODE Lower #VARIABLES internal: x;"""


def test_marks_of_version_1_are_read_and_others_stay_comments(tmp_path):
    system = read(tmp_path, VERSION_1)
    assert system.frozen == ("horizon",)
    assert [(each.description, each.kind) for each in system.nodes] == [
        ("The upper lake.", "reservoir"),
        ("energyconv/2 kind: lake", ""),
    ]


@pytest.mark.parametrize(
    ("draw", "seed"),
    [(awkward_system, 204), (random_system, 220), (awkward_system, 234), (random_system, 307)],
)
def test_edits_that_change_which_entries_are_read_are_followed_or_frozen(tmp_path, draw, seed):
    report = energyconv.write(draw(seed), tmp_path / "out.gboml", verify=True)
    assert report.verification["edits"]


def test_too_many_imports_for_gboml_are_written_in_full(tmp_path):
    model = ModelBuilder("plant")
    model.cost("cost", model.variable("x", lower=1))
    plant = model.build()
    path = written(tmp_path, System(nodes=tuple(Node(f"n{k}", plant) for k in range(1001))))
    assert path.read_text().count("#VARIABLES") == 1001


@pytest.mark.parametrize("hours", [0.8, 1.3, 2.2, 3.0])
def test_a_delay_that_only_happens_to_be_whole_is_still_truncated(tmp_path, hours):
    model = ModelBuilder("plant")
    x, need = model.variable("x"), model.parameter("need", Shape.STEP)
    model.constrain("late", x[t + (3 - 2 * model.parameter("hours")), Edge.WRAP] >= need)
    model.cost("cost", total(t * x))
    path = edit(written(tmp_path, alone(model, need=SERIES, hours=1.5)), "hours", hours)
    assert optimum(path) == optimum(alone(model, need=SERIES, hours=hours)).expected
