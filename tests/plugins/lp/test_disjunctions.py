"""Semi-continuous columns and SOS sets, judged by trying each case that they allow."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import energyconv
from tests.plugins.lp.meaning import read
from tests.solving.texts import lp, system_of

MPS = """NAME m
ROWS
 N obj
 L r
COLUMNS
{before} x obj -3 r 1
 y obj -1 r 1
 z obj -2 r 1
{after}RHS
 RHS r 9
BOUNDS
 UP B x 2
 UP B y 3
 UP B z 4
{rest}ENDATA
"""


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_is_that_of_the_best_case(seed):
    rng = np.random.default_rng(seed)
    cost, row = rng.integers(-9, 9, (2, 5))
    lower = rng.integers(-4, 3, 5) * rng.integers(0, 2, 5)
    bounds = np.array([lower, lower + rng.integers(1, 6, 5)]).T
    order, width, semi = rng.permutation(5)[:4], seed % 2 + 1, rng.permutation(5)[:3]
    optima = []
    for first, *on in product(range(5 - width), *[(0, 1)] * 3):
        case = bounds.copy()
        case[semi[np.equal(on, 0)]] = 0
        idle = np.delete(order, range(first, first + width))
        found = linprog(cost, [row], [3], np.eye(5)[idle], np.zeros(len(idle)), case)
        optima += [found.fun] if found.success else []
    objective, left = (" ".join(f"{v:+} x{k}" for k, v in enumerate(each)) for each in (cost, row))
    members = " ".join(f"x{k}:{list(order).index(k) * 2.5}" for k in sorted(order))
    rest = [
        *("Bounds", *(f" {low} <= x{k} <= {high}" for k, (low, high) in enumerate(bounds))),
        *("Semi-Continuous", *(f" x{k}" for k in semi), "SOS", f" s: S{width}:: {members}"),
    ]
    solution = energyconv.solve(lp(f"min {objective}", f"{left} <= 3", "\n".join(rest)))
    assert solution.objective == (pytest.approx(min(optima)) if optima else None)


@pytest.mark.parametrize(
    ("parts", "optimum"),
    [
        ({"rest": "SOS\n S1 SOS s 1\n x 1\n y 2\n z 3\n"}, -8),
        ({"rest": "SOS\n S2 s\n x 1\n y 2\n z 3\n"}, -11),
        ({"rest": "SOS\n S2 s\n x 1\n y 3\n z 2\n"}, -14),
        ({"rest": "SOS\n S2 SOS s 1\n s x 1\n s y 2\n s z 3\n"}, -11),
        ({"rest": "SOS\n S1 SOS\n x:1\n z:2\n S1 SOS\n x:1\n y:2\n"}, -11),
        ({"before": " S2 s 'MARKER' 'SOSORG'\n", "after": " e 'MARKER' 'SOSEND'\n"}, -11),
        ({"rest": " SC B y 8\n LO B y 8\n"}, -14),
        ({"rest": " SI B y 2.5\n LO B y 1\n"}, -16),
    ],
)
def test_the_spellings_of_mps(parts, optimum):
    text = MPS.format(**{"before": "", "after": "", "rest": "", **parts})
    assert energyconv.solve(system_of(text, "mps")).objective == pytest.approx(optimum)


def test_bounds_may_come_from_the_rows():
    rows = "one: a + b + c = 1\n at: x - b - 2 c = 0\n half: x = 1"
    system = lp("min 4 b + 2 c", rows, "SOS\n curve: S2 :: a : 1 b : 2\n c : 3")
    assert energyconv.solve(system).objective == pytest.approx(4)


def test_a_range_that_holds_zero_needs_no_binary():
    assert list(read("min x\nst\nsemi\n x\nend").columns) == ["x"]


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("SOS\n s: S1:: x:1 y:2", "m.lp:5:2: error: the member 'x' of the SOS1 set 's' has no up"),
        ("Bounds\n x >= 2\nSemis\n x", "m.lp:7:2: error: the semi-continuous variable 'x' has no"),
    ],
)
def test_without_bounds_it_is_refused_by_name(rest, words):
    with pytest.raises(energyconv.CannotHoldError, match=words):
        energyconv.solve(lp("min x + y", "x + y >= 1", rest))
