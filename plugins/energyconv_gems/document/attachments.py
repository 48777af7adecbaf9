"""What a GEMS source holds beside its mathematics. The reader attaches it for the writer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from energyconv.ir import Attachment, Constraint, Model, Node, System, attached
from energyconv.ir.flat import Floats

FORMAT = "gems"
BUILDER_FILE = "modeler-scenariobuilder.dat"
SIDE_FOLDER = "{stem}_files"
"""Beside a lone system file, the folder that plays the part of a study's `input`."""

PROPERTIES = "properties"
_LAYOUT = "layout"


class Unquoted(str):
    """A YAML scalar that the source left bare, so that it may be a number or a flag."""


@dataclass(frozen=True)
class PortType:
    """`details` has the description, and the keys for hybrid studies."""

    id: str
    fields: tuple[str, ...]
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Library:
    """`details` has the description, version and taxonomy."""

    id: str
    details: Mapping[str, str] = field(default_factory=dict)
    port_types: Mapping[str, PortType] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Entry:
    """A model as its library lists it.

    `unstated` has the (parameter, flag) pairs that the file leaves to the interpreter's default.
    `cyclic` has the constraints in drop mode as they are written, before that mode is applied.
    """

    library: str
    id: str
    category: str | None = None
    properties: tuple[str, ...] = ()
    binding: frozenset[str] = frozenset()
    unstated: frozenset[tuple[str, str]] = frozenset()
    port_types: Mapping[str, PortType] = field(default_factory=dict)
    cyclic: Mapping[str, Constraint] = field(default_factory=dict)


class Series(NamedTuple):
    """A whole data file, and how a parameter reads it. `group` is the parameter's own."""

    id: str
    table: Floats
    by_step: bool
    by_scenario: bool
    group: str | None


class Component(NamedTuple):
    group: str | None = None
    strategy: Mapping[str, str] | None = None
    series: Mapping[str, Series] = {}


class Blocks(NamedTuple):
    """A block resolution mode. `carried` steps at the start of a block repeat the last block."""

    sequential: bool
    length: int
    overlap: int = 0
    carried: int = 0


@dataclass(frozen=True, eq=False)
class Study:
    """`parameters` and `config` are the two files of settings, less the steps and scenarios.

    `builder` gives, for each group and scenario, a column counted from 0. `hybrid` has the system
    file's connections to a legacy study, and `views` the taxonomy and its like, by file name.
    """

    libraries: tuple[Library, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    config: Mapping[str, Any] = field(default_factory=dict)
    blocks: Blocks | None = None
    builder: Mapping[str, Mapping[int, int]] = field(default_factory=dict)
    hybrid: Mapping[str, Any] = field(default_factory=dict)
    views: Mapping[str, Any] = field(default_factory=dict)


def keep(value: Entry | Component | Study) -> Attachment:
    return Attachment(FORMAT, _LAYOUT, value, silent=True)


def entry_of(model: Model) -> Entry | None:
    return attached(model, FORMAT, _LAYOUT)


def component_of(node: Node) -> Component:
    return attached(node, FORMAT, _LAYOUT) or Component()


def study_of(system: System) -> Study | None:
    return attached(system, FORMAT, _LAYOUT)
