"""What a GBOML file says beyond its mathematics. The reader attaches it, the writer restores it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from energyconv.ir import Attachment, Definition, Hyperedge, Model, Node, Shape, Value, attached

FORMAT = "gboml"
GLOBAL = "global"
_LAYOUT = "layout"

Qualified: TypeAlias = tuple[str, str]
"""A parameter or a variable as (owner, name)."""


@dataclass(frozen=True)
class Style:
    """How the variables and equations were written.

    `comments` goes by (kind, name), where the kind is "variable", "constraint" or "objective".
    `maximised` holds the costs that stand for a `max`.
    """

    comments: Mapping[tuple[str, str], str] = field(default_factory=dict)
    maximised: frozenset[str] = frozenset()


class NodeVariable(NamedTuple):
    """A `Node.variable` in a hyperedge, and the port of the hyperedge's model that it meets."""

    node: str
    variable: str
    shape: Shape
    role: str


class Ties(NamedTuple):
    """What ties a block of a library to others, which a model alone cannot say.

    `parent` is the full name of the enclosing node. `ends` is `None` for a node. `aliases` gives
    the (child, variable) after each `<-`.
    """

    parent: str | None = None
    ends: tuple[NodeVariable, ...] | None = None
    aliases: Mapping[str, Qualified] = {}


class Layout(NamedTuple):
    """`borrowed` names the model's parameters that the equations read from outside the block.

    It is `None` for what did not come from GBOML. `in_full` says that a block was not imported.
    The other fields are for a library's model, which has no node to hold them.
    """

    borrowed: frozenset[str] | None = None
    style: Style = Style()
    in_full: bool = False
    ties: Ties = Ties()
    values: Mapping[str, Value] = {}
    definitions: Mapping[str, Definition] = {}

    @property
    def attachment(self) -> Attachment:
        return Attachment(FORMAT, _LAYOUT, self, silent=True)


_NONE = Layout()


def layout_of(holder: Model | Node | Hyperedge) -> Layout:
    """Return the layout, which is empty for what did not come from GBOML."""
    return (holder.attachments and attached(holder, FORMAT, _LAYOUT)) or _NONE
