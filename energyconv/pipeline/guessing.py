"""Guess which variables of a format's own units stand for which of the source.

Such units have equations of their own, so nothing says it for sure. A variable is taken for one
of the same component if their costs or their bounds are the same but for a factor, or their names.
The guesses are kept only where the source's rows and the objective confirm them.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from energyconv.comparison.reduction import reduced
from energyconv.ir.flat import Floats, Ints
from energyconv.passes.pairing import normalised
from energyconv.solving.answer import Answer
from energyconv.writing import Report

_BY_COST, _BY_BOUNDS, _BY_NAME, _BY_NODE = 8, 4, 2, 1


class _Series(NamedTuple):
    node: str
    name: str
    columns: Ints
    cost: Floats
    bounds: Floats


def guessed_values(
    ours: Answer, theirs: Answer, values: Floats, report: Report
) -> tuple[Floats, Ints]:
    """Return a value or NaN for each column of the source, and the number of its variable."""
    mine, others = list(_series(ours)), list(_series(theirs))
    guesses, numbers = np.full(len(ours.primal), np.nan), np.zeros(len(ours.primal), dtype=np.intp)
    done: set[int] = set()
    taken: set[int] = set()
    for _, one, other, factor in sorted(_candidates(mine, others, report), reverse=True):
        if one not in done and other not in taken:
            done.add(one)
            taken.add(other)
            guesses[mine[one].columns] = factor * values[others[other].columns]
            numbers[mine[one].columns] = one
    return guesses, numbers


def _series(answer: Answer) -> Iterator[_Series]:
    problem, none = answer.problem, np.zeros(answer.problem.column_count, dtype=bool)
    bounded = reduced(problem, none, none)
    for node, name, columns in answer.variables():
        bounds = np.array([bounded.lower[columns], bounded.upper[columns]])
        yield _Series(node, name, columns, problem.cost[columns], bounds)


def _candidates(
    mine: list[_Series], others: list[_Series], report: Report
) -> Iterator[tuple[int, int, int, float]]:
    """A component may become several units, whose names start with its own."""
    by_stem: dict[str, list[int]] = defaultdict(list)
    for number, each in enumerate(others):
        for end in re.finditer(r"[\W_]+|$", each.node):
            by_stem[normalised(each.node[: end.start()])].append(number)
    for one, series in enumerate(mine):
        stem = normalised(report.renamed.get(series.node, series.node))
        for other in by_stem.get(stem, ()):
            if others[other].columns.shape == series.columns.shape:
                weight, factor = _evidence(series, others[other])
                if weight:
                    weight += _BY_NODE * (normalised(others[other].node) == stem)
                    yield weight, one, other, factor


def _evidence(one: _Series, other: _Series) -> tuple[int, float]:
    """Weigh what speaks for `one = factor * other`, and return the factor too."""
    by_cost = _ratio(other.cost, one.cost)
    by_bounds = _ratio(one.bounds, other.bounds) or _ratio(one.bounds, other.bounds[::-1])
    by_name = normalised(one.name) == normalised(other.name)
    weight = _BY_COST * bool(by_cost) + _BY_BOUNDS * bool(by_bounds) + _BY_NAME * by_name
    return weight, by_cost or by_bounds or 1.0


def _ratio(one: Floats, other: Floats) -> float | None:
    """Return the factor by which `other` becomes `one`, if they have numbers that show one."""
    telling = np.isfinite(one) & np.isfinite(other) & (one != 0) & (other != 0)
    if not telling.any():
        return None
    factor = float(one[telling][0] / other[telling][0])
    return factor if np.allclose(one, factor * other, rtol=1e-9, atol=0) else None
