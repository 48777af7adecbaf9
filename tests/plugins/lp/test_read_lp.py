from math import inf

import pytest

import energyconv
from tests.plugins.lp.meaning import fault_of, read, warnings_of

X = {"x": 1}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("c: 2 x - 3.5e1 y >= -1", ({"x": 2, "y": -35}, -1, inf)),
        ("c:2x-y<4", ({"x": 2, "y": -1}, -inf, 4)),
        ("c:\n+2\nx\n-\n y\n=<\n+ 4", ({"x": 2, "y": -1}, -inf, 4)),
        ("c : x => .5", (X, 0.5, inf)),
        ("c: x + x + -1 y - -2 * z == 1", ({"x": 2, "y": -1, "z": 2}, 1, 1)),
        ("c: x + 1 >= 3", (X, 2, inf)),
        ("c: x >= 2 y - 1", ({"x": 1, "y": -2}, -1, inf)),
        ("c: 2 <= x + 1 <= 5", (X, 1, 4)),
        ("c: 5 >= x >= -inf", (X, -inf, 5)),
        ("c: 3 >= x", ({"x": -1}, -3, inf)),
        ("c: x <= 1e30", (X, -inf, inf)),
        ("c: >= 1", ({}, 1, inf)),
        ("c: 0 >= 1", ({}, 1, inf)),
        (
            "c: 2 e1 + inflow + f[a,-1] + ~r/2 = 0",
            ({"e1": 2, "inflow": 1, "f[a,-1]": 1, "~r/2": 1}, 0, 0),
        ),
        ("c: gen - 2 bin\n + st >= 0 \\ end", ({"gen": 1, "bin": -2, "st": 1}, 0, inf)),
        ("c: x >= 2 gen", ({"x": 1, "gen": -2}, 0, inf)),
    ],
)
def test_a_row_has_its_plain_meaning(row, expected):
    assert read(f"Minimize\n obj: x\nSubject To\n {row}\nEnd\n").rows == {"c": expected}


def test_rows_without_names_or_with_one_name_all_count():
    rows = read("min\nst\n x >= 1\n -y >= 2\n c1: x <= 3 c1: y <= 4\nend").rows
    assert list(rows.values()) == [
        (X, 1, inf),
        ({"y": -1}, 2, inf),
        (X, -inf, 3),
        ({"y": 1}, -inf, 4),
    ]
    assert rows["c1"] == (X, -inf, 3)


@pytest.mark.parametrize(
    ("objective", "costs", "constant", "products"),
    [
        ("min x + 10", X, 10, {}),
        ("MAXIMISE\n profit: -3 + 2 x", {"x": 2}, -3, {}),
        ("min obj: 20 gen", {"gen": 20}, 0, {}),
        ("min obj: 5", {}, 5, {}),
        ("min\n st: x", X, 0, {}),
        ("min x + [ 2 x ^ 2 + 2 x * y - 4 y*x ] / 2", X, 0, {("x", "x"): 1, ("x", "y"): -1}),
        ("min - [x^2]/2", {}, 0, {("x", "x"): -0.5}),
        ("min [ 3 x^2 ]", {}, 0, {("x", "x"): 3}),
    ],
)
def test_objectives(objective, costs, constant, products):
    found = read(f"{objective}\ns.t.\nEnd")
    assert (found.costs, found.constant, found.products) == (costs, constant, products)
    assert found.maximise == objective.startswith("MAX")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", (0, inf, False)),
        ("Bounds\n x <= 4\n x >= -2", (-2, 4, False)),
        ("Bounds\n -Infinity <= x <= +INF", (-inf, inf, False)),
        ("Bounds\n 4 >= x", (0, 4, False)),
        ("Bounds\n -1 <= x\n y <= 2", (-1, inf, False)),
        ("Bounds\n +-0.0 <= x <= +2.0", (0, 2, False)),
        ("Bounds\n +-3 <= x <= --2", (-3, 2, False)),
        ("Bounds\n x Free", (-inf, inf, False)),
        ("Bounds\n x = -3", (-3, -3, False)),
        ("Bounds\n x <= -1", (0, -1, False)),
        ("Generals\n y x", (0, inf, True)),
        ("Integer\n x", (0, inf, True)),
        ("Bounds\n -5 <= x <= 5\nBinaries\n x", (0, 1, True)),
        ("Bounds\n x = 1\nbin\n x\ngen\nsemi", (1, 1, True)),
    ],
)
def test_bounds_and_domains(text, expected):
    assert read(f"min x + y\nst\n{text}\nend").columns["x"] == expected


def test_a_variable_may_be_called_like_a_section():
    found = read("min gen + bin\nst\nbounds\n gen free\n bin <= 3\ngen\n gen\n bin\nend")
    assert found.columns == {"gen": (-inf, inf, True), "bin": (0, 3, True)}


@pytest.mark.parametrize("name", ["gen", "bin", "end", "int", "semi", "sos", "st", "bounds"])
@pytest.mark.parametrize("heading", ["Generals", "Binaries"])
@pytest.mark.parametrize("names", ["{}", "{}\nx", "x\n{}"])
def test_a_keyword_in_a_list_without_indent_is_the_variable(name, heading, names):
    listed = names.format(name)
    found = read(f"Minimize\nOBJ: 7 {name} + x + y\nSubject To\n{heading}\n{listed}\nEnd\n")
    assert {each for each, (*_, whole) in found.columns.items() if whole} == set(listed.split())


def test_empty_sections_are_no_names_in_a_file_that_indents():
    found = read("min\n obj: gen + x\nst\nbounds\nbin\ngen\n x\nsemi\nend\n")
    assert found.columns == {"gen": (0, inf, False), "x": (0, inf, True)}


def test_a_word_that_may_be_a_name_or_a_heading_is_refused():
    (fault,) = fault_of("min bin + x + y\nst\ngen\nx\nbin\ny\nend\n", "lp")
    assert (fault.place.line, "indent" in fault.hint) == (5, True)


def test_a_keyword_may_be_the_whole_objective():
    assert read("Minimize\ngen\nSubject To\n c: gen >= 2\nEnd\n").costs == {"gen": 1}


@pytest.mark.parametrize("heading", ["Subject To", "st"])
def test_the_first_row_may_be_empty_and_unnamed(heading):
    assert read(f"min 6 x\n{heading}\n >= -2\nEnd\n").rows == {"c1": ({}, -2, inf)}


def test_a_file_may_have_no_objective(tmp_path):
    (path := tmp_path / "model").write_text("Subject To\n cover: north + south >= 4\nEnd\n")
    assert energyconv.solve(path).objective == 0


def test_a_file_on_one_line():
    found = read("max 2 x st c: x <= 3.5 bounds x >= 1 general x end")
    assert (found.rows, found.columns) == ({"c": (X, -inf, 3.5)}, {"x": (1, inf, True)})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("min x + 1\nst\nend", "constant"),
        ("min x\nst\n x + 1 >= 2\nend", "constant on the left"),
        ("min x\nst\n 1 <= x <= 2\nend", "two sides"),
        ("min 2x\nst\nend", "touches"),
        ("min [ x^2 ]\nst\nend", "'/ 2'"),
        ("min x\nst\nbounds\n x <= -1\nend", "keeps the lower bound 0"),
        ("min x\nst\nbounds\n x <= 1e20\nend", "read as infinite"),
        ("min x\nst\nbounds\n x <= 5\nbinary\n x\nend", "wider"),
        ("min x\nst\ninteger\n x\nend", "CPLEX takes 1"),
        ("min x\nst\ngeneral\n y\nend", "never used"),
        ("min x\nst\n c: x >= 1\n c: x >= 2\nend", "several rows"),
        ("min x + st\nst\nend", "keyword"),
        ("min x\nst\n c: x >= 1", "cut short"),
        ("min x\nst\nend\n c: x >= 1", "after End"),
    ],
)
def test_what_solvers_read_differently_is_warned_of(text, words):
    (warning,) = warnings_of(text, "lp")
    assert words in warning.message


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("maximum-likelihood x\nend", None),
        ("hello\nend", [(1, 1)]),
        ("min x y\nst\nend", [(1, 7)]),
        ("min x\nst\n a: x + >= 1\n b: x >= 1\n c: x 1\nend", [(3, 9), (5, 7)]),
        ("min x\nst\n a: x >= 1,5\n -x >= 1\nend", [(3, 11)]),
        ("min x\nst\n a: x >= nan\nend", [(3, 10)]),
        ("min x\nst\n a: x >=\n b: x >= 1\nend", [(4, 2)]),
        ("min x\nst\n a: 1 <= x >= 0\nend", [(3, 2)]),
        ("min 1e999 x\nst\nend", [(1, 5)]),
        ("min [ x^3 ]/2\nst\nend", [(1, 8)]),
        ("min x\nst\nbounds\n x <= y\n x\nend", [(4, 7), (6, 1)]),
    ],
)
def test_every_fault_has_its_line_and_column(text, places):
    found = [(each.place.line, each.place.column) for each in fault_of(text, "lp")]
    assert found == (places or [(1, 1)])


@pytest.mark.parametrize("terms", ["1e308 x + 1e308 x", "[ 1e308 x^2 + 1e308 x^2 ]"])
def test_terms_that_add_up_to_infinity_are_an_error(terms):
    (fault,) = fault_of(f"min {terms}\nst\nend", "lp")
    assert "more than a number can hold" in fault.message


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        (" q: x + [ x * y ] <= 1", "quadratic constraints"),
        (" i: y = 1 -> x >= 2", "indicator constraints"),
        ("General Constraints\n g: x = MAX ( y , 2 )", "general constraints"),
    ],
)
def test_what_goes_beyond_is_refused_by_name(text, feature, tmp_path):
    (path := tmp_path / "m.lp").write_text(f"min x + y\nst\n{text}\nend\n")
    for act in (energyconv.solve, lambda path: energyconv.convert(path, tmp_path / "out.lp")):
        with pytest.raises(energyconv.CannotHoldError, match=rf"m.lp:\d+:\d+: error: {feature}"):
            act(path)


def test_the_narrow_dialect_has_its_own_meanings():
    text = "min xx + [ 4 xx^2 ]\nst\nbounds\n xx >= 1\n xx <= 4\nsos\n s: S1:: xx:1\nend"
    found = read(text, narrow=True)
    assert (found.columns, found.products) == ({"xx": (0, 4, False)}, {("xx", "xx"): 2})
