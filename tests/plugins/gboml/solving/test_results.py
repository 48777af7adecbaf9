import csv
import json

import pytest

import energyconv
from energyconv.ir import Horizon, Node, Scenarios, System
from energyconv.ir.builder import ModelBuilder
from tests.plugins.gboml.support import save

MODEL = """#TIMEHORIZON T = 2; #GLOBAL g = 3;
#NODE A #PARAMETERS base = 1; need = {1, 2*base};
    #NODE K #VARIABLES internal: y[3]; #CONSTRAINTS y[i] == i for i in [0:2];
#VARIABLES external: x[T]; internal: z[3] <- K.y[3];
#CONSTRAINTS x[t] >= need[t];
#OBJECTIVES min cost: global.g * x[t]; max: 2 * z[2];
#HYPEREDGE H #PARAMETERS most = 9; #CONSTRAINTS A.x[t] <= most;
"""
SERIES = {
    "global.g": [3],
    "A.x": [1, 2],
    "A.z": [0, 1, 2],
    "A.base": [1],
    "A.need": [1, 2],
    "A.cost": [9],
    "A.unnamed_objective": [4],
    "A.K.y": [0, 1, 2],
    "H.most": [9],
}


def results(folder, layout, source=None):
    energyconv.solve(source or save(folder, MODEL), out=folder / "out", results_format=layout)
    return (folder / "out").read_text()


def test_json(tmp_path):
    found = json.loads(results(tmp_path, "gboml-json"))
    assert found["solution"] == {
        "status": "optimal",
        "objective": 5,
        "elements": {
            "A": {
                "variables": {"x": {"values": [1, 2]}, "z": {"values": [0, 1, 2]}},
                "objectives": {"named": {"cost": 9}, "unnamed": [4]},
                "sub_elements": {"K": {"variables": {"y": {"values": [0, 1, 2]}}}},
            }
        },
    }
    model = found["model"]
    assert (model["horizon"], model["global_parameters"]) == (2, {"g": [3]})
    assert model["nodes"]["A"]["parameters"] == {"base": [1], "need": [1, 2]}
    assert model["nodes"]["A"]["sub_nodes"]["K"]["variables"] == ["y"]
    assert model["hyperedges"]["H"]["number_expanded_constraints"] == 2


@pytest.mark.parametrize("layout", ["gboml-csv", "gboml-column-csv"])
def test_csv(tmp_path, layout):
    rows = list(csv.reader(results(tmp_path, layout).splitlines()))
    series = rows if layout == "gboml-csv" else zip(*rows, strict=True)
    found = [(name, [float(cell) for cell in cells if cell]) for name, *cells in series]
    assert found == list(SERIES.items())


def test_scenarios_and_names_from_other_formats(tmp_path):
    model = ModelBuilder("m")
    model.cost("cost", model.variable("x", lower=2))
    scenarios = Scenarios((3, 4), (0.5, 0.5))
    system = System(nodes=(Node("=a", model.build()),), horizon=Horizon(1), scenarios=scenarios)
    lines = results(tmp_path, "gboml-csv", system).splitlines()
    assert lines == ["'=a.x_s3,2.0", "'=a.x_s4,2.0", "'=a.cost,2.0"]
