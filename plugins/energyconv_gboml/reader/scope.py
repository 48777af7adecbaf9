"""The parameters of a block, and those that it can see."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from energyconv.diagnostics import suggest
from energyconv_gboml import codes
from energyconv_gboml.document.layout import GLOBAL, Written
from energyconv_gboml.document.source import Fault
from energyconv_gboml.document.tree import Name
from energyconv_gboml.reader.calculator import Unknown


@dataclass(eq=False, slots=True)
class Scope:
    """The globals are the outermost scope. `steps` is `None` in a library, where T is open.

    `defined` has the names of all its parameters, and `parameters` those evaluated so far.
    `blocks` has the names of the blocks directly inside it.
    """

    name: str
    path: str
    steps: int | None
    parent: Scope | None = None
    former_names: tuple[str, ...] = ()
    parameters: dict[str, Written] = field(default_factory=dict)
    defined: frozenset[str] = frozenset()
    blocks: frozenset[str] = frozenset()
    used: set[str] = field(default_factory=set)

    def outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def named(self, owner: str | None, *, imported_text: bool = True) -> Scope | None:
        """Find a block by its name, or by the name that it had in the file it was imported from.

        Text after `with` is the importer's, so there the present names come first.
        """
        if owner is None:
            return self
        if not imported_text and (found := [s for s in self.outwards() if s.name == owner]):
            return found[0]
        return next((s for s in self.outwards() if owner in (s.name, *s.former_names)), None)

    def holder(self, name: Name, *, imported_text: bool = True) -> Scope:
        """Return the scope that has a parameter, or raise a `Fault` that says why none has."""
        scope = self.named(name.owner, imported_text=imported_text)
        if scope and name.name in scope.parameters:
            scope.used.add(name.name)
            return scope
        if self.steps is None and name.owner and self._is_importers(name.owner, scope):
            raise Unknown
        raise self._fault(name, scope)

    def _is_importers(self, owner: str, scope: Scope | None) -> bool:
        """A library may lean on enclosing nodes that it lacks, and on globals if it has none."""
        if scope is None:
            return not any(owner in each.blocks for each in self.outwards())
        return scope.parent is None and not scope.defined

    def _fault(self, name: Name, scope: Scope | None) -> Fault:
        message, hint = f"'{name}' is not defined", None
        holders = [each for each in self.outwards() if name.name in each.parameters]
        if scope is None:
            message = (
                f"'{name}' cannot be used in '{self.name}': '{name.owner}' does not enclose it"
            )
            hint = suggest(name.owner or "", (each.name for each in self.outwards()))
            hint = hint or "only a hyperedge can use the variables of another node"
        elif name.name in scope.defined:
            message = f"'{name}' is used before it is defined"
        elif name.name == "t" and not name.owner:
            message = "'t' has no value here"
        elif holders:
            hint = f"did you mean '{holders[0].name}.{name.name}'?"
        else:
            hint = suggest(name.name, scope.parameters)
            if scope.path == GLOBAL and name.owner and not hint:
                hint = f"define it in #GLOBAL or give it with --set {name}=VALUE"
                hint += "; a file that is only for importing has no #TIMEHORIZON or #GLOBAL"
        return Fault(codes.UNKNOWN_NAME, message, name.at, hint)
