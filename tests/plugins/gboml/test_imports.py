import numpy as np
import pytest

import energyconv
from tests.plugins.gboml.support import codes, errors, node, optimum, read, save

PARTS = """#TIMEHORIZON T = 99; #GLOBAL scale = 1000;
#NODE PLANT #PARAMETERS cost = 1; price = 2 * PLANT.cost * global.scale;
    #NODE CORE #VARIABLES external: q; #CONSTRAINTS q >= 1; #OBJECTIVES min: q;
#VARIABLES internal: p[T]; #CONSTRAINTS p[t] >= 0; #OBJECTIVES min: price * p[t];
#HYPEREDGE BUS #PARAMETERS load = 1; #CONSTRAINTS FIRST.p[t] + 2 * SECOND.p[t] == load;
#NODE DEAR = import PLANT from "parts.txt" with cost = 50;
"""
HEAD = "#TIMEHORIZON T = 2; #GLOBAL scale = 1;\n"
SERIES = node("x[t] >= d[t];", parameters='d = import "d.csv";', steps=3)


def test_imports_are_evaluated_in_the_importing_model(tmp_path):
    text = HEAD + (
        '#NODE A = import PLANT from "parts.txt" with cost = 3; cost = 4; p external;\n'
        '#NODE B = import DEAR from "parts.txt" with cost = 5; p external;\n'
        '#NODE C = import PLANT.CORE from "parts.txt";\n'
        '#HYPEREDGE H = import BUS from "parts.txt" with FIRST <- A; SECOND <- B; load = 10;'
    )
    system = read(tmp_path, text, parts_txt=PARTS)
    assert [each.data.get("price") for each in system.nodes] == [6, None, 10, None, None]
    assert [model.name for model in system.models] == ["PLANT", "CORE", "BUS"]
    assert optimum(system) == 3 + 2 * 5 * 10


def test_text_after_with_names_the_importers_blocks(tmp_path):
    text = HEAD + (
        '#NODE PLANT #PARAMETERS cost = 7; #NODE A = import PLANT from "parts.txt" with '
        "cost = PLANT.cost + 1; #VARIABLES internal: y;"
    )
    assert read(tmp_path, text, parts_txt=PARTS).nodes[1].data == {"price": 16}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('#NODE A = import PLANTS from "parts.txt";', "did you mean 'PLANT'"),
        ('#NODE A = import BUS from "parts.txt";', "has no node 'BUS'"),
        ('#NODE A = import PLANT from "parts.txt" with cots = 1;', "did you mean 'cost'"),
        ('#NODE A = import PLANT from "parts.txt" with q external;', "no variable 'q'"),
        ('#HYPEREDGE H = import BUS from "parts.txt" with THIRD <- A;', "'THIRD'"),
        ('#NODE A = import A from "model.gboml";', "in a circle"),
        ('#NODE A = import A from "absent.txt";', "does not exist"),
    ],
)
def test_faults_in_imports(tmp_path, line, words):
    assert words in str(errors(tmp_path, HEAD + line, parts_txt=PARTS)[0])


def test_imports_cannot_multiply_or_chain_without_limit(tmp_path):
    line = '#NODE {} = import N{} from "model.gboml";\n'
    leaf = "#NODE N0 #VARIABLES internal: x;\n"
    doubling = "".join(
        f"#NODE N{k + 1}\n{line.format('L', k)}{line.format('R', k)}#VARIABLES internal: x;\n"
        for k in range(40)
    )
    assert errors(tmp_path, HEAD + leaf + doubling)[0].code == "limit"
    chain = "".join(line.format(f"N{k + 1}", k) for k in reversed(range(200)))
    assert errors(tmp_path, HEAD + chain + leaf)[0].code == "limit"


def test_root_confines_imports(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "d.csv").write_text("1\n2\n3\n")
    text = SERIES.replace("d.csv", "..\\d.csv")
    assert optimum(read(tmp_path / "inner", text)) == 6
    assert errors(tmp_path / "inner", text, {"root": tmp_path / "inner"})[0].code == "outside-root"


@pytest.mark.parametrize(
    ("data", "warnings"),
    [
        ("1.5\n20\n300\n", []),
        ("1.5\r\n2E+01 \r\n+3e2\r\n\r\n", []),
        ("1.5, 20;300", []),
        ("1.5\t20\t300", ["portability"]),
        ('"1.5"\n"20"\n"300"', ["portability"]),
        ("1.5\n20\n300".encode("utf-8-sig"), ["portability"]),
        ("1.5\n20\n300".encode("utf-16"), ["portability"]),
        ('Load 2024\n""\nMW\n1.5\n20\n300\n""', ["skipped-lines"]),
        ("Débit\n1.5\n20\n300".encode("cp1252"), ["encoding", "skipped-lines"]),
        ("\n1.5\n20\n300", ["skipped-lines"]),
        ("1.5,,20,300", ["skipped-lines"]),
    ],
)
def test_data_files_as_people_save_them(tmp_path, data, warnings):
    system = read(tmp_path, SERIES, d_csv=data)
    np.testing.assert_array_equal(system.nodes[0].data["d"], [1.5, 20, 300])
    assert codes(system) == warnings


@pytest.mark.parametrize("data", ["1,5\n20\n300", "1,5;2,25;3,0", "1,200.5\n20\n1,300,000"])
def test_commas_that_may_be_inside_numbers_are_pointed_out(tmp_path, data):
    assert codes(read(tmp_path, SERIES, d_csv=data)) == ["ambiguous-number"]


@pytest.mark.parametrize(
    ("data", "line"),
    [
        ("1\nNaN\n3", 2),
        ("n/a\n2\n3", 1),
        ('""\n2\n3', 1),
        ('1\n"2,5"\n3', 2),
        ("1\n2\N{NO-BREAK SPACE}000\n3", 2),
        ("step,load\n0,5\n1,7", 2),
        ("load\n1,5\n2,5", 2),
        ("", None),
    ],
)
def test_faults_in_data_files(tmp_path, data, line):
    error = errors(tmp_path, SERIES, d_csv=data)[0]
    assert (error.code, error.place.line) == ("bad-series", line)


BLOCKS = """#NODE PLANT #PARAMETERS cost = 2 * global.scale; most = 4;
#VARIABLES external: p[T];
#CONSTRAINTS p[t] >= 0; sum(p[t+i] for i in [0:1]) <= most; #OBJECTIVES min: cost * p[t];
#HYPEREDGE BUS #CONSTRAINTS FIRST.p[t] >= global.load[t];
"""
USER = """#TIMEHORIZON T = 2; #GLOBAL scale = 3; load = {1, 2};
#NODE A = import PLANT from "%s";
#HYPEREDGE H = import BUS from "%s" with FIRST <- A;
"""


def test_a_file_of_blocks_is_a_library_that_can_be_written_again(tmp_path):
    library = read(tmp_path, BLOCKS)
    assert ([model.name for model in library.library], library.nodes) == (["PLANT", "BUS"], ())
    energyconv.write(library, tmp_path / "again.gboml")
    assert optimum(save(tmp_path, USER % (("again.gboml",) * 2))) == 6 * 3


def test_a_library_is_still_checked(tmp_path):
    (error,) = errors(tmp_path, BLOCKS.replace("<= most", "<= moist"))
    assert error.hint == "did you mean 'most'?"


def test_reading_a_file_as_a_library_is_a_warning_at_what_it_lacks(tmp_path):
    (warning,) = read(tmp_path, BLOCKS).warnings
    assert (warning.code, warning.severity) == ("gboml-incomplete", "warning")
    assert warning.place.line == 1
    assert "'global.scale' is not defined (and 2 more)" in warning.message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BLOCKS.replace("FIRST.p[t]", "PLANT.p[t] + PLAMT.p[t]"), "no node 'PLAMT'"),
        ("#GLOBAL scales = 1; load = {1};" + BLOCKS, "did you mean 'scales'"),
        (BLOCKS + "#NODE B #VARIABLES internal: y; #CONSTRAINTS y >= PLANT.p[0];", "'PLANT.p'"),
    ],
)
def test_a_missing_horizon_does_not_excuse_what_no_importer_can_supply(tmp_path, text, words):
    (error,) = errors(tmp_path, text)
    assert words in str(error)


def test_a_file_for_importing_that_states_a_horizon_is_checked_with_its_model(tmp_path):
    save(tmp_path, USER % (("parts.txt",) * 2), parts_txt="#TIMEHORIZON T = 9;" + BLOCKS)
    assert energyconv.validate(tmp_path).ok
    assert not energyconv.validate(tmp_path / "parts.txt").ok


def test_file_names_in_another_case_are_followed_with_a_warning(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "load.csv").write_text("1\n2\n3\n")
    if (tmp_path / "DATA").exists():
        pytest.skip("this file system ignores case")
    text = SERIES.replace("d.csv", "Data/LOAD.csv")
    system = read(tmp_path, text)
    assert (optimum(system), codes(system)) == (6, ["portability"])
    (tmp_path / "data" / "Load.csv").write_text("4\n5\n6\n")
    assert "does not exist" in errors(tmp_path, text)[0].message


def test_options_complete_a_file_without_horizon_and_globals(tmp_path):
    text = BLOCKS.replace("FIRST", "PLANT").replace("load[t]", "load")
    options = {"steps": 3, "set": ["global.scale=1", "global.load=2"]}
    assert optimum(read(tmp_path, text, options)) == 12
