"""Check values against a problem's rows, bounds and integers, and name the worst misses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Place
from energyconv.ir.flat import Floats, Ints
from energyconv.solving.programs import row_sums
from energyconv.solving.wording import describe, label_json, row_text

ABSOLUTE = 1e-5
"""By how much anything may be missed. Solvers allow themselves up to 1e-6, after scaling."""
_OF_THE_LIMIT = 1e-6
"""The share of a limit by which it may be missed besides, as in SCIP."""
_WORST = 10


class Miss(NamedTuple):
    amount: float
    text: str
    place: Place | None = None
    facts: dict[str, object] | None = None


class Verdict(NamedTuple):
    """`largest` counts misses within the tolerance too; `violations` and `worst` do not."""

    largest: float = 0.0
    violations: int = 0
    worst: tuple[Miss, ...] = ()

    def joined(self, other: Verdict) -> Verdict:
        worst = sorted((*self.worst, *other.worst), key=lambda miss: -miss.amount)[:_WORST]
        largest = max(self.largest, other.largest)
        return Verdict(largest, self.violations + other.violations, tuple(worst))

    @classmethod
    def of(cls, amount: float, text: str, place: Place | None = None) -> Verdict:
        return cls(amount, 1, (Miss(amount, text, place),))


def rounding(digits: int) -> float:
    """Return the share by which a number with so many digits may be off."""
    return 1e-9 + 10.0 ** (1 - digits)


def check(problem: Problem, x: Floats, digits: int) -> Verdict:
    terms, error = problem.values * x[problem.indices], rounding(digits)
    levels, sizes = row_sums(problem, terms), row_sums(problem, np.abs(terms, out=terms))
    whole = np.where(problem.integer, x.round(), x)
    verdict = Verdict()
    for kind, values, lower, upper, noise in (
        ("constraint", levels, problem.row_lower, problem.row_upper, error * sizes),
        ("bound", x, problem.lower, problem.upper, error * np.abs(x)),
        ("integer", x - whole, 0.0, 0.0, 0.0),
    ):
        amounts = np.maximum(lower - values, values - upper)
        wrong = np.flatnonzero(amounts > ABSOLUTE + noise + _OF_THE_LIMIT * np.abs(values))
        wrong = wrong[np.argsort(-amounts[wrong], kind="stable")]
        worst = tuple(_misses(problem, x, kind, wrong[:_WORST], amounts))
        largest = min(float(amounts.max(initial=0)), float(np.finfo(float).max))
        verdict = verdict.joined(Verdict(largest, len(wrong), worst))
    return verdict


def check_objective(problem: Problem, x: Floats, found: float, stated: float, digits: int) -> bool:
    """Say whether a stated objective is the one that was found, as far as rounding can tell."""
    size = float(np.abs(problem.cost) @ np.abs(x)) + abs(found) + abs(problem.constant)
    # Solvers leave out values below 1e-8 or so, but count them in the objective.
    dust = 1e-8 * float(np.abs(problem.cost).max(initial=0))
    return abs(found - stated) <= ABSOLUTE + dust + (1e-8 + rounding(digits)) * size


def _misses(problem: Problem, x: Floats, kind: str, wrong: Ints, amounts: Floats) -> Iterator[Miss]:
    for number in wrong.tolist():
        amount = min(float(amounts[number]), float(np.finfo(float).max))
        if kind == "constraint":
            label, exact = problem.row_label(number), kind
            text = f"constraint {describe(label)} is missed by {amount:.6g}"
            text += f": {row_text(problem, number)}"
        else:
            label, (exact, fault) = problem.column_label(number), _fault(problem, x, kind, number)
            text = f"{describe(label)} is {x[number]:.10g}, {fault}"
        yield Miss(amount, text, label.place, {"kind": exact, **label_json(label), "by": amount})


def _fault(problem: Problem, x: Floats, kind: str, column: int) -> tuple[str, str]:
    if kind == "integer":
        return kind, "not a whole number"
    if x[column] < problem.lower[column]:
        return "lower_bound", f"below its bound {problem.lower[column]:.10g}"
    return "upper_bound", f"above its bound {problem.upper[column]:.10g}"
