import time
from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import Label, compile_system
from energyconv.solving import highs
from energyconv.solving.conflicts import find_conflict
from energyconv.solving.engine import Settings
from energyconv.solving.grouping import Member, grouped
from tests.solving.texts import codes_of, lp, system_of
from tests.support import FIXTURES, corpus_cases


def members(solution, key="conflict"):
    return {(each["kind"], each["name"]) for each in solution.details[key]["members"]}


def test_only_what_conflicts_is_named():
    solution = energyconv.solve(FIXTURES / "lp" / "shortage.lp")
    expected = {("constraint", "town"), ("upper_bound", "line"), ("upper_bound", "diesel")}
    assert members(solution) == expected
    assert solution.details["conflict"]["irreducible"]
    assert codes_of(solution) == ["infeasible", "conflict", "conflict", "conflict"]


@pytest.mark.parametrize(
    ("rows", "rest", "expected"),
    [
        ("a: x >= 1\nb: 0 x >= 1", "", "constraint b"),
        ("a: x + y >= 1", "Bounds\n 2 <= y <= 1", "lower_bound y, upper_bound y"),
        ("", "Bounds\n 0.2 <= x <= 0.8\nGeneral\n x", "lower_bound x, upper_bound x, integer x"),
        ("a: x - y >= 1\nb: z >= 1\nc: y - x >= 0", "", "constraint a, constraint c"),
        ("a: x + y >= 1\nb: 2 x = 3", "General\n x y", "constraint b, integer x"),
        (
            "a: x - 9 on <= 0\nb: x - 5 on >= 0\nc: x = 2\nd: y >= 1",
            "Binary\n on",
            "constraint a, constraint b, constraint c, integer on",
        ),
    ],
)
def test_kinds_of_conflict(rows, rest, expected):
    found = members(energyconv.solve(lp("min x", rows, rest)))
    assert found == {tuple(each.split()) for each in expected.split(", ")}


def test_a_row_is_spelled_with_the_numbers_of_the_source():
    note = energyconv.solve(lp("min x", "a: x - 2 y >= inf")).diagnostics[-1]
    assert note.message == "constraint 'a' of 'm': x - 2 y >= inf"


def random_infeasible(seed):
    rng = np.random.default_rng(seed)
    rows = [
        " ".join(f"{rng.choice([-2, -1, 1, 3]):+} x{k}" for k in rng.choice(8, 3, replace=False))
        + f" >= {rng.integers(0, 5)}"
        for _ in range(30)
    ]
    bounds = "".join(f" -9 <= x{k} <= 3\n" for k in range(8))
    return compile_system(lp("min", "\n".join(rows), f"Bounds\n{bounds}"))


@pytest.mark.parametrize("seed", range(6))
def test_a_conflict_is_infeasible_and_needs_every_member(seed):
    problem = random_infeasible(seed)
    conflict = find_conflict(problem, Settings(deadline=time.monotonic() + 600))
    fields = {"row_lower": conflict.rows, "lower": conflict.lower, "upper": conflict.upper}
    chosen = [(field, number) for field, numbers in fields.items() for number in numbers]

    def status(kept):
        sides = {
            field: np.full_like(getattr(problem, field), np.inf if field == "upper" else -np.inf)
            for field in fields
        }
        for field, number in kept:
            sides[field][number] = getattr(problem, field)[number]
        return highs.run(replace(problem, **sides), Settings()).status

    assert status(chosen) == "infeasible"
    assert {status(set(chosen) - {each}) for each in chosen} == {"optimal"}


def test_without_time_no_claim_is_made():
    conflict = find_conflict(random_infeasible(0), Settings(deadline=0))
    assert conflict is None or not conflict.irreducible


STORE = """#TIMEHORIZON T = 48;
#NODE tank
#VARIABLES
internal: level[T];
internal: fill[T];
#CONSTRAINTS
start: level[0] == 0;
keep: level[t + 1] == level[t] + fill[t];
pump: fill[t] <= 1;
need: level[T - 1] >= 100;
#OBJECTIVES
min: fill[t];
"""


@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_conflict_has_a_line_for_each_constraint(as_matrix, tmp_path):
    source = system_of(STORE, "gboml")
    if as_matrix:
        energyconv.write(source, tmp_path / "m.lp")
        source = tmp_path / "m.lp"
    solution = energyconv.solve(source)
    conflict, notes = solution.details["conflict"], [each.message for each in solution.diagnostics]
    assert (conflict["size"], len(notes)) == (96, 5)
    assert [each["size"] for each in conflict["groups"]] == [1, 47, 47, 1]
    if not as_matrix:
        assert notes[3].startswith("constraint 'pump' of 'tank' at steps 0 to 46, 47 rows such as")
        assert (conflict["groups"][2]["steps"], conflict["groups"][2]["line"]) == ([[0, 46]], 9)


def test_many_nodes_share_a_line_and_gaps_show():
    members = [
        Member("constraint", 0, Label(f"n{k}", "ramp", step, None, 1, None))
        for k in range(30)
        for step in (0, 1, 2, 7)
    ]
    (group,) = grouped(members, most=20)
    assert str(group) == "'ramp' of 'n0', 'n1', 'n2' and 27 more at steps 0 to 2, 7; scenario 1"


def test_a_long_conflict_is_cut_short_on_the_screen():
    chain = "\n".join(f"x{k + 1} - x{k} >= 1" for k in range(30))
    solution = energyconv.solve(lp("min x0", chain, "Bounds\n x30 <= 29"))
    assert len(members(solution)) == 32
    assert solution.diagnostics[-1].message == "and 12 more"


@pytest.mark.parametrize("integers", ["", "General\n buy"])
def test_runaway_variables_are_named(integers):
    rest = f"Bounds\n sell free\n plant <= 5\n{integers}"
    solution = energyconv.solve(lp("min buy + 2 sell + idle", "buy + sell + plant = 1", rest))
    assert members(solution, "runaway") == {("rises", "buy"), ("falls", "sell")}
    assert codes_of(solution) == ["unbounded", "runaway", "runaway"]


@pytest.mark.parametrize("case", corpus_cases("gems", "infeasible", "unbounded"))
def test_corpus_cases_are_explained_at_their_source_lines(case):
    solution = energyconv.solve(case["path"])
    (explanation,) = solution.details.values()
    assert all(each["line"] for each in explanation["members"])
    if case["id"] == "infeasible-shortage":
        found = [(each["node"], each["name"], each["step"]) for each in explanation["members"]]
        assert found == [("node", "balance", 5), ("market", "p", 5)]
