"""Searches that suit any graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Vertex = TypeVar("Vertex")


def connected_sets(
    vertices: Iterable[Vertex], neighbours: Callable[[Vertex], Iterable[Vertex]]
) -> Iterator[list[Vertex]]:
    """Yield the connected parts of an undirected graph, each in breadth-first order."""
    seen: set[Vertex] = set()
    for first in vertices:
        if first not in seen:
            seen.add(first)
            members = [first]
            for member in members:
                new = [other for other in dict.fromkeys(neighbours(member)) if other not in seen]
                seen.update(new)
                members += new
            yield members
