"""Bounds on what an input may ask for, checked before the memory is spent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from energyconv import codes
from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError, unknown_choice


class Limit(NamedTuple):
    default: int
    meaning: str


LIMITS = {
    "yaml-depth": Limit(100, "levels of nesting in a YAML file"),
    "yaml-aliases": Limit(1_000_000, "values that YAML aliases may stand for"),
    "expression-depth": Limit(100, "levels of nesting in an expression"),
    "import-depth": Limit(50, "files or blocks that refer to one another in a chain"),
    "archive-bytes": Limit(500_000_000, "bytes that a zip or gzip file may expand to"),
    "archive-ratio": Limit(200, "times that a zip or gzip file may expand, once past 20 MB"),
    "array-values": Limit(100_000_000, "values in one netCDF dimension, variable or vector"),
    "nodes": Limit(1_000_000, "nodes and hyperedges, once imports and trees are expanded"),
    "steps": Limit(10_000_000, "steps in the horizon"),
    "scenarios": Limit(100_000, "scenarios"),
    "problem-size": Limit(100_000_000, "columns, rows or terms of the compiled problem"),
}

_HARMLESS_BYTES = 20_000_000
_ORDINARY_RATIO = 64
"""How far text with content expands, at most. Padding expands a thousand times."""
_adjusted: ContextVar[Mapping[str, int] | None] = ContextVar("limits", default=None)


def limit(name: str) -> int:
    """Return the value in force for one of `LIMITS`."""
    return (_adjusted.get() or {}).get(name, LIMITS[name].default)


def enforce(name: str, amount: float, what: str, place: Place | None = None) -> None:
    """Refuse when `amount` is past the limit. `what` names the thing that is too large."""
    most = limit(name)
    if not amount <= most:  # so that NaN is refused too
        shown = f"{int(amount):,}" if amount < 10**18 else "more than 10^18"
        raise InvalidInputError.of(
            codes.LIMIT,
            f"{what}: {shown} is past the limit of {most:,} {LIMITS[name].meaning}",
            place,
            f"if this is meant, raise it with --limit {name}=N",
        )


def enforce_expansion(packed: int, expanded: int, what: str, place: Place | None = None) -> None:
    """Refuse an archive that is too large, or that is packed far more tightly than any model.

    One that is packed as loosely as ordinary text asks for no more than its size suggests, so it
    may pass the default `archive-bytes`, though not a value that the user has set.
    """
    if expanded > _ORDINARY_RATIO * packed or "archive-bytes" in (_adjusted.get() or {}):
        enforce("archive-bytes", expanded, what, place)
    if expanded > _HARMLESS_BYTES:
        enforce("archive-ratio", math.ceil(expanded / max(packed, 1)), what, place)


@contextmanager
def adjusted(values: Mapping[str, int]) -> Iterator[None]:
    """Use other limits inside the block."""
    for name in values.keys() - LIMITS.keys():
        raise unknown_choice("limit", name, LIMITS)
    token = _adjusted.set({**(_adjusted.get() or {}), **values})
    try:
        yield
    finally:
        _adjusted.reset(token)
