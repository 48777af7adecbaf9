"""What a GBOML file says beyond its mathematics. The reader attaches it, the writer restores it."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from energyconv.ir import (
    Attachment,
    Definition,
    Hyperedge,
    Model,
    Node,
    Shape,
    System,
    Value,
    attached,
)

FORMAT = "gboml"
GLOBAL = "global"
"""The owner of global parameters. Any other owner is the full name of a node or hyperedge."""
_LAYOUT = "layout"

Qualified: TypeAlias = tuple[str, str]
"""A parameter or a variable as (owner, name)."""
HORIZON: Qualified = ("", "T")


class SourceParameter(NamedTuple):
    """A parameter of the source. Its value is `None` if a library leaves it open.

    `formula` is the text that gave the value, if it can be written again. `reads` has the
    parameters that the value rests on, which may include `HORIZON`.
    """

    value: Value | None
    comment: str = ""
    formula: str | None = None
    reads: tuple[Qualified, ...] = ()
    definition: Definition | None = None


@dataclass(frozen=True)
class Style:
    """How the variables and equations were written.

    `comments` goes by (kind, name), where the kind is "variable", "constraint" or "objective".
    `unnamed` holds the costs whose names the reader made up, and `maximised` those that stand for
    a `max`.
    """

    comments: Mapping[tuple[str, str], str] = field(default_factory=dict)
    unnamed: frozenset[str] = frozenset()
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
    """`sources` gives the parameter of the source behind each parameter of the model.

    Only the layout of a system has `steps`, and only that of a library's model has `ties`.
    """

    parameters: Mapping[str, SourceParameter]
    sources: Mapping[str, Qualified] = {}
    style: Style = Style()
    steps: int | None = None
    ties: Ties = Ties()

    def attachments(self, used: Set[str]) -> tuple[Attachment, ...]:
        """Return the layout, and what other formats lose: they keep only the values in use."""
        found = [Attachment(FORMAT, _LAYOUT, self, silent=True)]
        return tuple(found)


def layout_of(holder: System | Model | Node | Hyperedge) -> Layout:
    """Return the layout, which is empty for what did not come from GBOML."""
    return attached(holder, FORMAT, _LAYOUT) or Layout({})
