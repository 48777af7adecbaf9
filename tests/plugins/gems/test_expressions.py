"""The expression language: what each form means, and where a fault is said to be."""

import pytest

import energyconv
from tests.plugins.gems.studies import (
    drop_mode,
    errors_of,
    gemspy,
    one_unit,
    optimum,
    rows,
    save,
    value,
)


def least(study):
    return energyconv.solve(study).values("u", "x")[:, 0].tolist()


@pytest.mark.parametrize(
    ("floor", "expected"),
    [
        ("d[t-1]", [40, 10, 20, 5]),
        ("d[t-k+1]", [40, 10, 20, 5]),
        ("d[t+8/4/2]", [20, 5, 40, 10]),
        ("d[-1]", [40] * 4),
        ("d[k]", [5] * 4),
        ("(d[t-1])[0]", [40] * 4),
        ("sum(d)", [75] * 4),
        ("sum(k)", [8] * 4),
        ("sum(t-1 .. t, d)", [50, 30, 25, 45]),
        ("sum(t .. t+4, d)", [85, 95, 80, 115]),
        ("sum(t+2 .. t, d)", [0] * 4),
        ("sum(0 .. t, d)", [10, 30, 35, 75]),
        ("sum(1..2, d)", [25] * 4),
        ("d - 2 - 1", [7, 17, 2, 37]),
        ("d / 5 * 2", [4, 8, 2, 16]),
        ("2^3^2 / k^2", [128] * 4),
        ("round(d / 2) + floor(-0.5) + abs(-1)", [5, 10, 2, 20]),
        ("max(d, 8, k * 6) - min(d, 1)", [11, 19, 11, 39]),
        ("1e1 + .5", [10.5] * 4),
    ],
)
def test_meaning(tmp_path, floor, expected):
    assert least(one_unit(tmp_path, f"x >= {floor}")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("floor", "expected"),
    [
        ("d[t-1]", [0, 10, 20, 5]),
        ("sum(t .. t+k, d)", [35, 65, 0, 0]),
        ("k[t+1]", [2, 2, 2, 0]),
        ("(d[t-1])[t+1]", [0, 20, 5, 0]),
        ("sum(d[t-2])", [0, 0, 75, 75]),
    ],
)
def test_drop_mode_tests_each_offset_against_the_rows_own_step(tmp_path, floor, expected):
    study = one_unit(tmp_path / "in", f"x >= {floor}", config=drop_mode())
    assert least(study) == pytest.approx(expected)
    energyconv.convert(study, tmp_path / "out")
    assert least(tmp_path / "out") == pytest.approx(expected)
    assert "mode: drop" in (tmp_path / "out/input/optim-config.yml").read_text()


@pytest.mark.parametrize(
    ("expression", "expected"), [("x", [40, 10, 20, 5]), ("x[t+1]", [0, 40, 10, 20])]
)
def test_drop_mode_lets_a_shift_in_a_constraints_bound_wrap(tmp_path, expression, expected):
    row = {"id": "rule", "expression": expression, "lower-bound": "d[t-1]"}
    study = one_unit(tmp_path / "in", model={"constraints": [row]}, config=drop_mode())
    energyconv.convert(study, tmp_path / "out")
    assert least(study) == least(tmp_path / "out") == pytest.approx(expected)


FRACTIONAL = {
    "d[t-k]": [0, 0, 20, 5],
    "d[t+k]": [20, 5, 40, 0],
    "sum(t-k .. t, d)": [0, 0, 25, 45],
    "d[t-k*2/3]": [0, 10, 20, 5],
}


def with_fractional_k(folder, floor):
    unit = {"parameters": [value("d", "demand"), value("k", 1.5)]}
    return one_unit(folder, f"x >= {floor}", unit=unit, config=drop_mode())


@pytest.mark.parametrize("floor", FRACTIONAL)
def test_drop_mode_tests_an_offset_before_it_is_truncated(tmp_path, floor):
    study = with_fractional_k(tmp_path / "in", floor)
    energyconv.convert(study, tmp_path / "out")
    assert least(study) == least(tmp_path / "out") == pytest.approx(FRACTIONAL[floor])


def test_an_override_may_make_an_offset_fractional(tmp_path):
    study = one_unit(tmp_path, "x >= d[t-k]", config=drop_mode())
    assert optimum(study, set={"u.k": 1.5}) == sum(FRACTIONAL["d[t-k]"])
    assert optimum(study, set=["u.k=1.5"]) == sum(FRACTIONAL["d[t-k]"])


@pytest.mark.peer
def test_gemspy_agrees_on_fractional_offsets(tmp_path):
    studies = [with_fractional_k(tmp_path / str(k), floor) for k, floor in enumerate(FRACTIONAL)]
    objectives = [answer.get("objective") for answer in gemspy(studies)]
    assert objectives == pytest.approx([sum(each) for each in FRACTIONAL.values()])


def test_drop_mode_follows_a_constraint_that_is_renamed(tmp_path):
    model = {"constraints": rows(règle="x >= d[t-1]"), "extra-outputs": rows(price="dual(règle)")}
    study = one_unit(tmp_path / "in", model=model, config=drop_mode("règle"))
    assert energyconv.convert(study, tmp_path / "out").renamed == {"unit.règle": "regle"}
    assert least(tmp_path / "out") == pytest.approx([0, 10, 20, 5])


def test_a_bound_may_be_a_number_with_a_plus_sign(tmp_path):
    study = one_unit(tmp_path, model={"variables": [{"id": "x", "lower-bound": "+15"}]})
    assert least(study) == pytest.approx([15, 20, 15, 40])


def test_drop_mode_is_not_written_for_a_row_without_steps(tmp_path):
    model = {
        "variables": [{"id": "x", "time-dependent": False, "upper-bound": 9}],
        "ports": [{"id": "source", "type": "f"}],
        "constraints": rows(rule="x + (sum_connections(source.f))[t-4] <= 1"),
    }
    study = one_unit(tmp_path / "in", cost="-x", model=model, config=drop_mode())
    path = study / "input/model-libraries/lib.yml"
    path.write_text(path.read_text() + "  port-types: [{id: f, fields: [{id: f}]}]\n")
    energyconv.convert(study, tmp_path / "out")
    assert optimum(tmp_path / "out") == optimum(study).expected
    assert "mode: drop" not in (tmp_path / "out/input/optim-config.yml").read_text()


@pytest.mark.parametrize(
    ("text", "code", "marked"),
    [
        ("x > d", "gems-syntax", "> d"),
        ("x >= d[1+t]", "gems-syntax", "t]"),
        ("x >= d[t-0.5]", "gems-syntax", "t-0.5]"),
        ("0 <= x <= d", "gems-syntax", "<= d"),
        ("x >= (d", "gems-syntax", ""),
        ("x >= dd", "gems-unknown-name", "dd"),
        ("x >= flor(d)", "gems-unknown-name", "flor(d)"),
        ("x >= sum_connections(grid.flow)", "gems-unknown-name", "grid.flow)"),
        ("k + x * x >= d", "gems-not-linear", "* x >= d"),
        ("d / x >= 1", "gems-not-linear", "/ x >= 1"),
        ("x >= abs(x)", "gems-not-linear", "abs(x)"),
        ("x >= d[x]", "gems-bad-expression", "x]"),
        ("x >= dual(rule)", "gems-bad-expression", "rule)"),
        ("x + d", "gems-bad-expression", "x + d"),
    ],
)
def test_a_fault_is_placed_within_the_expression(tmp_path, text, code, marked):
    (error,) = errors_of(one_unit(tmp_path, text))
    line = (tmp_path / error.place.file).read_text().split("\n")[error.place.line - 1]
    assert (error.code, line[error.place.column - 1 :]) == (code, marked)


@pytest.mark.parametrize(
    "written",
    [
        '"x >= 1 +\n          oops"',
        ">\n          x >= 1 +\n          oops",
        "x >= 1 +\n          oops",
    ],
)
def test_places_follow_an_expression_over_several_lines(tmp_path, written):
    text = (
        "library:\n  id: lib\n  models:\n    - id: m\n      variables: [{id: x}]\n"
        f"      constraints:\n      - id: c\n        expression: {written}\n"
    )
    (error,) = errors_of(save(tmp_path, {"lib.yml": text}) / "lib.yml")
    assert text.split("\n")[error.place.line - 1][error.place.column - 1 :].startswith("oops")


def test_every_fault_is_reported_in_one_run(tmp_path):
    model = {"constraints": rows(a="x >= one + two", b="x < 1"), "extra-outputs": rows(o="three")}
    found = errors_of(one_unit(tmp_path, cost="x", model=model))
    assert sorted(each.code for each in found) == [
        "gems-bad-dimension",
        "gems-syntax",
        *["gems-unknown-name"] * 3,
    ]


def test_a_sum_of_ten_thousand_terms(tmp_path):
    study = one_unit(tmp_path / "in", " + ".join(["x"] * 10_000) + " >= 10000 * d")
    energyconv.convert(study, tmp_path / "out")
    assert optimum(tmp_path / "out") == 75


@pytest.mark.parametrize(
    "text",
    ["(" * 5000 + "d" + ")" * 5000, "-" * 5000 + "d", "d" + " * 1" * 5000, "d" + "^1" * 5000],
)
def test_depth_is_limited(tmp_path, text):
    study = one_unit(tmp_path, f"x >= {text}")
    assert [each.code for each in errors_of(study)] == ["limit"]


def test_nesting_up_to_the_limit_converts(tmp_path):
    study = one_unit(tmp_path / "in", "x >= " + "abs(0 - " * 60 + "d" + ")" * 60)
    energyconv.convert(study, tmp_path / "out")
    assert optimum(tmp_path / "out") == 75
