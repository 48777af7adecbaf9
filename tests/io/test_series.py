import math
from itertools import product

import numpy as np
import pytest

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError
from energyconv.io.plain import plain_column
from energyconv.io.series import parse_table

COLUMN = [[10.5], [100000.0], [-3.0]]
TABLE = [[10.5, 1.0], [100000.0, 2.25], [-3.0, 4.0]]


def parse(text, **keywords):
    log = Log()
    return parse_table(text, "f", log, **keywords).tolist(), list(log)


def faults(text, **keywords):
    with pytest.raises(InvalidInputError) as raised:
        parse(text, **keywords)
    return raised.value.diagnostics


@pytest.mark.parametrize("one_column", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "10.5\n100000\n-3\n",
        "10.5\n1e5\n-3",
        "+10.5\n1E+05\n\N{MINUS SIGN}3.\n",
        "10.5  \n  100000\t\n-3 \n\n \n",
        '"10.5"\n"100000"\n"-3"\n',
        "10.5;\n100000;\n-3;\n;\n",
        "10.5,\n100000,\n-3,\n",
        "10.5\t\n100000\t\n-3\t\n",
        "10,5\n100000\n-3\n",
        '"10,5"\n"100000,0"\n"-3,0"\n',
    ],
)
def test_forms_of_a_column_equal_the_clean_one(text, one_column):
    assert parse(text, one_column=one_column) == (COLUMN, [])


@pytest.mark.parametrize(
    "text",
    [
        "10.5\t1\n100000\t2.25\n-3\t4\n",
        "10.5 1\n100000 2.25\n-3 4\n",
        " 10.5     1\n100000  2.25\n    -3     4\n",
        "10.5,1\n100000,2.25\n-3,4\n",
        "10.5, 1\n100000, 2.25\n-3, 4\n",
        "10.5;1;\n100000;2.25;\n-3;4;\n;;\n",
        "10,5;1\n100000;2,25\n-3;4\n",
        "10,5\t1\n100000\t2,25\n-3\t4\n",
        "10,5 1\n100000 2,25\n-3 4\n",
        '"10.5","1"\n"100000","2.25"\n"-3","4"\n',
        '"10,5",1\n100000,"2,25"\n-3,4\n',
    ],
)
def test_forms_of_a_table_equal_the_clean_one(text):
    assert parse(text) == (TABLE, [])


@pytest.mark.parametrize(
    "heading", ["load", "Load 2024\n", "# 8760 values", "[MW]", '"Tromsø"', "sep=;\nload;", "#load"]
)
def test_a_heading_is_skipped_with_one_warning(heading):
    values, [warning] = parse(f"{heading}\n10.5\n100000\n-3\n")
    assert values == COLUMN
    assert (warning.code, warning.place.line) == ("skipped-lines", 1)


@pytest.mark.parametrize(("text", "line"), [("10.5\n\n1e5\n-3", 2), ("\n10.5\n1e5\n-3", 1)])
def test_a_blank_line_may_be_a_missing_value_and_is_reported(text, line):
    values, [warning] = parse(text)
    assert (values, warning.place.line) == (COLUMN, line)


def test_a_blank_line_in_a_clean_table_is_reported_too():
    assert [each.place.line for each in parse("1\t2\n\n3\t4\n")[1]] == [2]


@pytest.mark.parametrize(
    "cell", ["NaN", "n/a", "#DIV/0!", "#N/A", "####", '""', "(3)", "3-", "$3", "about 10.5", "1_0"]
)
@pytest.mark.parametrize("line", [1, 2, 3])
def test_a_bad_cell_is_an_error_even_where_a_heading_could_be(cell, line):
    cells = ["1", "2", "3", "4"]
    cells[line - 1] = cell
    found = faults("\n".join(cells), one_column=True)
    assert line in [each.place.line for each in found]
    assert found[0].code == "bad-series"


@pytest.mark.parametrize(
    "text", ["1;2\n;4\n", "1;2\n3\n", "1;2\n;\n3;4\n", "1\t2\n3\t\n5\t6", ";\n1;2\n", "1\t\t2\n"]
)
def test_an_empty_cell_is_an_error(text):
    assert "the cell is empty" in faults(text)[0].message


def test_the_odd_line_is_blamed_and_not_the_others():
    [found] = faults("1\n2 500\n3\n")
    assert (found.place.line, found.message) == (2, "this line has 2 cells, and most have 1")


def test_every_bad_line_is_named_in_one_run():
    assert [each.place.line for each in faults("1\nx\n2\ny\n")] == [2, 4]


@pytest.mark.parametrize("text", ["", "\n \n", "load\n", ";;\n"])
def test_a_file_without_numbers_is_an_error(text):
    assert faults(text)[0].message == "the file holds no numbers"


@pytest.mark.parametrize(
    ("text", "one_column"),
    [
        ("1,5\n2,25\n", False),
        ("1,250\n2,500\n", True),
        ("1,250.5\n10.5\n", True),
        ("1.250,5;1\n10,5;2\n", False),
        ("1,50\n2,60\n3,55\n", True),
    ],
)
def test_a_comma_with_two_readings_is_refused(text, one_column):
    assert faults(text, one_column=one_column)[0].code == "ambiguous-number"


def test_the_caller_or_a_heading_settles_a_comma():
    assert parse("7,5\n2,25\n", one_column=True)[0] == [[7.5], [2.25]]
    assert parse("wet,dry\n7,5\n2,25\n")[0] == [[7, 5], [2, 25]]


def test_thousands_parted_by_no_break_spaces_are_not_columns():
    assert faults("1\xa0250\n2\xa0500\n")[0].code == "bad-series"


def test_infinity_is_a_number_and_one_row_is_a_table():
    assert parse("inf\n-Inf\n1e999\n")[0] == [[math.inf], [-math.inf], [math.inf]]
    assert parse("1\t2\t3\n")[0] == [[1, 2, 3]]


def test_the_quick_path_for_decimals_rounds_as_float_does():
    rng = np.random.default_rng(0)
    values = rng.uniform(-1, 1, 5000) * 10.0 ** rng.integers(-3, 8, 5000)
    lines = [f"{value:.{rng.integers(0, 8)}f}" for value in values]
    assert plain_column("\n".join(lines).encode()).tolist() == [float(line) for line in lines]


def test_the_quick_path_agrees_with_float_on_every_short_text():
    def expected(text):
        try:
            return [float(line) for line in text.rstrip().split("\n")]
        except ValueError:
            return None

    texts = ("".join(each) for size in range(7) for each in product("17.-\n", repeat=size))
    for text in (*texts, "0.123456789012345", "123456789012345.", "9007199254740993.5"):
        found = plain_column(text.encode())
        assert (None if found is None else found.tolist()) == expected(text), text
