"""A study that we write can be worked on: each number that it offers has its whole effect."""

import random
import re
import shutil

import pytest

import energyconv
from tests.plugins.gems.ferry import FERRY
from tests.plugins.gems.studies import gemspy, loaded, optimum, save, value
from tests.support import FIXTURES

SYSTEM, CONFIG = "input/system.yml", "input/optim-config.yml"
INPUTS = {
    "global.fee": "&fee 2",
    "FERRY.trip": "id: trip",
    "FERRY.price": "id: price",
    "DEPOT.loss": "&depot_loss",
    "DEPOT.TANK.size": "id: size",
    "TOWN.need": "id: need",
}


def converted(folder, text=FERRY, files=(), **options):
    source = save(folder, {"model.gboml": text, **dict(files)}) / "model.gboml"
    return source, folder / "study", energyconv.convert(source, folder / "study", **options)


@pytest.fixture(scope="module")
def ferry(tmp_path_factory):
    return converted(tmp_path_factory.mktemp("ferry"))


def as_a_solver_sees_it(study, folder, edit=lambda text: text, steps=None):
    """Copy a study without its comments, with an edit to its system file or its horizon."""
    shutil.copytree(study, folder)
    text = edit((folder / SYSTEM).read_text())
    (folder / SYSTEM).write_text(re.sub(r"(?m)^ *#.*\n", "", text))
    if steps:
        config = loaded(folder / CONFIG)
        config["time-scope"] = {"first-time-step": steps[0], "last-time-step": steps[-1]}
        save(folder, {CONFIG: config})
    return folder


def with_number(marker, number):
    def edit(text):
        (line,) = (each for each in text.splitlines() if marker in each)
        return text.replace(line, re.sub(r"[0-9.]+}$", f"{number}}}", line))

    return edit


def edited_studies(ferry, folder):
    """Yield studies with one seeded edit each, and the optimum of the same edit to the source."""
    source, study, _ = ferry
    draw = random.Random(14)
    for name, marker in INPUTS.items():
        number = draw.choice((0.2, 0.3)) if "loss" in name else draw.choice((1, 5, 6))
        copy = as_a_solver_sees_it(study, folder / name, with_number(marker, number))
        yield copy, optimum(source, set={name: number})
    for steps in (range(5), range(2), range(2, 7)):
        copy = as_a_solver_sees_it(study, folder / f"{steps.start}-{steps.stop}", steps=steps)
        yield copy, optimum(source, steps=f"{steps.start}:{steps.stop}")


def test_an_edit_has_the_effect_that_it_has_in_the_source(ferry, tmp_path):
    for study, expected in edited_studies(ferry, tmp_path):
        assert optimum(study).expected == expected, study.name
        assert expected != optimum(ferry[0]).expected


@pytest.mark.peer
def test_gemspy_follows_the_edits(ferry, tmp_path):
    studies, expected = zip(*edited_studies(ferry, tmp_path), strict=True)
    assert [answer.get("objective") for answer in gemspy(studies)] == list(expected)


def test_only_what_is_in_the_power_is_frozen(ferry):
    _, study, report = ferry
    assert sorted(report.frozen) == ["FERRY.life", "global.rate"]
    assert any(
        each.code == "frozen" and "FERRY.life" in each.message for each in report.diagnostics
    )
    component = loaded(study / SYSTEM)["system"]["components"][0]
    names = {each["id"] for each in component["parameters"]}
    assert names == {"trip", "price", "yearly_factor", "cost", "fee", "step", "each_step"}
    assert "#: frozen life = 20\n" in (study / SYSTEM).read_text()


def test_a_frozen_input_can_be_set_on_the_study_and_after_the_way_back(ferry, tmp_path):
    source, study, _ = ferry
    energyconv.convert(study, back := tmp_path / "back.gboml")
    expected = optimum(source, set={"global.rate": 0.3, "FERRY.life": 5}).expected
    assert expected != optimum(source)
    for each in (study, back):
        assert optimum(each, set={"global.rate": 0.3, "ferry.life": 5}) == expected
    text = " ".join(back.read_text().split())
    for line in (
        "years = T / 8760;",
        "where t < trip;",
        "level[T - 1]",
        "// no deck cargo",
        "full:",
    ):
        assert line in text


def test_a_formula_is_used_only_while_it_gives_the_value(ferry, tmp_path):
    shutil.copytree(ferry[1], study := tmp_path / "study")
    edit = with_number("id: yearly_factor", 0.5)
    (study / SYSTEM).write_text(edit((study / SYSTEM).read_text()))
    system = energyconv.read(study)
    assert ["ferry.yearly_factor" in each.message for each in system.warnings] == [True]
    assert system.elements["ferry"].data["yearly"] == 4500
    assert optimum(study) == optimum(as_a_solver_sees_it(study, tmp_path / "bare")).expected


def test_the_antares_dialect_freezes_nothing(tmp_path):
    source, study, report = converted(tmp_path, dialect="antares")
    assert not report.frozen and not [d for d in report.diagnostics if d.severity == "warning"]
    copy = as_a_solver_sees_it(study, tmp_path / "copy", with_number("&rate", 0.3))
    assert optimum(copy) == optimum(source, set={"global.rate": 0.3}).expected
    with pytest.raises(energyconv.UsageError, match="portable"):
        converted(tmp_path / "other", dialect="pypsa")


def test_the_study_is_what_a_user_of_gems_would_write(ferry):
    _, study, _ = ferry
    assert not [d for d in energyconv.validate(study).diagnostics if d.severity != "note"]
    system = energyconv.read(study)
    assert list(system.elements) == ["ferry", "depot_tank", "lorry", "town"]
    assert {port.type for model in system.models for port in model.ports} == {"flow"}
    ferry_node = system.elements["ferry"]
    assert [each.name for each in ferry_node.model.statements] == [
        "full",
        "landed_delay",
        "landed_fixed",
        "hold_cost",
        "loaded_cost",
    ]
    assert not ferry_node.model.variable["hold"].by_scenario
    assert (system.description, ferry_node.description) == (
        "An island's supply",
        "Brings fuel from the mainland",
    )
    assert ferry_node.model.variable["hold"].description == "tonnes"


@pytest.mark.parametrize("balance", ["A.power[t] == B.load[t]", "B.load[t] - A.power[t] == 0"])
def test_a_generator_of_another_library_supplies_a_bus(tmp_path, balance):
    text = f"""#TIMEHORIZON T = 2;
    #NODE A #VARIABLES external: power[T]; #CONSTRAINTS power[t] >= 0; #OBJECTIVES min: 9*power[t];
    #NODE B #VARIABLES external: load[T]; #CONSTRAINTS load[t] == 5;
    #HYPEREDGE GRID #CONSTRAINTS {balance};"""
    _, study, _ = converted(tmp_path, text)
    wind = {
        "id": "wind",
        "parameters": [{"id": "made"}],
        "ports": [{"id": "out", "type": "flow"}],
        "port-field-definitions": [{"port": "out", "field": "flow", "definition": "made"}],
    }
    types = [{"id": "flow", "fields": [{"id": "flow"}]}]
    system = loaded(study / SYSTEM)
    system["system"]["components"].append(
        {"id": "w", "model": "other.wind", "parameters": [value("made", 2)]}
    )
    system["system"]["connections"].append(
        {"component1": "w", "port1": "out", "component2": "grid", "port2": "balance_port"}
    )
    library = {"library": {"id": "other", "port-types": types, "models": [wind]}}
    save(study, {SYSTEM: system, "input/model-libraries/other.yml": library})
    assert optimum(study) == 2 * 9 * (5 - 2)


def test_series_share_a_file_only_if_they_did(tmp_path):
    node = """#NODE {} #PARAMETERS need = import "{}.csv"; #VARIABLES internal: x[T];
    #CONSTRAINTS x[t] >= need[t]; #OBJECTIVES min: x[t];"""
    nodes = (node.format(*pair) for pair in (("A", "east"), ("B", "west"), ("C", "east")))
    files = {"east.csv": "1\n2\n3\n", "west.csv": "1\n2\n3\n"}
    _, study, _ = converted(tmp_path, f"#TIMEHORIZON T = 2; {' '.join(nodes)}", files)
    components = loaded(study / SYSTEM)["system"]["components"]
    assert [each["parameters"][0]["value"] for each in components] == ["east", "west", "east"]
    assert optimum(as_a_solver_sees_it(study, tmp_path / "longer", steps=range(3))) == 18


def test_an_input_that_went_into_a_mask_is_not_offered(tmp_path):
    text = """#TIMEHORIZON T = 6; #NODE A #PARAMETERS n = 3; price = 2;
    #VARIABLES internal: cap[n]; #CONSTRAINTS cap[mod(t, n)] >= n + t;
    #OBJECTIVES min: price * cap[i] for i in [0:n-1];"""
    source, study, report = converted(tmp_path, text)
    assert sorted(report.frozen) == ["A.n", "horizon"]
    (component,) = loaded(study / SYSTEM)["system"]["components"]
    assert {"n", "price"} & {each["id"] for each in component["parameters"]} == {"price"}
    assert "Frozen" in (study / SYSTEM).read_text() and "Frozen" in (study / CONFIG).read_text()
    assert optimum(study, set={"a.price": 7}) == optimum(source, set={"A.price": 7}).expected
    save(study, {CONFIG: {"time-scope": {"first-time-step": 0, "last-time-step": 3}}})
    assert any("made for 6 steps" in each.message for each in energyconv.read(study).warnings)


def test_our_study_is_written_again_as_it_was(ferry, tmp_path):
    energyconv.convert(ferry[1], tmp_path / "again")
    energyconv.convert(tmp_path / "again", tmp_path / "third")
    for name in (SYSTEM, CONFIG, "input/model-libraries/model.yml"):
        assert (tmp_path / "again" / name).read_text() == (tmp_path / "third" / name).read_text()
    settings = {"global.rate": 0.3, "global.fee": 5}
    assert optimum(tmp_path / "third", set=settings) == optimum(ferry[0], set=settings).expected


def test_notes_of_version_1_are_read():
    system = energyconv.read(FIXTURES / "gems/notes-1")
    pump = system.elements["pump"]
    assert (pump.kind, str(system.horizon.times[-1]), system.horizon.hours.tolist()) == (
        "pump",
        "2030-01-01T02:00:00",
        [1, 1, 4],
    )
    assert system.globals == {"rate": 0.25, "fee": 3}
    assert (pump.data["life"], pump.definitions["yearly"].description) == (2, "per year")
    assert not system.warnings and system.frozen == ("horizon",)
    assert optimum(FIXTURES / "gems/notes-1") == 100 * 1.25**2 + 3 * 3
    assert optimum(FIXTURES / "gems/notes-1", set={"global.rate": 1, "pump.life": 3}) == 809


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("notes 1", "notes 2", "version 2"),
        ("life = 2", "life = 2 +", "not understood"),
        ("life = 2", "life = yearly", "circle"),
        ("life = 2", "life = age", "'pump.age', which is not there"),
        ("life = 2", "life = 1 / 0", "not defined"),
        ("2 x 1 h", "2 x h", "not understood"),
    ],
)
def test_a_broken_note_is_a_warning_and_leaves_the_problem_alone(tmp_path, old, new, words):
    shutil.copytree(FIXTURES / "gems/notes-1", study := tmp_path / "study")
    (study / SYSTEM).write_text((study / SYSTEM).read_text().replace(old, new))
    assert any(
        words in each.message and each.place.line for each in energyconv.read(study).warnings
    )
    assert optimum(study) == 165.25


def test_kinds_and_dates_survive(tmp_path):
    energyconv.convert(FIXTURES / "gems/notes-1", tmp_path / "out", steps="1:3")
    system = energyconv.read(tmp_path / "out")
    assert system.elements["pump"].kind == "pump"
    assert (str(system.horizon.times[0]), system.horizon.hours.tolist()) == (
        "2030-01-01T01:00:00",
        [1, 4],
    )


def test_comments_are_descriptions_and_switched_off_yaml_is_not(tmp_path):
    shutil.copytree(FIXTURES / "gems/notes-1", study := tmp_path / "study")
    text = (study / SYSTEM).read_text()
    text = text.replace(
        "    - id: pump", "    # - id: old\n    #   model: a.b\n    - id: pump # No. 1"
    )
    (study / SYSTEM).write_text(text.replace("value: 100}", "value: 100}  # in 'EUR'"))
    pump = energyconv.read(study).elements["pump"]
    assert (pump.description, pump.definitions["price"].description) == ("No. 1", "in 'EUR'")


def test_the_report_says_where_shared_inputs_and_aliases_went(ferry):
    expected = {
        "global.fee": "ferry.fee",
        "DEPOT.loss": "depot_tank.depot_loss",
        "DEPOT.taken": "depot_tank.taken",
        "DEPOT.TANK": "depot_tank",
    }
    assert ferry[2].renamed.items() >= expected.items()
    assert [each.severity for each in ferry[2].diagnostics if each.code == "gems-bound"] == ["note"]


def test_an_unused_number_comes_back_and_an_unused_series_is_reported(tmp_path):
    _, study, report = converted(
        tmp_path, FERRY.replace("trip = 2;", "trip = 2; a = 1; b = {1, 2};")
    )
    assert [(loss.kind, loss.nodes) for loss in report.losses] == [
        ("unused parameters", ("ferry.b",))
    ]
    assert energyconv.read(study).elements["ferry"].data["a"] == 1


def test_a_comment_on_a_connection_stays(ferry, tmp_path):
    shutil.copytree(ferry[1], study := tmp_path / "study")
    (study / SYSTEM).write_text((study / SYSTEM).read_text().rstrip() + "  # by pipe\n")
    energyconv.convert(study, tmp_path / "out")
    assert "# by pipe\n    - {component1: depot_tank," in (tmp_path / "out" / SYSTEM).read_text()
