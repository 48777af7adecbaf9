"""Group rows and columns by their declaration, and say where they are with ranges."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from energyconv.compile import Label
from energyconv.diagnostics import listing
from energyconv.solving.wording import describe, label_json

_AXES = {"step": "steps", "index": "indices", "scenario": "scenarios"}
_LAST_BRACKET = re.compile(r"(?<=.)[(\[][^(\[]*[)\]]$")
_MOST_RANGES, _MOST_NODES = 6, 3


class Member(NamedTuple):
    """A condition: its kind, and the number and the label of its row or column."""

    kind: str
    number: int
    label: Label


@dataclass(frozen=True)
class Group:
    name: str
    members: Sequence[Member]

    def __str__(self) -> str:
        """For example `'balance' of 'north' at steps 0 to 5, 9`."""
        if len(self.members) == 1:
            return describe(self.members[0].label)
        spelled = (_spelled(axis, self._ranges(axis)) for axis in _AXES)
        position = "; ".join(filter(None, spelled))
        owners = listing(self._nodes(), _MOST_NODES)
        return f"'{self.name}' of {owners}" + (f" at {position}" if position else "")

    def to_json(self) -> dict[str, object]:
        first = self.members[0]
        place = {key: label_json(first.label)[key] for key in ("file", "line")}
        ranges = {plural: self._ranges(axis) for axis, plural in _AXES.items()}
        facts = {"kind": first.kind, "nodes": self._nodes(), "name": self.name}
        return {**facts, "size": len(self.members), **ranges, **place}

    def _nodes(self) -> list[str]:
        return list(dict.fromkeys(each.label.node for each in self.members))

    def _ranges(self, axis: str) -> list[list[int]]:
        ranges: list[list[int]] = []
        for at in sorted({getattr(each.label, axis) for each in self.members} - {None}):
            if ranges and ranges[-1][1] == at - 1:
                ranges[-1][1] = at
            else:
                ranges.append([at, at])
        return ranges


def grouped(members: Sequence[Member], most: int) -> list[Group]:
    """Make a group of each declaration of each node or, if those are too many, of all its nodes.

    In a matrix, names that differ only in a bracket at their end count as one declaration.
    """
    groups = _groups(members, by_node=True)
    return groups if len(groups) <= most else _groups(members, by_node=False)


def _groups(members: Iterable[Member], by_node: bool) -> list[Group]:
    found: dict[tuple[str, object], list[Member]] = defaultdict(list)
    for each in members:
        name = _LAST_BRACKET.sub("(...)", each.label.name)
        found[name, (each.kind, each.label.place, by_node and each.label.node)].append(each)
    return [
        Group(name if len({each.label.name for each in own}) > 1 else own[0].label.name, own)
        for (name, _), own in found.items()
    ]


def _spelled(axis: str, ranges: list[list[int]]) -> str:
    if not ranges:
        return ""
    parts = [str(first) if first == last else f"{first} to {last}" for first, last in ranges]
    if len(parts) > _MOST_RANGES:
        parts[_MOST_RANGES - 2 : -1] = ["..."]
    return f"{axis if ranges[0][0] == ranges[-1][1] else _AXES[axis]} {', '.join(parts)}"
