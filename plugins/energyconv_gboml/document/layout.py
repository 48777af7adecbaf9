"""What a GBOML file says beyond its mathematics. The reader attaches it, the writer restores it."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from energyconv.ir import Attachment, Hyperedge, Model, Node, System, Value, attached

FORMAT = "gboml"
GLOBAL = "global"
"""The owner of global parameters. Any other owner is the full name of a node or hyperedge."""
ENDS = "ends"
"""Marks a hyperedge in a library. It holds the (node, variable, role) that the block names."""
_LAYOUT = "layout"


class Written(NamedTuple):
    """A parameter of the source. Its value is `None` if a library leaves it open.

    `formula` is the text that gave the value, if it can be written again. It reads the (owner,
    name) pairs in `reads`, where `("", "T")` is the horizon.
    """

    value: Value | None
    comment: str = ""
    formula: str | None = None
    reads: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Style:
    """How the equations were written.

    `comments` goes by (section, name). `unnamed` holds the names that the reader made up, and
    `maximised` the costs that stand for a `max`.
    """

    comments: Mapping[tuple[str, str], str] = field(default_factory=dict)
    unnamed: frozenset[str] = frozenset()
    maximised: frozenset[str] = frozenset()


class Layout(NamedTuple):
    """`sources` gives the (owner, name) behind each parameter of the model."""

    parameters: Mapping[str, Written]
    sources: Mapping[str, tuple[str, str]] = {}
    style: Style = Style()
    steps: int | None = None

    def attachments(self, used: Set[str]) -> tuple[Attachment, ...]:
        """Return the layout, and what other formats lose: they keep only the values in use."""
        losses = ["parameter formulas"] * any(each.formula for each in self.parameters.values())
        losses += ["unused parameters"] * (not used >= self.parameters.keys())
        layout = Attachment(FORMAT, _LAYOUT, self, silent=True)
        return (layout, *(Attachment(FORMAT, kind, None) for kind in losses))


def layout_of(holder: System | Model | Node | Hyperedge) -> Layout:
    """Return the layout, which is empty for what did not come from GBOML."""
    return attached(holder, FORMAT, _LAYOUT) or Layout({})
