from math import inf

import pytest

import energyconv
from tests.plugins.lp.meaning import fault_of, meaning_of, parse, read, warnings_of
from tests.support import FIXTURES

MARKED = " M 'MARKER' 'INTORG'\n x obj 1 r 2\n M 'MARKER' 'INTEND'"


def mps(rest="", *, kind="G", columns=" x obj 1 r 2\n y r 1", head="", rhs=" RHS r 4"):
    parts = ("NAME m", head, "ROWS", " N obj", f" {kind} r", "COLUMNS", columns, "RHS", rhs, rest)
    return "\n".join([*filter(None, parts), "ENDATA\n"])


def test_the_fixed_layout():
    found = meaning_of(energyconv.read(FIXTURES / "mps" / "fixed-columns.mps"))
    assert found.rows == {
        "HEAT OUT": ({"COAL A": 1, "GAS B": 1}, 10, inf),
        "CO2 CAP": ({"COAL A": 3, "GAS B": 1}, -inf, 18),
    }
    assert found.columns == {"COAL A": (0, inf, False), "GAS B": (0, 8, False)}


def test_a_fault_in_the_fixed_layout_is_reported_as_such():
    text = (FIXTURES / "mps" / "fixed-columns.mps").read_text().replace("5.0", "5,0")
    (fault,) = fault_of(text, "mps")
    assert (fault.place.line, fault.place.column, fault.hint) == (
        10,
        25,
        "the decimal mark is a point",
    )


def test_the_first_fixed_line_has_no_column_to_repeat():
    text = (FIXTURES / "mps" / "fixed-columns.mps").read_text()
    head, first, rest = text.partition("COLUMNS\n    COAL A")
    assert first
    faults = fault_of(f"{head}COLUMNS\n{' ' * 10}{rest}", "mps")
    assert {fault.message for fault in faults} == {"the first line of COLUMNS names no column"}


def test_reading_stops_at_the_fiftieth_fault():
    lines = "\n".join(f" x{k} r 1 r 2\n x{k} nowhere nan" for k in range(80))
    _, log = parse(mps(columns=lines), "mps")
    assert [each.place.line for each in log.errors] == list(range(7, 107, 2))
    assert [each.hint for each in log if each not in log.errors] == ["and 49 more like it"]


def test_a_bound_without_a_set_may_be_on_a_column_that_another_bound_added():
    assert read(mps("BOUNDS\n LO z 1\n BV z 1"), "mps").columns["z"] == (0, 1, True)


def test_a_bound_of_a_later_set_adds_no_column():
    found = read(mps("BOUNDS\n UP A x 1\n UP B A 2\n FR A z"), "mps")
    assert (list(found.columns), found.columns["z"]) == (["x", "y", "z"], (-inf, inf, False))


def test_a_stray_word_between_the_fixed_fields_is_an_error():
    assert fault_of("NAME m\n   r\nENDATA\n", "mps")[0].place.line == 2


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda text: text.replace("\n ", "\n"),
        lambda text: text.replace("\n", "\n  "),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace("\n", "  \n\n* note\n"),
        lambda text: text.replace(" RHS r", " r").replace(" BND", ""),
        lambda text: text.replace("r 4", "r 0.4D+1 $ four"),
        lambda text: text.replace("N obj", "N obj $euros").replace("y r 1", "y r 1 *two words"),
        lambda text: text.replace("NAME m\n", ""),
    ],
)
def test_other_ways_to_write_the_same(change):
    text = mps("BOUNDS\n UP BND x 3\n FR BND y")
    assert read(change(text), "mps") == read(text, "mps")


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [
        ("G", -3, (4, 7)),
        ("L", 3, (1, 4)),
        ("E", 3, (4, 7)),
        ("E", -3, (1, 4)),
        ("L", 1e30, (-inf, 4)),
    ],
)
def test_ranges(kind, width, sides):
    assert read(mps(f"RANGES\n RNG r {width}", kind=kind), "mps").rows["r"][1:] == sides


@pytest.mark.parametrize(
    ("bounds", "marked", "usual", "narrow"),
    [
        ("UP B x -1", False, (-inf, -1, False), (0, -1, False)),
        ("UP B x -1\n LO B x 0", False, (0, -1, False), None),
        ("MI B x", False, (-inf, inf, False), (-inf, 0, False)),
        ("MI B x\n UP B x 5", False, (-inf, 5, False), None),
        ("LO B x 2\n PL B x", False, (2, inf, False), (0, inf, False)),
        ("UP B x 1e30", False, (0, inf, False), (0, 1e30, False)),
        ("LO B x -inf", False, (-inf, inf, False), None),
        ("FX B x 2.5", False, (2.5, 2.5, False), None),
        ("BV B x 1", False, (0, 1, True), None),
        ("LI B x -2\n UI B x 3", False, (-2, 3, True), None),
        ("UP B x 3\n UP OTHER x 9", False, (0, 3, False), None),
        ("", True, (0, 1, True), (0, inf, True)),
        ("LO B x 1", True, (1, inf, True), None),
    ],
)
def test_bounds(bounds, marked, usual, narrow):
    text = mps(f"BOUNDS\n {bounds}", **({"columns": MARKED} if marked else {}))
    assert read(text, "mps").columns["x"] == usual
    assert read(text, "mps", narrow=True).columns["x"] == (narrow or usual)


def test_the_narrow_dialect_swaps_a_range_on_an_equation():
    text = mps("RANGES\n RNG r 3", kind="E")
    assert read(text, "mps", narrow=True).rows["r"][1:] == (7, 4)
    assert warnings_of(text, "mps", narrow=True)


@pytest.mark.parametrize("head", ["OBJSENSE\n MAX", "OBJSENSE MAXIMIZE", "OBJSENSE\nMAX"])
def test_the_sense(head):
    assert read(mps(head=head), "mps").maximise


def test_the_objective_is_the_first_free_row_or_the_one_named():
    assert read(mps(kind="N", rhs=" RHS obj 5"), "mps")[1:3] == ({"x": 1}, -5)
    found = read(mps(kind="N", head="OBJNAME r", rhs=""), "mps")
    assert (found.costs, found.rows) == ({"x": 2, "y": 1}, {"obj": ({"x": 1}, -inf, inf)})


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 2\n y x 1\n y y 2",
        "QMATRIX\n x x 2\n x y 1\n y x 1\n y y 2",
        "QSECTION obj\n x x 2 y 1\n y y 2",
    ],
)
def test_quadratic_sections(section):
    assert read(mps(section), "mps").products == {("x", "x"): 1, ("x", "y"): 1, ("y", "y"): 1}


def test_repeated_products_add_up():
    found = read(mps("QUADOBJ\n x x 2\n x x 6\n x y 2\n y x 2"), "mps")
    assert found.products == {("x", "x"): 4, ("x", "y"): 4}


def test_a_name_may_start_like_a_comment():
    assert read(mps().replace(" r", " $r"), "mps").rows["$r"][0] == {"x": 2, "y": 1}


def test_a_comment_gives_the_sense_unless_a_section_does():
    assert read("*SENSE:Maximize\n" + mps(), "mps").maximise
    assert not read("*SENSE:Maximize\n" + mps(head="OBJSENSE MIN"), "mps").maximise
    assert not read("*SENSE:Minimize\n" + mps(), "mps").maximise


def test_repeated_entries_add_up():
    assert read(mps(columns=" x r 2\n y r 1\n x r 3"), "mps").rows["r"][0] == {"x": 5, "y": 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (mps(rhs=" RHS obj 5"), "GLPK 5"),
        (mps(rhs=" A r 1\n B r 2"), "first set of RHS"),
        (mps("BOUNDS\n UP B x -1"), "negative upper"),
        (mps("BOUNDS\n UP B z 1"), "not in COLUMNS"),
        (mps("BOUNDS\n UP B x 1\n UP B x 2"), "twice"),
        (mps("BOUNDS\n UP B x 1e20"), "infinite"),
        (mps("RANGES\n R obj 1"), "N row"),
        (mps("QUADOBJ\n x y 1\n y x 1"), "repeats"),
        (mps("QMATRIX\n x y 1"), "not symmetric"),
        (mps(columns=MARKED), "0 or 1"),
        (mps("BOUNDS\n LO B x 1", columns=MARKED), "GLPK takes 1"),
        (mps(columns=" x r 1 r 2"), "twice"),
        (mps(columns=" x r 1\n y r 1\n x obj 1"), "not together"),
        (mps() + "RHS\n", "after ENDATA"),
        ("*SENSE:Maximize\n" + mps(), "only a comment"),
    ],
)
def test_what_solvers_read_differently_is_warned_of(text, words):
    (warning,) = warnings_of(text, "mps")
    assert words in warning.message


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (
            mps(columns=" x ojb 1\n y r nan"),
            [(6, 4, "no row called 'ojb'"), (7, 6, "not a number")],
        ),
        (mps(columns=" x r inf\n y r 1_0"), [(6, 6, "infinite"), (7, 6, "not a number")]),
        (mps(columns=" x r 1 obj"), [(6, 11, "pairs")]),
        (mps(kind="Q"), [(4, 2, "N, G, L or E")]),
        (mps(kind="G r\n L"), [(5, 4, "already a row")]),
        (mps(rhs=" RHS r 1 r 2"), [(9, 10, "two values")]),
        (mps("BOUNDS\n XX B x 1"), [(11, 2, "kind of bound")]),
        (mps("BOUNDS\n UP B x"), [(11, 8, "has no value")]),
        (mps("SOS\n x 1\n S1 s\n z 1"), [(11, 2, "S1 or S2"), (13, 2, "no column")]),
        (mps("BUONDS\n UP B x 1"), [(10, 1, "expected a section")]),
        (mps(head="OBJSENSE\n UP"), [(3, 2, "MIN or MAX")]),
        (mps().removesuffix("ENDATA\n"), [(9, 9, "ends before ENDATA")]),
    ],
)
def test_every_fault_has_its_line_and_column(text, faults):
    found = fault_of(text, "mps")
    assert [each.place[1:3] for each in found] == [fault[:2] for fault in faults]
    assert all(fault[2] in each.message for each, fault in zip(found, faults, strict=True))


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        ("QCMATRIX r\n x x 1", "quadratic constraints"),
        ("QSECTION r\n x x 1", "quadratic constraints"),
        ("INDICATORS\n IF r x 1", "indicator constraints"),
    ],
)
def test_what_goes_beyond_is_refused_by_name(text, feature):
    system, _ = parse(mps(text), "mps")
    with pytest.raises(energyconv.CannotHoldError, match=feature):
        energyconv.solve(system)
