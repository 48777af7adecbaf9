"""The parameters of a block, and those that it can see."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from energyconv.diagnostics import suggest
from energyconv.ir import Definition, Expr, InputRef, Value
from energyconv.ir.expressions import ParameterRef
from energyconv_gboml import codes
from energyconv_gboml.document.layout import GLOBAL
from energyconv_gboml.document.source import Finding, StatementError
from energyconv_gboml.document.tree import RESERVED_NAMES, Name, Statement
from energyconv_gboml.reader.calculator import UnknownValueError


class SourceParameter(NamedTuple):
    """`value` is `None` if a library leaves it open. A bare number has no `definition`."""

    value: Value | None
    definition: Definition | None = None

    @property
    def comment(self) -> str:
        return self.definition.description if self.definition else ""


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
    parameters: dict[str, SourceParameter] = field(default_factory=dict)
    defined: frozenset[str] = frozenset()
    blocks: frozenset[str] = frozenset()
    used: set[str] = field(default_factory=set)

    @property
    def owner(self) -> str | None:
        """What an `InputRef` calls this scope."""
        return self.path if self.parent else None

    @property
    def values(self) -> dict[str, Value]:
        known = self.parameters.items()
        return {name: each.value for name, each in known if each.value is not None}

    @property
    def definitions(self) -> dict[str, Definition]:
        known = self.parameters.items()
        return {name: each.definition for name, each in known if each.definition is not None}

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

    def reference(self, owner: str | None, name: str, *, imported_text: bool = True) -> Expr:
        """Return the IR's name for a parameter, which an importer may have yet to supply."""
        holder = self.named(owner, imported_text=imported_text)
        if holder is self:
            return ParameterRef(name)
        return InputRef(holder.owner if holder else owner, name)

    def holder(self, name: Name, *, imported_text: bool = True) -> Scope:
        """Return the scope that has a parameter, or raise an error that says why none has."""
        scope = self.named(name.owner, imported_text=imported_text)
        if scope and name.name in scope.parameters:
            scope.used.add(name.name)
            return scope
        if self.steps is None and name.owner and self._is_left_to_importer(name.owner, scope):
            raise UnknownValueError
        raise self._unknown_name(name, scope)

    def _is_left_to_importer(self, owner: str, scope: Scope | None) -> bool:
        """A library may lean on enclosing nodes that it lacks, and on globals if it has none."""
        if scope is None:
            return not any(owner in each.blocks for each in self.outwards())
        return scope.parent is None and not scope.defined

    def _unknown_name(self, name: Name, scope: Scope | None) -> StatementError:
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
        return StatementError(codes.UNKNOWN_NAME, message, name.at, hint)


def bad_name(statement: Statement, twice: str = "declared twice") -> Finding:
    """Describe a name that is reserved, or else is not the first of its kind."""
    fault = "reserved" if statement.name in RESERVED_NAMES else twice
    return Finding(codes.BAD_NAME, f"the name '{statement.name}' is {fault}", statement.at)
