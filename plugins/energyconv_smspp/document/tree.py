"""A netCDF file in memory: groups of attributes, dimensions and arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from energyconv.diagnostics import Place

FILE_TYPE = "SMS++_file_type"
PROBLEM_FILE, BLOCK_FILE, CONFIG_FILE, SOLUTION_FILE = range(4)
CONFIGS = ("BlockConfig", "BlockSolver")
"""The groups that stand beside the block of a problem."""
MOST_GROUPS = 2**15
"""The netCDF library numbers the groups of a file in 15 bits, and crashes on one more."""


class Array(NamedTuple):
    """A netCDF variable. Strings have the type `object`, and characters the type `S1`."""

    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, Any]


@dataclass(eq=False)
class Group:
    attributes: dict[str, Any] = field(default_factory=dict)
    dimensions: dict[str, int] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    groups: dict[str, Group] = field(default_factory=dict)
    place: Place | None = None

    def text(self, attribute: str) -> str:
        """Return an attribute as text, which is empty if there is none."""
        return str(self.attributes.get(attribute, "")).strip()

    def put(
        self, name: str, values: ArrayLike, dimensions: Sequence[str] = (), type: str = "f8"
    ) -> None:
        """Set a variable, which keeps the attributes of one that it replaces."""
        attributes = self.arrays[name].attributes if name in self.arrays else {}
        self.arrays[name] = Array(tuple(dimensions), np.asarray(values, dtype=type), attributes)

    def copy(self) -> Group:
        """Return a tree that can be edited without touching this one. Values are shared."""
        return replace(
            self,
            attributes=dict(self.attributes),
            dimensions=dict(self.dimensions),
            arrays=dict(self.arrays),
            groups={name: group.copy() for name, group in self.groups.items()},
        )

    def walk(self) -> Iterator[Group]:
        yield self
        for group in self.groups.values():
            yield from group.walk()

    def excess(self) -> str | None:
        """Say why the tree does not fit in one file, in words that follow its name."""
        count = sum(1 for _ in self.walk())
        reason = f"needs {count:,} groups, and a netCDF file holds at most {MOST_GROUPS:,}"
        return reason if count > MOST_GROUPS else None


class Document(NamedTuple):
    """A file with its references resolved. `top` names the group that holds the chosen model."""

    root: Group
    top: str | None
    inlined: tuple[str, ...] = ()

    @property
    def model(self) -> Group | None:
        """The group of the chosen block, if the file has one."""
        if self.top is None:
            return None
        group = self.root.groups[self.top]
        return group.groups.get("Block") if self.is_problem else group

    @property
    def is_problem(self) -> bool:
        return bool(self.root.attributes[FILE_TYPE] == PROBLEM_FILE)


def block_file(block: Group) -> Group:
    """Return the root of a file that holds one block."""
    return Group({FILE_TYPE: np.int32(BLOCK_FILE)}, groups={"Block_0": block})
