"""The HTML page: its content, and what headless Chromium makes of it."""

import base64
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import energyconv
from benchmarks.models import ring
from energyconv.ir import Edge, Horizon, Node, Scenarios, Shape, System
from energyconv.ir.builder import ModelBuilder, t, window
from energyconv.page import series
from energyconv.page.content import content
from energyconv.page.equations import describe
from energyconv.page.layout import place
from energyconv.testing.samples import dispatch

HOSTILE = "</script><img src=x onerror=\"document.title='broken'\"><!--"


def solved_content(system):
    solution = energyconv.solve(system)
    page = content(system, solution.problem, solution)

    def values(reference):
        if isinstance(reference, str):
            return np.full(page["steps"], float(reference))
        return np.frombuffer(base64.b64decode(page["series"][reference]), "<f4")

    return solution, page["results"], values


def test_a_balance_shows_who_serves_the_load_and_at_what_price():
    _, results, values = solved_content(dispatch())
    (balance,) = results["balances"]
    parts = {label: values(reference).tolist() for label, reference in balance["parts"]}
    assert parts == {"cheap": [30, 50, 40], "dear": [0, 20, 0], "given by data": [-30, -70, -40]}
    assert values(balance["price"]).tolist() == [10, 25, 10]
    assert results["costs"] == [("cheap", 1200), ("dear", 500)]


def test_storage_levels_are_found_by_structure():
    solution, results, values = solved_content(ring(2, 24))
    levels = dict(results["levels"])
    assert list(levels) == ["battery_0: stored", "battery_1: stored"]
    expected = solution.values("battery_1", "stored").ravel()
    assert values(levels["battery_1: stored"]) == pytest.approx(expected, rel=1e-6)


def test_a_decision_that_scenarios_share_is_no_storage_level():
    model = ModelBuilder("trader")
    bid, level = model.variable("bid", lower=1, follows=0), model.variable("level")
    model.constrain("store", level == level.previous(0) + bid)
    model.cost("bids", bid)
    scenarios = Scenarios((0, 1), (0.5, 0.5))
    _, results, _ = solved_content(
        System("tree", (Node("a", model.build()),), (), Horizon(3), scenarios)
    )
    assert [name for name, _ in results["levels"]] == ["a: level"]


def test_equations_keep_their_brackets_and_edges():
    model = ModelBuilder("m")
    x, p = model.variable("x", lower=0), model.parameter("p", Shape.STEP)
    model.constrain("c", 2 * (x - x[t - 1]) / (p * 3) <= window(x, -2, 0, Edge.ZERO), where=t > 0)
    expected = "2 · (x - x[t - 1 mod T]) / (p · 3) ≤ Σ[t - 2 .. t, else 0](x), where t > 0"
    assert describe(model.build())["Constraints"] == [("c", expected)]


def test_series_past_the_budget_are_thinned_to_means(monkeypatch):
    monkeypatch.setattr(series, "_BUDGET", 3)
    store = series.SeriesStore((1.0,))
    store.put(np.array([1.0, 3, 5, 7, 9]))
    packed = store.packed()
    assert np.frombuffer(base64.b64decode(packed["series"][0]), "<f4").tolist() == [2, 6, 9]


@pytest.mark.parametrize("size", [3, 40, 700])
def test_the_layout_keeps_neighbours_near_and_vertices_apart(size):
    links = [(k, (k + 1) % size) for k in range(size)] + [(k, size + k) for k in range(size)]
    points = place(2 * size + 1, links)
    assert max(np.linalg.norm(points[a] - points[b]) for a, b in links) < 2
    assert len(np.unique(points.round(3), axis=0)) == len(points)


def render(page, tmp_path):
    """Return the document after its scripts have run, and fail on any error in them."""
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    quiet = ["background-networking", "component-update", "gpu", "quic", "sync"]
    flags = ["--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--enable-logging=stderr", "--dump-dom"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    done = subprocess.run(
        [browser, *flags, page.as_uri()], capture_output=True, text=True, timeout=120
    )
    assert not re.findall(r".*CONSOLE.*", done.stderr)
    return re.sub(r"(?s)<script.*?</script>", "", done.stdout)


@pytest.mark.peer
def test_a_solved_page_draws_and_keeps_model_text_as_text(tmp_path):
    system = replace(dispatch(("town", HOSTILE, "dear")), name=HOSTILE, description=HOSTILE)
    energyconv.solve(system, html=tmp_path / "page.html")
    shown = render(tmp_path / "page.html", tmp_path)
    assert "<img" not in shown
    assert "<th>&lt;/script&gt;&lt;img" in shown
    assert "<dd>1,700</dd>" in shown
    assert "Σ(grid.power) = demand" in shown
    assert re.search(r'<section id="balance">.*?<canvas width="[1-9]', shown)


@pytest.mark.peer
@pytest.mark.parametrize(("buses", "steps"), [(500, 24), (30, 8760)])
def test_a_large_model_gives_a_small_document(buses, steps, tmp_path):
    energyconv.inspect(ring(buses, steps), html=tmp_path / "page.html")
    shown = render(tmp_path / "page.html", tmp_path)
    assert f"<dd>{7 * buses:,}</dd>" in shown
    assert "Joined to" in shown
    assert shown.count("<") < 1000
    assert (tmp_path / "page.html").stat().st_size < 5_000_000


@pytest.mark.peer
def test_a_library_lists_its_models(tmp_path):
    library = replace(dispatch(), nodes=(), hyperedges=(), library=dispatch().models)
    energyconv.inspect(library, html=tmp_path / "page.html")
    assert "<button>model unit</button>" in render(tmp_path / "page.html", tmp_path)
