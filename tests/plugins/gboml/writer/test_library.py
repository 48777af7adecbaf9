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
NESTED_OPTIMUM = 2 * 6 * 4 + 4 + 2 * 4 + 2


def plant_library(edge=Edge.WRAP):
    model = ModelBuilder("gas plant")
    x = model.variable("x", lower=0, upper=model.parameter("size"))
    hours = function("ceil", model.parameter("hours"))
    model.constrain("cover", window(x, 0, hours, edge) >= model.parameter("need", Shape.STEP))
    model.cost("cost", total(2 * x))
    model.port("grid", flow=-x)
    return System(library=(model.build(),))


def library_user(folder):
    written(folder, plant_library(), "parts")
    changes = "size = 9; ceil_hours = 1; need = {4, 4};"
    return save(
        folder, f'#TIMEHORIZON T = 2;\n#NODE A = import gas_plant from "parts.gboml" with {changes}'
    )


def nested_user(folder):
    written(folder, read(folder, NESTED_BLOCKS), "nested")
    path = folder / "user.gboml"
    path.write_text(NESTED_USER % "nested.gboml")
    return path


def test_a_library_becomes_nodes_to_import(tmp_path):
    assert optimum(library_user(tmp_path)) == 8
    assert "hours = 0; // no equation reads it" in statements(tmp_path / "parts.gboml")
    assert [model.name for model in energyconv.read(tmp_path / "parts.gboml").library] == [
        "gas_plant"
    ]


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


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        ("#NODE A #PARAMETERS v = {1, 2}; w = 5 - v; #VARIABLES internal: x;", ("A.w",)),
        ("#NODE A #PARAMETERS p = 1E3 * global.g; q = 1E3; #VARIABLES internal: x;", ("A.p",)),
        (
            "#NODE A #PARAMETERS c = 1; p = global.g * A.c; #VARIABLES internal: x;"
            '#NODE B = import A from "model.gboml";',
            ("B.p",),
        ),
    ],
)
def test_a_formula_that_cannot_be_written_again_is_reported(tmp_path, text, lost):
    report = energyconv.write(read(tmp_path, text), tmp_path / "out.gboml")
    assert [(each.kind, each.nodes) for each in report.losses] == [("parameter formulas", lost)]
    assert energyconv.read(tmp_path / "out.gboml").library


@pytest.mark.peer
def test_gboml_imports_from_what_is_written(tmp_path):
    nested = nested_user(tmp_path)
    answers = judged([nested, library_user(tmp_path)])
    assert [each.get("objective") for each in answers] == pytest.approx([NESTED_OPTIMUM, 8])
