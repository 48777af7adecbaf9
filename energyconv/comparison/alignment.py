"""Two problems with their columns paired, and reduced so that the pairs stay."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energyconv.comparison.labels import pair_by_name
from energyconv.comparison.matching import Graph
from energyconv.comparison.numbers import Hashes, mixed
from energyconv.comparison.reduction import reduced
from energyconv.compile import Problem
from energyconv.ir.flat import Ints

_ROUNDS = 4


class Alignment(NamedTuple):
    """Column k of `a` is column `partners[k]` of `b`, or has none if that is -1."""

    a: Graph
    b: Graph
    partners: Ints


def align(one: Problem, other: Problem) -> Alignment:
    """Pair by name. A column that has no namesake is reduced away, or paired by its structure."""
    named = pair_by_name(one, one.columns, other, other.columns)
    mine, theirs = named < 0, np.ones(other.column_count, dtype=bool)
    theirs[named[~mine]] = False
    a, b = Graph(reduced(one, mine, mine)), Graph(reduced(other, theirs, theirs))
    named = named[a.problem.columns]
    partners = np.where(named < 0, -1, np.searchsorted(b.problem.columns, named))
    _pair_by_structure(a, b, partners)
    return Alignment(a, b, partners)


def _pair_by_structure(a: Graph, b: Graph, partners: Ints) -> None:
    """Pair the columns that look alike, those with the most alike surroundings first."""
    known = np.flatnonzero(partners >= 0)
    if len(known) in (len(a.colours), len(b.colours)):
        return
    a.colours[known] = b.colours[partners[known]] = mixed(known)
    history = [(a.colours, b.colours)]
    for _ in range(_ROUNDS):
        a.refine()
        b.refine()
        history.append((a.colours, b.colours))
    for mine, theirs in reversed(history):
        left = np.flatnonzero(partners < 0)
        right = np.setdiff1d(np.arange(len(theirs)), partners)
        one, other = _with_ranks(mine[left]), _with_ranks(theirs[right])
        _, here, there = np.intersect1d(one, other, return_indices=True)
        partners[left[here]] = right[there]


def _with_ranks(colours: Hashes) -> Hashes:
    """Tell columns of one colour apart by their order."""
    order = np.argsort(colours, kind="stable")
    ranks = np.empty(len(colours), dtype=np.intp)
    ranks[order] = np.arange(len(colours)) - np.searchsorted(colours[order], colours[order])
    return mixed(colours, ranks)
