import pytest

from energyconv import limits
from energyconv.reading import Sample
from energyconv_gboml.sniff import sniff
from tests.plugins.gboml.support import MICROGRID, codes, errors, node, optimum, read

NESTED_SUMS = "sum(" * 40 + "1" + "".join(f" for i{k} in [0:1])" for k in range(40))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2**3**2", 64),
        ("-2**2", -4),
        ("2**-1*4", 2),
        ("12/3/2 - 1 - 1", 0),
        ("mod(-7, 4) + mod(5.5, 2)", 2.5),
        ("007 + 5. + .5 + 1.e1 + 25e-1", 25),
        ("T/8", 0.5),
        ("sum(i for i in [1:2:7] where not i == 3 and i > 0 or i == 3)", 16),
        ("sum(sum(j for j in [0:i]) for i in [0:2])", 4),
    ],
)
def test_arithmetic(tmp_path, formula, value):
    system = read(tmp_path, node("x[t] >= p;", parameters=f"p = {formula};"))
    assert system.nodes[0].data == {"p": value}
    assert not system.warnings


def test_every_syntax_error_is_reported_at_its_place(tmp_path):
    text = node("x[t] >= * 2;\nx[t] < 4;\nx[t] <= 9\nx[t] >= sin(t);", "min x[t];")
    found = [(each.place.line, each.place.column) for each in errors(tmp_path, text)]
    assert found == [(6, 9), (7, 6), (8, 10), (9, 9), (10, 18)]


def test_a_repeated_section_is_reported_in_each_block(tmp_path):
    body = "#VARIABLES internal: x;\n#OBJECTIVES min: p * x;\n"
    text = f"#TIMEHORIZON T = 1;\n#NODE A #PARAMETERS p = 1;\n{body}#NODE B\n{body}#NODE C\n{body}"
    assert [each.place.line for each in errors(tmp_path, text)] == [7, 10]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (node().replace("#CONSTRAINTS", "#CONSTRAINT"), "did you mean '#CONSTRAINTS'"),
        (node().replace("external", "extrenal"), "did you mean 'external'"),
        (node(variables="internal: state;"), "keyword"),
        (node("x[t] >= 0 where t<-1;"), "one token"),
        (node("x[t] >= 0 where t;"), "expected a comparison"),
        (node("x[t] >= (t > 0);"), "where a number is needed"),
        (node("/* no */ x[t] >= 0;"), "starts with '//'"),
        (node("x[t] >= A.B.c;"), "at most one dot"),
        (node() + "#NODE B #PARAMETERS p = 1;", "has no #VARIABLES"),
        (node() + "#HYPEREDGE H #OBJECTIVES min: 1;", "only nodes have it"),
        (node().replace("#VARIABLES", "#CONSTRAINTS x[t] >= 5; #VARIABLES"), "after the equations"),
        (node() + "#GLOBAL g = 1;", "out of place"),
        (node() + "#CONSTRAINTS x[t] <= 1;", "out of place"),
    ],
)
def test_syntax_errors_say_what_to_do(tmp_path, text, words):
    assert words in str(errors(tmp_path, text)[0])


@pytest.mark.parametrize(
    "text",
    [
        node("x[t] >= 1E0;"),
        node("x[t] >= 0.1e+1;"),
        node("x[t] >= +1;"),
        node("x[t] >= 1 for t in [0:T-1];"),
        node("x[i] >= 1 for i in [0, T-1];"),
        node("x[t] >= été;", parameters="été = 1;"),
        node("x[t] >= 1;") + "#NODE B #VARIABLES internal: y; #CONSTRAINTS #OBJECTIVES",
        node("x[t] >= 1;").encode("utf-8-sig"),
        node("x[t] >= 1;").encode("utf-16"),
    ],
)
def test_spellings_that_gboml_refuses_are_read_with_a_warning(tmp_path, text):
    system = read(tmp_path, text)
    assert set(codes(system)) == {"portability"}
    assert optimum(system) == 4


def test_line_ends_and_code_pages_change_nothing(tmp_path):
    text = "// Prix en €\n" + MICROGRID.read_text().replace("\n", " \r\n")
    system = read(tmp_path, text.encode("cp1252"))
    assert system.description.startswith("Prix en €")
    assert optimum(system) == optimum(MICROGRID).expected


def test_comments_describe_what_they_stand_by(tmp_path):
    rows = "// Never negative.\nx[t] >= 0; // MW\n// x[t] <= 3;\nx[t] <= 9;\n\n// -----\nx[0] <= 8;"
    system = read(tmp_path, node(rows).replace("#NODE A", "// A plant.\n#NODE A"))
    assert system.nodes[0].description == "A plant."
    descriptions = [each.description for each in system.models[0].constraints]
    assert descriptions == ["Never negative.\nMW", "", ""]


@pytest.mark.parametrize(
    "text",
    [
        node(steps="10**12"),
        node(steps="9**9**9"),
        node(variables="internal: y[10**12];"),
        node(parameters="p = sum(i for i in [0:10**12]);"),
        node("x[0] >= i for i in [0:10**15];"),
        node("x[t] >= " + "(" * 5000 + "1" + ")" * 5000 + ";"),
        node("x[t] >= " + "-" * 5000 + "1;"),
        node("x[t] >= 1" + " * 1" * 5000 + ";"),
        "".join(f"#NODE N{k} " for k in range(5000)),
        node(f"{NESTED_SUMS} * x[t] >= 1;"),
        node(parameters=f"p = {NESTED_SUMS};"),
    ],
    ids=range(11),
)
def test_limits(tmp_path, text):
    assert errors(tmp_path, text)[0].code == "limit"


def test_a_raised_limit_still_ends_in_a_message(tmp_path):
    text = node("x[t] >= " + "(" * 5000 + "1" + ")" * 5000 + ";")
    with limits.adjusted({"expression-depth": 10**6}):
        assert errors(tmp_path, text)[0].code == "limit"


def test_a_tower_of_powers_is_refused(tmp_path):
    assert "too large" in errors(tmp_path, node(parameters="p = 9**(9**9);"))[0].message


def test_a_sum_of_ten_thousand_terms(tmp_path):
    assert optimum(read(tmp_path, node(" + ".join(["x[t]"] * 10_000) + " >= 5000;"))) == 2


@pytest.mark.parametrize(
    ("name", "text", "least", "most"),
    [
        ("model.txt", "// A comment.\n" + node(), 90, 100),
        ("model.txt", "oops\n" + node(), 40, 60),
        ("empty.gboml", "", 40, 60),
        ("README.md", "An example:\n" + node(), 0, 0),
        ("series.txt", "1\n2\n", 0, 0),
    ],
)
def test_sniffing(tmp_path, name, text, least, most):
    assert least <= sniff(Sample(tmp_path / name, text.encode(), text)) <= most
