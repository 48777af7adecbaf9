"""Solvers solve what energyconv writes, and `results` brings their files home."""

import json
import re
import shutil
import subprocess

import highspy
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.io.files import Files
from energyconv.solving.accepting import accept
from energyconv.solving.answer import Answer
from tests.solving.texts import codes_of, lp
from tests.support import FIXTURES, corpus_cases, run_cli

STUDY, MICROGRID = FIXTURES / "gems" / "dispatch", FIXTURES / "gboml" / "microgrid.gboml"
TRADE = """Maximize
 obj: 3 sell - 2 e1 + 10
Subject To
 band: 1 <= sell - e1 <= 4
 idle: sell + e1 >= -inf
Bounds
 e1 <= 2
End
"""
"""Its sense, constant, range, free row and the name `e1` are all restated. The optimum is 24."""


@pytest.fixture
def trade(tmp_path):
    (path := tmp_path / "trade.lp").write_text(TRADE)
    return path


def by_highs(model, style=0):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    assert highs.readModel(str(model)) != highspy.HighsStatus.kError
    highs.run()
    highs.writeSolution(str(answer := model.with_suffix(".sol")), style)
    return answer


def by_scip(model):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(model))
    scip.optimize()
    scip.writeBestSol(str(answer := model.with_suffix(".sol")))
    return answer


def by_command(line):
    def solve(model):
        answer, kind = model.with_suffix(".sol"), {".lp": "--lp", ".mps": "--freemps"}[model.suffix]
        words = [each.format(model=model, answer=answer, kind=kind) for each in line.split()]
        if not shutil.which(words[0]):
            pytest.skip(f"{words[0]} is not installed")
        subprocess.run(words, check=True, capture_output=True)
        return answer

    return solve


def peer(*values):
    return pytest.param(*values[1:], marks=pytest.mark.peer, id=values[0])


SOLVERS = [
    *(
        pytest.param(lambda model, k=k: by_highs(model, k), k < 4, id=f"highs style {k}")
        for k in range(5)
    ),
    peer("scip", by_scip, False),
    peer("cbc", by_command("cbc {model} solve solu {answer}"), False),
    peer("cbc all", by_command("cbc {model} printingOptions all solve solu {answer}"), True),
    peer("glpk report", by_command("glpsol {kind} {model} -o {answer}"), True),
    peer("glpk values", by_command("glpsol {kind} {model} -w {answer}"), True),
]


def solved(source, folder, solve=by_highs, suffix="mps", **options):
    energyconv.convert(source, model := folder / f"out.{suffix}", **options)
    return solve(model)


def same_rows(one, other):
    return one.to_frame().drop(columns="value").equals(other.to_frame().drop(columns="value"))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("solve", "has_duals"), SOLVERS)
def test_a_solution_comes_home(solve, has_duals, suffix, trade, tmp_path):
    found = energyconv.results(trade, solved(trade, tmp_path, solve, suffix))
    assert (found.status, found.objective, found.primal.tolist()) == ("feasible", 24, [6, 2])
    assert found.duals == pytest.approx([3, 0]) if has_duals else found.duals is None
    for source in (MICROGRID, FIXTURES / "lp" / "commitment.lp"):
        own = energyconv.solve(source)
        found = energyconv.results(source, solved(source, tmp_path, solve, suffix))
        assert (found.status, codes_of(found)) == ("feasible", codes_of(own))
        assert found.objective == pytest.approx(own.objective, rel=1e-5)
        assert same_rows(found, own) == (has_duals or own.duals is None)


@pytest.mark.parametrize(("solve", "has_duals"), SOLVERS)
def test_a_file_that_is_cut_short_never_passes(solve, has_duals, tmp_path):
    system = energyconv.read(MICROGRID)
    answer = solved(system, tmp_path, solve)
    whole, optimum = answer.read_bytes(), energyconv.solve(system).objective
    for tenths in range(9):
        answer.write_bytes(whole[: len(whole) * tenths // 10])
        try:
            found = energyconv.results(system, answer)
        except energyconv.InvalidInputError as error:
            assert error.diagnostics[-1].code == "bad-solution"
        else:
            # In a file of non-zeros nothing marks the end, and zeros may be all that was lost.
            assert found.status == "violated" or found.objective == pytest.approx(optimum)


@pytest.mark.parametrize(("solve", "has_duals"), SOLVERS)
def test_another_models_file_is_an_error(solve, has_duals, trade, tmp_path):
    with pytest.raises(energyconv.InvalidInputError, match="not a solution of this model"):
        energyconv.results(MICROGRID, solved(trade, tmp_path, solve))


@pytest.mark.parametrize(("solve", "has_duals"), SOLVERS)
def test_a_file_without_a_solution_is_an_error(solve, has_duals, tmp_path):
    if solve is by_scip:
        (answer := tmp_path / "a").write_text(
            "solution status: infeasible\nno solution available\n"
        )
    else:
        answer = solved(FIXTURES / "lp" / "shortage.lp", tmp_path, solve)
    with pytest.raises(energyconv.InvalidInputError, match="holds no solution"):
        energyconv.results(FIXTURES / "lp" / "shortage.lp", answer)


def test_a_file_of_non_zeros_that_is_cut_between_lines_is_told_from_a_changed_one(tmp_path):
    system, answer = lp("min 3 a + 2 b + 9 c", "a + b + c = 5", "Bounds\n b <= 4"), tmp_path / "a"
    answer.write_text("objective value: 11\na 1\n")
    with pytest.raises(energyconv.InvalidInputError, match="cut short"):
        energyconv.results(system, answer)
    answer.write_text("objective value: 11\na 1\nb 3\n")
    assert energyconv.results(system, answer).status == "violated"


def changed(answer, name, value):
    pattern = rf"^({re.escape(name)}) \S+"
    answer.write_text(re.sub(pattern, rf"\1 {value}", answer.read_text(), count=1, flags=re.M))
    return answer


def test_a_changed_value_names_its_rows_and_their_lines(tmp_path):
    answer = changed(solved(STUDY, tmp_path), "v_battery.level(5)", 999)
    done = run_cli("results", STUDY, answer, "--json", "--out", tmp_path / "r.csv")
    facts = json.loads(done.stdout)
    assert (done.returncode, facts["status"], facts["violation"] > 800) == (1, "violated", True)
    members = facts["violated"]["members"]
    assert {(each["kind"], each["name"]) for each in members} == {
        ("constraint", "energy"),
        ("upper_bound", "level"),
    }
    assert all(f"{each['file']}:{each['line']}:" in done.stderr for each in members)
    assert "999" in (tmp_path / "r.csv").read_text()


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("sell", 5, "objective is 24, and its values give 21"), ("v_one", 2, "must be 1")],
)
def test_a_change_that_breaks_no_row_is_still_found(name, value, words, trade, tmp_path):
    found = energyconv.results(trade, changed(solved(trade, tmp_path), name, value))
    assert found.status == "violated"
    assert words in found.diagnostics[-1].message


def test_a_relaxation_is_not_the_same_problem(tmp_path):
    system = lp("min 70 n", "40 n >= 100", "General\n n")
    answer = solved(system, tmp_path, relax=True)
    assert energyconv.results(system, answer).details["violation"] == 0.5
    assert energyconv.results(system, answer, relax=True).status == "feasible"


def test_the_source_itself_may_have_been_solved(tmp_path):
    (model := tmp_path / "m.lp").write_text(
        "min\n 3 gen2 + 9 e1\nst\n gen2 + e1 >= 2\nbounds\n 5 <= gen2 <= 8\nsemi\n gen2\nend\n"
    )
    found = energyconv.results(model, by_highs(model))
    assert (found.status, found.objective, found.primal.tolist()) == ("feasible", 15, [5, 0, 1])


def test_the_page_is_written_and_the_solution_is_spared(tmp_path):
    answer = solved(STUDY, tmp_path)
    energyconv.results(STUDY, answer, html=tmp_path / "p.html")
    assert '"feasible"' in (tmp_path / "p.html").read_text()
    with pytest.raises(energyconv.UsageError, match="never overwritten"):
        energyconv.results(STUDY, answer, out=answer, results_format="gems")


CPLEX = """<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header objectiveValue="-24" solutionStatusString="optimal" writeLevel="1"/>
 <linearConstraints><constraint name="band" index="0" slack="0" dual="-3"/></linearConstraints>
 <variables>
  <variable name="sell" index="0" value="6"/><variable name="e1" index="1" value="2"/>
  <variable name="v_one" index="2" value="1"/>
 </variables>
</CPLEXSolution>
"""
GUROBI = "# Solution for model obj\n# Objective value = 2.4e+01\nsell 6\nv_e1 2\nv_one 1\n"
GUROBI_JSON = json.dumps(
    {
        "SolutionInfo": {"Status": 2, "ObjVal": "24"},
        "Vars": [{"VarName": n, "X": x} for n, x in (("v_e1", 2), ("sell", "6"), ("v_one", 1))],
        "Constrs": [{"ConstrName": "band_lo", "Pi": 0}, {"ConstrName": "band_up", "Pi": 3}],
    }
)


@pytest.mark.parametrize(
    ("text", "duals"), [(CPLEX, [3, 0]), (GUROBI, None), (GUROBI_JSON, [3, 0])]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_the_manuals_describe_them(text, duals, encoding, trade, tmp_path):
    (answer := tmp_path / "answer").write_text(text, encoding, newline="\r\n")
    found = energyconv.results(trade, answer)
    assert (found.status, found.objective) == ("feasible", 24)
    assert duals == (found.duals if found.duals is None else found.duals.tolist())
    answer.write_text(text[: len(text) * 3 // 4])
    with pytest.raises(energyconv.InvalidInputError, match="cut short"):
        energyconv.results(trade, answer)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GUROBI.replace("sell 6", "sell 6,5"), "answer:3: error: '6,5' is not a finite number"),
        (GUROBI + "sell 6\n", "'sell' has two values"),
        (CPLEX.replace("<CPLEXSolution v", "<!DOCTYPE a []><CPLEXSolution v"), "not a solution"),
        (TRADE, "not a solution file"),
    ],
)
def test_faults_are_named(text, words, trade, tmp_path):
    (answer := tmp_path / "answer").write_text(text)
    with pytest.raises(energyconv.InvalidInputError, match=words):
        energyconv.results(trade, answer)


def test_a_file_may_have_the_duals_of_some_rows_only(trade):
    system = energyconv.read(trade)
    answer = Answer(trade, system, compile_system(system), Files(), Log())
    answer.primal[:], answer.duals[0], answer.some_duals = [6, 2], 3, True
    duals = accept(answer)[0].to_frame().query("kind == 'dual'")
    assert (duals["name"].tolist(), duals["value"].tolist(), list(answer.log)) == (
        ["band"],
        [3],
        [],
    )


def test_wrong_duals_are_doubted(trade, tmp_path):
    (answer := tmp_path / "answer").write_text(CPLEX.replace('dual="-3"', 'dual="-1"'))
    assert codes_of(energyconv.results(trade, answer))[-1] == "doubtful-duals"


@pytest.mark.parametrize(
    "case", [c for f in ("gems", "gboml", "shop", "smspp") for c in corpus_cases(f, "optimal")]
)
def test_the_corpus_comes_home(case, tmp_path):
    system = energyconv.read(case["path"])
    problem = compile_system(system)
    if problem.column_count > 3000 or problem.integer.sum() > 100:
        pytest.skip("solving it twice takes too long")
    for suffix in ("lp", "mps"):
        found = energyconv.results(system, solved(system, tmp_path, suffix=suffix))
        assert (found.status, "doubtful-duals" in codes_of(found)) == ("feasible", False)
        assert found.objective == pytest.approx(case["objective"], rel=1e-5, abs=1e-5)
        assert (found.duals is None) == found.problem.integer.any()
