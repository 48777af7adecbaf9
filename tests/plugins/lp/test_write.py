import gzip
import re
import shutil
import subprocess
from dataclasses import replace

import highspy
import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.io.staging import staged
from energyconv.ir import Horizon, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder, counter, t
from energyconv.plugin import load
from energyconv.registry import find_format
from energyconv.writing import WriteContext
from energyconv_lp.writer import mps as mps_writer
from energyconv_lp.writer import text as text_module
from tests.plugins.lp.meaning import meaning_of, parse, read
from tests.properties.systems import random_system
from tests.solving.test_optimise import CASES
from tests.solving.texts import codes_of, lp
from tests.support import corpus_cases

pytestmark = pytest.mark.parametrize("format", ["lp", "mps"])
needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-9)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if optimal else None


def by_glpk(path, *switches):
    answer, layout = path.with_suffix(".answer"), {".lp": "--lp", ".mps": "--freemps"}[path.suffix]
    command = ["glpsol", layout, path, "--write", answer, *switches]
    subprocess.run(command, check=True, capture_output=True)
    *status, objective = re.search(r"^s \w+ \d+ \d+ (.*)", answer.read_text(), re.M)[1].split()
    return float(objective) if status in (["f", "f"], ["o"]) else None


def by_energyconv(path):
    return energyconv.solve(path, gap=1e-9).objective


JUDGES = [by_highs, by_energyconv, pytest.param(by_glpk, marks=[pytest.mark.peer, needs_glpk])]


def optimum(system, path, judge):
    sign = energyconv.write(system, path).objective_sign
    found = judge(path)
    return None if found is None else sign * found


def text_of(system, format, tmp_path, **options):
    with staged(tmp_path / f"out.{format}") as output:
        load(find_format(format).writer)(system, WriteContext(output, options=options))
    return output.target.read_text()


@pytest.mark.parametrize("judge", JUDGES)
def test_random_systems_keep_their_optimum(format, judge, tmp_path):
    for system in map(random_system, range(15)):
        expected = pytest.approx(energyconv.solve(system, gap=0).objective, abs=1e-5)
        assert optimum(system, tmp_path / f"m.{format}", judge) == expected


@pytest.mark.parametrize("judge", JUDGES)
def test_awkward_problems_keep_their_answer(format, judge, tmp_path):
    negative = (("min x", "", "Bounds\n x <= -1"), "infeasible", None)
    for parts, _, objective in (*CASES.values(), negative):
        assert optimum(lp(*parts), tmp_path / f"m.{format}", judge) == pytest.approx(objective), (
            parts
        )


@pytest.mark.peer
@needs_glpk
@pytest.mark.parametrize(
    "case", [c for f in ("gems", "gboml", "shop", "smspp") for c in corpus_cases(f, "optimal")]
)
def test_other_solvers_find_the_corpus_optima(format, case, tmp_path):
    system, path = energyconv.read(case["path"]), tmp_path / f"m.{format}"
    if system.obstacles or (problem := compile_system(system)).column_count > 3000:
        pytest.skip("solved in parts, or too large for a quick test")
    integers = problem.integer.sum()
    if problem.quadratic is None:
        judge = by_glpk if integers < 60 else by_highs
    else:
        judge = by_energyconv if integers else by_highs
    expected = pytest.approx(case["objective"], rel=case["rel_tol"], abs=1e-6)
    assert optimum(system, path, judge) == expected


@pytest.mark.parametrize("judge", JUDGES[:2])
def test_a_quadratic_objective_is_exact(format, judge, tmp_path):
    system = lp("max 4 x + 1 - [ 2 x^2 + 2 x*y + 2 y^2 ]/2", "y >= 1")
    assert optimum(system, tmp_path / f"m.{format}", judge) == pytest.approx(2.25)


def test_numbers_come_back_to_the_last_bit(format, tmp_path):
    rng = np.random.default_rng(0)
    values = [*(rng.normal(size=200) * 10.0 ** rng.integers(-30, 19, 200)).tolist(), 10.0, 1e16]
    terms = " ".join(f"{value:+} x{k}" for k, value in enumerate(values))
    system = lp(f"min {terms}", f"r: {terms} >= 0.1")
    assert read(text_of(system, format, tmp_path), format) == meaning_of(system)


def test_a_wide_range_keeps_its_small_side(format, tmp_path):
    system = lp("max x", "r: -1e18 <= x <= 0.3")
    assert optimum(system, tmp_path / f"m.{format}", by_highs) == 0.3


def from_gboml(constraints, folder):
    text = "#TIMEHORIZON T = 2; #NODE n #VARIABLES internal: x[T]; internal integer: k;"
    (path := folder / "m.gboml").write_text(
        f"{text} #CONSTRAINTS {constraints} #OBJECTIVES min: k - x[t];"
    )
    return energyconv.read(path)


def test_unnamed_rows_that_limit_one_variable_become_its_bounds(format, tmp_path):
    rows = "x[t] >= -1; 2 * x[t] <= 6 + t; k >= 0.5; cap: k <= 4; x[t] <= 2 where t == 0;"
    system = from_gboml(rows, tmp_path)
    found = read(text_of(system, format, tmp_path), format)
    assert found.columns == {
        "v_n.x(0)": (-1, 3, False),
        "v_n.x(1)": (-1, 3.5, False),
        "v_n.k": (1, np.inf, True),
    }
    assert list(found.rows) == ["c_n.cap", "c_n.constraint_5(0)"]
    report = energyconv.write(system, tmp_path / f"m.{format}", verify=True)
    assert report.verification["check"] == "structure"


def test_a_large_factor_on_the_alias_of_an_integer_keeps_its_row(format, tmp_path):
    child = "#NODE b #VARIABLES internal: y; #CONSTRAINTS 1e7 * y >= 5;"
    rest = "#VARIABLES internal integer: n <- b.y; #OBJECTIVES min: n;"
    (source := tmp_path / "m.gboml").write_text(f"#TIMEHORIZON T = 1; #NODE a {child} {rest}")
    assert optimum(energyconv.read(source, format="gboml"), tmp_path / f"m.{format}", by_highs) == 1


def test_rows_that_would_be_crossed_bounds_stay_rows(format, tmp_path):
    system = from_gboml("x[t] <= 1; k >= 0.2; k <= 0.8;", tmp_path)
    assert len(read(text_of(system, format, tmp_path), format).rows) == 4
    assert optimum(system, tmp_path / f"m.{format}", by_highs) is None


def named(*nodes):
    unit = ModelBuilder("unit")
    power, (k, over) = unit.variable("p", lower=0), counter("k", -1, 0)
    unit.variable("size", Shape.SCALAR, by_scenario=False)
    unit.variable("cut", Shape.VECTOR, length=1, by_scenario=False)
    unit.constrain("floor", power >= k + t, over=over)
    model = unit.build()
    horizon, scenarios = Horizon(1, first=7), Scenarios((2, 5), (0.5, 0.5))
    return System("m", tuple(Node(name, model) for name in nodes), (), horizon, scenarios)


def test_names_lead_back_to_the_source(format, tmp_path):
    found = read(text_of(named("wind"), format, tmp_path), format)
    assert list(found.columns) == [
        "v_wind.p(7,s2)",
        "v_wind.p(7,s5)",
        "v_wind.size",
        "v_wind.cut(0)",
    ]
    assert found.rows["c_wind.floor(7,im1,s5)"][:2] == ({"v_wind.p(7,s5)": 1}, -1)


def test_any_name_stays_one_short_unique_word(format, tmp_path):
    nodes = ("a b", "a-b", "a_b", "Århus", "北京", "x\nEnd\n", "n" * 300, "n" * 301, "a\0")
    system = replace(named(*nodes), name="x\nENDATA")
    report = energyconv.write(system, path := tmp_path / f"m.{format}")
    found = meaning_of(energyconv.read(path))
    assert (len(found.columns), len(found.rows)) == (4 * len(nodes), 4 * len(nodes))
    assert all(re.fullmatch(r"[\w.(),]{1,100}", name, re.A) for name in found.rows | found.columns)
    assert report.renamed["Århus.size"] == "v_Arhus.size"


def test_a_flat_problem_keeps_the_names_that_are_legal(format, tmp_path):
    system = lp("min x + e1 + name + $y + v_one + 1", "obj: x >= 1\n r: 1 <= x <= 2\n r_lo: x >= 0")
    report = energyconv.write(system, first := tmp_path / f"first.{format}")
    changed = {"lp": {"m.e1", "m.$y", "m.obj", "m.r"}, "mps": {"m.name", "m.$y", "m.obj"}}
    assert set(report.renamed) == changed[format]
    assert by_highs(first) == 2
    assert not energyconv.convert(first, second := tmp_path / f"second.{format}").renamed
    assert second.read_text() == first.read_text()


def test_gzip_is_reproducible(format, tmp_path):
    for name in ("a", "b"):
        energyconv.write(random_system(1), tmp_path / f"{name}.{format}.gz")
    packed = (tmp_path / f"a.{format}.gz").read_bytes()
    assert packed == (tmp_path / f"b.{format}.gz").read_bytes()
    assert packed[4:8] == bytes(4)
    assert gzip.decompress(packed).decode() == text_of(random_system(1), format, tmp_path)


def test_the_size_of_a_chunk_does_not_change_the_meaning(format, tmp_path, monkeypatch):
    systems = list(map(random_system, range(5)))
    whole = [read(text_of(system, format, tmp_path), format) for system in systems]
    for module in (text_module, mps_writer):
        monkeypatch.setattr(module, "CHUNK", 3)
    assert [read(text_of(system, format, tmp_path), format) for system in systems] == whole


def test_what_the_file_cannot_promise_is_reported(format, tmp_path):
    system = replace(lp("max x", "a: 1e-10 x <= 1\n b: x <= inf"), warnings=())
    found = codes_of(energyconv.write(system, tmp_path / f"m.{format}"))
    assert found == ["portability", "lp-free-rows", *["objective-sign"] * (format == "mps")]


def test_the_narrow_dialect_means_the_same_to_both_kinds_of_reader(format, tmp_path):
    bounds = "Bounds\n -inf <= x <= 3\n y = 2\n z >= -4\n w free\nGeneral\n z"
    for system in (lp("min z + y - x + 1", "w = 1", bounds), *map(random_system, range(6))):
        text = text_of(system, format, tmp_path, narrow=True)
        assert read(text, format, narrow=True) == read(text, format)
        back, log = parse(text, format, narrow=True)
        assert not list(log)
        sign = -1 if system.maximise != back.maximise else 1
        expected = pytest.approx(energyconv.solve(system, gap=0).objective, abs=1e-5)
        assert sign * energyconv.solve(back, gap=0).objective == expected
        assert not re.search(r" $|^$|\+\S|FREE", text.rstrip(), re.M)
