"""Where the value of a parameter comes from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from energyconv.ir.expressions import Expr, ParameterRef
from energyconv.ir.walk import walk

Input: TypeAlias = tuple[str | None, str]
"""A value as (owner, name). The owner of a global is `None`."""
HORIZON: Input = ("", "horizon")
"""The number of steps, as an input."""


@dataclass(frozen=True, slots=True)
class InputRef(Expr):
    """A value of the element `owner`, or a global if that is `None`. For formulas only."""

    owner: str | None
    name: str


@dataclass(frozen=True, slots=True)
class Definition:
    """What stands behind a value. The value itself is in the data, already evaluated.

    In `formula`, a `ParameterRef` is another value of the same holder. A vector stands for its
    entry at each position, so `2 * v` is as long as `v`. A whole formula may be
    `Call("vector", entries)`. `file` names the data file that a series was read from. Whatever
    gives the parameter another value drops both.
    """

    formula: Expr | None = None
    file: str | None = None
    description: str = ""


def references(formula: Expr, owner: str | None) -> Iterator[tuple[Expr, Input]]:
    """Yield each name in a formula of `owner`, with the value that it stands for."""
    for part in walk(formula):
        if isinstance(part, InputRef):
            yield part, (part.owner, part.name)
        elif isinstance(part, ParameterRef):
            yield part, (owner, part.name)


def label(key: Input) -> str:
    """Name an input as `--set` and the report do: `NODE.NAME`, `global.NAME` or `horizon`."""
    owner, name = key
    return name if key == HORIZON else f"{'global' if owner is None else owner}.{name}"
