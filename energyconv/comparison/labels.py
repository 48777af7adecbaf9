"""Pair the columns or the rows of two problems by name, and group them for a reader."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from energyconv.compile import Block, Label, Problem
from energyconv.ir.flat import Ints

_AXES = ("node", "step", "index", "scenario")
_NORMALISING = (
    (r"^[vc]_", ""),
    (r"[^a-z0-9]+", "_"),
    (r"_[tsi]([0-9])", r"_\1"),
    (r"^_|_$", ""),
)
"""What formats do to a name: a prefix for its kind, other punctuation, a letter for each axis."""


def has_own_names(blocks: Iterable[Block]) -> bool:
    """Say whether any block came as a matrix, with a name for each entry."""
    return any(block.names is not None for block in blocks)


def pair_by_name(a: Problem, mine: Sequence[Block], b: Problem, theirs: Sequence[Block]) -> Ints:
    """Return for each entry of `mine` the entry of `theirs` that has its name, or -1."""
    if _are_alike(mine, theirs):
        return np.arange(sum(map(len, mine)))
    import pyarrow.compute as pc

    # A matrix has the source's numbers in its names; equations count from their own start.
    numbered = has_own_names((*mine, *theirs))
    found = np.full(sum(map(len, mine)), -1)
    free = np.ones(sum(map(len, theirs)), dtype=bool)
    for with_node, normalise in ((True, False), (True, True), (False, True)):
        left, right = np.flatnonzero(found < 0), np.flatnonzero(free)
        if not len(left) or not len(right) or not (with_node or numbered):
            break
        one = _keys(a, mine, numbered, with_node).take(left)
        other = _keys(b, theirs, numbered, with_node).take(right)
        for pattern, replacement in _NORMALISING if normalise else ():
            one, other = (
                pc.replace_substring_regex(pc.utf8_lower(keys), pattern, replacement)
                for keys in (one, other)
            )
        places = pc.index_in(one, value_set=other).fill_null(-1).to_numpy()
        alone = (places >= 0) & (np.bincount(places + 1)[places + 1] == 1)
        found[left[alone]], free[right[places[alone]]] = right[places[alone]], False
    return found


def _are_alike(mine: Sequence[Block], theirs: Sequence[Block]) -> bool:
    return len(mine) == len(theirs) and all(
        (one.name, one.nodes, one.names) == (other.name, other.nodes, other.names)
        and all(np.array_equal(getattr(one, axis), getattr(other, axis)) for axis in _AXES)
        for one, other in zip(mine, theirs, strict=True)
    )


def _keys(problem: Problem, blocks: Sequence[Block], numbered: bool, with_node: bool) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    chunks = []
    for block in blocks:
        if block.names is not None:
            chunks.append(pa.array(block.names, pa.string()))
            continue
        stems = [f"{node}.{block.name}" if with_node else block.name for node in block.nodes]
        ids = np.array(problem.scenarios.ids) if numbered else np.arange(len(problem.scenarios))
        axes = [
            None if block.step is None else block.step + numbered * problem.horizon.first,
            block.index,
            None if block.scenario is None else ids[block.scenario],
        ]
        numbers = [pa.array(axis).cast(pa.string()) for axis in axes if axis is not None]
        chunks.append(pc.binary_join_element_wise(pa.array(stems).take(block.node), *numbers, ","))
    return pa.chunked_array(chunks, pa.string()).combine_chunks()


def grouped(blocks: Sequence[Block], entries: Ints) -> Iterator[tuple[int, int]]:
    """Yield, for each declaration of each node, the place of its first in `entries` and a count.

    In a matrix, names that differ only in a bracket at their end are one declaration.
    """
    order = np.argsort(entries, kind="stable")
    entries = entries[order]
    for block in blocks:
        start, stop = np.searchsorted(entries, [block.start, block.start + len(block)])
        if start == stop:
            continue
        own = entries[start:stop] - block.start
        keys: Any = block.node[own]
        if block.names is not None:
            keys = [re.sub(r"[(\[][^(\[]*$", "", block.names[k]) for k in own.tolist()]
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        for first, count in sorted(zip(firsts.tolist(), counts.tolist(), strict=True)):
            yield int(order[start + first]), count


def position_words(label: Label) -> str:
    """Say which of a declaration's entries this is, as the start of a message."""
    parts = (("at step", label.step), ("at index", label.index), ("in scenario", label.scenario))
    return "".join(f"{words} {number}, " for words, number in parts if number is not None)
