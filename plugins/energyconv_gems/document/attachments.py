"""What a GEMS source holds beside its mathematics. The reader attaches it for the writer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from energyconv.ir import Attachment, Constraint, Model, Node, System, attached
from energyconv.ir.flat import Floats

FORMAT = "gems"
PROPERTIES = "properties"
_LAYOUT = "layout"


class Unquoted(str):
    """A YAML scalar that the source left bare, so that it may be a number or a flag."""


class PortType(NamedTuple):
    """`details` has the description, and the keys for hybrid studies."""

    id: str
    fields: tuple[str, ...]
    details: Mapping[str, Any] = {}


class Library(NamedTuple):
    """`details` has the description, version and taxonomy."""

    id: str
    details: Mapping[str, str] = {}
    port_types: Mapping[str, PortType] = {}


class LibraryEntry(NamedTuple):
    """A model as its library lists it.

    `omitted_flags` has the (parameter, flag) pairs that are left to the interpreter's default.
    `drop_mode` has the constraints in that mode as they are written, before it is applied.
    """

    library: str
    id: str
    category: str | None = None
    properties: tuple[str, ...] = ()
    binding: frozenset[str] = frozenset()
    omitted_flags: frozenset[tuple[str, str]] = frozenset()
    port_types: Mapping[str, PortType] = {}
    drop_mode: Mapping[str, Constraint] = {}


class Series(NamedTuple):
    """A whole data file, and how a parameter reads it. `group` is the parameter's own."""

    id: str
    table: Floats
    by_step: bool
    by_scenario: bool
    group: str | None


class Component(NamedTuple):
    """A component's scenario group, its `integer-strategy`, and its series by parameter."""

    group: str | None = None
    strategy: Mapping[str, str] | None = None
    series: Mapping[str, Series] = {}


_PLAIN_COMPONENT = Component()


class Blocks(NamedTuple):
    """A block resolution mode. The first `carry_over` steps of a block repeat the last one's."""

    sequential: bool
    length: int
    overlap: int = 0
    carry_over: int = 0


class Study(NamedTuple):
    """`parameters` and `config` are the two files of settings, less steps, scenarios and models.

    `model_settings` has the decomposition and the heuristics of each `library.model`. `builder`
    gives, for each group and scenario, a column counted from 0. `hybrid` has the system file's
    connections to a legacy study, and `views` the taxonomy and its like, by file name.
    """

    libraries: tuple[Library, ...] = ()
    parameters: Mapping[str, Any] = {}
    config: Mapping[str, Any] = {}
    model_settings: Mapping[str, Mapping[str, Any]] = {}
    blocks: Blocks | None = None
    builder: Mapping[str, Mapping[int, int]] = {}
    hybrid: Mapping[str, Any] = {}
    views: Mapping[str, Any] = {}


def attachment(value: LibraryEntry | Component | Study) -> Attachment:
    """Wrap one of these for the GEMS writer. No other writer reports it as lost."""
    return Attachment(FORMAT, _LAYOUT, value, silent=True)


def replaced(
    attachments: tuple[Attachment, ...], value: LibraryEntry | Component
) -> tuple[Attachment, ...]:
    """Return the attachments with `value` in place of the one of its type."""
    return tuple(
        attachment(value) if type(each.value) is type(value) else each for each in attachments
    )


def entry_of(model: Model) -> LibraryEntry | None:
    return attached(model, FORMAT, _LAYOUT)


def component_of(node: Node) -> Component:
    return attached(node, FORMAT, _LAYOUT) or _PLAIN_COMPONENT


def study_of(system: System) -> Study | None:
    return attached(system, FORMAT, _LAYOUT)
