"""Show, without solving, that two compiled problems are the same."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir import Program
from energyconv.ir.flat import Bools

_PARTS = [each.name for each in fields(Program) if each.name not in ("constant", "quadratic")]


class Proof(NamedTuple):
    """The minima differ by the difference of these constants, and by nothing else."""

    constant: float
    other_constant: float

    def holds(self, offset: float = 0.0) -> bool:
        """Is the first minimum the second plus `offset`?"""
        size = max(1.0, abs(self.constant), abs(self.other_constant))
        return abs(self.constant - self.other_constant - offset) <= 1e-9 * size


def prove_same(one: Problem, other: Problem) -> Proof | None:
    """Return a proof that the two are one problem, their constants aside, if there is one to find.

    They may differ in names, order, the scale of rows, and all that `reduction` undoes.
    """
    if _identical(one, other):
        return Proof(one.constant, other.constant)
    from energyconv.comparison.matching import are_the_same
    from energyconv.comparison.reduction import reduced

    for mine, theirs in _helper_choices(one, other):
        a, b = reduced(one, np.ones_like(mine), mine), reduced(other, np.ones_like(theirs), theirs)
        if are_the_same(a, b):
            return Proof(a.constant, b.constant)
    return None


def _identical(one: Problem, other: Problem) -> bool:
    pairs = [(getattr(one, part), getattr(other, part)) for part in _PARTS]
    if one.quadratic is not None and other.quadratic is not None:
        pairs += zip(one.quadratic, other.quadratic, strict=True)
    elif one.quadratic is not other.quadratic:
        return False
    return all(np.array_equal(a, b) for a, b in pairs)


def _helper_choices(one: Problem, other: Problem) -> Iterator[tuple[Bools, Bools]]:
    """Guess which free columns a writer added. A wrong guess only fails to find the proof."""
    free = [(p.lower == -np.inf) & (p.upper == np.inf) & ~p.integer for p in (one, other)]
    strangers = [free[0] & _strangers(one, other), free[1] & _strangers(other, one)]
    none = [np.zeros_like(each) for each in free]
    flat = any(block.names is not None for block in (*one.columns, *other.columns))
    tried: list[list[Bools]] = []
    for choice in (none, strangers, free) if flat else (strangers, none, free):
        if not any(all(map(np.array_equal, choice, earlier)) for earlier in tried):
            tried.append(choice)
            yield choice[0], choice[1]


def _strangers(problem: Problem, other: Problem) -> Bools:
    """Mark the columns of the variables that the other problem has no name for."""
    known = {key for block in other.columns for key in _keys(block)}
    masks = [np.array([key not in known for key in _keys(b)])[b.node] for b in problem.columns]
    return np.concatenate([np.zeros(0, dtype=bool), *masks])


def _keys(block: Block) -> list[str]:
    # The copy of a node for a scenario counts as that node.
    return [re.sub(r"_s\d+|[\W_]", "", f"{node}.{block.name}").lower() for node in block.nodes]
