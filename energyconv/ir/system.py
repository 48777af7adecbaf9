"""The hypergraph: nodes, hyperedges, and the horizon and scenarios that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from energyconv.codes import NO_PROBLEM
from energyconv.diagnostics import Diagnostic, Place, Severity
from energyconv.errors import CannotHoldError
from energyconv.ir.definitions import Definition
from energyconv.ir.flat import Floats
from energyconv.ir.model import Attachment, Model

Value: TypeAlias = float | Floats
"""A number; an array by position; or an array by (position, scenario), where the scenario axis,
and the position axis of anything but a `Shape.VECTOR`, may have size 1 to mean "all the same"."""


class Excerpt(NamedTuple):
    """The positions that were kept of the `whole` number of steps or scenarios in the source."""

    positions: Sequence[int]
    whole: int


@dataclass(frozen=True, eq=False)
class Horizon:
    """The steps. `first` is the number that the source gives to step 0, for labels only.

    `times` (the start of each step) and `hours` (its length) are labels too: an equation that
    needs a step length has it as a parameter.
    """

    steps: int = 1
    first: int = 0
    times: NDArray[np.datetime64] | None = None
    hours: Floats | None = None
    excerpt: Excerpt | None = None


@dataclass(frozen=True)
class Scenarios:
    """The scenarios' numbers in the source, and their weights, which add up to 1."""

    ids: tuple[int, ...] = (0,)
    weights: tuple[float, ...] = (1.0,)
    excerpt: Excerpt | None = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Node:
    """A model with data. In a hierarchy `name` is `parent`, a dot and the node's own name.

    `aliases` makes variables of this node second names for the columns of a (node, variable) of
    the same shape, which is not itself an alias. Bounds and domains of both names apply.

    `data` may also hold inputs that only formulas read, and `definitions` says what stands behind
    any of its values. `frozen` names the source's inputs that went into other numbers or into the
    choice of equations, and so cannot be changed here. `kind` is what the source calls such an
    object, such as "reservoir", if it has fixed kinds.
    """

    name: str
    model: Model
    data: Mapping[str, Value] = field(default_factory=dict)
    parent: str | None = None
    aliases: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    description: str = ""
    attachments: tuple[Attachment, ...] = ()
    place: Place | None = None
    definitions: Mapping[str, Definition] = field(default_factory=dict, kw_only=True)
    frozen: tuple[str, ...] = field(default=(), kw_only=True)
    kind: str = field(default="", kw_only=True)


class End(NamedTuple):
    """A node's port in a hyperedge. `role` is the port of the hyperedge's model that it meets."""

    node: str
    port: str
    role: str | None = None


@dataclass(frozen=True, eq=False)
class Hyperedge:
    """Joins ports.

    Without a model, each end is a partner of every other end. With one, each end is a partner of
    its `role` port alone, and the hyperedge has data and equations as a node has; its name then
    differs from every node's, and other hyperedges may have it as an end.
    """

    name: str
    ends: tuple[End, ...]
    model: Model | None = None
    data: Mapping[str, Value] = field(default_factory=dict)
    parent: str | None = None
    description: str = ""
    attachments: tuple[Attachment, ...] = ()
    place: Place | None = None
    definitions: Mapping[str, Definition] = field(default_factory=dict, kw_only=True)
    frozen: tuple[str, ...] = field(default=(), kw_only=True)
    kind: str = field(default="", kw_only=True)


class Original(NamedTuple):
    format: str
    document: Any
    parts: tuple[object, ...]
    remake: Callable[[Any, Any], System] | None = None
    first_scenario: int = 0


@dataclass(frozen=True, eq=False)
class System:
    """A whole problem, or a library if it has models and no nodes.

    The sum of all costs is minimised, or maximised with `maximise`. `library` lists models to keep
    even if no node uses them. `format` names the format that the system was read from.

    `warnings` is what reading had to say. `caveats` says where the equations fall short of the
    source's meaning; every solve, and every conversion to another format, repeats them.
    `obstacles` says why a valid source has no problem to solve or to take to another format.
    `inputs` holds the files that were read, which no output may replace.

    `globals` are values that belong to no element and that only formulas read. `definitions` says
    what stands behind them. `frozen` has "horizon" if the number of steps went into the data.
    """

    name: str = "system"
    nodes: tuple[Node, ...] = ()
    hyperedges: tuple[Hyperedge, ...] = ()
    horizon: Horizon = field(default_factory=Horizon)
    scenarios: Scenarios = field(default_factory=Scenarios)
    library: tuple[Model, ...] = ()
    maximise: bool = False
    format: str | None = None
    description: str = ""
    attachments: tuple[Attachment, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    caveats: tuple[Diagnostic, ...] = ()
    obstacles: tuple[Diagnostic, ...] = ()
    inputs: frozenset[Path] = frozenset()
    place: Place | None = None
    _original: Original | None = None
    globals: Mapping[str, Value] = field(default_factory=dict, kw_only=True)
    definitions: Mapping[str, Definition] = field(default_factory=dict, kw_only=True)
    frozen: tuple[str, ...] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        return (
            f"<System {self.name!r}: {len(self.nodes)} nodes, {len(self.hyperedges)} hyperedges, "
            f"{self.horizon.steps} steps, {len(self.scenarios)} scenarios>"
        )

    @cached_property
    def elements(self) -> Mapping[str, Node]:
        """All that has equations, by name: the nodes, then the modelled hyperedges as nodes."""
        elements = {node.name: node for node in self.nodes}
        for edge in self.hyperedges:
            if edge.model is not None:
                elements[edge.name] = Node(
                    edge.name,
                    edge.model,
                    edge.data,
                    edge.parent,
                    description=edge.description,
                    attachments=edge.attachments,
                    place=edge.place,
                    definitions=edge.definitions,
                    frozen=edge.frozen,
                    kind=edge.kind,
                )
        return elements

    @cached_property
    def models(self) -> tuple[Model, ...]:
        """Every model once: the library, then the others in order of first use."""
        used = (element.model for element in self.elements.values())
        return tuple(dict.fromkeys((*self.library, *used)))

    @cached_property
    def instances(self) -> Mapping[Model, tuple[Node, ...]]:
        """The elements of each model that is in use."""
        groups: dict[Model, list[Node]] = {}
        for element in self.elements.values():
            groups.setdefault(element.model, []).append(element)
        return {model: tuple(group) for model, group in groups.items()}

    @cached_property
    def partners(self) -> Mapping[tuple[str, str], tuple[tuple[str, str], ...]]:
        """For each connected (element, port), the (element, port) pairs that it meets."""
        found: dict[tuple[str, str], list[tuple[str, str]]] = {}
        for edge in self.hyperedges:
            for one, other in meetings(edge):
                found.setdefault(one, []).append(other)
                found.setdefault(other, []).append(one)
        return {port: tuple(others) for port, others in found.items()}

    @property
    def obstacle_warnings(self) -> tuple[Diagnostic, ...]:
        """The obstacles as warnings, for the commands that they do not stop."""
        return tuple(replace(each, severity=Severity.WARNING) for each in self.obstacles)

    def require_problem(self) -> None:
        """Refuse a system that has nothing to solve or to flatten."""
        if self.obstacles:
            raise CannotHoldError(self.obstacles)
        if not self.elements:
            what = "a library of models without data" if self.library else "empty"
            message = f"there is no optimisation problem here: the input is {what}"
            raise CannotHoldError.of(NO_PROBLEM, message, self.place)

    def map_models(self, change: Callable[[Model], Model]) -> System:
        """Return the system with `change` applied once to each model; itself if none changes."""
        new = {model: change(model) for model in self.models}
        if all(before is after for before, after in new.items()):
            return self
        return replace(
            self,
            nodes=tuple(replace(node, model=new[node.model]) for node in self.nodes),
            hyperedges=tuple(
                replace(edge, model=edge.model and new[edge.model]) for edge in self.hyperedges
            ),
            library=tuple(dict.fromkeys(new[model] for model in self.library)),
        )

    def map_data(self, change: Callable[[Node], Mapping[str, Value]]) -> System:
        """Return the system with the data that `change` gives for each element."""
        return replace(
            self,
            nodes=tuple(replace(node, data=change(node)) for node in self.nodes),
            hyperedges=tuple(
                replace(edge, data=change(self.elements[edge.name])) if edge.model else edge
                for edge in self.hyperedges
            ),
        )

    def map_elements(self, change: Callable[[Node], Node]) -> System:
        """Return the system with `change` applied to each element, whose name must stay."""

        def changed(edge: Hyperedge) -> Hyperedge:
            new = change(self.elements[edge.name])
            shared = ("model", "data", "definitions", "frozen", "description", "attachments")
            return replace(edge, **{name: getattr(new, name) for name in shared})

        return replace(
            self,
            nodes=tuple(map(change, self.nodes)),
            hyperedges=tuple(changed(edge) if edge.model else edge for edge in self.hyperedges),
        )

    def with_document(self, format: str, document: Any) -> System:
        """Record the parsed source from which these very equations and data were made."""
        for element in self.elements.values():
            for value in element.data.values():
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False
        original = Original(format, document, self._parts())
        return replace(self, format=format, _original=original)

    def remade_by(self, remake: Callable[[Any, Any], System], first_scenario: int = 0) -> System:
        """Record how a reader gets from `(document, ReadContext)` to a system.

        Transforms of the system then go through a copy of its document, as those of a file do.
        The document numbers its scenarios from `first_scenario`.
        """
        if self._original is None:
            return self
        original = self._original._replace(remake=remake, first_scenario=first_scenario)
        return replace(self, _original=original)

    def document(self, format: str) -> Any | None:
        """Return the recorded source, or `None` if the problem has been changed since."""
        original = self._original
        if original is None or original.format != format:
            return None
        now = self._parts()
        same = len(now) == len(original.parts) and all(
            a is b or (isinstance(a, float) and isinstance(b, float) and a == b)
            for a, b in zip(now, original.parts, strict=True)
        )
        return original.document if same else None

    def _parts(self) -> tuple[object, ...]:
        holders: tuple[Node | Hyperedge, ...] = (*self.nodes, *self.hyperedges)
        values = (value for holder in holders for value in holder.data.values())
        return (self.horizon, self.scenarios, self.maximise, *holders, *values)


def meetings(edge: Hyperedge) -> Iterator[tuple[tuple[str, str], tuple[str, str]]]:
    """Yield each pair of (element, port) that a hyperedge makes partners."""
    for number, end in enumerate(edge.ends):
        if end.role is not None:
            yield (end.node, end.port), (edge.name, end.role)
        else:
            for other in edge.ends[number + 1 :]:
                yield (end.node, end.port), (other.node, other.port)


def attached(holder: System | Model | Node | Hyperedge, format: str, kind: str) -> Any | None:
    """Return the value of an attachment, or `None`."""
    matches = (each for each in holder.attachments if (each.format, each.kind) == (format, kind))
    return next((each.value for each in matches), None)
