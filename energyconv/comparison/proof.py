"""Show, without solving, that two compiled problems are the same."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from energyconv.comparison.labels import has_own_names
from energyconv.comparison.numbers import same_constant
from energyconv.compile import Block, Problem
from energyconv.ir import Program
from energyconv.ir.flat import Bools

_ARRAYS = [each.name for each in fields(Program) if each.name not in ("constant", "quadratic")]


def prove_same(one: Problem, other: Problem, offset: float = 0.0) -> bool:
    """True proves that the first problem is the second, with `offset` added to its objective.

    They may differ in names, order, the scale of rows, and all that `reduction` undoes.
    """
    if _identical(one, other):
        return same_constant(one.constant, other.constant, offset)
    from energyconv.comparison.matching import are_isomorphic
    from energyconv.comparison.reduction import reduced

    for mine, theirs in _auxiliary_choices(one, other):
        a, b = reduced(one, np.ones_like(mine), mine), reduced(other, np.ones_like(theirs), theirs)
        if are_isomorphic(a, b):
            return same_constant(a.constant, b.constant, offset)
    return False


def _identical(one: Problem, other: Problem) -> bool:
    pairs = [(getattr(one, name), getattr(other, name)) for name in _ARRAYS]
    if one.quadratic is not None and other.quadratic is not None:
        pairs += zip(one.quadratic, other.quadratic, strict=True)
    elif one.quadratic is not other.quadratic:
        return False
    return all(np.array_equal(a, b) for a, b in pairs)


def _auxiliary_choices(one: Problem, other: Problem) -> Iterator[tuple[Bools, Bools]]:
    """Guess which free columns a writer added. A wrong guess only fails to find the proof."""
    free = [(p.lower == -np.inf) & (p.upper == np.inf) & ~p.integer for p in (one, other)]
    unpaired = [free[0] & _without_namesake(one, other), free[1] & _without_namesake(other, one)]
    none = [np.zeros_like(each) for each in free]
    flat = has_own_names((*one.columns, *other.columns))
    tried: list[list[Bools]] = []
    for choice in (none, unpaired, free) if flat else (unpaired, none, free):
        if not any(all(map(np.array_equal, choice, earlier)) for earlier in tried):
            tried.append(choice)
            yield choice[0], choice[1]


def _without_namesake(problem: Problem, other: Problem) -> Bools:
    """Mark the columns of the variables that the other problem has no name for."""
    known = {key for block in other.columns for key in _keys(block)}
    masks = [np.array([key not in known for key in _keys(b)])[b.node] for b in problem.columns]
    return np.concatenate([np.zeros(0, dtype=bool), *masks])


def _keys(block: Block) -> list[str]:
    # The copy of a node for a scenario counts as that node.
    return [re.sub(r"_s\d+|[\W_]", "", f"{node}.{block.name}").lower() for node in block.nodes]
