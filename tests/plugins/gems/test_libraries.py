"""Several libraries in one study, and the ports that join their models."""

import pytest

import energyconv
from tests.plugins.gems.studies import errors_of, loaded, optimum, rows, save

FLOW = [{"id": "flow", "fields": [{"id": "power"}]}]
PORTS = [{"id": "grid", "type": "flow"}]
WIRE = {"component1": "plant", "port1": "grid", "component2": "town", "port2": "grid"}


def two_libraries(folder, *, supply=(), demand=(), offer="x", wires=(WIRE,)):
    """Each library has a model called `unit`: a plant that costs 2, and a town that needs 6."""
    plant = {
        "id": "unit",
        "variables": [{"id": "x", "lower-bound": 0}],
        "ports": PORTS,
        "port-field-definitions": [{"port": "grid", "field": "power", "definition": offer}],
        "objective-contributions": rows(cost="sum(2 * x)"),
    }
    town = {
        "id": "unit",
        "ports": PORTS,
        "binding-constraints": rows(served="sum_connections(grid.power) >= 6"),
    }
    libraries = {
        "supply": {"id": "supply", "port-types": FLOW, "models": [plant], **dict(supply)},
        "demand": {"id": "demand", "dependencies": ["supply"], "models": [town], **dict(demand)},
    }
    components = [{"id": "plant", "model": "supply.unit"}, {"id": "town", "model": "demand.unit"}]
    files = {f"input/model-libraries/{name}.yml": {"library": x} for name, x in libraries.items()}
    files["input/system.yml"] = {"system": {"components": components, "connections": list(wires)}}
    files["input/optim-config.yml"] = {"time-scope": {"last-time-step": 0}}
    return save(folder, files)


def test_a_port_type_comes_from_a_dependency_and_is_written_in_both_libraries(tmp_path):
    study = two_libraries(tmp_path / "in")
    assert [model.name for model in energyconv.read(study).models] == ["demand.unit", "supply.unit"]
    energyconv.convert(study, tmp_path / "out", strict=True)
    library = loaded(tmp_path / "out/input/model-libraries/demand.yml")["library"]
    assert library["port-types"] == FLOW and "dependencies" not in library
    assert [model["id"] for model in library["models"]] == ["unit"]
    assert optimum(study) == 12 and optimum(tmp_path / "out") == 12


def test_a_lone_library_finds_its_dependency_beside_it(tmp_path):
    system = energyconv.read(two_libraries(tmp_path) / "input/model-libraries/demand.yml")
    (town,) = system.models
    assert town.port["grid"].fields == ("power",)


def test_a_port_type_of_a_library_that_is_no_dependency_is_taken_with_a_warning(tmp_path):
    system = energyconv.read(two_libraries(tmp_path, demand={"dependencies": None}))
    (warning,) = system.warnings
    assert "taken from the library 'supply'" in warning.message
    assert optimum(system) == 12


def test_a_repeated_connection_counts_twice(tmp_path):
    system = energyconv.read(two_libraries(tmp_path, wires=[WIRE, dict(WIRE)]))
    assert [each.code for each in system.warnings] == ["gems-duplicate-id"]
    assert optimum(system) == 6


OTHER_FIELDS = [{"id": "flow", "fields": [{"id": "power"}, {"id": "heat"}]}]


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"demand": {"dependencies": ["suply"]}}, "gems-unknown-model", "'supply'?"),
        ({"supply": {"dependencies": ["demand"]}}, "gems-unknown-model", "depends on itself"),
        ({"demand": {"port-types": FLOW}}, "gems-duplicate-id", "declared again"),
        ({"demand": {"id": "supply", "dependencies": None}}, "gems-duplicate-id", "is also in"),
        (
            {"demand": {"dependencies": None, "port-types": OTHER_FIELDS}},
            "gems-bad-connection",
            "differ in type",
        ),
        ({"offer": "x * x"}, "gems-not-linear", "constraint 'served' of 'town' reads it"),
        ({"offer": "sum_connections(grid.power)"}, "gems-bad-expression", "defines that field"),
    ],
)
def test_faults(tmp_path, change, code, words):
    errors = errors_of(two_libraries(tmp_path, **change))
    assert any(each.code == code and words in str(each) for each in errors)


def test_one_file_cannot_hold_two_libraries(tmp_path):
    study = two_libraries(tmp_path / "in")
    (study / "input/system.yml").unlink()
    with pytest.raises(energyconv.CannotHoldError, match="'demand', 'supply'"):
        energyconv.convert(study, tmp_path / "out.yml", target_format="gems")
