"""Fold copies of a network that share their sizes back into scenarios."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.ir.graphs import connected_sets
from energyconv.units.recogniser.problem import Row, SeriesProblem, Var
from energyconv.units.recogniser.tables import Interval


class _Island(NamedTuple):
    """Flows and rows that share nothing but scalars with the rest, in the problem's order."""

    flows: list[Var]
    rows: list[Row]

    def shape(self) -> Hashable:
        """Return a key that is equal for islands that differ only in names and numbers."""
        number = {var: k for k, var in enumerate(self.flows)}
        flows = tuple((var.integer, var.size and var.size.var) for var in self.flows)
        rows = tuple(
            (row.total, row.joins, *((number.get(var, var), lag) for var, lag in row.terms))
            for row in self.rows
        )
        return flows, rows


def fold_scenarios(problem: SeriesProblem) -> dict[str, str]:
    """Turn islands of one shape that share sizes into scenarios. Return the renamed components.

    Islands are independent once sizes are set, so any pairing and any weights keep the optimum.
    Any other island is repeated in every scenario.
    """
    sizes = [var.size.var for var in problem.vars if var.size is not None]
    squared = any(var.square is not None for var in problem.vars)
    if len(problem.weights) > 1 or len(set(sizes)) == len(sizes) or squared:
        return {}
    groups: dict[Hashable, list[_Island]] = {}
    for island in _islands(problem):
        groups.setdefault(island.shape(), []).append(island)
    sized = [group for group in groups.values() if any(var.size for var in group[0].flows)]
    count = max(map(len, sized))
    if count == 1:
        return {}
    problem.weights = _weights(max(sized, key=len))
    renamed: dict[str, str] = {}
    for group in groups.values():
        for copies in [group] if len(group) == count else ([each] * count for each in group):
            _fold(problem, copies, renamed)
    for var in problem.vars:
        var.node = renamed.get(var.node, var.node)
        if var.scalar:
            var.bounds = Interval(*(np.repeat(side, count, axis=1) for side in var.bounds))
            var.cost = var.cost * problem.weights
    for row in problem.rows:
        if all(var.scalar for var in row.vars):
            row.terms = {term: np.repeat(x, count, axis=1) for term, x in row.terms.items()}
            row.sides = _beside([row.sides] * count)
    problem.kinds |= {new: problem.kinds[old] for old, new in renamed.items()}
    return renamed


def _islands(problem: SeriesProblem) -> list[_Island]:
    def linked(part: Var | Row) -> Iterable[Var | Row]:
        return part.rows if isinstance(part, Var) else (x for x in part.vars if not x.scalar)

    flows = [var for var in problem.vars if not var.scalar]
    islands: list[_Island] = []
    found: dict[Var | Row, _Island] = {}
    for members in connected_sets(list[Var | Row](flows), linked):
        islands.append(_Island([], []))
        found |= dict.fromkeys(members, islands[-1])
    for var in flows:
        found[var].flows.append(var)
    for row in problem.rows:
        if row in found:
            found[row].rows.append(row)
    return islands


def _weights(copies: list[_Island]) -> Floats:
    """Return weights that make the first cost that all copies have the same in each."""
    for flows in zip(*(each.flows for each in copies), strict=True):
        costs = np.array([abs(var.cost).sum() for var in flows])
        if costs.all():
            weights: Floats = costs / costs.sum()
            return weights
    return np.full(len(copies), 1 / len(copies))


def _fold(problem: SeriesProblem, copies: list[_Island], renamed: dict[str, str]) -> None:
    """Give the first copy the numbers of all, side by side, and remove the others."""
    repeated = copies[0] is copies[-1]
    for flows in zip(*(each.flows for each in copies), strict=True):
        var = flows[0]
        var.bounds = _beside(each.bounds for each in flows)
        var.cost = np.hstack([each.cost for each in flows]) * (problem.weights if repeated else 1)
        if var.size is not None:
            var.size = var.size._replace(shares=_beside(x.size.shares for x in flows if x.size))
        _rename([each.node for each in flows], renamed)
        for other in set(flows) - {var}:
            del problem.vars[other]
    for rows in zip(*(each.rows for each in copies), strict=True):
        row = rows[0]
        tables = zip(*(each.terms.values() for each in rows), strict=True)
        row.terms = dict(zip(row.terms, map(np.hstack, tables), strict=True))
        row.sides = _beside(each.sides for each in rows)
        constants = zip(*(each.constants.items() for each in rows), strict=False)
        row.constants = {
            _rename([x[0] for x in parts], renamed): np.hstack([x[1] for x in parts])
            for parts in constants
        }
        row.node = _rename([each.node for each in rows], renamed)
        for other in set(rows) - {row}:
            problem.remove(other)


def _beside(intervals: Iterable[Interval]) -> Interval:
    return Interval(*map(np.hstack, zip(*intervals, strict=True)))


def _rename(names: list[str], renamed: dict[str, str]) -> str:
    """Name copies by the words that their names begin with: `a_s0` and `a_s1` as `a`."""
    words = zip(*(name.split("_") for name in names), strict=False)
    shared = takewhile(lambda alike: len(set(alike)) == 1, words)
    stem = "_".join(alike[0] for alike in shared) or names[0]
    renamed |= dict.fromkeys(names, stem)
    return stem
