import numpy as np
import pytest

from tests.plugins.gboml.support import (
    codes,
    errors,
    optimum,
    read,
)
from tests.plugins.gboml.texts import SERIES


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
        ("wet,dry\n0,5\n1,7", None),
        ("", None),
    ],
)
def test_faults_in_data_files(tmp_path, data, line):
    error = errors(tmp_path, SERIES, d_csv=data)[0]
    assert (error.code, error.place.line) == ("bad-series", line)


def test_under_a_heading_a_comma_with_two_readings_is_refused(tmp_path):
    error = errors(tmp_path, SERIES, d_csv="load\n1,5\n2,5")[0]
    assert (error.code, error.place.line) == ("ambiguous-number", 2)


def test_root_confines_imports(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "d.csv").write_text("1\n2\n3\n")
    text = SERIES.replace("d.csv", "..\\d.csv")
    assert optimum(read(tmp_path / "inner", text)) == 6
    assert errors(tmp_path / "inner", text, {"root": tmp_path / "inner"})[0].code == "outside-root"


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
