import pytest

import energyconv
from energyconv.errors import CannotHoldError
from energyconv.ir import Edge, Shape, System
from energyconv.ir.builder import ModelBuilder, function, total, window
from tests.plugins.gboml.support import (
    judged,
    optimum,
    read,
    save,
    statements,
    written,
)
from tests.plugins.gboml.texts import BLOCKS, USER

NESTED_BLOCKS = """#NODE SITE #PARAMETERS rate = global.rate; count = 2;
    #NODE PUMP #PARAMETERS price = 2 * SITE.rate;
    #VARIABLES external: flow[T]; external: size; internal: spare[SITE.count];
    #CONSTRAINTS flow[t] >= SITE.rate + REGION.extra; spare[i] >= 1 for i in [0:1];
    #OBJECTIVES min: price * flow[t]; min: size;
    #HYPEREDGE LIMIT #CONSTRAINTS PUMP.flow[t] <= PUMP.size;
#VARIABLES external: out[T] <- PUMP.flow[T]; internal: stock[count] <- PUMP.spare[SITE.count];
#OBJECTIVES min: out[t]; min: stock[0] + stock[1];
"""
NESTED_USER = """#TIMEHORIZON T = 2; #GLOBAL rate = 100; extra = 100;
#NODE REGION #PARAMETERS extra = 1;
    #NODE SITE = import SITE from "%s" with rate = 3;
#VARIABLES internal: unused;
"""
PLANTS_OPTIMUM = 8 + 40 + 1100
NESTED_OPTIMUM = 2 * 6 * 4 + 4 + 2 * 4 + 2


def plant_library(edge=Edge.WRAP):
    model = ModelBuilder("gas plant")
    x = model.variable("x", lower=0, upper=model.parameter("size"))
    hours = function("ceil", model.parameter("hours"))
    model.constrain("cover", window(x, 0, hours, edge) >= model.parameter("need", Shape.STEP))
    model.cost("cost", total(model.parameter("price", Shape.STEP) * x))
    model.parameter("colour")
    model.port("grid", flow=-x)
    return System(library=(model.build(),))


def library_user(folder):
    written(folder, plant_library(), "parts")
    imports = (
        ("A", "gas_plant", "size = 9; hours = 0.5; need = 4; price = 2;"),
        ("B", "gas_plant_series", "size = 9; hours = 0; need = {1, 3}; price = 10;"),
        ("C", "gas_plant_series", "size = 9; hours = 0; need = 1; price = {100, 1000};"),
    )
    nodes = (f'#NODE {n} = import {m} from "parts.gboml" with {given}' for n, m, given in imports)
    return save(folder, "\n".join(("#TIMEHORIZON T = 2;", *nodes)))


def nested_user(folder):
    written(folder, read(folder, NESTED_BLOCKS), "nested")
    path = folder / "user.gboml"
    path.write_text(NESTED_USER % "nested.gboml")
    return path


def test_a_library_takes_the_real_inputs_as_numbers_or_series(tmp_path):
    assert optimum(library_user(tmp_path)) == PLANTS_OPTIMUM
    assert "colour = 0; // no equation reads it" in statements(tmp_path / "parts.gboml")


def test_a_library_equation_whose_form_depends_on_data_is_refused(tmp_path):
    with pytest.raises(CannotHoldError, match="'cover' of model 'gas plant'"):
        written(tmp_path, plant_library(Edge.ZERO))


def test_a_file_of_blocks_is_a_library_that_can_be_written_again(tmp_path):
    library = read(tmp_path, BLOCKS)
    assert ([model.name for model in library.library], library.nodes) == (["PLANT", "BUS"], ())
    energyconv.write(library, tmp_path / "again.gboml")
    assert optimum(save(tmp_path, USER % (("again.gboml",) * 2))) == 6 * 3


def test_a_library_keeps_its_sub_nodes_and_what_they_take_from_enclosing_nodes(tmp_path):
    original = read(tmp_path, NESTED_USER % "source.txt", source_txt=NESTED_BLOCKS)
    assert optimum(original) == NESTED_OPTIMUM
    assert optimum(nested_user(tmp_path)) == NESTED_OPTIMUM


def test_a_hyperedge_keeps_its_scalar_variables(tmp_path):
    library = read(tmp_path, "#HYPEREDGE H #CONSTRAINTS A.x[t] <= A.size; A.size <= 5;")
    assert statements(written(tmp_path, library))[-2:] == ["A.x[t] <= A.size;", "A.size <= 5;"]


def test_formulas_are_written_as_gboml_can_compute_them_or_are_reported(tmp_path):
    text = (
        "#NODE A #PARAMETERS v = {1, 2}; w = 5 - v; u = v * v; p = 1E3 * global.g * A.v[0];"
        '#VARIABLES internal: x; #NODE B = import A from "model.gboml";'
    )
    report = energyconv.write(read(tmp_path, text), tmp_path / "out.gboml")
    assert [each.nodes for each in report.losses] == [("A.u", "B.u")]
    assert statements(tmp_path / "out.gboml")[3:6] == [
        "w = -v + 5;",
        "u = {1, 4}; // the value of v * v",
        "p = 1000 * global.g * v[0];",
    ]


@pytest.mark.peer
def test_gboml_imports_from_what_is_written(tmp_path):
    nested = nested_user(tmp_path)
    answers = judged([nested, library_user(tmp_path)])
    assert [each.get("objective") for each in answers] == pytest.approx(
        [NESTED_OPTIMUM, PLANTS_OPTIMUM]
    )
